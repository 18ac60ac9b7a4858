"""How a local worker starts and ends."""

import multiprocessing
import os
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import psutil
import pytest
from child_processes import forked, gone, note, notes, wait_until
from recording import BOX, sphere
from scipy.optimize import rosen
from threadpoolctl import threadpool_info, threadpool_limits

import cgo

FORK = multiprocessing.get_context("fork")


def solve(function, **options):
    return cgo.solve(cgo.Problem(function, BOX), "classic:DE2", **{"budget": 80, "seed": 1} | options)


def test_closures_that_cannot_be_pickled_work_on_local_processes_and_are_named_elsewhere(tmp_path):
    lock, parent = threading.Lock(), os.getpid()

    def guarded(x):
        with lock:
            return sphere(x) + (os.getpid() == parent)

    problems = [cgo.Problem(guarded, BOX, name=name) for name in "ab"]
    study = cgo.bench("classic:DE2", problems, runs=1, budget=8, seed=1, workers=2, store=tmp_path / "study.db")
    assert study.results("classic:DE2", "b") == [solve(sphere, budget=8)]
    with ProcessPoolExecutor(2, FORK) as pool, pytest.raises(cgo.Error, match="cannot be sent to other processes"):
        solve(guarded, workers=pool)


def test_workers_inside_a_pool_and_a_pool_inside_workers():
    def pooling(x):
        with FORK.Pool(1) as pool:
            return pool.apply(sphere, (x,))

    def inside():
        expected = solve(sphere, budget=3)
        assert solve(sphere, budget=3, timeout=60) == solve(pooling, budget=3, workers=2) == expected
        assert multiprocessing.current_process().daemon

    daemon = FORK.Process(target=inside, daemon=True)  # as a Pool's workers are
    daemon.start()
    daemon.join()
    assert daemon.exitcode == 0


def test_where_processes_are_spawned_a_crash_is_still_one_failure(monkeypatch):
    monkeypatch.setattr("cgo._execution.processes.FORKS", False)
    with pytest.warns(RuntimeWarning, match="exit status 3"):
        result = solve(
            lambda x: os._exit(3) if x[0] == 4 else 1.0, x0=[4, 4], budget=3, timeout=60, on_failure="continue"
        )
    assert (result.failures, result.f) == (1, 1)


def test_no_process_outlives_a_run_or_a_kill_even_if_the_function_holds_the_interpreter(tmp_path):
    before = set(psutil.Process().children(recursive=True))
    solve(sphere, workers=2)
    assert set(psutil.Process().children(recursive=True)) <= before

    def stuck(x):
        note(tmp_path / "pids", subprocess.Popen(["sleep", "600"]).pid)
        note(tmp_path / "pids", os.getpid())
        return sum(range(10**15))

    with forked(lambda: solve(stuck, timeout=600)):
        wait_until(lambda: len(notes(tmp_path / "pids")) == 2)
    wait_until(lambda: all(gone(int(pid)) for pid in notes(tmp_path / "pids")))


OPENMP = """
import threading, cgo, numba, numpy as np

@numba.njit(parallel=True)
def bowl(x):
    terms = np.empty(len(x))
    for j in numba.prange(len(x)):
        terms[j] = (x[j] - 1) ** 2
    return terms

def objective(x, lock=threading.Lock()):
    return bowl(x).sum()

problem, options = cgo.Problem(objective, [(-5, 5)] * 2), {"budget": 80, "seed": 1}
here = cgo.solve(problem, "classic:DE2", **options)
print(cgo.solve(problem, "classic:DE2", workers=2, **options) == here == cgo.solve(problem, "classic:DE2", **options))
"""


def test_a_parallel_numba_function_that_has_already_run_works_on_workers():
    environment = os.environ | {"NUMBA_THREADING_LAYER_PRIORITY": "omp tbb workqueue", "NUMBA_NUM_THREADS": "2"}
    done = subprocess.run([sys.executable, "-c", OPENMP], env=environment, capture_output=True, text=True, timeout=200)
    assert (done.stdout, done.stderr) == ("True\n", "")


def blas_threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_default_does_not_depend_on_the_threads_of_blas(tmp_path):
    calls = []

    def constrained(x):
        calls.append(x)
        return rosen(x), [sphere(x) - 8, x[0] * x[1] - 0.5], x[2:].sum() - 3

    problem, results = cgo.Problem(constrained, [(-5, 5)] * 10), []
    for first, second in [(2, 1), (1, 2)]:
        with threadpool_limits(first):
            cgo.solve(problem, budget=400, seed=1, store=tmp_path / f"{first}.db")
        with threadpool_limits(second):
            results.append(cgo.solve(problem, budget=410, store=tmp_path / f"{first}.db"))
    assert len(calls) == 2 * 410 and results[0] == results[1]


@pytest.mark.parametrize("workers", [1, 2])
def test_the_users_code_keeps_its_blas_threads(workers):
    seen = []
    with threadpool_limits(2):
        result = solve(
            lambda x: -np.mean([*blas_threads()]),
            budget=9,
            params={"N": 6},
            workers=workers,
            callback=lambda result: seen.append(blas_threads()),
        )
        assert result.history.f.tolist() == [-2] * 9 and blas_threads() == {2}
        solve(sphere, budget=200, callback=lambda result: seen.append(blas_threads()))
    assert seen and all(each == {2} for each in seen)

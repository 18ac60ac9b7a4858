"""Values, noise, exceptions, deaths and timeouts mean the same wherever the work runs."""

import os
import random
import subprocess
import sys
import time
from functools import cache

import numpy as np
import pytest
from backends import dask_cluster, everywhere, in_other_processes
from child_processes import gone, note, notes, wait_until
from recording import BOX, sphere
from scipy.optimize import rosen

import cgo

pytestmark = pytest.mark.filterwarnings("ignore:the evaluation failed", "ignore:a process of the executor died")
STARTS = [[1, 1], [2, 2], [3, 3], [4, 4], [1, 2]]


def repeat(function, runs, vectorized=False, **options):
    problem = cgo.Problem(function, BOX, vectorized=vectorized)
    return cgo.repeat(problem, "classic:DE2", runs=runs, **{"budget": 80, "seed": 1} | options)


def solve(function, vectorized=False, **options):
    return repeat(function, 1, vectorized, **options)[0]


@everywhere
def test_points_and_whole_runs_give_the_same_results(workers):
    assert solve(lambda x: sphere(x), workers=workers) == solve(sphere, True, workers=workers) == solve(sphere)
    assert repeat(lambda x: sphere(x), 3, workers=workers) == repeat(sphere, 3)


@cache
def runs_of_default(workers):
    """Two whole runs, and one whose points are sent."""
    problem = cgo.Problem(lambda x: (rosen(x), [sphere(x) - 8, x[0] - 0.5]), [(-5, 5)] * 10)
    options = {"seed": 1, "workers": workers}
    return cgo.repeat(problem, runs=2, budget=250, **options), cgo.solve(problem, budget=60, **options)


@pytest.mark.parametrize("workers", ["thread executor", "processes", "dask"], indirect=True)
def test_default_gives_the_same_bits(workers):
    """Its BLAS must have one thread wherever it runs: beside other threads, after a fork, and in a new process."""
    assert runs_of_default.__wrapped__(workers) == runs_of_default(None)


@pytest.mark.parametrize("workers", ["processes", "thread executor", "pool.map"], indirect=True)
def test_minimize_takes_the_workers_too(workers):
    options = {"algorithm": "classic:DE2", "maxfev": 80, "rng": 1}
    assert cgo.minimize(sphere, BOX, workers=workers, **options).fun == solve(sphere).f


@in_other_processes
@pytest.mark.parametrize("runs", [1, 2])
def test_workers_draw_independent_noise(workers, runs, tmp_path):
    def noisy(x):
        note(tmp_path / "numpy", np.random.normal())
        note(tmp_path / "python", random.random())
        return 0.0

    np.random.seed(0)
    for _ in range(2):
        repeat(noisy, runs, workers=workers, budget=12)
    assert len(set(notes(tmp_path / "numpy"))) == len(set(notes(tmp_path / "python"))) == 24 * runs


@in_other_processes
@pytest.mark.parametrize("runs", [1, 2])
def test_a_function_that_draws_from_its_own_generator_is_told_what_to_do(workers, runs, recwarn):
    rng = np.random.default_rng(0)
    repeat(lambda x: float(rng is None), runs, workers=workers, budget=4)
    assert not [each for each in recwarn if "generator" in str(each.message)]
    with pytest.warns(RuntimeWarning, match="default_rng.. inside the function"):
        repeat(lambda x: rng.normal(), runs, workers=workers, budget=4)


@everywhere
@pytest.mark.parametrize("runs", [1, 2])
def test_an_exception_stops_the_run_or_is_counted(workers, runs):
    def fragile(x):
        if x[0] == 4:
            raise TimeoutError("no licence")
        return sphere(x)

    with pytest.raises(cgo.EvaluationError, match=r"(?s)x = .4.0, 4.0.*in fragile.*TimeoutError: no licence") as caught:
        repeat(fragile, runs, x0=STARTS, workers=workers)
    assert caught.value.x.tolist() == [4, 4] and isinstance(caught.value.__cause__, TimeoutError)
    with pytest.warns(RuntimeWarning, match="no licence"):
        counted = repeat(fragile, runs, x0=STARTS, budget=12, workers=workers, on_failure="continue")
    assert counted == repeat(lambda x: np.nan if x[0] == 4 else sphere(x), runs, x0=STARTS, budget=12)


@everywhere
def test_an_exception_that_cannot_be_pickled_or_an_exit_arrives(workers):
    class Odd(Exception):
        def __init__(self, code, unit):
            super().__init__(f"{code} in {unit}")

    def odd(x):
        raise Odd(7, "the mesher")

    with pytest.raises(cgo.EvaluationError, match="7 in the mesher"):
        solve(odd, workers=workers)
    with pytest.raises(SystemExit, match="3"):
        solve(lambda x: sys.exit(3), workers=workers)


@in_other_processes
@pytest.mark.parametrize(("runs", "vectorized"), [(1, False), (2, True)])
def test_a_crash_fails_only_its_own_point(workers, runs, vectorized, tmp_path):
    def fragile(x):
        time.sleep(0.02 * np.any(x[..., 0] == x[..., 1]))  # so that the neighbours are under way
        return os._exit(1) if np.any(x[..., 0] == 4) else sphere(x)

    options = {
        "x0": STARTS,
        "budget": 12,
        "on_failure": "continue",
        "store": tmp_path / "run.db" if runs == 1 else None,
    }
    expected = repeat(lambda x: np.nan if x[0] == 4 else sphere(x), runs, x0=STARTS, budget=12)
    assert repeat(fragile, runs, vectorized, workers=workers, **options) == expected


@in_other_processes
def test_a_crash_stops_the_run_and_names_the_point(workers):
    with pytest.raises(cgo.EvaluationError, match=r"x = \[4.0, 4.0\]\nits process died"):
        solve(lambda x: os._exit(1), x0=[4, 4], workers=workers)


@pytest.mark.parametrize("workers", ["processes", "process executor", "pool.map"], indirect=True)
def test_a_worker_that_dies_by_accident_costs_nothing(workers, tmp_path):
    def unlucky(x):
        if x[0] == 4 and not (tmp_path / "struck").exists():
            (tmp_path / "struck").touch()
            os._exit(1)
        return sphere(x)

    assert solve(unlucky, x0=STARTS, budget=12, workers=workers) == solve(sphere, x0=STARTS, budget=12)


@everywhere
def test_a_timeout_fails_only_the_point_that_hangs_and_ends_what_it_started(workers, tmp_path):
    def simulate(x):
        if x[0] == 4:
            for own_session in (False, True):
                note(tmp_path / "pids", subprocess.Popen(["sleep", "600"], start_new_session=own_session).pid)
            time.sleep(600)
        return 1.0

    result = solve(simulate, x0=STARTS, budget=6, timeout=0.7, on_failure="continue", workers=workers)
    assert (result.failures, result.evaluations, result.f, len(notes(tmp_path / "pids"))) == (1, 6, 1, 2)
    wait_until(lambda: all(gone(int(pid)) for pid in notes(tmp_path / "pids")))


def test_a_cluster_that_has_lost_its_workers_says_so_and_can_be_left(monkeypatch):
    monkeypatch.setattr("cgo._execution.cluster._RESTART_SECONDS", 0)
    monkeypatch.setattr("cgo._execution.executors._POLL_SECONDS", 0.02)
    with dask_cluster(workers=0) as client:
        with pytest.warns(RuntimeWarning, match="no workers left"):
            assert solve(sphere, workers=client, time_limit=0.1).stop_reason == "time"
        with pytest.warns(RuntimeWarning, match="no workers left"), pytest.raises(cgo.Error, match="had no workers"):
            repeat(sphere, 2, workers=client, time_limit=0.1)
        with pytest.warns(RuntimeWarning, match="no workers left"):
            assert cgo.solve("zdt/zdt1", "ccea:DCCEA", workers=client, time_limit=0.1).stop_reason == "time"
        monkeypatch.setattr("warnings.warn", lambda *_, **__: os.kill(os.getpid(), 2))
        assert cgo.solve("zdt/zdt1", "ccea:DCCEA", workers=client).stop_reason == "interrupted"
        with pytest.raises(KeyboardInterrupt):
            solve(sphere, workers=client)

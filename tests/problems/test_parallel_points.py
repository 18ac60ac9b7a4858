"""A cycle's points on workers."""

import os
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from recording import BOX, sphere

import cgo


def solve(function, vectorized=False, **options):
    problem = cgo.Problem(function, BOX, vectorized=vectorized)
    return cgo.solve(problem, "classic:DE2", **{"budget": 150, "seed": 1} | options)


def processes():
    return ProcessPoolExecutor(2, get_context("fork"))


@pytest.mark.parametrize("executor", [lambda: ThreadPoolExecutor(3), processes])
def test_any_executor_gives_the_same_run_and_stays_open(executor):
    with executor() as pool:
        assert solve(lambda x: sphere(x), workers=pool) == solve(sphere, True, workers=pool) == solve(sphere)


def test_a_closure_that_cannot_be_pickled_works_on_local_processes_and_is_named_elsewhere():
    lock, parent = threading.Lock(), os.getpid()

    def guarded(x):
        with lock:
            return sphere(x) + (os.getpid() == parent)

    assert solve(guarded, workers=2) == solve(sphere)
    with processes() as pool, pytest.raises(cgo.Error, match="cannot be sent to other processes"):
        solve(guarded, workers=pool)


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_crash_fails_only_its_own_point(vectorized):
    def fragile(x):
        return os._exit(1) if np.any(x[..., 0] == 4) else sphere(x)

    starts = [[1, 1], [2, 2], [3, 3], [4, 4], [1, 2]]
    expected = solve(lambda x: np.nan if x[0] == 4 else sphere(x), x0=starts)
    assert solve(fragile, vectorized, x0=starts, workers=2, on_failure="continue") == expected


def test_a_crash_or_an_exception_stops_the_run_and_names_the_point():
    with pytest.raises(cgo.EvaluationError, match=r"x = \[4.0, 4.0\]\nits process died"):
        solve(lambda x: os._exit(1), x0=[4, 4], workers=2)
    with pytest.raises(cgo.EvaluationError, match=r"(?s)in <lambda>.*ZeroDivisionError"):
        solve(lambda x: 1 / 0, workers=2)
    with processes() as pool, pytest.raises(cgo.Error, match="the workers can take no more work"):
        solve(lambda x: os._exit(1), workers=pool)


def test_a_timeout_fails_only_the_point_that_hangs():
    result = solve(
        lambda x: time.sleep(600) if x[0] == 4 else 1.0, x0=[4, 4], budget=5, timeout=0.7, on_failure="continue"
    )
    assert (result.failures, result.evaluations, result.f) == (1, 5, 1)

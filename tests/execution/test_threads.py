"""Runs in several threads of one process, as on a Dask worker, share the interpreter and the compiler."""

import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

import cgo
from cgo._components import interpreter, kernels
from cgo.extend import inline, kernel


@inline
def root(x):
    return np.sqrt(x)


def twice_the_root(x):
    return float(2 * root(x))


def test_no_thread_gets_an_interpreted_kernel_that_another_is_still_making(monkeypatch):
    stand_in, first, seen = interpreter._stand_in, threading.current_thread(), []

    def overtaken(value):
        if threading.current_thread() is first and not seen:
            with ThreadPoolExecutor(1) as other:
                seen.append(other.submit(lambda: interpreter.interpreted(twice_the_root)(9.0)).result())
        return stand_in(value)

    monkeypatch.setattr(interpreter, "_stand_in", overtaken)
    assert [interpreter.interpreted(twice_the_root)(9.0)] == seen == [6]
    assert type(seen[0]) is np.float64


def test_looking_into_the_cache_excludes_compiling(monkeypatch):
    dispatcher, locked = kernel(twice_the_root).dispatcher, []
    monkeypatch.setattr(cpu_target.target_context, "refresh", lambda: locked.append(global_compiler_lock.is_locked()))
    kernels.is_cached(dispatcher, (numba.float64,))
    assert locked == [True]


def test_a_worker_that_starts_while_another_thread_compiles_can_compile():
    assert kernel(twice_the_root).dispatcher
    compiling, done = threading.Event(), threading.Event()

    def compile_slowly():
        with global_compiler_lock:
            compiling.set()
            done.wait(0.5)

    def needs_the_compiler(x):
        with global_compiler_lock:
            return 1.0

    with ThreadPoolExecutor(1) as other:
        other.submit(compile_slowly)
        compiling.wait()
        problem = cgo.Problem(needs_the_compiler, [(0, 1)])
        result = cgo.solve(problem, "classic:DE2", budget=2, seed=1, workers=2, timeout=10)
        done.set()
    assert result.f == 1


FIRST_USE = """
import faulthandler, threading
import numba
from numba.core.compiler_lock import global_compiler_lock
from cgo._components import kernels

faulthandler.dump_traceback_later(30, exit=True)
signature = numba.float64(numba.float64)
callback = kernels.cfunc(lambda x: x, signature)
other = threading.Thread(target=lambda: kernels.kernel(lambda x: x).dispatcher)
with global_compiler_lock:
    other.start()
    other.join(0.5)
    print(kernels.is_cached(callback, signature))
"""


def test_two_threads_that_are_the_first_to_use_the_compiler_do_not_wait_for_each_other():
    done = subprocess.run([sys.executable, "-c", FIRST_USE], capture_output=True, text=True, check=False)
    assert done.stdout == "False\n", done.stderr


@pytest.mark.parametrize("made", ["dispatcher", "_part"])
def test_a_thread_that_waits_for_the_compiler_holds_no_lock_on_kernels(monkeypatch, made):
    waiting, other = kernel(twice_the_root), kernel(twice_the_root)
    with ThreadPoolExecutor(1) as pool:
        monkeypatch.setattr(waiting, "_jitted", lambda _: pool.submit(getattr, other, made).result(timeout=10))
        assert getattr(waiting, made) is other.dispatcher

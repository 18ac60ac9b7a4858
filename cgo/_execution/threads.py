"""The thread pools of BLAS and OpenMP, which change how sums round and do not survive a fork."""

import os
import sys
import threading
from functools import lru_cache
from typing import Any


@lru_cache(maxsize=1)
def _libraries(modules: int) -> list[Any]:
    """The loaded libraries that have thread pools. Looking is slow, so it is done again only after an import."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().lib_controllers


@lru_cache(maxsize=1)
def _blas(modules: int) -> list[tuple[Any, Any]]:
    """The functions that get and set the number of threads, for each loaded BLAS.

    threadpoolctl 3.8 heeds only the first thread that sets OpenBLAS's, but a run may be in any thread. So OpenBLAS's
    own functions are used where they can be found, which is faster too.
    """
    pairs = []
    for library in (each for each in _libraries(modules) if each.user_api == "blas"):
        own = [None, None]
        if getattr(library, "threading_layer", "") == "pthreads" and hasattr(library, "_get_symbol"):
            own = [library._get_symbol(f"openblas_{verb}_num_threads") for verb in ("get", "set")]
        pairs.append((own[0] or library.get_num_threads, own[1] or library.set_num_threads))
    return pairs


class _SerialBlas:
    """Within this context BLAS has one thread, so that rules round alike on every machine and worker.

    The setting belongs to the process, so it holds while any thread is inside.
    """

    def __init__(self) -> None:
        self._lock, self._inside = threading.Lock(), set[int]()
        self._lowered: list[tuple[Any, int]] = []

    def __enter__(self) -> None:
        with self._lock:
            self._inside.add(threading.get_ident())
            for getter, setter in _blas(len(sys.modules)):
                if (count := getter() or 1) > 1:
                    self._lowered.append((setter, count))
                    setter(1)

    def __exit__(self, *_: object) -> None:
        self.leave()

    @property
    def is_held(self) -> bool:
        """Whether any thread is inside."""
        return bool(self._inside)

    def leave(self) -> bool:
        """Let BLAS have its threads back, and say whether this thread was inside."""
        with self._lock:
            was_inside = (thread := threading.get_ident()) in self._inside
            self._inside.discard(thread)
            while self._lowered and not self._inside:
                setter, count = self._lowered.pop()
                setter(count)
        return was_inside

    def forget(self) -> None:
        """In a forked process, the threads that were inside are gone."""
        self._lock, self._inside = threading.Lock(), set()
        self.leave()


serial_blas = _SerialBlas()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=serial_blas.forget)


class UsersBlas:
    """Within this context the user's code has the BLAS threads that the user chose."""

    def __enter__(self) -> None:
        self._was_serial = serial_blas.is_held and serial_blas.leave()

    def __exit__(self, *_: object) -> None:
        if self._was_serial:
            serial_blas.__enter__()


def _gnu_openmp() -> list[Any]:
    return [library for library in _libraries(len(sys.modules)) if library.prefix == "libgomp"]


def before_fork() -> None:
    """End GNU OpenMP's idle threads, for which a forked process would wait for ever. It starts them again by itself."""
    for library in _gnu_openmp():
        if hasattr(library.dynlib, "omp_pause_resource_all"):
            library.dynlib.omp_pause_resource_all(1)


def after_fork() -> None:
    """An OpenMP too old to be paused is safe in a forked process only with one thread."""
    for library in _gnu_openmp():
        if not hasattr(library.dynlib, "omp_pause_resource_all"):
            library.set_num_threads(1)

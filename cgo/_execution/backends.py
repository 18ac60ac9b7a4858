"""Turns the option `workers` into a `Workers` object."""

import contextlib
from collections.abc import Iterator
from typing import Any

from cgo._errors import Error
from cgo._execution.workers import Workers, cores

MOST_WORKERS = 1024


def count_of(workers: Any) -> int | None:
    """How many local processes `workers` asks for; None if they are the caller's own."""
    if workers is None:
        return 1
    if isinstance(workers, str) or hasattr(workers, "submit") or callable(getattr(workers, "map", workers)):
        return None
    if (
        isinstance(workers, bool)
        or not hasattr(workers, "__index__")
        or not (workers == -1 or 1 <= workers <= MOST_WORKERS)
    ):
        number = f"a number from 1 to {MOST_WORKERS}, -1 for all cores"
        kinds = f"{number}, an executor, a function like map, a Dask client or its address"
        raise Error(f"workers must be {kinds}, not {workers!r:.60}")
    return cores() if workers == -1 else int(workers)


@contextlib.contextmanager
def open_workers(workers: Any, timeout: float | None = None) -> Iterator[Workers | None]:
    """The workers that the option names, or None if this process does the work. A job may take `timeout` seconds."""
    count = count_of(workers)
    if count == 1 and timeout is None:
        yield None
        return
    from cgo._execution.cluster import Cluster, connect
    from cgo._execution.executors import Executor, Mapper
    from cgo._execution.processes import Processes

    with contextlib.ExitStack() as stack:
        if isinstance(workers, str):
            workers = stack.enter_context(connect(workers))
        elif getattr(workers, "__name__", None) == "map" and hasattr(getattr(workers, "__self__", None), "submit"):
            workers = workers.__self__
        opened: Workers
        if count is not None:
            opened = Processes(count, timeout)
        elif hasattr(workers, "get_executor"):
            opened = Cluster(workers, timeout)
        elif hasattr(workers, "submit"):
            opened = Executor(workers, getattr(workers, "_max_workers", None), timeout)
        else:
            opened = Mapper(getattr(workers, "map", workers), timeout)
        yield stack.enter_context(contextlib.closing(opened))

"""Where work is sent: local processes, any `concurrent.futures` executor, or Dask."""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from functools import cached_property, lru_cache
from typing import Any

from cgo._errors import Error

MOST_WORKERS = 1024
_CONNECT_SECONDS = 4
_inherited: dict[str, Any] = {}
running_programs: set[int] = set()
"""The process groups of external programs that this process is waiting for."""


def died(error: BaseException) -> bool:
    """Whether a job failed because its process ended."""
    return type(error).__name__ in ("ProcessExpired", "KilledWorker")


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Parcel:
    """Carries anything, lambdas included, to a worker: pickled once here, and unpickled once there."""

    def __init__(self, content: Any, token: str | None = None) -> None:
        self.content, self._token = content, token

    @cached_property
    def _pickled(self) -> bytes:
        import cloudpickle

        try:
            return cloudpickle.dumps(self.content)
        except Exception as error:
            raise Error(f"the problem cannot be sent to other processes: {error}") from error

    def __reduce__(self) -> Any:
        return (_inherit, (self._token,)) if self._token else (_unpack, (self._pickled,))


def _inherit(token: str) -> Parcel:
    return Parcel(_inherited[token])


@lru_cache(maxsize=8)
def _unpack(pickled: bytes) -> Parcel:
    import cloudpickle

    return Parcel(cloudpickle.loads(pickled))


class Workers:
    """An executor that the caller owns."""

    def __init__(self, executor: Any, count: int) -> None:
        self.executor, self.count = executor, count
        self._parcels: dict[tuple[int, ...], Parcel] = {}

    def pack(self, *content: Any) -> Parcel:
        """The same objects always give the same parcel."""
        key = tuple(map(id, content))
        if key not in self._parcels:
            self._parcels[key] = self._wrap(content)
        return self._parcels[key]

    def _wrap(self, content: Any) -> Parcel:
        return Parcel(content)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        return self.executor.submit(function, *arguments)


class Processes(Workers):
    """Local processes. One that dies or runs out of time fails only its own job, and is replaced."""

    def __init__(self, count: int, timeout: float | None) -> None:
        import pebble

        # A forked worker starts at once, with the compiled kernels and the user's functions already in memory.
        self._forks = sys.platform == "linux"
        context = multiprocessing.get_context("fork" if self._forks else "spawn")
        super().__init__(pebble.ProcessPool(count, initializer=_follow_parent, context=context), count)
        self.timeout = timeout
        self._tokens: list[str] = []

    def _wrap(self, content: Any) -> Parcel:
        if not self._forks:
            return Parcel(content)
        self._tokens.append(uuid.uuid4().hex)
        _inherited[self._tokens[-1]] = content
        return Parcel(content, self._tokens[-1])

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        self._forks = False  # the workers exist from here on, and inherit nothing more
        return self.executor.schedule(function, arguments, timeout=self.timeout)

    def close(self) -> None:
        self.executor.stop()
        self.executor.join()
        for token in self._tokens:
            del _inherited[token]


def _follow_parent() -> None:
    """Make a worker end, with the programs that it started, when it is told to or when its parent is killed."""

    def leave(*_: Any) -> None:
        for group in list(running_programs):
            end_program(group)
        os._exit(1)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            leave()

    signal.signal(signal.SIGTERM, leave)
    threading.Thread(target=watch, daemon=True).start()


def end_program(group: int) -> None:
    """End an external program and whatever it started."""
    with contextlib.suppress(OSError):
        os.killpg(group, signal.SIGKILL) if os.name == "posix" else os.kill(group, signal.SIGTERM)


class Cluster(Workers):
    """A Dask client. Dask runs a job again elsewhere if its worker dies."""

    def __init__(self, client: Any) -> None:
        super().__init__(client.get_executor(pure=False), max(1, sum(client.nthreads().values())))
        self.client = client

    def addresses(self) -> list[str]:
        """The workers, in the order of their names."""
        workers = self.client.scheduler_info(n_workers=-1)["workers"]
        return sorted(workers, key=lambda address: str(workers[address]["name"]))

    def prefer(self, address: str) -> Workers:
        """The same cluster, with jobs going to one worker while it lives."""
        return Workers(self.client.get_executor(pure=False, workers=[address], allow_other_workers=True), 1)


def _distributed() -> Any:
    try:
        import distributed
    except ImportError:
        raise Error(
            "this needs Dask: install CGO with its extra `cluster`, or pip install 'dask[distributed]'"
        ) from None
    return distributed


@contextlib.contextmanager
def _join(address: str) -> Iterator[Workers]:
    distributed = _distributed()
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, AssertionError) as error:
        raise Error(f"no Dask scheduler answers at {address} ({error}); start one with `dask scheduler`") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=30)
        except TimeoutError:
            raise Error(f"the scheduler at {address} has no workers; start one with `dask worker {address}`") from None
        yield Cluster(client)


@contextlib.contextmanager
def _local_cluster(count: int) -> Iterator[Workers]:
    distributed = _distributed()
    quiet = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0", "dashboard": False}}
    with (
        distributed.LocalCluster(n_workers=count, threads_per_worker=1, host="127.0.0.1", **quiet) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield Cluster(client)


def count_of(workers: Any) -> int | None:
    """How many local processes `workers` asks for; None if it is an executor, a client or an address."""
    if workers is None:
        return 1
    if isinstance(workers, str) or hasattr(workers, "submit"):
        return None
    if (
        isinstance(workers, bool)
        or not hasattr(workers, "__index__")
        or not (workers == -1 or 1 <= workers <= MOST_WORKERS)
    ):
        kinds = f"a number from 1 to {MOST_WORKERS}, -1 for all cores, an executor, a Dask client or its address"
        raise Error(f"workers must be {kinds}, not {workers!r:.60}")
    return cores() if workers == -1 else int(workers)


@contextlib.contextmanager
def open_workers(workers: Any, timeout: float | None = None, dask: bool = False) -> Iterator[Workers | None]:
    """What `workers` names, or None for this process alone. With `dask`, a number starts a local Dask cluster."""
    count = count_of(workers)
    if timeout is not None and count is None:
        raise Error("a timeout needs local processes, which can be ended: give workers as a number")
    if isinstance(workers, str):
        with _join(workers) as cluster:
            yield cluster
    elif count is None:
        known = getattr(workers, "_max_workers", None) or cores()
        yield Cluster(workers) if hasattr(workers, "get_executor") else Workers(workers, known)
    elif dask and workers is not None and timeout is None:
        with _local_cluster(count) as cluster:
            yield cluster
    elif count > 1 or timeout is not None:
        with contextlib.closing(Processes(count, timeout)) as processes:
            yield processes
    else:
        yield None

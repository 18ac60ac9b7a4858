"""A Dask cluster as workers."""

import contextlib
import time
from collections.abc import Iterator
from concurrent.futures import Future
from typing import Any

from cgo._errors import Error
from cgo._execution.executors import Executor
from cgo._execution.jobs import Job, Outcome, WorkerDied

_CONNECT_SECONDS = 3
_WORKER_SECONDS = 30
_RESTART_SECONDS = 5.0
"""A cluster without workers counts as deserted only after the time that a nanny may take to restart one."""


class Cluster(Executor):
    """A Dask client, which is left open."""

    def __init__(self, client: Any, timeout: float | None) -> None:
        super().__init__(None, max(1, sum(client.nthreads().values())), timeout)
        self.client = client
        self._executors: dict[str | None, Any] = {}
        self._empty_since: float | None = None

    def _submit(self, job: Job) -> Future[Outcome]:
        job.parcel.pickled()  # Dask would bury the reason why something cannot be pickled
        if job.address not in self._executors:
            place = {"workers": [job.address], "allow_other_workers": True} if job.address else {}
            self._executors[job.address] = self.client.get_executor(pure=False, **place)
        self._executor = self._executors[job.address]
        return super()._submit(job)

    def _explain(self, error: BaseException) -> BaseException:
        if type(error).__name__ != "KilledWorker":
            return super()._explain(error)
        # Dask blames every job that the dead worker had. From now on each runs in a child, which shows the guilty one.
        self._isolate = True
        return WorkerDied("its process died, and took Dask's workers with it")

    def deserted(self) -> bool:
        with contextlib.suppress(Exception):  # without its scheduler, the client cancels the jobs
            self._empty_since = None if self.client.nthreads() else self._empty_since or time.monotonic()
        return self._empty_since is not None and time.monotonic() - self._empty_since >= _RESTART_SECONDS

    def addresses(self) -> list[str]:
        """The workers, in the order of their names."""
        workers = self.client.scheduler_info(n_workers=-1)["workers"]
        return sorted(workers, key=lambda address: str(workers[address]["name"]))


@contextlib.contextmanager
def connect(address: str) -> Iterator[Any]:
    """A client of the scheduler at `address`, once that has a worker."""
    try:
        import distributed
    except ImportError:
        remedy = "install CGO with its extra `cluster`, or pip install 'dask[distributed]'"
        raise Error(f"this needs Dask: {remedy}") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, AssertionError) as error:
        raise Error(f"no Dask scheduler answers at {address} ({error}); start one with `dask scheduler`") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise Error(f"the scheduler at {address} has no workers; start one with `dask worker {address}`") from None
        yield client

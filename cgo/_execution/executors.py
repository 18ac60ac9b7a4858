"""Workers that the caller owns: a `concurrent.futures` executor, or a function like `map`."""

import contextlib
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Future
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.pool import Pool, ThreadPool
from queue import Empty, SimpleQueue
from typing import Any

from cgo._errors import Error
from cgo._execution.dispatch import warn
from cgo._execution.interrupts import abandonable, pressed
from cgo._execution.isolation import isolated
from cgo._execution.jobs import Job, Outcome, WorkerDied, perform
from cgo._execution.processes import Processes
from cgo._execution.workers import Ended, Workers

_POLL_SECONDS = 0.5


def _call(job: Job, timeout: float | None, isolate: bool) -> tuple[Any, ...]:
    """The arguments of `perform` for a job. Only a process of our own can be ended at a timeout."""
    if isolate or timeout is not None:
        return isolated, job.parcel, (timeout, job.function, job.arguments)
    return job.function, job.parcel, job.arguments


def _workers_lost(error: BaseException) -> BaseException:
    """The exception to raise when the caller's workers can do no more."""
    if pressed:  # a terminal sends Ctrl-C to the caller's own processes too
        return KeyboardInterrupt()
    return Error(f"the workers can take no more work ({type(error).__name__}: {error}); a store keeps what was done")


class Executor(Workers):
    """An executor, which is left open. A pool that a dead process has broken is replaced by local processes."""

    def __init__(self, executor: Any, count: int | None, timeout: float | None) -> None:
        super().__init__(count, timeout)
        self._executor, self._isolate = executor, False
        self._pending: dict[Future[Outcome], Job] = {}
        self._ended: SimpleQueue[Future[Outcome]] = SimpleQueue()
        self._substitute: Processes | None = None

    def _submit(self, job: Job) -> Future[Outcome]:
        return self._executor.submit(perform, *_call(job, self.timeout, self._isolate))

    def start(self, job: Job) -> None:
        if self._substitute:
            return self._substitute.start(job)
        try:
            future = self._submit(job)
        except BrokenProcessPool as error:
            (future := Future()).set_exception(error)
        except RuntimeError as error:
            raise _workers_lost(error) from error
        self._pending[future] = job
        return future.add_done_callback(self._ended.put)

    @abandonable
    def _next(self) -> Future[Outcome] | None:
        with contextlib.suppress(Empty):
            return self._ended.get(timeout=_POLL_SECONDS)
        return None

    def wait(self) -> Ended:
        if self._substitute and not self._pending:
            return self._substitute.wait()
        if (future := self._next()) is None or future not in self._pending:
            return []
        job = self._pending.pop(future)
        error = CancelledError("the job was cancelled") if future.cancelled() else future.exception()
        return [(job, future.result() if error is None else Outcome(error=self._explain(error)))]

    def _explain(self, error: BaseException) -> BaseException:
        """Turn a failure of the executor itself into the error of a job, or raise if no job can be done any more."""
        if isinstance(error, BrokenProcessPool) and not pressed:
            if not self._substitute:
                self._substitute = Processes(self.count, self.timeout)
                warn("a process of the executor died, which breaks it; the work goes on in local processes")
            return WorkerDied("its process died")
        if isinstance(error, BrokenExecutor | CancelledError):
            raise _workers_lost(error) from error
        return error

    def abandon(self) -> Ended:
        out, self._pending = self._pending, {}
        ended = [each for each in out if each.done() and not each.cancelled() and each.exception() is None]
        for future in out:
            future.cancel()
        return [(out[each], each.result()) for each in ended] + (self._substitute.abandon() if self._substitute else [])

    def close(self) -> None:
        if self._substitute:
            self._substitute.close()


class Mapper(Workers):
    """A function that is called as `map` is, such as a pool's. It does all the jobs that are out before it answers."""

    def __init__(self, function: Callable[..., Any], timeout: float | None) -> None:
        owner = getattr(function, "__self__", None)
        super().__init__(getattr(owner, "_processes", None) if isinstance(owner, Pool) else None, timeout)
        self._map = function
        # A Pool waits for ever for the job of a process that died.
        self._isolate = isinstance(owner, Pool) and not isinstance(owner, ThreadPool)

    @abandonable
    def wait(self) -> Ended:
        jobs = list(self._queue)
        self._queue.clear()
        try:
            outcomes = list(self._map(_perform, [_call(job, self.timeout, self._isolate) for job in jobs]))
        except Error:
            raise
        except Exception as error:
            raise _workers_lost(error) from error
        if len(outcomes) != len(jobs) or not all(isinstance(each, Outcome) for each in outcomes):
            raise Error("workers is a function, so it must behave as map(function, items) does")
        return list(zip(jobs, outcomes, strict=True))


def _perform(call: tuple[Any, ...]) -> Outcome:
    return perform(*call)

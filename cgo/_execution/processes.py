"""Local worker processes. One that dies or runs out of time fails only its own job, and is replaced."""

import contextlib
import math
import multiprocessing
import os
import signal
import sys
import threading
import time
from multiprocessing.connection import wait
from typing import Any

from cgo._errors import Error
from cgo._execution import threads
from cgo._execution.child import supervise
from cgo._execution.interrupts import abandonable
from cgo._execution.jobs import Job, Outcome, TimedOut, WorkerDied
from cgo._execution.workers import Ended, Workers

FORKS = sys.platform == "linux"
"""A forked worker starts at once, with the compiled kernels and the user's functions already in memory."""
_STOP_SECONDS = 5
_starting: dict[int, threading.Lock] = {}
"""By process id, since a forked process inherits its parent's lock while that is held."""


class _Worker:
    """One process, and the job that it has."""

    def __init__(self, known: set[str]) -> None:
        """`known` are the tokens of the parcels that it inherits. `pipe` is for jobs, and `control` for stopping."""
        self.known, self.ready, self.deadline = known, False, math.inf
        self.job: Job | None = None
        context: Any = multiprocessing.get_context("fork" if FORKS else "spawn")
        with _starting.setdefault(os.getpid(), threading.Lock()):
            (self.pipe, pipe), (self.control, control) = context.Pipe(), context.Pipe()
            self.process = context.Process(target=supervise, args=(pipe, control, FORKS), daemon=True, name="cgo")
            # A daemon, such as a worker of a Pool, may have no children since it would orphan them. Ours follow it.
            caller = multiprocessing.current_process()
            was_daemon = caller.daemon
            try:
                if was_daemon:
                    caller.daemon = False
                threads.before_fork()
                self.process.start()
            except OSError as error:
                raise Error(f"a worker process cannot be started ({error}); ask for fewer workers") from error
            finally:
                if was_daemon:
                    caller.daemon = True
                pipe.close()
                control.close()

    def give(self, job: Job, timeout: float | None) -> None:
        """Send a job. If the process has died meanwhile, `outcome` finds that out."""
        message = job.function, job.parcel.token if FORKS else job.parcel, job.arguments
        self.job, self.deadline = job, time.monotonic() + (timeout or math.inf) if self.ready else math.inf
        with contextlib.suppress(OSError):
            self.pipe.send(message)

    def outcome(self, timeout: float | None) -> Outcome | None:
        """What came of the job, if anything has yet."""
        try:
            if self.pipe.poll():
                if not self.ready:
                    self.ready, self.deadline = self.pipe.recv() is None, time.monotonic() + (timeout or math.inf)
                    return None
                return self.pipe.recv()
            if not self.control.poll():
                late = time.monotonic() > self.deadline
                return Outcome(error=TimedOut(f"it took longer than the timeout of {timeout:g} s")) if late else None
        except (EOFError, OSError):
            pass
        return Outcome(error=WorkerDied(f"its process died ({self._cause_of_death()})"))

    def _cause_of_death(self) -> str:
        status = None
        with contextlib.suppress(EOFError, OSError):
            status = self.control.recv() if self.control.poll(_STOP_SECONDS) else None
        if status is None:
            self.process.join(_STOP_SECONDS)
            status = self.process.exitcode or 0
        return f"signal {-status}, {signal.strsignal(-status)}" if status < 0 else f"exit status {status}"

    def tell_to_stop(self) -> None:
        with contextlib.suppress(OSError):
            self.control.send(self.job is not None)

    def join(self) -> None:
        """Wait for the process to end, and end whatever it left behind in its group."""
        wait([self.control, self.process.sentinel], _STOP_SECONDS)
        with contextlib.suppress(AttributeError, OSError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.kill()
        self.process.join()
        self.pipe.close()
        self.control.close()


class Processes(Workers):
    """Up to `count` processes, each started when a job first needs it."""

    def __init__(self, count: int, timeout: float | None = None) -> None:
        super().__init__(count, timeout)
        self._workers: list[_Worker] = []
        self._tokens: set[str] = set()

    def start(self, job: Job) -> None:
        if not FORKS:
            job.parcel.pickled()
        self._tokens.add(job.parcel.token)
        super().start(job)

    def _hand_out(self) -> None:
        """Give out the waiting jobs. An idle worker that was forked before a job's parcel was made is replaced."""
        idle = [worker for worker in self._workers if worker.job is None]
        while self._queue and (idle or len(self._workers) < self.count):
            worker = idle.pop() if idle else None
            if worker and FORKS and self._queue[0].parcel.token not in worker.known:
                self._stop([worker])
                continue
            if worker is None:
                self._workers.append(worker := _Worker(self._tokens | {each.token for each in self._parcels.values()}))
            worker.give(self._queue.popleft(), self.timeout)

    def _collect(self, among: list[_Worker]) -> Ended:
        ended = []
        for worker in among:
            if worker.job and (outcome := worker.outcome(self.timeout)):
                ended.append((worker.job, outcome))
                if isinstance(outcome.error, WorkerDied | TimedOut):
                    self._stop([worker])
                worker.job = None
        return ended

    def wait(self) -> Ended:
        self._hand_out()
        busy = [worker for worker in self._workers if worker.job]
        seconds = min(worker.deadline for worker in busy) - time.monotonic()
        heard = set(_listen([each for worker in busy for each in (worker.pipe, worker.control)], min(seconds, 3600)))
        ended = self._collect([each for each in busy if seconds <= 0 or each.pipe in heard or each.control in heard])
        self._hand_out()  # so that nobody idles while the outcomes are taken in
        return ended

    def abandon(self) -> Ended:
        super().abandon()
        ended = self._collect(self._workers.copy())
        self._stop([worker for worker in self._workers if worker.job])
        return ended

    def _stop(self, workers: list[_Worker]) -> None:
        for worker in workers:
            self._workers.remove(worker)
            worker.tell_to_stop()
        for worker in workers:
            worker.join()

    def close(self) -> None:
        self._stop(self._workers.copy())


@abandonable
def _listen(connections: list[Any], seconds: float) -> list[Any]:
    return wait(connections, max(seconds, 0))

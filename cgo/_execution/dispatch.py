"""The one loop that hands out jobs and waits for them: points, whole runs and peers' intervals alike."""

import warnings
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

from cgo._execution.interrupts import pressed, shielded
from cgo._execution.jobs import Job, Outcome, WorkerDied
from cgo._execution.workers import Workers

_DEATHS = 2
"""A worker may die by accident, or of a neighbour's job. So a job is blamed only when that happens to it twice."""


class OutOfTime(Exception):
    """The time limit has passed."""


def warn(message: str) -> None:
    """Tell the user of something that does not stop the run."""
    warnings.warn(message, RuntimeWarning, stacklevel=1)


@shielded
def dispatch(
    workers: Workers,
    jobs: Iterable[Job],
    receive: Callable[[Job, Outcome], Iterable[Job]],
    *,
    salvage: Callable[[Job, Any], Any] = lambda job, value: None,
    out_of_time: Callable[[], bool] = lambda: False,
    ahead: int = 64,
    warn: Callable[[str], Any] = warn,
) -> None:
    """Do `jobs`, at most `ahead` at a time for each worker. `receive` takes each outcome, and gives any further jobs.

    Ctrl-C, or an exception from `receive`, ends the loop: `salvage` then gets the value of each job that had ended
    well, and the others are dropped. While there is no worker, the loop waits for one until it is `out_of_time`.
    """
    waiting, pending, warned = deque(jobs), 0, False
    ended: deque[tuple[Job, Outcome]] = deque()
    try:
        while waiting or pending:
            if pressed and not ended:
                raise KeyboardInterrupt
            while waiting and not pressed and (pending < ahead * workers.count or not workers.counted):
                workers.start(waiting.popleft())
                pending += 1
            if not ended and pending:
                ended += workers.wait()
            if ended:
                job, outcome = ended.popleft()
                pending -= 1
                for message in outcome.warnings:
                    warn(message)
                job.deaths += (died := isinstance(outcome.error, WorkerDied))
                waiting.extend([job] if died and job.deaths < _DEATHS else receive(job, outcome))
            elif workers.deserted():
                if not warned:
                    warn("the cluster has no workers left; waiting for one to join, for the time limit or for Ctrl-C")
                warned = True
                if out_of_time():
                    raise OutOfTime
    finally:
        for job, outcome in [*ended, *workers.abandon()]:
            if outcome.error is None:
                salvage(job, outcome.value)

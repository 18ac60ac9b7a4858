"""The one interface to wherever work runs, and its simplest case: this process."""

import os
from collections import deque
from typing import Any

from cgo._execution.jobs import Job, Outcome
from cgo._execution.parcels import Parcel

Ended = list[tuple[Job, Outcome]]


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """Takes jobs and gives back their outcomes. Only `dispatch` calls `start`, `wait` and `abandon`.

    This class does each job in the calling process, when it is waited for. Subclasses send it elsewhere.
    """

    def __init__(self, count: int | None = 1, timeout: float | None = None) -> None:
        """Workers that do not tell their `count` are taken to be one for each core."""
        self.count, self.counted, self.timeout = count or cores(), count is not None, timeout
        self._queue: deque[Job] = deque()
        self._parcels: dict[tuple[int, ...], Parcel] = {}

    def pack(self, *content: Any) -> Parcel:
        """A parcel for jobs. The same objects always give the same one."""
        key = tuple(map(id, content))
        if key not in self._parcels:
            self._parcels[key] = Parcel(content)
        return self._parcels[key]

    def start(self, job: Job) -> None:
        """Accept a job."""
        self._queue.append(job)

    def wait(self) -> Ended:
        """The jobs that have ended since the last call. It may give none, after waiting a while for one."""
        job = self._queue.popleft()
        try:
            return [(job, Outcome(job.function(job.parcel, *job.arguments)))]
        except Exception as error:
            return [(job, Outcome(error=error))]

    def abandon(self) -> Ended:
        """Drop every job that was accepted, and give those among them that had ended."""
        self._queue.clear()
        return []

    def deserted(self) -> bool:
        """Whether no worker is left, so that nothing happens until one joins. Only a cluster can be deserted."""
        return False

    def close(self) -> None:
        """End the processes that were started for these workers."""

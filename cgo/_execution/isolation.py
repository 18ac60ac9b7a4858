"""Does a job in a child process of the caller's worker, so that a timeout can end it and a crash spares the worker."""

import contextlib
import threading
from collections.abc import Callable
from typing import Any

from cgo._execution.dispatch import dispatch
from cgo._execution.jobs import Job, Outcome
from cgo._execution.parcels import Parcel
from cgo._execution.processes import Processes

_IDLE_SECONDS = 3.0
"""How long a child is kept for the next job. Nothing tells such a worker that the run is over."""


def isolated(parcel: Parcel, timeout: float | None, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    """The value of a job, or its exception, which may be WorkerDied or TimedOut."""
    _ = parcel.content  # loaded here, so that the child inherits it and the timeout does not count that
    spares = parcel.scratch.setdefault(isolated, [])
    try:
        child, timer = spares.pop()
        timer.cancel()
    except IndexError:
        child = Processes(1, timeout)
    outcomes: list[Outcome] = []

    def receive(job: Job, outcome: Outcome) -> list[Job]:
        outcomes.append(outcome)
        return []

    # The sender decides about a second try, so here a death is final.
    dispatch(child, [Job(function, parcel, arguments, deaths=1)], receive, warn=parcel.warnings.append)

    def retire() -> None:
        with contextlib.suppress(ValueError):  # the next job has just taken it
            spares.remove((child, timer))
            child.close()

    timer = threading.Timer(_IDLE_SECONDS, retire)
    timer.daemon = True
    spares.append((child, timer))
    timer.start()
    if error := outcomes[0].error:
        raise error
    return outcomes[0].value

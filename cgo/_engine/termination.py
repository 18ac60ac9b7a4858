"""When a run stops, and the checks on the numbers by which users say so."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from cgo._components.arrays import Floats
from cgo._errors import Error
from cgo._language import limits
from cgo._problems.model import AnyProblem, most_objectives, signs_of, tasks_of

SUCCESS = 1e-4
"""How near a known optimum counts as reaching it, as in the CEC 2006 protocol."""


@dataclass(frozen=True)
class Termination:
    """The conditions that end a run, other than time and Ctrl-C."""

    budgets: tuple[int | None, ...] = (None,)
    """Each leg's budget; None for the script's own length. A resumed run keeps the schedule of its earlier legs."""
    target: Any = None
    patience: int | None = None
    callback: Callable[[Any], Any] | None = None

    def goals(self, problem: AnyProblem) -> Floats:
        """For each task, the value that counts as success, in the sign that is minimised."""
        tasks = tasks_of(problem)
        signs = np.array([signs_of(task)[0] for task in tasks])
        if self.target is not None and most_objectives(problem) > 1:
            raise Error("a target needs a problem with one objective")
        optima = np.array([np.nan if task.optimum is None else task.optimum for task in tasks])
        if self.target is None or (isinstance(self.target, str) and self.target == "optimum"):
            return signs * optima + SUCCESS
        try:
            goals = signs * np.broadcast_to(np.asarray(self.target, dtype=np.float64), len(tasks))
        except (TypeError, ValueError):
            goals = np.array([np.nan])
        if np.isnan(goals).any():
            raise Error(f'target must be a number, one for each task, or "optimum", not {self.target!r:.60}')
        return goals


def whole_number(value: Any, what: str, least: int = 1, most: int = limits.BUDGET) -> int:
    """A count that the user gave. 1e5 is as good as 100000."""
    if (
        isinstance(value, bool)
        or not isinstance(value, int | float | np.number)
        or not least <= value <= most
        or value != int(value)
    ):
        raise Error(f"{what} must be a whole number from {least} to {most:,}, not {value!r:.60}")
    return int(value)


def seconds(value: Any, what: str) -> float | None:
    """A time that the user gave, if any."""
    if value is not None and (
        isinstance(value, bool) or not isinstance(value, int | float | np.number) or not value > 0
    ):
        raise Error(f"{what} must be a positive number of seconds, not {value!r:.60}")
    return None if value is None or value == np.inf else float(value)

"""What a run gives back, and its form as strict JSON."""

import math
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

Plot = Literal["convergence", "shares", "front"]
_STATES = {
    "running": "still running",
    "exhausted": "exhausted the space",
    "repetition": "stopped on repetition of known points",
}


class _Record:
    """Equal when every field is, arrays and NaN included."""

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and to_json(self) == to_json(other)


@dataclass(frozen=True, eq=False)
class History(_Record):
    """How a run went: its best point after 1, 2, ... 10, 12, 14, ... evaluations, and at the end.

    There are 16 such marks to each power of ten, and every array has an entry for each mark.

    Attributes
    ----------
    evaluations : array of int
        The marks.
    f : array of float
        The value of the best point so far, feasible or not. It has no meaning with several objectives.
    violation : array of float
        The violation of that point; 0 once a feasible one has been found.
    spent : dict of str to array of int
        For each heuristic of the script, the evaluations that it has made so far. Those of initialising and of
        exchanges stand under "(other)".
    gains : dict of str to array of int
        Likewise, how often each heuristic has improved the best point.

    Examples
    --------
    >>> history = cgo.solve("cec2006/g08", "classic:DE2", budget=200, seed=1).history
    >>> history.evaluations[-3:].tolist(), {name: int(counts[-1]) for name, counts in history.spent.items()}
    ([160, 180, 200], {'DE2': 140, '(other)': 60})
    """

    evaluations: NDArray[np.int64]
    f: NDArray[np.float64]
    violation: NDArray[np.float64]
    spent: dict[str, NDArray[np.int64]] = field(default_factory=dict)
    gains: dict[str, NDArray[np.int64]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.evaluations)


@dataclass(frozen=True, eq=False)
class Front(_Record):
    """The best trade-offs between several objectives: points of which none is as good as another in all of them.

    Attributes
    ----------
    x : array of shape (points, variables)
        The points, one to a row.
    f : array of shape (points, objectives)
        Their values, in your own sign.

    Examples
    --------
    >>> problem = cgo.Problem(lambda x: [x[0] ** 2, (x[0] - 2) ** 2], [(-5, 5)], objectives=2)
    >>> front = cgo.solve(problem, "nsga", budget=300, seed=1).front
    >>> front.x.shape[1], front.f.shape[1], len(front.x) == len(front.f)
    (1, 2, True)
    """

    x: NDArray[np.float64]
    f: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Transfers(_Record):
    """Which task helped which, and when, in a run on several tasks. The arrays are the columns of one table.

    A transfer helps when a point copied from another task, or made with its material, displaces a worse one. A row
    whose source is its target counts a task's own successes.

    Attributes
    ----------
    evaluations : array of int
        The end of the period that the row is about. A run has up to 20 periods.
    source : array of int
        The task that helped, by its place.
    target : array of int
        The task that was helped.
    count : array of int
        How often.

    Examples
    --------
    >>> tasks = [cgo.Problem(lambda x, c=c: ((x - c) ** 2).sum(), [(-5, 5)] * 2) for c in (1.0, 1.1)]
    >>> log = cgo.solve(cgo.Multitask(tasks), "mfea", budget=600, seed=1).transfers
    >>> bool(log.count[(log.source == 0) & (log.target == 1)].sum() > 0)
    True
    """

    evaluations: NDArray[np.int64]
    source: NDArray[np.int64]
    target: NDArray[np.int64]
    count: NDArray[np.int64]


@dataclass(frozen=True, eq=False, repr=False)
class Result(_Record):
    """What a run found: the best feasible point that it evaluated or, if none was feasible, the least violating.

    With several objectives, the point is the member of `front` nearest to the ideal corner. With several tasks, `tasks`
    has a result for each, and the point and the front here are those of the first expensive task, or else of the first.

    Attributes
    ----------
    x : array of float
        The point.
    f : float, or array with several objectives
        Its value, in your own sign.
    feasible : bool
        Whether it meets every constraint.
    violation : float
        The sum of the amounts by which it misses them.
    evaluations : int
        How many the run made.
    stop_reason : str
        One of budget, cycles, target, time, stagnation, callback, interrupted, error and idle. With a cache, also
        exhausted (every point has been evaluated) or repetition (only known points came up). In a callback, running.
    seed : int
        `solve` with this seed repeats the run.
    history : History
        The best point, and each heuristic's work, over the run.
    names : tuple of str
        The names of the variables.
    violated : dict of str to float
        By how much `x` misses each constraint that it misses.
    cycles : int
        How many cycles (generations) the run made.
    failures : int
        The evaluations that gave NaN, raised or timed out.
    success_at : int or None
        The evaluation that first reached the target or, without a target, came within 1e-4 of a known optimum.
    tasks : tuple of Result
        With several tasks, the result of each.
    transfers : Transfers or None
        With several tasks, which helped which.
    front : Front or None
        With several objectives, the best trade-offs.
    dealt : tuple of int
        In a distributed run, how many groups each peer had. Pass them as `speeds` to divide the groups so again.

    Examples
    --------
    >>> problem = cgo.Problem(lambda x: x[0] ** 2, {"width": (-5, 5)}, inequalities=[lambda x: 2 - x[0]])
    >>> result = cgo.solve(problem, budget=100, seed=1)
    >>> round(result.f, 3), round(result.variables["width"], 3), result.feasible
    (4.0, 2.0, True)
    >>> result.message
    'stopped on budget after 100 evaluations; the point is feasible'
    """

    x: NDArray[np.float64]
    f: Any
    feasible: bool
    violation: float
    evaluations: int
    stop_reason: str
    seed: int
    history: History
    names: tuple[str, ...] = ()
    violated: dict[str, float] = field(default_factory=dict)
    cycles: int = 0
    failures: int = 0
    success_at: int | None = None
    tasks: tuple["Result", ...] = ()
    # These two are None where they do not apply. The caller knows that from the problem, so no checker need ask.
    transfers: Transfers | Any = None
    front: Front | Any = None
    dealt: tuple[int, ...] = ()

    @property
    def variables(self) -> dict[str, float]:
        """The point as a dict, from each variable's name to its value."""
        return dict(zip(self.names, self.x.tolist(), strict=True))

    @property
    def message(self) -> str:
        """In words, why the run stopped and whether the point is feasible, or else which task's is not."""
        failed = f"; {self.failures:,} failed or gave NaN" if self.failures else ""
        state = _STATES.get(self.stop_reason, f"stopped on {self.stop_reason}")
        outcome = self._outcome()
        if poor := [
            (k, task) for k, task in enumerate(self.tasks) if not (task.feasible and np.isfinite(task.f).any())
        ]:
            others = f", and {len(poor) - 1} more lack a feasible, finite result" if poor[1:] else ""
            outcome = f"in task {poor[0][0]}, {poor[0][1]._outcome()}{others}"
        return f"{state} after {self.evaluations:,} evaluations{failed}; {outcome}"

    def _outcome(self) -> str:
        infinite = not np.isfinite(self.f).any()
        if (
            infinite
            and self.feasible
            and (self.success_at or np.isneginf(self.f).any() or np.isfinite(self.history.f).any())
        ):
            return f"the point is feasible, but its value is {self.f}"
        if infinite and not np.isneginf(self.f).any() and not np.isfinite(self.history.f).any():
            return "no finite value was seen"
        if self.feasible:
            return "the point is feasible"
        missed = ", ".join(f"{name} by {amount:.3g}" for name, amount in self.violated.items())
        return "no feasible point was found" + (f"; the least violating one misses {missed}" if missed else "")

    def plot(self, kind: Plot | None = None, *, ax: Any = None, label: str | None = None) -> Any:
        """Draw the run as a report does, with a panel for each task.

        Parameters
        ----------
        kind : "convergence", "shares" or "front", optional
            Convergence is the best feasible value by evaluations, or the violation if no point was feasible. Shares are
            those that the script's heuristics had of the evaluations. From three objectives on, the front is in
            parallel coordinates. Unless given, it is the front for several objectives, and otherwise convergence.
        ax : matplotlib Axes or list of them, optional
            Where to draw, with one for each panel. What they show stays. Otherwise a new figure is made.
        label : str, optional
            The run's name in the legend.

        Returns
        -------
        matplotlib Axes, or an array of them if there are several panels

        Examples
        --------
        >>> ax = cgo.solve("cec2006/g24", "classic:DE2", budget=300, seed=1).plot(label="DE")
        >>> ax = cgo.solve("cec2006/g24", "classic:PS", budget=300, seed=1).plot(ax=ax, label="swarm")
        >>> [line.get_label() for line in ax.lines]
        ['DE', 'swarm']
        """
        from cgo._report.plots import plot_result

        return plot_result(self, kind, ax, label)

    def _repr_html_(self) -> str:
        from cgo._report.notebook import result_html

        return result_html(self)

    def __repr__(self) -> str:
        x = np.array2string(self.x, threshold=30, separator=", ")
        found = f"f={self.f}, x={x}"
        if self.tasks:
            each = [f"front of {len(task.front.f)} points" if task.front else repr(task.f) for task in self.tasks]
            found = f"f of each task=[{', '.join(each)}]"
        elif self.front is not None:
            found = f"front of {len(self.front.f)} points"
        return f"<Result {found}: {self.message}>"

    @classmethod
    def _from_json(cls, data: dict[str, Any]) -> Self:
        history, front, transfers = data["history"], data.get("front"), data.get("transfers")
        rebuilt: dict[str, Any] = {
            "x": _floats(data["x"]),
            "f": _floats(data["f"]) if isinstance(data["f"], list) else float(data["f"]),
            "violation": float(data["violation"]),
            "history": History(
                np.array(history["evaluations"], dtype=np.int64),
                _floats(history["f"]),
                _floats(history["violation"]),
                _counts(history["spent"]),
                _counts(history["gains"]),
            ),
            "names": tuple(data["names"]),
            "dealt": tuple(data["dealt"]),
            "violated": {name: float(amount) for name, amount in data["violated"].items()},
            "tasks": tuple(map(cls._from_json, data["tasks"])),
            "transfers": transfers and Transfers(**_counts(transfers)),
            "front": front and Front(_floats(front["x"]), _floats(front["f"])),
        }
        return cls(**(data | rebuilt))


def _floats(values: Any) -> NDArray[np.float64]:
    return np.array(values, dtype=object).astype(np.float64)


def _counts(lists: dict[str, list[int]]) -> dict[str, NDArray[np.int64]]:
    return {name: np.array(values, dtype=np.int64) for name, values in lists.items()}


def to_json(value: Any) -> Any:
    """`value` in lists and dicts. JSON has no numbers that are not finite, so they become "inf", "-inf" and "nan"."""
    if is_dataclass(value):
        return {each.name: to_json(getattr(value, each.name)) for each in fields(value)}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist() if np.isfinite(value).all() else to_json(value.tolist())
    if isinstance(value, dict):
        return {key: to_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_json(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value

"""What a run gives back, and its form as strict JSON."""

import math
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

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
    """The best point so far after 1, 2, ... 10, 12, 14, ... evaluations (16 marks to a decade), and at the end.

    For each heuristic, `spent` counts its evaluations up to each mark and `gains` the times that it improved the best.
    Evaluations made by initialising and by exchanges stand under "(other)".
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
    """Points of which none dominates another, one to a row."""

    x: NDArray[np.float64]
    f: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Transfers(_Record):
    """Who helped whom: in the period that ended at `evaluations[k]`, `source[k]` helped `target[k]` `count[k]` times.

    A transfer helps when a point copied from another task, or made with its material, displaces a worse one.
    """

    evaluations: NDArray[np.int64]
    source: NDArray[np.int64]
    target: NDArray[np.int64]
    count: NDArray[np.int64]


@dataclass(frozen=True, eq=False, repr=False)
class Result(_Record):
    """The best point evaluated: the best feasible one, or else the least violating. Values have the user's sign.

    With several objectives, it is the member of `front` nearest to the ideal corner. With several tasks, `tasks` has a
    result for each, and the point and the front here are those of the first expensive task, or else of the first task.
    """

    x: NDArray[np.float64]
    f: Any
    feasible: bool
    violation: float
    evaluations: int
    stop_reason: str
    """budget, cycles, target, time, stagnation, callback, interrupted, error or idle; running, inside a callback.

    With a cache, also exhausted (every point has been evaluated) or repetition (only known points came up).
    """
    seed: int
    """`solve` with this seed repeats the run."""
    history: History
    names: tuple[str, ...] = ()
    violated: dict[str, float] = field(default_factory=dict)
    """By how much `x` misses each constraint that it misses."""
    cycles: int = 0
    failures: int = 0
    """Evaluations that gave NaN, raised or timed out."""
    success_at: int | None = None
    """The evaluation that first reached the target, or without a target came within 1e-4 of a known optimum."""
    tasks: tuple["Result", ...] = ()
    transfers: Transfers | None = None
    front: Front | None = None
    dealt: tuple[int, ...] = ()
    """How many groups each peer had, in a distributed run. Given as `speeds`, they repeat a measured deal."""

    @property
    def variables(self) -> dict[str, float]:
        """`x` by name."""
        return dict(zip(self.names, self.x.tolist(), strict=True))

    @property
    def message(self) -> str:
        """The outcome in words."""
        infinite = not np.isfinite(self.f).any()
        if (
            infinite
            and self.feasible
            and (self.success_at or np.isneginf(self.f).any() or np.isfinite(self.history.f).any())
        ):
            outcome = f"the point is feasible, but its value is {self.f}"
        elif infinite and not np.isneginf(self.f).any() and not np.isfinite(self.history.f).any():
            outcome = "no finite value was seen"
        elif self.feasible:
            outcome = "the point is feasible"
        else:
            missed = ", ".join(f"{name} by {amount:.3g}" for name, amount in self.violated.items())
            outcome = "no feasible point was found" + (f"; the least violating one misses {missed}" if missed else "")
        failed = f"; {self.failures:,} failed or gave NaN" if self.failures else ""
        state = _STATES.get(self.stop_reason, f"stopped on {self.stop_reason}")
        return f"{state} after {self.evaluations:,} evaluations{failed}; {outcome}"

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

"""A study as data: what was run on what, and each run's result. Tables and reports read nothing else."""

from dataclasses import dataclass, field
from typing import Any

from cgo._engine.results import Result


@dataclass(frozen=True)
class AlgorithmRecord:
    """One column of a study: a case of a script with its params, or another tool whose results were brought in."""

    label: str
    """Unique in the study, such as `classic:DESC-I N=30`."""
    name: str = ""
    """As the user gave it, such as `classic:DESC-I` or `mine.cgo`. Empty for another tool."""
    case: str = ""
    params: dict[str, float] = field(default_factory=dict)
    """The params that were set from outside."""
    sources: dict[str, str] = field(default_factory=dict)
    """The text of the script and of each one that it includes, by name."""
    chunks: dict[str, str] = field(default_factory=dict)
    """The updatable graph's nodes, each with its tier: generated, agent, group, shared, view or peers."""
    edges: list[list[str]] = field(default_factory=list)
    """The graph's edges as [source, target, label]. The label is the update rule, "" for a view, or an exchange."""


@dataclass(frozen=True)
class ProblemRecord:
    """What a table needs to know of a problem. `label` is `SUITE/NAME` for a benchmark."""

    label: str
    optimum: float | None = None
    maximize: list[bool] = field(default_factory=lambda: [False])
    """One for each objective, task after task."""
    objectives: int | list[int] = 1
    """One number for each task, if there are several tasks and any has several objectives."""
    tasks: list[str] = field(default_factory=list)
    """The names of the tasks, if there are several."""
    expensive: list[int] = field(default_factory=list)
    builtin: bool = False
    identity: dict[str, Any] = field(default_factory=dict)
    """Bounds, tolerance and the like, by which a store knows the problem again."""
    fingerprint: dict[str, str] = field(default_factory=dict)
    """Digests of a user's functions."""

    @property
    def objective_counts(self) -> list[int]:
        """For each task. A single problem is its own only task."""
        return self.objectives if isinstance(self.objectives, list) else [self.objectives] * (len(self.tasks) or 1)

    def maximize_of(self, task: int | None) -> list[bool]:
        """For each objective of a task, or with None of a single problem, whether it is maximised."""
        counts, place = self.objective_counts, task or 0
        start = sum(counts[:place])
        return self.maximize[start : start + counts[place]]


@dataclass(frozen=True)
class RunRecord:
    """One run, with its result or else the error that ended it."""

    algorithm: str
    problem: str
    run: int
    result: Result | None
    error: str | None = None
    terms: dict[str, Any] = field(default_factory=dict)
    """The budgets, target and patience under which it ran."""

    @property
    def finished(self) -> bool:
        """It came to its own end, rather than failing or being cut short."""
        return self.result is not None and self.result.stop_reason not in ("interrupted", "error")


@dataclass
class Records:
    """Everything in a store.

    `settings` has seed, runs, budget, budgets (each one so far), target, patience, tolerance, data, and the version.
    """

    algorithms: dict[str, AlgorithmRecord] = field(default_factory=dict)
    problems: dict[str, ProblemRecord] = field(default_factory=dict)
    runs: list[RunRecord] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)

    def in_order(self) -> "Records":
        """These records, with the runs sorted as the problems and algorithms are listed."""
        problems = {label: place for place, label in enumerate(self.problems)}
        algorithms = {label: place for place, label in enumerate(self.algorithms)}
        self.runs.sort(key=lambda each: (problems[each.problem], algorithms[each.algorithm], each.run))
        return self

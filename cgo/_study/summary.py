"""A study's runs sorted into contests, each a problem or a task, with the field's figures for each algorithm."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from cgo._components.arrays import Floats
from cgo._engine.results import Result
from cgo._engine.termination import SUCCESS
from cgo._errors import Error
from cgo._problems.model import Problem, tasks_of, true_front_of
from cgo._study.indicators import KEYS, indicators, indicators_against
from cgo._study.records import ProblemRecord, Records, RunRecord
from cgo._suites import benchmark

LEVEL = 0.05
"""Of every test of significance."""
ZERO_ERROR = 1e-8
"""An error below this counts as none, as in the CEC competitions."""


@dataclass(frozen=True)
class Trial:
    """A finished run on one task. `value` is f in the user's sign, or the hypervolume ratio of a front."""

    run: int
    result: Result
    value: float
    violation: float
    """Infinite if no finite value was seen."""
    success: bool = False
    indicators: dict[str, float] = field(default_factory=dict)

    @property
    def feasible(self) -> bool:
        return self.violation == 0


@dataclass(frozen=True)
class Sample:
    """One algorithm's runs in one contest. Those that failed or did not finish are only counted."""

    trials: list[Trial]
    failed: int = 0
    unfinished: int = 0

    @cached_property
    def values(self) -> Floats:
        """Of the feasible runs."""
        return np.array([trial.value for trial in self.trials if trial.feasible])

    @cached_property
    def run_lengths(self) -> list[int] | None:
        """The evaluations that each successful run needed; None if another tool did not state them."""
        lengths = [trial.result.success_at or 0 for trial in self.trials if trial.success]
        return lengths if all(lengths) else None


@dataclass(frozen=True)
class Contest:
    """A problem, or one task of a multitask problem, with a sample for each algorithm that was run on it."""

    problem: ProblemRecord
    task: int | None
    samples: dict[str, Sample]
    optimum: float | None = None
    scored: bool = False
    """Whether it is known what counts as success."""
    raced: bool = False
    """Runs stopped at a target, so that they differ in how soon they reached it, and not in f."""
    front: Floats | None = None
    """The true front of several objectives, if it is known."""

    @property
    def label(self) -> str:
        return self.problem.label + ("" if self.task is None else f" task {self.task}")

    @cached_property
    def objectives(self) -> int:
        return self.problem.objective_counts[self.task or 0]

    @property
    def several_objectives(self) -> bool:
        return self.objectives > 1

    @cached_property
    def sign(self) -> float:
        """A value times this is to be minimised."""
        return -1.0 if self.several_objectives or self.problem.maximize_of(self.task)[0] else 1.0

    @property
    def counts(self) -> bool:
        """Beside expensive tasks, the cheap ones are only a means, and stay out of every ranking."""
        return not self.problem.expensive or self.task in self.problem.expensive

    def figures(self, algorithm: str) -> dict[str, Any]:
        """An algorithm's line of the table. What is undefined is None."""
        sample = self.samples[algorithm]
        runs, values, lengths = len(sample.trials), sample.values, sample.run_lengths
        figures: dict[str, Any] = {"problem": self.problem.label, "task": self.task, "algorithm": algorithm}
        figures |= {"runs": runs, "failed": sample.failed, "unfinished": sample.unfinished, "feasible": len(values)}
        if self.several_objectives:
            feasible = [trial.indicators for trial in sample.trials if trial.feasible]
            return figures | {key: median([each[key] for each in feasible]) for key in KEYS}
        mean, sd = mean_and_sd(values)
        ordered = sorted(values.tolist(), reverse=self.sign < 0) or [None]
        effort = sum(lengths) / len(lengths) if lengths else None
        return figures | {
            "mean": mean,
            "sd": sd,
            "median": median(values),
            "best": ordered[0],
            "worst": ordered[-1],
            "successes": sum(trial.success for trial in sample.trials) if self.scored else None,
            "evaluations_to_success": effort,
            "success_performance": effort * runs / len(lengths) if effort and lengths else None,
        }


def mean_and_sd(values: Any) -> tuple[float | None, float | None]:
    """The mean and the sample standard deviation. Equal values give exactly that value and 0."""
    if not len(values):
        return None, None
    scale = 2.0 ** (math.frexp(np.abs(values).max())[1] - 1)  # so that no square overflows
    scaled = np.asarray(values) / scale
    offsets = scaled - scaled[0]
    return float(scaled[0] + offsets.mean()) * scale, float(offsets.std(ddof=1)) * scale if len(values) > 1 else None


def median(values: Any) -> float | None:
    """Of those that are not NaN."""
    known = sorted(float(each) for each in values if not math.isnan(each))
    return known[len(known) // 2] / 2 + known[(len(known) - 1) // 2] / 2 if known else None


def contests_of(records: Records) -> list[Contest]:
    """In the order of the problems."""
    runs: dict[str, dict[str, list[RunRecord]]] = defaultdict(lambda: defaultdict(list))
    for each in records.runs:
        runs[each.problem][each.algorithm].append(each)
    contests = []
    for problem in records.problems.values():
        # Another tool takes part only where it has results. Our own algorithms owe every run of the study.
        entrants = {
            label: (runs[problem.label][label], records.settings.get("runs", 0) if algorithm.name else 0)
            for label, algorithm in records.algorithms.items()
            if algorithm.name or runs[problem.label][label]
        }
        counts, optima = problem.objective_counts, _optima(problem, records.settings)
        known = _benchmark(problem) if max(counts) > 1 else None
        for place, count in enumerate(counts):
            task = place if problem.tasks else None
            if count > 1:
                contests.append(_contest_of_fronts(problem, task, entrants, known and tasks_of(known)[place]))
            else:
                contests.append(_contest(problem, task, entrants, optima[place], records.settings.get("target")))
    return contests


Entrants = dict[str, tuple[list[RunRecord], int]]


def _samples(entrants: Entrants, trial: Callable[[int, Result], Trial]) -> dict[str, Sample]:
    samples = {}
    for label, (runs, owed) in entrants.items():
        trials = [trial(each.run, each.result) for each in runs if each.finished and each.result]
        failed = sum(each.result is None or each.result.stop_reason == "error" for each in runs)
        samples[label] = Sample(trials, failed, max(owed, len(runs)) - len(trials) - failed)
    return samples


def _benchmark(problem: ProblemRecord) -> Any:
    try:
        return benchmark(problem.label) if problem.builtin else None
    except Error:  # a user's own assembly of built-in tasks
        return None


def _optima(problem: ProblemRecord, settings: dict[str, Any]) -> list[float | None]:
    if not problem.tasks:
        return [problem.optimum]
    known = _benchmark(problem) if settings.get("tolerance") is None else None
    return [task.optimum for task in known.tasks] if known else [None] * len(problem.tasks)


def _part(whole: Result, task: int | None) -> Result:
    return whole if task is None else whole.tasks[task]


def _contest(
    problem: ProblemRecord, task: int | None, entrants: Entrants, optimum: float | None, target: Any
) -> Contest:
    sign = -1.0 if problem.maximize_of(task)[0] else 1.0
    goal = None if optimum is None else sign * optimum + SUCCESS
    if target not in (None, "optimum"):
        goal = sign * float(np.broadcast_to(target, len(problem.tasks) or 1)[task or 0])

    def trial(run: int, whole: Result) -> Trial:
        result = _part(whole, task)
        violation = result.violation if math.isfinite(result.f) else math.inf
        reached = result.success_at is not None if goal is None else sign * result.f <= goal
        return Trial(run, result, result.f, violation, reached and violation == 0)

    samples = _samples(entrants, trial)
    scored = goal is not None or any(each.success for sample in samples.values() for each in sample.trials)
    return Contest(problem, task, samples, optimum, scored, scored and target is not None)


def _contest_of_fronts(problem: ProblemRecord, task: int | None, entrants: Entrants, known: Problem | None) -> Contest:
    signs = np.where(problem.maximize_of(task), -1.0, 1.0)
    true = sample() if known and (sample := true_front_of(known)) else None
    records = [each for runs, _ in entrants.values() for each in runs]
    results = [_part(each.result, task) for each in records if each.finished and each.result]
    fronts = [each.front.f * signs for each in results if each.feasible and each.front and len(each.front.f)]
    union = np.vstack(fronts) if fronts and true is None else np.empty((0, len(signs)))

    def trial(run: int, whole: Result) -> Trial:
        result = _part(whole, task)
        if not (result.feasible and result.front and len(result.front.f)):
            return Trial(run, result, math.nan, result.violation or math.inf, indicators=dict.fromkeys(KEYS, math.nan))
        points = result.front.f
        measured = (
            indicators(points, known) if known and true is not None else indicators_against(points * signs, union)
        )
        return Trial(run, result, measured["hvr"], 0.0, indicators=measured)

    return Contest(problem, task, _samples(entrants, trial), front=true)


def performance_scores(tasks: list[Contest]) -> dict[str, float | None]:
    """Eq. 7 of Ding, Yang, Jin and Chai (2019), over the tasks of one problem. Lower is better.

    A front counts by its IGD, as in the CEC 2017 competition. An algorithm with fewer runs than another is scaled up
    to as many. One with an infeasible run has no score.
    """
    scores: dict[str, float | None] = dict.fromkeys(tasks[0].samples, 0.0)
    for task in (task for task in tasks if task.counts):
        costs = {label: _costs(task, sample) for label, sample in task.samples.items()}
        mean, sd = mean_and_sd([cost for each in costs.values() for cost in each])
        runs = max(len(sample.trials) for sample in task.samples.values())
        for label, sample in task.samples.items():
            own, so_far = mean_and_sd(costs[label])[0], scores[label]
            if own is None or mean is None or so_far is None or len(sample.values) < len(sample.trials):
                scores[label] = None
            elif sd and sd > 1e-12 * abs(mean):
                scores[label] = so_far + runs * (own - mean) / sd
    return scores


def _costs(task: Contest, sample: Sample) -> Floats:
    if task.several_objectives:
        return np.array([trial.indicators["igd"] for trial in sample.trials if trial.feasible])
    return task.sign * sample.values


def run_rows(records: Records, contests: list[Contest]) -> list[dict[str, Any]]:
    """One flat dict for each run, all with the same keys."""
    measured: dict[tuple[str, str, int], dict[str, float]] = defaultdict(dict)
    for contest in contests:
        suffix = "" if contest.task is None else f"[{contest.task}]"
        for label, sample in contest.samples.items():
            for trial in sample.trials:
                named = {key + suffix: value for key, value in trial.indicators.items()}
                measured[label, contest.problem.label, trial.run] |= named
    rows = []
    for each in records.runs:
        row: dict[str, Any] = {"algorithm": each.algorithm, "problem": each.problem, "run": each.run}
        row |= dict.fromkeys(("seed", "f", "feasible", "violation", "evaluations", "success_at", "stop_reason"))
        if result := each.result:
            ours, tasks = bool(records.algorithms[each.algorithm].name), result.tasks or (result,)
            reached = [task.success_at or 0 for task in tasks]
            row |= {
                "seed": result.seed if ours else None,
                "f": None if result.tasks or result.front else result.f,
                "feasible": all(task.feasible for task in tasks),
                "violation": sum(task.violation for task in tasks),
                "evaluations": result.evaluations or None,
                "success_at": max(reached) if all(reached) else None,
                "stop_reason": result.stop_reason,
            }
            row |= {f"f[{place}]": task.f for place, task in enumerate(result.tasks) if not task.front}
        params = {f"param {name}": value for name, value in records.algorithms[each.algorithm].params.items()}
        rows.append(row | measured.get((each.algorithm, each.problem, each.run), {}) | params | {"error": each.error})
    return same_keys(rows)


def same_keys(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The rows, with None for what only others have."""
    blank = dict.fromkeys(key for row in rows for key in row)
    return [blank | row for row in rows]

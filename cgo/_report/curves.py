"""The numbers behind the figures."""

from collections.abc import Iterable

import numpy as np

from cgo._components.arrays import Floats, Ints
from cgo._engine.results import History, Result
from cgo._engine.termination import SUCCESS
from cgo._engine.transfers import PERIODS
from cgo._study.summary import Contest, Sample

_TARGETS = 31


def histories(sample: Sample | None) -> list[History]:
    """Of the runs that have one. Another tool's do not."""
    return [trial.result.history for trial in sample.trials if len(trial.result.history)] if sample else []


def marks_of(runs: Iterable[History]) -> Ints:
    """The marks of the longest run, which are every run's but for its last."""
    return max(runs, key=lambda each: each.evaluations[-1]).evaluations


def at(history: History, values: np.ndarray, marks: Ints) -> np.ndarray:
    """A run's `values` at `marks`. One that has stopped keeps its last."""
    return values[np.maximum(np.searchsorted(history.evaluations, marks, side="right") - 1, 0)]


def costs(contest: Contest, runs: list[History], marks: Ints) -> Floats:
    """The best feasible value, to be minimised, with one run to a row; infinite until there is one."""
    usable = [np.where((each.violation == 0) & np.isfinite(each.f), contest.sign * each.f, np.inf) for each in runs]
    return np.array([at(each, values, marks) for each, values in zip(runs, usable, strict=True)])


def band(values: Floats) -> Floats:
    """The 10th percentile, the median and the 90th over runs. The edges are runs' own values, which may be infinite."""
    low, high = np.percentile(values, [10, 90], axis=0, method="inverted_cdf")
    ordered = np.sort(values, axis=0)
    return np.array([low, ordered[(len(values) - 1) // 2] / 2 + ordered[len(values) // 2] / 2, high])


def targets_of(contest: Contest) -> Floats | None:
    """Costs to reach: from 100 to 1e-4 above the optimum; without one, over six decades down to the best found."""
    if contest.optimum is not None:
        return contest.sign * contest.optimum + np.geomspace(1e2, SUCCESS, _TARGETS)
    runs = [each for sample in contest.samples.values() for each in histories(sample)]
    found = [row[np.isfinite(row)] for row in costs(contest, runs, marks_of(runs))] if runs else []
    if not (found := [row for row in found if len(row)]):
        return None
    best = min(row[-1] for row in found)
    return best + (np.median([row[0] for row in found]) - best) * np.geomspace(1, 1e-6, _TARGETS)


def ecdf(goals: list[tuple[Contest, Floats]], label: str) -> tuple[Ints, Floats] | None:
    """The share of (run, target) pairs reached by each mark, averaged over contests. None unless it ran in all."""
    runs = [histories(contest.samples.get(label)) for contest, _ in goals]
    if not goals or not all(runs):
        return None
    marks = marks_of(history for each in runs for history in each)
    reached = [
        (costs(contest, each, marks)[..., None] <= targets).mean(axis=(0, 2))
        for (contest, targets), each in zip(goals, runs, strict=True)
    ]
    return marks, np.mean(reached, axis=0)


def makers(runs: list[History]) -> list[str]:
    """The heuristics that made a point in any run, with initialising last."""
    names = dict.fromkeys(name for each in runs for name, spent in list(each.spent.items())[:-1] if spent[-1])
    return [*names, *list(runs[0].spent)[-1:]]


def shares(runs: list[History], kind: str) -> tuple[Ints, Floats]:
    """Each heuristic's share of what was `spent`, or of the `gains`, between marks; one heuristic to a row."""
    marks, names = marks_of(runs), makers(runs)
    totals = np.zeros((len(names), len(marks)))
    for each in runs:
        for place, name in enumerate(names):
            if (counts := getattr(each, kind).get(name)) is not None:
                totals[place] += at(each, counts, marks)
    steps = np.diff(totals, axis=1, prepend=0)
    return marks, steps / np.maximum(steps.sum(axis=0), 1)


def transfers(results: list[Result]) -> Floats:
    """Useful transfers in a run, on average, by (period, source, target). A task's own successes are not transfers."""
    tasks = len(results[0].tasks)
    counts = np.zeros((PERIODS, tasks, tasks))
    for result in results:
        if log := result.transfers:
            period = np.clip(np.round(log.evaluations / max(result.evaluations, 1) * PERIODS) - 1, 0, PERIODS - 1)
            np.add.at(counts, (period.astype(int), log.source, log.target), log.count * (log.source != log.target))
    return counts / len(results)

"""The tables that only the report has, and the commands that repeat a study."""

import shlex
from collections import Counter
from typing import Any

import numpy as np

from cgo._language.algorithm import split_name
from cgo._report.findings import Findings
from cgo._report.tables import Cell, Table, cell, small_text, value_text
from cgo._study.records import Records
from cgo._study.summary import ZERO_ERROR, Contest, Sample, median
from cgo._suites import BORROWED, SUITES, members

_CHECKPOINTS = (5_000, 50_000, 500_000)
_MOST_VARIABLES = 50
_SETTLED = ("target", "exhausted", "repetition")


def _error_at(contest: Contest, sample: Sample, evaluations: int) -> Cell:
    """A run that stopped earlier at its target, or had nothing new to evaluate, keeps its last error. No other does."""
    errors = []
    for result in (trial.result for trial in sample.trials):
        if not len(result.history) or (result.evaluations < evaluations and result.stop_reason not in _SETTLED):
            return cell(None)
        mark = np.searchsorted(result.history.evaluations, evaluations, side="right") - 1
        feasible = result.history.violation[mark] == 0
        errors.append(contest.sign * (result.history.f[mark] - contest.optimum) if feasible else np.inf)
    error = median(errors)
    if error == np.inf:
        return cell("infeasible")
    return cell(error, lambda value: small_text(value if abs(value) >= ZERO_ERROR else 0))


def errors_table(findings: Findings) -> Table | None:
    """The errors at the checkpoints of the CEC 2006 protocol, as far as the budget reaches."""
    budget = findings.records.settings.get("budget")
    marks = [mark for mark in _CHECKPOINTS if budget is None or mark <= budget]
    rows = [
        [cell(contest.label), cell(label), *(_error_at(contest, sample, mark) for mark in marks)]
        for contest in findings.contests
        if contest.optimum is not None
        for label, sample in contest.samples.items()
    ]
    rows = [row for row in rows if any(each.value is not None for each in row[2:])]
    note = (
        "The median distance in f from the known optimum, after so many evaluations; below 1e-8 it is shown as 0."
        " Infeasible runs rank last; “infeasible” means that at least half had no feasible point yet."
    )
    columns = ["problem", "algorithm", *(f"at {mark:,}" for mark in marks)]
    return Table("errors", "Errors along the way", note, columns, rows, 2) if rows else None


def shares_table(findings: Findings) -> Table | None:
    rows = []
    for contest in findings.contests:
        for label, sample in contest.samples.items():
            spent, gains = Counter[str](), Counter[str]()
            for history in (trial.result.history for trial in sample.trials):
                spent.update({name: int(counts[-1]) for name, counts in history.spent.items()})
                if not contest.several_objectives:  # which have no best point to improve
                    gains.update({name: int(counts[-1]) for name, counts in history.gains.items()})
            for name in spent if len(spent) > 2 else ():
                shares = [cell(each[name] / each.total() if each.total() else None, ".1%") for each in (spent, gains)]
                rows.append([cell(contest.label), cell(label), cell(name), *shares])
    note = "Each heuristic's share of the evaluations, and of the improvements of the best point, over all runs."
    columns = ["problem", "algorithm", "heuristic", "evaluations", "gains"]
    return Table("heuristics", "Shares by problem", note, columns, rows, 3) if rows else None


def points_table(findings: Findings) -> Table | None:
    """The best point of each contest, that of an interrupted run included."""
    results: dict[str, list[Any]] = {}
    for each in findings.records.runs:
        if each.result and len(each.result.x):
            results.setdefault(each.problem, []).append((each.algorithm, each.result))
    rows = []
    for contest in findings.contests:
        found = results.get(contest.problem.label, [])
        if contest.several_objectives or not found:
            continue
        found = [(label, whole if contest.task is None else whole.tasks[contest.task]) for label, whole in found]
        label, best = min(found, key=lambda each: (each[1].violation, np.isnan(each[1].f), contest.sign * each[1].f))
        named = best.names[0] != "x[0]"
        parts = [f"{name} = {value:.10g}" if named else f"{value:.10g}" for name, value in best.variables.items()]
        shown = ", ".join(parts[:_MOST_VARIABLES] + ["..."] * (len(parts) > _MOST_VARIABLES))
        x = Cell(shown, ", ".join(map(repr, best.x.tolist())))
        values = cell(best.f, value_text), cell(best.violation, small_text)
        rows.append([cell(contest.label), cell(label), cell(best.seed), *values, x])
    note = "The best point of any run. Its algorithm finds it again under its seed, with the study's other settings."
    columns = ["problem", "algorithm", "seed", "f", "violation", "x"]
    return Table("points", "Best points", note, columns, rows, 2) if rows else None


def failures_table(findings: Findings) -> Table | None:
    counts = Counter(
        (each.problem, each.algorithm, (each.error or "an evaluation failed").strip().partition("\n")[0])
        for each in findings.records.runs
        if each.result is None or each.result.stop_reason == "error"
    )
    rows = [[*map(cell, key), cell(count)] for key, count in counts.items()]
    note = "These runs enter no figure and no test."
    return Table("failures", "Failed runs", note, ["problem", "algorithm", "error", "runs"], rows, 3) if rows else None


def commands(records: Records) -> list[str]:
    """The commands that make the study again: one for each set of params, and for each budget that it went on to."""
    settings = records.settings
    names: dict[tuple[tuple[str, float], ...], list[str]] = {}
    for algorithm in (each for each in records.algorithms.values() if each.name):
        names.setdefault(tuple(sorted(algorithm.params.items())), []).append(algorithm.name)
    flags = []
    for key in ("runs", "seed", "target", "patience", "tolerance", "data"):
        flags += [] if settings.get(key) is None else [f"--{key}", _listed(settings[key])]
    if all(all(each.identity.get("cache", [False])) for each in records.problems.values()):
        flags.append("--cache")
    lines = []
    for params, group in names.items():
        words = ["bench", *group, "--on", *_suites_named(list(records.problems))]
        if _is_one_run(records):
            words = ["run", *group, *records.problems]
            starts = next(iter(records.problems.values())).identity.get("x0") or [None]
            words += [f"--x0={_listed(point)}" for point in starts[0] or () if len(starts) == 1]
        words += [word for name, value in params for word in ("--set", f"{name}={value:.15g}")]
        for budget in settings.get("budgets", [None]):
            spend = [] if budget is None else ["--budget", str(budget)]
            lines.append(shlex.join(["cgo", *words, *spend, *flags, "--store", "again.db"]))
    return lines


def _is_one_run(records: Records) -> bool:
    """Whether `cgo run` will do, which unlike `cgo bench` takes starting points."""
    return sum(bool(each.name) for each in records.algorithms.values()) == len(records.problems) == 1


def unstated(records: Records) -> list[str]:
    """What shaped some runs, and is not in the commands."""
    own = [each for each in records.problems.values() if each.label.partition("/")[0] not in BORROWED]
    given = [each for each in own if any(each.identity.get("x0", ())) and (each.tasks or not _is_one_run(records))]
    stops = {each.result.stop_reason for each in records.runs if each.result}
    causes = {"the starting points": given, "the time limit": "time" in stops, "the callback": "callback" in stops}
    return [cause for cause, present in causes.items() if present]


def scripts(records: Records) -> dict[str, str]:
    """The name of each script, by its text."""
    algorithms = records.algorithms.values()
    return {text: name or split_name(each.name)[0] for each in algorithms for name, text in each.sources.items()}


def _listed(value: Any) -> str:
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)


def _suites_named(labels: list[str]) -> list[str]:
    """The labels, with a suite's name in place of all its problems."""
    for name in {label.partition("/")[0] for label in labels} & set(SUITES):
        whole = set(members(name))
        if whole <= set(labels):
            labels = list(dict.fromkeys(name if label in whole else label for label in labels))
    return labels

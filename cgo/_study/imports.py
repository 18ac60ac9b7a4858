"""Brings the results of other tools into a study, from CSV. The store is not changed."""

import math
import os
import re
import unicodedata
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from cgo._engine.results import Front, History, Result
from cgo._errors import Error, find_name, suggest
from cgo._study.records import AlgorithmRecord, ProblemRecord, Records, RunRecord
from cgo._study.spreadsheet import Row, Sheet

_HEADINGS = {
    "algorithm": ("algorithm", "method", "tool", "solver"),
    "problem": ("problem", "function", "instance"),
    "run": ("run", "trial"),
    "task": ("task",),
    "f": ("f", "f(x)", "value", "fitness", "objective", "best"),
    "feasible": ("feasible",),
    "violation": ("violation",),
    "evaluations": ("evaluations", "nfev", "fes"),
    "success_at": ("successat", "evaluationstosuccess"),
}
_TRUTH = dict.fromkeys(["1", "1.0", "1,0", "true", "yes", "y", "t", "wahr", "vrai", "verdadero", "ja"], True)
_TRUTH |= dict.fromkeys(["0", "0.0", "0,0", "false", "no", "n", "f", "falsch", "faux", "falso", "nein"], False)
_TOTALS = ("total", "sum", "mean", "average", "median")
_NO_HISTORY = History(np.empty(0, np.int64), np.empty(0), np.empty(0))


def _folded(name: str) -> str:
    """What is left of a name however it was typed."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).removesuffix(".")


def _heading(text: str) -> str | None:
    word = re.sub(r"[ _#-]", "", _folded(text))
    if re.fullmatch(r"f\[\d+\]", word):
        return word
    return next((name for name, spellings in _HEADINGS.items() if word in spellings), None)


def with_csv(records: Records, path: str | os.PathLike[str]) -> tuple[Records, list[str]]:
    """The records with a file's runs added, and a note for whatever was left out."""
    sheet = Sheet(path, _heading, lambda names: "problem" in names and bool(names & {"f", "f[0]"}))
    if not sheet.columns:
        raise Error(f"{sheet.path} has no header with the columns `problem` and `f`; each row under it is one run")
    sheet.learn_decimal_mark(set(sheet.columns) - {"algorithm", "problem", "run", "task", "feasible"})
    groups, unknown = _grouped(sheet, records)
    if not groups:
        hint = f"; for `{unknown[0]:.60}`, {suggest(unknown[0], records.problems)}" if unknown else ""
        raise Error(f"{sheet.path} has no run on a problem of this study{hint}")
    runs = [
        _run(sheet, algorithm, records.problems[problem], number, rows)
        for (algorithm, problem), by_run in groups.items()
        for number, rows in enumerate(by_run.values())
    ]
    algorithms = records.algorithms | {algorithm: AlgorithmRecord(algorithm) for algorithm, _ in groups}
    names = ", ".join(f"`{name:.60}`" for name in unknown[:10]) + (", ..." if len(unknown) > 10 else "")
    notes = [f"{Path(path).name}: left out the rows of {names}, which name no problem of the study"] if unknown else []
    return replace(records, algorithms=algorithms, runs=records.runs + runs).in_order(), notes


def _grouped(sheet: Sheet, records: Records) -> tuple[dict[tuple[str, str], dict[str, list[Row]]], list[str]]:
    """The rows by algorithm and problem and then by run, and the problems that the study does not have."""
    groups: dict[tuple[str, str], dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    problems = {name: _problem_named(name, records) for name in (row.cells.get("problem", "") for row in sheet.rows)}
    spellings: dict[str, str] = {}
    unknown = {}
    for row in sheet.rows:
        written = row.cells.get("problem", "")
        algorithm = row.cells.get("algorithm", "") if "algorithm" in sheet.columns else Path(sheet.path).stem
        first, *rest = filter(None, row.cells.values())
        if (problem := problems[written]) is None and (written or not rest or _folded(first) in _TOTALS):
            unknown[written or first] = True  # footnotes and totals, too, end here
            continue
        if problem is None or not algorithm:
            raise sheet.error(row.line, f"the {'algorithm' if problem else 'problem'} is empty; name it in every row")
        if algorithm in records.algorithms:
            raise sheet.error(row.line, f"the study already has an algorithm `{algorithm}`; give this one another name")
        by_run = groups[spellings.setdefault(_folded(algorithm), algorithm), problem]
        fronts = max(records.problems[problem].objective_counts) > 1
        run = row.cells.get("run") or ("" if fronts else f"line {row.line}")
        if run in by_run and not fronts:
            raise sheet.error(row.line, f"run {run} of {algorithm} on {problem} is also on line {by_run[run][0].line}")
        by_run[run].append(row)
    return groups, list(unknown)


def _problem_named(name: str, records: Records) -> str | None:
    """A benchmark may go by its name alone, if no other of the study has it."""
    short = [label for label in records.problems if _folded(name) in map(_folded, (label, label.rpartition("/")[2]))]
    return find_name(name, records.problems) or (short[0] if len(short) == 1 else None)


def _run(sheet: Sheet, algorithm: str, problem: ProblemRecord, number: int, rows: list[Row]) -> RunRecord:
    by_task = problem.tasks and max(problem.objective_counts) > 1
    result = _task_by_task(sheet, problem, rows) if by_task else _result(sheet, problem, rows)
    error = None if result else f"{Path(sheet.path).name} gives no value"
    return RunRecord(algorithm, problem.label, number, result, error)


def _task_by_task(sheet: Sheet, problem: ProblemRecord, rows: list[Row]) -> Result | None:
    """Tasks with fronts have rows of their own, told apart by the column `task`."""
    by_task: dict[str, list[Row]] = {str(place): [] for place in range(len(problem.tasks))}
    for row in rows:
        if (task := row.cells.get("task", "")) not in by_task:
            raise sheet.error(row.line, f"{problem.label} needs a `task` from 0 to {len(by_task) - 1} in every row")
        by_task[task].append(row)
    results = []
    for place, own in enumerate(by_task.values()):
        maximize, label = problem.maximize_of(place), f"{problem.label} task {place}"
        if not own or (len(own) > 1 and len(maximize) == 1):
            wanted = "a row for each point of its front" if len(maximize) > 1 else "one row"
            raise sheet.error(rows[0].line, f"this run has {len(own)} rows of {label}, which needs {wanted}")
        alone = ProblemRecord(label, maximize=maximize, objectives=len(maximize))
        results.append(_result(sheet, alone, own, numbered=True))
    found = tuple(filter(None, results))
    return replace(found[0], tasks=found) if len(found) == len(results) else None


def _result(sheet: Sheet, problem: ProblemRecord, rows: list[Row], numbered: bool = False) -> Result | None:
    """None if a value is missing. With `numbered`, even a lone objective stands under `f[0]`."""
    width = sum(problem.objective_counts)
    columns = [f"f[{k}]" for k in range(width)] if numbered or problem.tasks or width > 1 else ["f"]
    if not set(columns) <= set(sheet.columns):
        raise sheet.error(rows[0].line, f"{problem.label} needs the columns {', '.join(columns[:8])}")
    values = [[sheet.number(row, column) for column in columns] for row in rows]
    violations = np.array([_violation(sheet, row) for row in rows])
    least = float(violations.min())
    if least == 0 and any(None in each for each in values):
        return None
    f = np.array(values, dtype=np.float64)[violations == least]
    least = least if np.isfinite(f).any() else math.inf
    spent, success_at = (int(sheet.number(rows[0], key, whole=True) or 0) for key in ("evaluations", "success_at"))
    result = Result(np.empty(0), float(f[0, 0]), least == 0, least, spent, "imported", 0, _NO_HISTORY)
    if problem.tasks:
        return replace(result, tasks=tuple(replace(result, f=each) for each in f[0].tolist()))
    if width > 1:
        return replace(result, f=f[0], front=_front(f, problem))
    return replace(result, success_at=success_at or None)


def _front(f: np.ndarray, problem: ProblemRecord) -> Front:
    import moocore

    f = f[np.isfinite(f).all(axis=1)]
    f = f[moocore.is_nondominated(f, maximise=problem.maximize)] if len(f) else f
    return Front(np.empty((len(f), 0)), f)


def _violation(sheet: Sheet, row: Row) -> float:
    """0 for a feasible run. `feasible` decides, since other tools measure violation with or without the tolerance."""
    word, amount = row.cells.get("feasible", "").casefold(), sheet.number(row, "violation")
    if word and word not in _TRUTH:
        raise sheet.error(row.line, f"`{row.cells['feasible']:.60}` under `feasible` is neither yes nor no")
    if _TRUTH.get(word, amount is None or amount <= 0):
        return 0.0
    return amount if amount and amount > 0 else math.inf

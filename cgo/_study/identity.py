"""How a store knows an algorithm or a problem again, and how it names what changed."""

import contextlib
import hashlib
import pickle
import re
import types
from collections.abc import Iterator, Mapping
from itertools import islice, zip_longest
from typing import Any

import numpy as np

from cgo._engine.results import to_json
from cgo._execution.journal import Entry
from cgo._language.algorithm import Algorithm
from cgo._problems.compiled import Compiled
from cgo._problems.functions import same_names
from cgo._problems.inspection import PLAIN, parts
from cgo._problems.model import (
    AnyProblem,
    Multitask,
    benchmark_name_of,
    has_cache,
    joint_of,
    output_of,
    signs_of,
    source_of,
    tasks_of,
    variables_of,
)
from cgo._study.records import AlgorithmRecord, ProblemRecord

_DEPTH = 8
_PARTS = 5000
_UNLESS_STATED = {"logarithmic variables": "none", "cache": False}
"""Properties that a record has only if they are used, as none of the first release does."""


def algorithm_record(algorithm: Algorithm) -> AlgorithmRecord:
    """An algorithm as a store keeps it."""
    script, graph = algorithm.script, algorithm.graph
    label = " ".join([algorithm.label, *(f"{name}={value:.15g}" for name, value in sorted(algorithm.params.items()))])
    edges = [[source, name, getattr(script.chunks[name].update, "text", "")] for source, name in graph.edges.edges()]
    edges += [
        [graph.spelt(row.source or target), graph.spelt(target), f"exchange {name}"]
        for name, row in script.exchanges.items()
        for target in row.targets
    ]
    return AlgorithmRecord(
        label, algorithm.name, algorithm.case or "", algorithm.params, script.sources, graph.tiers, edges
    )


def _rows(record: AlgorithmRecord) -> list[str]:
    lines = "\n".join(record.sources.values()).split("\n")
    return [" ".join(words) for line in lines if (words := re.sub("#.*", "", line).split())]


def script_digest(record: AlgorithmRecord) -> str:
    """A digest of a script. Comments and spacing do not count."""
    return _digest([row.replace(" ", "") for row in _rows(record)])


def script_change(old: AlgorithmRecord, new: AlgorithmRecord) -> str | None:
    """The first row that differs. Comments and spacing do not count."""
    for before, after in zip_longest(_rows(old), _rows(new), fillvalue="(nothing)"):
        if before.replace(" ", "") != after.replace(" ", ""):
            return f"`{before}` is now `{after}`"
    return None


def is_builtin(problem: AnyProblem) -> bool:
    """Whether every task is a benchmark, and so cheaper to run again than to journal."""
    return all(benchmark_name_of(task) is not None for task in tasks_of(problem))


def same_benchmark(one: AnyProblem, other: AnyProblem) -> bool:
    """Whether a study names one benchmark twice."""
    both = one, other
    return all(map(is_builtin, both)) and not problem_change(*(problem_record(each, "", [], True) for each in both))


def problem_record(problem: AnyProblem, label: str, starts: list[Any], stored: bool) -> ProblemRecord:
    """A problem as a study keeps it. Only one that is `stored` needs the fingerprint of its functions."""
    tasks, several = tasks_of(problem), isinstance(problem, Multitask)
    maximize = [bool(sign < 0) for task in tasks for sign in signs_of(task)]
    objectives = [task.objectives for task in tasks] if several and len(maximize) > len(tasks) else tasks[0].objectives
    expensive = list(map(int, getattr(problem, "expensive", ())))
    identity = {
        "number of tasks": len(tasks),
        "number of objectives": objectives,
        "variables": [variables_of(task).names for task in tasks],
        "bounds": [task.bounds for task in tasks],
        "integer variables": [np.flatnonzero(variables_of(task).whole) for task in tasks],
        "sets of values": [list(variables_of(task).choices.values()) for task in tasks],
        "tolerance": [task.tolerance for task in tasks],
        "maximize": maximize,
        "expensive tasks": expensive,
        "x0": starts,
        "benchmarks": [name for name in map(benchmark_name_of, tasks) if name is not None],
        "data": [_digest(each.data.round(9) + 0.0) for each in map(source_of, tasks) if isinstance(each, Compiled)],
    }
    if any(variables_of(task).log.any() for task in tasks):
        identity["logarithmic variables"] = [np.flatnonzero(variables_of(task).log) for task in tasks]
    if any(map(has_cache, tasks)):
        identity["cache"] = [has_cache(task) for task in tasks]
    return ProblemRecord(
        label,
        optimum=None if several or tasks[0].optimum is None else float(tasks[0].optimum),
        maximize=maximize,
        objectives=objectives,
        tasks=[task.name for task in tasks] if several else [],
        expensive=expensive,
        builtin=is_builtin(problem),
        identity=to_json(identity),
        fingerprint=fingerprint(problem) if stored else {},
    )


def problem_change(old: ProblemRecord, new: ProblemRecord) -> str | None:
    """The first property that differs, functions aside."""
    unstated = {key: [value] for key, value in _UNLESS_STATED.items()}
    for key in {**old.identity, **unstated}:
        before, after = (each.identity.get(key, unstated.get(key)) for each in (old, new))
        if before != after and not (key == "variables" and same_names(before or (), after or ())):
            if isinstance(before, list) and isinstance(after, list) and len(before) == len(after) == 1:
                before, after = before[0], after[0]
            return f"its {key} changed from {before!s:.200} to {after!s:.200}"
    return None


def fingerprint(problem: AnyProblem) -> dict[str, str]:
    """Digests of the code of a problem's functions and of the values that they hold, by task and where found."""
    tasks = () if is_builtin(problem) else tasks_of(problem)
    walks = [_walk(source_of(task), str(place), 0, set()) for place, task in enumerate(tasks)]
    return dict(part for walk in walks for part in islice(walk, max(100, _PARTS // len(tasks))))


def _digest(value: Any) -> str:
    data = value.tobytes() if isinstance(value, np.ndarray) and value.dtype != object else repr(value).encode()
    return hashlib.sha256(data).hexdigest()[:16]


def _code(code: types.CodeType) -> Any:
    constants = [_code(each) if isinstance(each, types.CodeType) else each for each in code.co_consts]
    return (
        code.co_code,
        code.co_names,
        [sorted(map(repr, each)) if isinstance(each, frozenset) else each for each in constants],
    )


def _walk(value: Any, path: str, depth: int, seen: set[int]) -> Iterator[tuple[str, str]]:
    if isinstance(value, (*PLAIN, np.ndarray)):
        yield path, _digest(value)
    elif isinstance(value, list | tuple) and all(isinstance(each, PLAIN) for each in value):
        yield path, _digest(list(value))
    elif depth < _DEPTH and id(value) not in seen and not isinstance(value, types.ModuleType):
        seen.add(id(value))
        yield path, _digest(_summary(value))
        for name, part in parts(value):
            yield from _walk(part, f"{path}.{name}", depth + 1, seen)


def _summary(value: Any) -> Any:
    """What can be said of a value apart from its `parts`."""
    if isinstance(value, types.FunctionType):
        return _code(value.__code__)
    if isinstance(value, list | tuple | dict):
        return len(value)
    if isinstance(value, set | frozenset):
        return sorted(repr(each) for each in value if isinstance(each, PLAIN))
    with contextlib.suppress(Exception):
        if hasattr(value, "__array__"):
            return _digest(np.asarray(value))
        if not getattr(value, "__dict__", None):
            return _digest(pickle.dumps(value, protocol=4))
    return getattr(value, "__name__", type(value).__name__)


def changed_parts(old: Mapping[str, str], new: Mapping[str, str]) -> list[str]:
    """Where two fingerprints differ."""
    return [path for path, digest in old.items() if new.get(path) != digest]


def changed_value(problem: AnyProblem, entry: Entry) -> str | None:
    """Evaluate a journalled point again, and say how its values differ."""
    task, before = tasks_of(problem)[entry.task], entry.output
    joint = joint_of(problem)
    x = np.frombuffer(entry.x, "<f8")
    try:
        after = output_of(joint if joint and len(before.values) > 1 else task, x[None].copy())
    except Exception as error:
        return f"at x = {x.tolist()} it now raises {error!r:.200}"
    if not same_names(before[1:], after[1:]):
        return f"its constraints changed from {list(before[1] + before[2])} to {list(after[1] + after[2])}"
    constraints = [f"constraint {name}" for name in before[1] + before[2]]
    names = ["objective"] * (len(before.values) - len(constraints)) + constraints
    for name, old, new in zip(names, before.values, after.values[0].tolist(), strict=False):
        if not np.isclose(old, new, rtol=1e-12, atol=0, equal_nan=True):
            return f"its {name} changed: at x = {x.tolist()} it gave {old!r}, and now gives {new!r}"
    return None

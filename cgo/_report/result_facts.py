"""One run's result as labelled lines, for the terminal and for a notebook."""

import numpy as np

from cgo._engine.results import History, Result

Facts = list[tuple[str, str]]


def result_facts(result: Result, optimum: float | None, more: dict[str, str], most: int | None = None) -> Facts:
    """`more` says where the reader finds the whole "front", the "fronts" and the "transfers".

    At most `most` variables or tasks are listed.
    """
    if result.tasks:
        facts = _tasks(result, more, most)
    elif result.front is not None:
        facts = [("front", f"{_points(result)}; {more['front']}"), *_ranges(result)]
    else:
        known = "" if optimum is None else f"   (known optimum {optimum:.12g})"
        facts = [("f", f"{result.f:.12g}{known}"), *_variables(result, most), *_shares(result.history)]
    if result.dealt:
        facts.append(("peers", f"had {', '.join(map(str, result.dealt))} groups"))
    return [*facts, ("seed", str(result.seed)), ("outcome", result.message)]


def _points(result: Result) -> str:
    count = len(result.front.f)
    return f"{count} point{'s' * (count != 1)}" + " (infeasible)" * (not result.feasible)


def _variables(result: Result, most: int | None) -> Facts:
    shown, rest = list(result.variables.items())[:most], _rest(len(result.x), most)
    if result.names[:1] == ("x[0]",):
        return [("x", f"[{', '.join(f'{value:.10g}' for _, value in shown)}{', ...' * bool(rest)}]"), *rest]
    return [*((name, f"{value:.10g}") for name, value in shown), *rest]


def _rest(count: int, most: int | None) -> Facts:
    return [("...", f"and {count - most:,} more")] if most is not None and count > most else []


def _tasks(result: Result, more: dict[str, str], most: int | None) -> Facts:
    facts = []
    for place, task in enumerate(result.tasks[:most]):
        state = "" if task.feasible or task.front else " (infeasible)"
        found = f"a front of {_points(task)}" if task.front else f"f = {task.f:.12g}"
        spent = f" after {task.evaluations:,} evaluations"
        facts += [(f"task {place}", found + state + spent), *((f"  {name}", text) for name, text in _ranges(task))]
    facts += _rest(len(result.tasks), most)
    if any(task.front for task in result.tasks):
        facts.append(("fronts", more["fronts"]))
    log = result.transfers
    helped = np.sum(log.count[log.source != log.target]) if log else 0
    return [*facts, ("transfers", f"{helped:,} useful; {more['transfers']}")]


def _ranges(result: Result) -> Facts:
    """How far the front reaches in each objective, if there is one."""
    columns = result.front.f.T if result.front and len(result.front.f) else ()
    return [(f"f[{k}]", f"from {values.min():.6g} to {values.max():.6g}") for k, values in enumerate(columns)]


def _shares(history: History) -> Facts:
    """What each heuristic of a portfolio spent, and how often it improved the best point."""
    told = [
        f"{name} {spent[-1] / history.evaluations[-1]:.0%} ({history.gains[name][-1]} gains)"
        for name, spent in list(history.spent.items())[:-1]
        if spent[-1]
    ]
    other = sum(each[-1] for each in list(history.spent.values())[-1:]) / max(history.evaluations[-1:].sum(), 1)
    return [("shares", ", ".join(told + [f"other {other:.0%}"] * bool(other >= 0.02)))] if len(told) > 1 else []

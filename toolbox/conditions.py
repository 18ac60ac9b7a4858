"""Conditions for `when`. Each gives an answer for every (run, group), or a function that does so in each cycle."""

from collections.abc import Callable
from typing import Annotated, Any

import numpy as np

from cgo.extend import (
    MAKER,
    VIOLATION,
    F,
    Floats,
    Fraction,
    Heuristic,
    Ints,
    NonNegative,
    Reads,
    Site,
    States,
    Step,
    Work,
    best_of,
    kernel,
    lanes,
    rule,
    stream,
)

Watched = Annotated[States, Reads(("agent", "group", "view"))]
Cycles = Annotated[int, {"minimum": 1}]


@rule("condition")
def expensive(site: Site) -> Any:
    """The group's task is marked as expensive."""
    return site.search.expensive[site.box.task]


@rule("condition")
def cheap(site: Site) -> Any:
    """The group's task is not marked as expensive."""
    return ~expensive(site)


@rule("condition")
def at_most(site: Site, value: float, limit: float) -> bool:
    """One number is at most another, as in `at_most(dimension, 100)`."""
    return value <= limit


@rule("condition")
def has_reals(site: Site) -> Any:
    """The group has a variable that is neither an integer nor fixed."""
    box = site.box
    read = np.arange(box.lower.shape[1]) < box.dimension[:, None]
    return (read & (box.levels == 0) & (box.upper > box.lower)).any(axis=1)


@rule("condition")
def has_equalities(site: Site) -> Callable[[], Any]:
    """The problem has shown an equality constraint."""
    return lambda: site.search.constraints[site.box.task, 1] > 0


@rule("condition")
def feasible(site: Site) -> Callable[[], Any]:
    """A feasible point has been found."""
    return lambda: site.search.best[:, site.box.task, 0] == 0


@rule("condition")
def after(site: Site, progress: Fraction) -> Callable[[], Any]:
    """At least this share of the run is over."""
    return lambda: site.search.progress[:, None] >= progress


@kernel
def _made_by(work: Work, chunk: States, rows: Ints, answer: Any) -> None:
    for run, group in lanes(work):
        maker = chunk.tags[run, group, best_of(work, stream(work, run, group), chunk, run, group), MAKER]
        answer[run, group] = False
        for row in rows:
            answer[run, group] |= row == maker


def _asking(step: Step, answer: Any) -> Callable[[], Any]:
    def ask() -> Any:
        step()
        return answer

    return ask


@rule("condition")
def made_by(site: Site, chunk: Watched, rows: list[Heuristic]) -> Callable[[], Any]:
    """The best point of `chunk` came from one of these heuristics."""
    answer = site.array(fill=False)
    return _asking(_made_by.bind(site.work, chunk, np.array(rows, dtype=np.int64), answer), answer)


@kernel
def _stall(work: Work, chunk: States, state: Floats, answer: Any, cycles: int, tolerance: float) -> None:
    """`state` holds the violation and f of the last notable best, and the cycles since."""
    for run, group in lanes(work):
        violation, f, known = np.inf, np.inf, state[run, group]
        for tags in chunk.tags[run, group, : chunk.size[run, group]]:
            if tags[VIOLATION] < violation or (tags[VIOLATION] == violation and tags[F] < f):
                violation, f = tags[VIOLATION], tags[F]
        known[2] += 1
        if violation * (1 + tolerance) < known[0] or (violation <= known[0] and f + tolerance * abs(f) < known[1]):
            known[0], known[1], known[2] = violation, f, 0
        answer[run, group] = known[2] >= cycles
        if answer[run, group]:
            known[0], known[1], known[2] = np.inf, np.inf, 0


@rule("condition")
def stalled(site: Site, chunk: Watched, cycles: Cycles = 100, tolerance: NonNegative = 1e-8) -> Callable[[], Any]:
    """The best point of `chunk` has not improved by the relative `tolerance` in `cycles` cycles, counted anew then."""
    answer = site.array(fill=False)
    step = _stall.bind(site.work, chunk, site.array(3, fill=np.array([np.inf, np.inf, 0])), answer, cycles, tolerance)
    return _asking(step, answer)

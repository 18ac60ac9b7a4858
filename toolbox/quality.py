"""Quality rules for one objective (R_QC): each gives a state the key by which it is compared.

Those that only relax the constraints also serve within the rules for several objectives.
"""

from collections.abc import Callable
from functools import partial
from typing import Annotated

import numpy as np

from cgo.extend import (
    COST,
    LEVEL,
    VIOLATION,
    F,
    Floats,
    Fraction,
    Ints,
    Landscape,
    NonNegative,
    Positive,
    Reads,
    Relies,
    Site,
    States,
    Step,
    Stream,
    VaryingNonNegative,
    Work,
    copy_row,
    inline,
    kernel,
    lanes,
    rank,
    rule,
    stream,
    uniform,
)

Feedback = Annotated[States, Reads(("group", "view", "shared"))]
_ONE = ("one objective",)
_COMPARING = Relies(
    (
        *("keep_better", "tournament", "greedy", "replace_worst", "differential", "particle_swarm"),
        *("inertia_swarm", "social_cognition", "best_partners", "made_by"),
    ),
    others=True,
    also=lambda name, arguments: name == "relay" and "select" not in arguments,  # which is then a tournament
)


@rule("quality", needs=_ONE)
def natural(site: Site) -> Landscape:
    """Less violation wins, and at equal violation the lower f (R_QC^O)."""
    return Landscape()


@rule("quality", needs=_ONE, relies=_COMPARING)
def stochastic(site: Site, chance: Fraction = 0.45) -> Landscape:
    """As `natural`, but with probability `chance` a comparison looks at f alone (R_QC^S, stochastic ranking).

    It acts wherever two states meet: `keep_better`, tournaments and the search for the best. Sorting is natural:
    for rules that sort, see `stochastic_ranking`.
    """
    return Landscape(chance=chance)


@inline
def _bubble_sort(rng: Stream, keys: Floats, order: Ints, chance: float) -> None:
    """At most as many sweeps as there are points (Fig. 2 of Runarsson and Yao)."""
    for _ in range(len(order)):
        held, swapped = order[0], False
        violation, f = keys[held, LEVEL], keys[held, COST]
        for place in range(1, len(order)):
            other = order[place]
            other_violation, other_f = keys[other, LEVEL], keys[other, COST]
            by_f = (uniform(rng) < chance) | (violation == other_violation)
            swap = (by_f & (f > other_f)) | ((not by_f) & (violation > other_violation))
            order[place - 1] = other if swap else held
            held, violation, f = (held, violation, f) if swap else (other, other_violation, other_f)
            swapped |= swap
        order[len(order) - 1] = held
        if not swapped:
            return


@kernel
def _rank_stochastically(states: States, work: Work, chance: float, keys: Floats, orders: Ints) -> None:
    for run, group in lanes(work):
        tags, size, alike = states.tags[run, group], states.size[run, group], True
        for slot in range(size):
            known = tags[slot, VIOLATION] < np.inf
            keys[slot, LEVEL] = tags[slot, LEVEL] = tags[slot, VIOLATION] if known else np.inf
            keys[slot, COST] = tags[slot, COST] = tags[slot, F] if known else np.inf
            orders[0, slot] = slot
            alike &= keys[slot, LEVEL] == keys[0, LEVEL]
        if not alike:  # or else every comparison is by f, and the natural keys are right
            _bubble_sort(stream(work, run, group), keys, orders[0, :size], chance)
            rank(states, run, group, orders[1], size)
            for place in range(size):
                copy_row(keys[orders[1, place]], tags[orders[0, place], : COST + 1])


@rule("quality", needs=_ONE)
def stochastic_ranking(site: Site, chance: Fraction = 0.45) -> Landscape:
    """Rank each chunk by a bubble sort that compares by f alone with probability `chance` (Runarsson and Yao, 2000).

    Otherwise it compares as `natural` does. The point that comes kth takes the key of the naturally kth best. It is
    meant for rules that sort one generation, such as `renew`; where two states meet, use `stochastic`.
    """

    def score(states: States, work: Work) -> Step:
        slots = states.x.shape[2]
        return _rank_stochastically.bind(states, work, chance, np.zeros((slots, 2)), np.zeros((2, slots), np.int64))

    return Landscape(score, relative=True)


@kernel
def _penalise(states: States, work: Work, coefficients: Floats) -> None:
    for run, group in lanes(work):
        coefficient = coefficients[run, group]
        for tags in states.tags[run, group, : states.size[run, group]]:
            failed = tags[VIOLATION] == np.inf
            tags[LEVEL], tags[COST] = (np.inf, np.inf) if failed else (0.0, tags[F] + coefficient * tags[VIOLATION])


@rule("quality", needs=_ONE)
def penalty(site: Site, coefficient: VaryingNonNegative = 1e6) -> Landscape:
    """The lower f + `coefficient` * violation wins (R_QC^P)."""
    return Landscape(lambda states, work: _penalise.bind(states, work, coefficient))


@kernel
def _relax(levels: Floats, states: States, work: Work) -> None:
    for run, group in lanes(work):
        tags, level = states.tags[run, group], levels[run, group]
        for slot in range(states.size[run, group]):
            tags[slot, LEVEL] = 0.0 if tags[slot, VIOLATION] <= level else tags[slot, VIOLATION]


def _relaxing(levels: Floats) -> Callable[[States, Work], Step]:
    return partial(_relax.bind, levels)


@rule("quality")
def relaxed(site: Site, level: VaryingNonNegative = 1e-4) -> Landscape:
    """As `natural`, but a violation of at most `level` counts as none (R_QC^RS)."""
    return Landscape(_relaxing(level))


@kernel
def _reach(
    work: Work, feedback: States, levels: Floats, seen: Floats, progress: Floats, goals: Floats, shape: Floats
) -> bool:
    """`seen` is the progress at the last call, NaN before the first. A negative goal means no relaxing."""
    ratio, until = shape
    moved = False
    for run, group in lanes(work):
        now, old, goal = progress[run], levels[run, group], goals[group]
        within, worst, size = 0, 0.0, feedback.size[run, group]
        for tags in feedback.tags[run, group, : size if now <= until and goal >= 0 else 0]:
            within += tags[VIOLATION] <= old
            worst = max(worst, tags[VIOLATION] if tags[VIOLATION] < np.inf else 0.0)
        if now > until or goal < 0:
            levels[run, group] = 0.0
        elif np.isnan(seen[run, group]):
            levels[run, group] = worst
        elif within > ratio * size and old > 0 and now > seen[run, group]:
            step = now - seen[run, group]
            levels[run, group] = old * (max(goal, 1e-300) / old) ** (step / (until - now + 2 * step))  # Eq. 4
        if worst > 0 or not np.isnan(seen[run, group]):  # untried points show no violation to start from
            seen[run, group] = now
        moved |= levels[run, group] != old
    return moved


def _ratio_reaching(site: Site, feedback: States, reach: float, ratio: float, until: float, always: bool) -> Landscape:
    search, task = site.search, site.box.task
    levels, goals = site.array(), reach * search.tolerance[task]
    arrays = site.work, feedback, levels, site.array(fill=np.nan), search.progress, goals, np.array([ratio, until])
    step, counted = _reach.bind(*arrays), np.full(len(search.constraints), -1)

    def move() -> bool:
        if not always and counted.tobytes() != search.constraints[:, 1].tobytes():
            counted[:] = search.constraints[:, 1]
            goals[:] = np.where(counted[task] > 0, reach * search.tolerance[task], -1.0)
        return step()

    return Landscape(_relaxing(levels), move)


@rule("quality")
def ratio_reaching(
    site: Site, feedback: Feedback, reach: Positive = 10.0, ratio: Fraction = 0.5, until: Fraction = 0.5
) -> Landscape:
    """Relax by a level that starts at the worst violation in `feedback`, and is 0 after the progress `until`.

    In each cycle in which more than `ratio` of `feedback` lies within it, it falls at the pace that would bring it to
    `reach` times the tolerance at that time (R_QC^RS with R_ADJ^RR).
    """
    return _ratio_reaching(site, feedback, reach, ratio, until, always=True)


@rule("quality")
def relax_equalities(
    site: Site, feedback: Feedback, reach: Positive = 10.0, ratio: Fraction = 0.5, until: Fraction = 0.5
) -> Landscape:
    """`ratio_reaching` on a problem that has equalities, and `natural` on any other (R_QC^O3R)."""
    if not site.search.may_have_equalities:
        return Landscape()
    return _ratio_reaching(site, feedback, reach, ratio, until, always=False)


@rule("quality")
def epsilon(
    site: Site, feedback: Feedback, rank: Fraction = 0.2, until: Fraction = 0.2, power: NonNegative = 5.0
) -> Landscape:
    """The epsilon comparison (Takahama and Sakai, 2006), which relaxes only on a problem that has equalities.

    The level starts at the violation that stands at `rank` among `feedback`, and falls as (1 - progress/until)^power.
    """
    search, task = site.search, site.box.task
    if not search.may_have_equalities:
        return Landscape()
    levels, initial = site.array(), site.array(fill=np.nan)
    arrays = site.work, feedback, (levels, initial), search.progress, search.constraints, task
    return Landscape(_relaxing(levels), _lower.bind(*arrays, (rank, until, power)))


@kernel
def _lower(
    work: Work,
    feedback: States,
    state: tuple[Floats, Floats],
    progress: Floats,
    constraints: Ints,
    task: Ints,
    shape: Floats,
) -> bool:
    levels, initial = state
    rank, until, power = shape
    moved = False
    for run, group in lanes(work):
        if np.isnan(initial[run, group]):
            initial[run, group] = _violation_at(feedback.tags[run, group, : feedback.size[run, group]], rank)
        relaxes = progress[run] < until and constraints[task[group], 1] > 0 and initial[run, group] < np.inf
        level = initial[run, group] * (1 - progress[run] / until) ** power if relaxes else 0.0
        moved |= level != levels[run, group]
        levels[run, group] = level
    return moved


@inline
def _violation_at(tags: Floats, rank: float) -> float:
    """The least finite violation that is not below that of `rank` of the points; NaN if there is none yet."""
    found = np.inf
    for own in tags[:, VIOLATION]:
        within = 0
        for other in tags[:, VIOLATION]:
            within += other <= own
        found = min(found, own) if within >= rank * len(tags) else found
    return found if found < np.inf else np.nan

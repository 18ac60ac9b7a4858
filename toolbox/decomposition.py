"""Decomposition (Zhang and Li, 2007): each agent has a direction, and with it a problem of one objective."""

import math
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from cgo.extend import (
    COST,
    LEVEL,
    VIOLATION,
    Count,
    F,
    Floats,
    Fraction,
    Ints,
    Landscape,
    Neighbours,
    NonNegative,
    Relies,
    Site,
    States,
    Step,
    Work,
    inline,
    kernel,
    lanes,
    rule,
    sequence,
    stream,
    uniform,
)

from .directions import directions
from .fronts import Relaxation, only_relaxes, relaxation

Form = Literal["tchebycheff", "pbi", "weighted_sum"]
_TCHEBYCHEFF, _PBI = range(2)
_GOLDEN = (math.sqrt(5) - 1) / 2
_LEAST_WEIGHT = 1e-6
"""With a weight of 0, a point that is worse in that objective alone would tie."""


def _dealt(objectives: int, agents: int) -> Floats:
    """Each agent's direction. Agents that act in turn must not be neighbours, or one child would sweep the front."""
    return directions(objectives, agents)[np.argsort(np.arange(agents) * _GOLDEN % 1)]


class _Subproblems(NamedTuple):
    weights: Floats
    """(agent, objective). For PBI each row has a length of 1."""
    ideal: Floats
    """(run, group, objective): the least values so far, among the points that violate least."""
    violation: Floats
    """(run, group): by how much those points do."""
    form: int
    theta: float


@inline
def _set_cost(subproblems: _Subproblems, run: int, group: int, tags: Floats, slot: int) -> None:
    weights, ideal = subproblems.weights[slot % len(subproblems.weights)], subproblems.ideal[run, group]
    largest = along = across = 0.0
    for k in range(len(ideal)):
        along += weights[k] * (tags[F + k] - ideal[k])
        largest = max(largest, max(weights[k], _LEAST_WEIGHT) * (tags[F + k] - ideal[k]))
    for k in range(len(ideal) if subproblems.form == _PBI else 0):
        aside = tags[F + k] - ideal[k] - along * weights[k]
        across += aside * aside
    cost = largest if subproblems.form == _TCHEBYCHEFF else along + subproblems.theta * math.sqrt(across)
    tags[COST] = cost if cost == cost and tags[VIOLATION] < np.inf else np.inf


@kernel
def _decompose(states: States, work: Work, subproblems: _Subproblems, column: int) -> None:
    for run, group in lanes(work):
        filled, ideal = states.tags[run, group, : states.size[run, group]], subproblems.ideal[run, group]
        least = subproblems.violation[run, group]
        for tags in filled:
            tags[LEVEL] = level = tags[column] if tags[VIOLATION] < np.inf else np.inf
            if level < least:  # more violating points may lie far beyond the front
                least = subproblems.violation[run, group] = level
                for k in range(len(ideal)):
                    ideal[k] = np.inf
            for k in range(len(ideal) if level == least < np.inf else 0):
                ideal[k] = tags[F + k] if -np.inf < tags[F + k] < ideal[k] else ideal[k]
        for slot in range(len(filled)):
            _set_cost(subproblems, run, group, filled[slot], slot)


@rule("quality", needs=("objectives",), check=only_relaxes, relies=Relies(("accept", "keep_better")))
def decomposition(
    site: Site, form: Form = "tchebycheff", theta: NonNegative = 5.0, relax: Relaxation | None = None
) -> Landscape:
    """A point is judged by the direction of the agent in whose slot it stands, from the ideal point so far (MOEA/D).

    `accept` judges the new point by the slot that it tries for. Other comparisons between slots set one subproblem's
    value against another's. `theta` is the penalty of the form `pbi`. The objectives are not scaled. Less violation
    wins first, after the rule `relax` has forgiven what it will. A forgiven point counts towards the ideal point only
    for as long as it is forgiven.
    """
    weights = _dealt(site.search.objectives, site.work.agents.shape[2])
    lengths = np.sqrt(np.square(weights).sum(axis=1, keepdims=True)) if form == "pbi" else 1.0
    ideal, violation = site.array(site.search.objectives, fill=np.inf), site.array(fill=np.inf)
    inner, column = relaxation(site, relax, ideal, violation)
    subproblems = _Subproblems(weights / lengths, ideal, violation, get_args(Form).index(form), float(theta))

    def score(states: States, work: Work) -> Step:
        return sequence(inner.score and inner.score(states, work), _decompose.bind(states, work, subproblems, column))

    return Landscape(score, inner.move, relative=True, for_slot=(_set_cost, subproblems))


@kernel
def _closest_directions(
    work: Work, shown: States, near: Neighbours, order: Ints, sizes: Ints, count: int, chance: float
) -> None:
    """`sizes` are the numbers of agents for which the lists were made."""
    for run, group in lanes(work):
        rng, size = stream(work, run, group), shown.size[run, group]
        for agent in range(size if size != sizes[run, group] else 0):
            place = 0
            for other in order[agent]:
                if other < size and place < near.slots.shape[3]:
                    near.slots[run, group, agent, place] = other
                    place += 1
        sizes[run, group] = size
        for agent in range(size):
            near.counts[run, group, agent] = size if chance > 0 and uniform(rng) < chance else min(count, size)


def _seen(arguments: dict[str, Any]) -> int:
    return 2**62 if arguments["everyone"] else arguments["count"]


@rule("neighbourhood", needs=("objectives",), members=_seen)
def closest_directions(site: Site, count: Count = 20, everyone: Fraction = 0.0) -> Step:
    """The `count` agents whose directions lie nearest to the agent's own, itself included (MOEA/D).

    In each cycle, an agent sees all the others instead with the chance `everyone`.
    """
    weights = _dealt(site.search.objectives, site.source.x.shape[2])
    order = np.array([np.argsort(np.square(weights - own).sum(axis=1).round(12), kind="stable") for own in weights])
    return _closest_directions.bind(site.work, site.source, site.target, order, site.array(fill=0), count, everyone)

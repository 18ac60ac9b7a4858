"""Particle swarms, and social cognitive optimisation."""

import math
from typing import Any

import numpy as np

from cgo.extend import (
    Box,
    Count,
    Floats,
    Mending,
    Positive,
    Site,
    State,
    States,
    StateSet,
    Step,
    VaryingFraction,
    VaryingNonNegative,
    Work,
    agents,
    as_good,
    best_of,
    between,
    contest,
    elementwise,
    inline,
    kernel,
    lanes,
    mend,
    mending_code,
    reserve,
    rule,
    stream,
    two_at,
    uniform,
)


@inline
def _around(gap: float, width: float) -> float:
    """Eq. 7: the shorter way between two values when the range closes into a ring."""
    return gap + width if gap < -0.5 * width else gap - width if gap > 0.5 * width else gap


@elementwise
def _fly(key: Any, child: Floats, rows: tuple[Floats, ...], pulls: tuple[float, float, float]) -> None:
    (previous, recent, own, leader, lower, upper), (constriction, ca, cb) = rows, pulls
    for j in range(len(child)):
        (u, v), x, low, high = two_at(key, j), recent[j], lower[j], upper[j]
        move = _around(x - previous[j], high - low) + ca * u * _around(own[j] - x, high - low)
        x += constriction * (move + cb * v * _around(leader[j] - x, high - low))  # Eq. 6
        child[j] = x - (high - low) * np.floor((x - low) / (high - low)) if (x < low) | (x > high) else x  # Eq. 8


@kernel
def _constricted(
    work: Work,
    box: Box,
    memories: tuple[States, States, States],
    pool: States,
    out: States,
    pulls: tuple[float, float, float],
) -> None:
    previous, recent, own = memories
    for run, group in lanes(work):
        rng, known, lane, width = stream(work, run, group), -1, (run, group), box.width[group]
        before, now, bests, children, homes = (
            previous.x[lane],
            recent.x[lane],
            own.x[lane],
            out.x[lane],
            pool.home[lane],
        )
        for listed in agents(work, run, group):
            agent = np.uint64(listed)  # an unsigned index spares numba its test for a negative one
            if homes[agent] != known:
                known = homes[agent]
                leader = pool.x[run, known, best_of(work, rng, pool, run, known)]
            rows = before[agent], now[agent], bests[agent], leader, box.lower[group], box.upper[group]
            _fly(reserve(rng, width), children[agent, :width], rows, pulls)


def _check_pulls(arguments: dict[str, Any]) -> str | None:
    return None if arguments["ca"] + arguments["cb"] > 4 else "ca + cb must be more than 4"


@rule("generate", check=_check_pulls)
def particle_swarm(
    site: Site, previous: State, recent: State, own: State, pool: StateSet, ca: Positive = 2.05, cb: Positive = 2.05
) -> Step:
    """A constricted particle at `recent`, which came from `previous`, drawn to `own` and to the best of `pool`.

    R_GE^PS of Xie, Liu and Wang (2014). The bounds are periodic.
    """
    phi = ca + cb
    pulls = 2 / (math.sqrt(phi * (phi - 4)) + phi - 2), ca, cb
    return _constricted.bind(site.work, site.box, (previous, recent, own), pool, site.target, pulls)


@kernel
def _inertial(
    work: Work,
    box: Box,
    memories: tuple[States, States],
    pool: States,
    out: States,
    pulls: Any,
    trait: int,
    mending: int,
) -> None:
    recent, own = memories
    for run, group in lanes(work):
        rng, known, best = stream(work, run, group), -1, 0
        for agent in agents(work, run, group):
            home = pool.home[run, group, agent]
            if home != known:
                known, best = home, best_of(work, rng, pool, run, home)
            inertia, c1, c2 = pulls[0][run, group, agent], pulls[1][run, group, agent], pulls[2][run, group, agent]
            for j in range(box.width[group]):
                x, velocity = recent.x[run, group, agent, j], recent.tags[run, group, agent, trait + j]
                velocity = inertia * velocity if np.isfinite(velocity) else 0.0
                velocity += c1 * uniform(rng) * (own.x[run, group, agent, j] - x)
                velocity += c2 * uniform(rng) * (pool.x[run, home, best, j] - x)
                new = mend(rng, mending, x + velocity, x, box.lower[group, j], box.upper[group, j])
                out.x[run, group, agent, j] = new
                out.tags[run, group, agent, trait + j] = new - x


@rule("generate", traits={"velocity": "variables"})
def inertia_swarm(
    site: Site,
    recent: State,
    own: State,
    pool: StateSet,
    inertia: VaryingFraction = 0.5,
    c1: VaryingNonNegative = 2.0,
    c2: VaryingNonNegative = 2.0,
    bounds: Mending = "reflect",
) -> Step:
    """A particle at `recent` with an inertia weight (Shi and Eberhart, 1998), drawn to `own` and the best of `pool`.

    It starts at rest. Its velocity, the move that it last made, travels with its state.
    """
    pulls, trait = (inertia, c1, c2), site.trait("velocity")
    return _inertial.bind(site.work, site.box, (recent, own), pool, site.target, pulls, trait, mending_code(bounds))


@kernel
def _cognition(work: Work, box: Box, own: States, pool: States, out: States, size: int) -> None:
    for run, group in lanes(work):
        rng = stream(work, run, group)
        for agent in agents(work, run, group):
            home = pool.home[run, group, agent]
            model = contest(work, rng, pool, run, home, size, False)
            centre, other = own.x[run, group, agent], pool.x[run, home, model]
            if as_good(work, rng, pool.tags[run, home, model], own.tags[run, group, agent]):
                centre, other = other, centre
            for j in range(box.width[group]):
                reach = abs(centre[j] - other[j])  # Eq. 9
                low, high = max(centre[j] - reach, box.lower[group, j]), min(centre[j] + reach, box.upper[group, j])
                out.x[run, group, agent, j] = between(rng, low, high)


@rule("generate")
def social_cognition(site: Site, own: State, pool: StateSet, tournament: Count = 2) -> Step:
    """Pick a model from `pool` by tournament, and draw around the better of it and `own`, as far out as the other.

    R_GE^SC of Xie, Liu and Wang (2014).
    """
    return _cognition.bind(site.work, site.box, own, pool, site.target, tournament)

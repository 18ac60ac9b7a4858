"""Operators of real-coded genetic algorithms."""

import math
from typing import Annotated, Literal, NamedTuple

import numpy as np

from cgo.extend import (
    COST,
    Box,
    Floats,
    Fraction,
    Mending,
    NonNegative,
    Parents,
    Reads,
    Relies,
    Site,
    State,
    States,
    Step,
    VaryingFraction,
    VaryingNonNegative,
    VaryingPositive,
    Work,
    agents,
    between,
    copy_row,
    inline,
    kernel,
    lanes,
    mend,
    mending_code,
    normal,
    rule,
    stream,
    uniform,
)


class _Blend(NamedTuple):
    """The arguments of `sbx`."""

    eta: Floats
    rate: Floats
    swap: Floats
    share: Floats
    bounded: bool
    siblings: bool


@inline
def _spread(u: float, index: float, room: float) -> float:
    """The children's distance over the parents', for a uniform u. The tail beyond `room` is cut off."""
    u *= 2 - math.pow(room, -index - 1) if room < np.inf else 2.0
    return math.pow(u if u <= 1 else 1 / (2 - u), 1 / (index + 1))


@inline
def _blended(own: float, other: float, low: float, high: float, u: float, index: float, bounded: bool) -> float:
    """The child's value on the side of the parent `own`."""
    middle, half = 0.5 * (own + other), 0.5 * (own - other)
    room = max(((high if half > 0 else low) - middle) / half, 1.0) if bounded else np.inf
    return middle + half * _spread(u, index, room) if half != 0 else own


@kernel
def _sbx(work: Work, box: Box, parents: Parents, out: States, blend: _Blend) -> None:
    for run, group in lanes(work):
        rng, listed, x = stream(work, run, group), agents(work, run, group), parents.x[run, group]
        for place in range(0, len(listed), 1 + blend.siblings):
            at, paired = (run, group, listed[place]), blend.siblings and place + 1 < len(listed)
            crosses, swap, share = uniform(rng) < blend.rate[at], blend.swap[at], blend.share[at]
            own = int(crosses and not paired and uniform(rng) < 0.5)  # which of the two children this is
            a, b = x[at[2], own], x[listed[place + 1], 0] if paired else x[at[2], 1 - own]
            first, second = out.x[at], out.x[run, group, listed[place + paired]]
            copy_row(b, second)
            copy_row(a, first)
            for j in range(box.width[group] if crosses else 0):
                if share < 1 and uniform(rng) >= share:
                    continue
                u, low, high = uniform(rng), box.lower[group, j], box.upper[group, j]
                near, far = (b[j], a[j]) if swap > 0 and uniform(rng) < swap else (a[j], b[j])
                first[j] = _blended(near, far, low, high, u, blend.eta[at], blend.bounded)
                if paired:
                    second[j] = _blended(far, near, low, high, u, blend.eta[at], blend.bounded)


@rule("recombine")
def sbx(
    site: Site,
    index: VaryingNonNegative = 15.0,
    rate: VaryingFraction = 1.0,
    swap: VaryingFraction = 0.0,
    share: VaryingFraction = 1.0,
    bounded: bool = False,
    siblings: bool = False,
) -> Step:
    """Simulated binary crossover (Deb and Agrawal, 1995), giving one of its two children at random.

    The larger `index`, the nearer the child lies to a parent. Parents cross with probability `rate`, and then each
    variable with probability `share`. One that crosses comes from the other child with probability `swap`. With
    `bounded`, the distribution is cut off at the bounds. With `siblings`, agents go two by two: their first parents
    mate, and each gets one child. NSGA-II's code and pymoo have swap=0.5, share=0.5, bounded and siblings.
    """
    return _sbx.bind(
        site.work, site.box, site.parents, site.target, _Blend(index, rate, swap, share, bounded, siblings)
    )


@inline
def _polynomial_move(u: float, x: float, bound: float, span: float, index: float, scaled: bool) -> float:
    """The move from x towards `bound` for a uniform u."""
    if not scaled:
        return (1 - u ** (1 / (index + 1))) * (bound - x)
    # The tail that would pass the bound is cut off.
    tail = math.pow(1 - abs(bound - x) / span, index + 1) if span > 0 else 1.0
    return math.copysign(span, bound - x) * (1 - math.pow(u + (1 - u) * tail, 1 / (index + 1)))


@kernel
def _polynomial(work: Work, box: Box, out: States, indices: Floats, genes: Floats, scaled: bool) -> None:
    for run, group in lanes(work):
        rng = stream(work, run, group)
        for agent in agents(work, run, group):
            child, index = out.x[run, group, agent], indices[run, group, agent]
            rate = genes[run, group, agent] / box.width[group]
            for j in range(box.width[group]):
                if uniform(rng) < rate:
                    low, high = box.lower[group, j], box.upper[group, j]
                    bound, x = low if uniform(rng) < 0.5 else high, child[j]
                    x = min(max(x, low), high) if scaled else x  # a recombination may have left the box
                    child[j] = x + _polynomial_move(uniform(rng), x, bound, high - low, index, scaled)


@rule("mutate")
def polynomial(
    site: Site,
    index: VaryingNonNegative = 20.0,
    genes: VaryingNonNegative = 1.0,
    scale: Literal["distance", "range"] = "distance",
) -> Step:
    """Polynomial mutation: move towards either bound, the less far the larger `index`. On average `genes` variables do.

    With `scale=distance` a move is a share of the distance to that bound (Deb and Deb, 2014; MFEA's form), so it nears
    a bound only slowly. With `scale=range` it is a share of the whole range, from a distribution that is cut off at the
    bound: the form of NSGA-II's code and of pymoo.
    """
    return _polynomial.bind(site.work, site.box, site.target, index, genes, scale == "range")


@kernel
def _gaussian(work: Work, box: Box, out: States, sigmas: Floats, genes: Floats) -> None:
    for run, group in lanes(work):
        rng = stream(work, run, group)
        for agent in agents(work, run, group):
            sigma, rate = sigmas[run, group, agent], genes[run, group, agent] / box.width[group]
            for j in range(box.width[group]):
                if uniform(rng) < rate:
                    out.x[run, group, agent, j] += sigma * (box.upper[group, j] - box.lower[group, j]) * normal(rng)


@rule("mutate")
def gaussian(site: Site, sigma: VaryingPositive = 0.1, genes: VaryingNonNegative = 1.0) -> Step:
    """Add normal noise of `sigma` times the variable's range. On average `genes` variables mutate."""
    return _gaussian.bind(site.work, site.box, site.target, sigma, genes)


@inline
def _cost_range(tags: Floats) -> float:
    low, high = np.inf, -np.inf
    for slot in range(len(tags)):
        if np.isfinite(tags[slot, COST]):
            low, high = min(low, tags[slot, COST]), max(high, tags[slot, COST])
    return high - low


@kernel
def _directed(work: Work, box: Box, own: States, out: States, progress: Floats, rates: Floats, mending: int) -> None:
    threshold, reach, decay = rates
    for run, group in lanes(work):
        rng, size, width = stream(work, run, group), own.size[run, group], box.width[group]
        x, tags = own.x[run, group], own.tags[run, group]
        span = _cost_range(tags[:size])
        for agent in agents(work, run, group):
            better = agent % (size // 2 + size % 2)
            worse = min(better + size // 2 + size % 2, size - 1)
            step = abs(tags[better, COST] - tags[worse, COST]) / span
            child, moved = out.x[run, group, agent], False
            crosses = uniform(rng) >= threshold and 0 < step <= 1
            for j in range(width):
                child[j] = x[agent, j] + (
                    step * (x[better, j] - x[worse, j]) if crosses and uniform(rng) < 0.5 else 0.0
                )
                moved |= child[j] != x[agent, j]
            for j in range(width):
                low, high = box.lower[group, j], box.upper[group, j]
                if not moved:
                    child[j] += (1 - progress[run]) ** decay * between(rng, -reach, reach) * (high - low)
                child[j] = mend(rng, mending, child[j], x[agent, j], low, high)


@rule("generate", relies=Relies(("cull",), chunk="own", others=True))
def directed_pairs(
    site: Site,
    own: Annotated[State, Reads(("agent",), least=2)],
    threshold: Fraction = 0.1,
    reach: Fraction = 0.25,
    decay: NonNegative = 4.0,
    bounds: Mending = "reflect",
) -> Step:
    """Direction-based crossover and dynamic mutation (Chuang, Chen and Hwang, 2016) of agents that `cull` has sorted.

    Agent i pairs with agent i + N/2, and each moves along their difference, in half of the variables, by their share
    of the range of f. With probability `threshold`, or if that is no move, it mutates instead by up to `reach` of the
    range, falling as (1 - progress)^decay.
    """
    rates = np.array([threshold, reach, decay])
    return _directed.bind(site.work, site.box, own, site.target, site.search.progress, rates, mending_code(bounds))

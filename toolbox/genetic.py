"""Operators of real-coded genetic algorithms."""

import math
from typing import Annotated, Any, Literal, NamedTuple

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
    Stream,
    VaryingFraction,
    VaryingNonNegative,
    VaryingPositive,
    Work,
    agents,
    between,
    copy_row,
    elementwise,
    inline,
    kernel,
    lanes,
    mend,
    mending_code,
    normal,
    quick_power,
    reserve,
    rule,
    stream,
    two_at,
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
def _blended(own: float, other: float, low: float, high: float, u: float, index: float, bounded: bool) -> float:
    """The child's value on the side of the parent `own`, for a uniform u."""
    middle, half, reach = 0.5 * (own + other), 0.5 * (own - other), 2.0
    if bounded:  # the tail beyond the bound is cut off
        reach -= quick_power(max(((high if half > 0 else low) - middle) / half, 1.0), -index - 1)
    u *= reach
    spread = quick_power(u if u <= 1 else 2 - u, (1.0 if u <= 1 else -1.0) / (index + 1))
    return middle + half * spread if half != 0 else own


@elementwise
def _child(key: Any, child: Floats, rows: tuple[Floats, ...], rates: tuple[float, ...], bounded: bool) -> None:
    """The child that goes with the first parent. The same key with the parents exchanged gives its sibling."""
    (a, b, lower, upper), (index, swap, share) = rows, rates
    for j in range(len(child)):
        (u, chance), own, other, low, high = two_at(key, j), a[j], b[j], lower[j], upper[j]
        near, far = (other, own) if chance < share * swap else (own, other)
        child[j] = _blended(near, far, low, high, u, index, bounded) if chance < share else own


@kernel
def _sbx(work: Work, box: Box, parents: Parents, out: States, blend: _Blend) -> None:
    for run, group in lanes(work):
        rng, listed, x = stream(work, run, group), agents(work, run, group), parents.x[run, group]
        lower, upper, width = box.lower[group], box.upper[group], box.width[group]
        for place in range(0, len(listed), 1 + blend.siblings):
            at, paired = (run, group, listed[place]), blend.siblings and place + 1 < len(listed)
            crosses, key = uniform(rng) < blend.rate[at], reserve(rng, width)
            own = int(crosses and not paired and uniform(rng) < 0.5)  # which of the two children this is
            a, b = x[at[2], own], x[listed[place + 1], 0] if paired else x[at[2], 1 - own]
            for agent in listed[place : place + 1 + paired]:
                child, rates = out.x[run, group, agent], (blend.eta[at], blend.swap[at], blend.share[at])
                copy_row(a, child)
                if crosses and blend.bounded:  # each form gets a loop of its own
                    _child(key, child[:width], (a, b, lower, upper), rates, True)
                elif crosses:
                    _child(key, child[:width], (a, b, lower, upper), rates, False)
                a, b = b, a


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
    mate, and each gets one child. Their mates play no part, so `translate` and `shuffle` refuse it. NSGA-II's code and
    pymoo have swap=0.5, share=0.5, bounded and siblings.
    """
    return _sbx.bind(
        site.work, site.box, site.parents, site.target, _Blend(index, rate, swap, share, bounded, siblings)
    )


@inline
def _stride(rate: float) -> float:
    """For `_next_gene`, where each variable mutates at this rate."""
    return 1 / math.log1p(-rate) if rate < 1 else 0.0


@inline
def _next_gene(rng: Stream, last: int, stride: float) -> int:
    """The next variable that mutates. The gaps are geometric, so those between need no draw."""
    gap = math.log(1 - uniform(rng)) * stride
    return last + 1 + (int(gap) if gap < 1e15 else 10**15)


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
        rng, width, known, stride = stream(work, run, group), box.width[group], np.nan, 0.0
        for agent in agents(work, run, group):
            child, index, count = out.x[run, group, agent], indices[run, group, agent], genes[run, group, agent]
            known, stride = count, stride if count == known else _stride(count / width)
            j = _next_gene(rng, -1, stride) if count > 0 else width
            while j < width:
                low, high = box.lower[group, j], box.upper[group, j]
                bound, x = low if uniform(rng) < 0.5 else high, child[j]
                x = min(max(x, low), high) if scaled else x  # a recombination may have left the box
                child[j] = x + _polynomial_move(uniform(rng), x, bound, high - low, index, scaled)
                j = _next_gene(rng, j, stride)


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
            sigma, width, count = sigmas[run, group, agent], box.width[group], genes[run, group, agent]
            stride = _stride(count / width)
            j = _next_gene(rng, -1, stride) if count > 0 else width
            while j < width:
                out.x[run, group, agent, j] += sigma * (box.upper[group, j] - box.lower[group, j]) * normal(rng)
                j = _next_gene(rng, j, stride)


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

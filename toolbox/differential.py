"""Differential evolution (Storn and Price, 1997)."""

from typing import Annotated, Any, Literal, NamedTuple

import numpy as np

from cgo.extend import (
    Box,
    Floats,
    Ints,
    Mending,
    Parents,
    Reads,
    Selection,
    Site,
    State,
    States,
    Step,
    Stream,
    VaryingFraction,
    VaryingPositive,
    Work,
    accessor,
    agents,
    below,
    best_of,
    copy_row,
    cross,
    draw_distinct,
    elementwise,
    inline,
    kernel,
    lanes,
    matching_group,
    mend_row,
    mending_code,
    own_slot,
    reserve,
    rule,
    sequence,
    stream,
    two_at,
    uniform,
    word,
)

from .selection import anyone

Rows = tuple[Floats, ...]
Common = Annotated[States, Reads(common=True)]
Donors = Annotated[States, Reads(least=4)]


@inline
def _two_slots(rng: Stream, size: int) -> tuple[np.uint64, np.uint64]:
    """Two different slots from one draw. Unsigned indices spare numba its test for negative ones."""
    bits, half = word(rng), np.uint64(32)
    first = ((bits >> half) * np.uint64(size)) >> half
    second = ((bits & np.uint64(0xFFFFFFFF)) * np.uint64(max(size - 1, 0))) >> half
    return first, second + np.uint64((second >= first) & (size > 1))


@elementwise
def _pulled(
    key: Any, child: Floats, rows: Rows, lower: Floats, upper: Floats, rates: tuple[float, ...], forced: int
) -> None:
    (x, leader, a, b, c, d), (f, cr, greed) = rows, rates
    for j in range(len(child)):
        crossing, place = two_at(key, j)
        moved = x[j] + (greed * (leader[j] - x[j]) + f * (a[j] - b[j] + c[j] - d[j]))  # Eq. 5
        value = moved if (crossing < cr) | (j == forced) else x[j]
        redrawn = lower[j] + place * (upper[j] - lower[j])
        child[j] = redrawn if (value < lower[j]) | (value > upper[j]) else value


@kernel
def _differential(work: Work, box: Box, own: States, pool: States, out: States, rates: tuple[Floats, ...]) -> None:
    for run, group in lanes(work):
        rng, known, lane = stream(work, run, group), -1, (run, group)
        lower, upper, width = box.lower[group], box.upper[group], box.width[group]
        selves, children, homes = own.x[lane], out.x[lane], pool.home[lane]
        f, cr, greed = rates[0][lane], rates[1][lane], rates[2][lane]
        for listed in agents(work, run, group):
            agent = np.uint64(listed)
            if homes[agent] != known:
                known = homes[agent]
                donors, size = pool.x[run, known], pool.size[run, known]
                leader = donors[best_of(work, rng, pool, run, known)]
            (a, b), (c, d), forced = _two_slots(rng, size), _two_slots(rng, size), below(rng, width)
            rows = selves[agent], leader, donors[a], donors[b], donors[c], donors[d]
            settings = f[agent], cr[agent], greed[agent]
            _pulled(reserve(rng, width), children[agent, :width], rows, lower, upper, settings, forced)


@rule("generate")
def differential(
    site: Site,
    own: State,
    pool: Donors,
    f: VaryingPositive = 0.5,
    cr: VaryingFraction = 0.9,
    greed: VaryingFraction = 1.0,
) -> Step:
    """Move `own` by `greed` towards the best of `pool`, add two differences scaled by `f`, and cross at the rate `cr`.

    R_GE^DE of Xie, Liu and Wang (2014). With greed 1 it is DE/best/2/bin. A variable out of bounds is drawn again.
    """
    return _differential.bind(site.work, site.box, own, pool, site.target, (f, cr, greed))


class _Recipe(NamedTuple):
    pull: Floats
    f: Floats
    dither: Floats
    cr: Floats
    exponential: bool
    mending: int
    drawn: Ints
    """Working space: the agent, the base, then the donors."""


@accessor
def donor(pool: Floats, extra: Floats, size: int, slot: int) -> Floats:
    """The point in a slot, where those of `extra` follow the `size` of the pool."""
    return pool[slot] if slot < size else extra[slot - size]


@kernel
def _mutant(
    work: Work, box: Box, own: States, pools: tuple[States, States], out: States, bases: Ints, recipe: _Recipe
) -> None:
    (pool, extra), drawn = pools, recipe.drawn
    for run, group in lanes(work):
        rng, width = stream(work, run, group), box.width[group]
        for agent in agents(work, run, group):
            home = pool.home[run, group, agent]
            donors, x, child = pool.x[run, home], own.x[run, group, agent], out.x[run, group, agent, :width]
            at, beside = (run, group, agent), matching_group(pool, home, extra)
            drawn[0], drawn[1] = own_slot(pool, run, group, agent), bases[at]
            size, others = pool.size[run, home], extra.x[run, beside]
            total = size + extra.size[run, beside]
            if total > size and below(rng, total) >= size:
                drawn[1] = size + below(rng, total - size)
            draw_distinct(rng, total, drawn, 2)
            f, pull = recipe.f[at] + recipe.dither[at] * uniform(rng), recipe.pull[at]
            base = donor(donors, others, size, drawn[1])
            for j in range(width):
                child[j] = x[j] + pull * (base[j] - x[j])
            for pair in range(2, len(drawn), 2):
                a, b = donor(donors, others, size, drawn[pair]), donor(donors, others, size, drawn[pair + 1])
                for j in range(width):
                    child[j] += f * (a[j] - b[j])
            cross(rng, x, child, recipe.cr[at], recipe.exponential)
            mend_row(rng, recipe.mending, child, x, box.lower[group], box.upper[group])


@rule("generate")
def mutant(
    site: Site,
    own: State,
    pool: Donors,
    base: Selection | None = None,
    pull: VaryingFraction = 1.0,
    pairs: Annotated[int, {"minimum": 1, "maximum": 4}] = 1,
    f: VaryingPositive = 0.5,
    dither: VaryingFraction = 0.0,
    cr: VaryingFraction = 0.9,
    crossover: Literal["binomial", "exponential"] = "binomial",
    bounds: Mending = "reflect",
    extra: Common | None = None,
) -> Step:
    """Any classic mutation of DE: move `own` by `pull` towards a `base`, add `pairs` differences, then cross.

    The default base is `anyone`, which gives DE/rand/1; `greedy` gives DE/best/1, and with pull=0.5 current-to-best;
    `among_best` gives the p-best forms. The scale is drawn from [f, f + dither]. The points of `extra` may be
    the base or donors too.
    """
    bases = site.array(own.x.shape[2], fill=0)
    drawn = np.zeros(2 + 2 * pairs, dtype=np.int64)
    recipe = _Recipe(pull, f, dither, cr, crossover == "exponential", mending_code(bounds), drawn)
    pools = pool, site.beside(pool, extra) if extra else pool._replace(size=np.zeros_like(pool.size))
    select = (base or anyone)(site.at(source=pool, picks=bases))
    return sequence(select, _mutant.bind(site.work, site.box, own, pools, site.target, bases, recipe))


@kernel
def _difference(work: Work, box: Box, parents: Parents, out: States, f: Floats, cr: Floats) -> None:
    for run, group in lanes(work):
        rng = stream(work, run, group)
        for agent in agents(work, run, group):
            x, child = parents.x[run, group, agent], out.x[run, group, agent, : box.width[group]]
            copy_row(x[1], child)
            for j in range(len(child)):
                child[j] += f[run, group, agent] * (x[2, j] - x[3, j])
            cross(rng, x[0], child, cr[run, group, agent], False)


@rule("recombine", parents=4)
def difference(site: Site, f: VaryingPositive = 0.5, cr: VaryingFraction = 0.9) -> Step:
    """DE/rand/1/bin as a mating rule: the first parent crosses with one mate plus `f` times the difference of two."""
    return _difference.bind(site.work, site.box, site.parents, site.target, f, cr)

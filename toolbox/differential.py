"""Differential evolution (Storn and Price, 1997)."""

from typing import Annotated, Literal, NamedTuple

import numpy as np

from cgo.extend import (
    Box,
    Floats,
    Fraction,
    Ints,
    Parents,
    Positive,
    Reads,
    Selection,
    Site,
    State,
    States,
    Step,
    Stream,
    Work,
    agents,
    below,
    best_of,
    between,
    copy_row,
    inline,
    kernel,
    lanes,
    other_than,
    rule,
    sequence,
    stream,
    uniform,
)

from .bounds import Mending, code_of, mend
from .selection import anyone

Donors = Annotated[States, Reads(least=4)]
_TRIES = 64


@kernel
def _differential(
    work: Work, box: Box, own: States, pool: States, out: States, f: float, cr: float, greed: float
) -> None:
    for run, group in lanes(work):
        rng, known, best = stream(work, run, group), -1, 0
        lower, upper, width = box.lower[group], box.upper[group], box.width[group]
        for agent in agents(work, run, group):
            home = pool.home[run, group, agent]
            if home != known:
                known, best = home, best_of(work, rng, pool, run, home)
            donors, size = pool.x[run, home], pool.size[run, home]
            a, c = below(rng, size), below(rng, size)
            b, d, forced = other_than(rng, size, a), other_than(rng, size, c), below(rng, width)
            x, child = own.x[run, group, agent], out.x[run, group, agent]
            for j in range(width):
                spread = donors[a, j] - donors[b, j] + donors[c, j] - donors[d, j]
                mutant = x[j] + greed * (donors[best, j] - x[j]) + f * spread  # Eq. 5
                child[j] = mutant if (uniform(rng) < cr) | (j == forced) else x[j]
                if (child[j] < lower[j]) | (child[j] > upper[j]):
                    child[j] = between(rng, lower[j], upper[j])


@rule("generate")
def differential(
    site: Site, own: State, pool: Donors, f: Positive = 0.5, cr: Fraction = 0.9, greed: Fraction = 1.0
) -> Step:
    """Move `own` by `greed` towards the best of `pool`, add two differences scaled by `f`, and cross at the rate `cr`.

    R_GE^DE of Xie, Liu and Wang (2014). With greed 1 it is DE/best/2/bin. A variable out of bounds is drawn again.
    """
    return _differential.bind(site.work, site.box, own, pool, site.target, f, cr, greed)


class _Recipe(NamedTuple):
    pull: float
    f: float
    dither: float
    cr: float
    exponential: bool
    mending: int


@inline
def draw_distinct(rng: Stream, size: int, drawn: Ints, first: int) -> None:
    """Fill `drawn` from `first` on with slots that differ from all before them, as far as the pool allows."""
    for place in range(first, len(drawn)):
        for _ in range(_TRIES):
            drawn[place], clash = below(rng, size), False
            for earlier in drawn[:place]:
                clash |= earlier == drawn[place]
            if not clash:
                break


@inline
def cross(rng: Stream, parent: Floats, child: Floats, cr: float, exponential: bool) -> None:
    """Give back to `child`, which holds the mutant, the parent's variables that do not cross."""
    start, crossing = below(rng, len(child)), True
    for offset in range(1, len(child)):
        j = start + offset - len(child) * (start + offset >= len(child))
        crossing = (crossing or not exponential) and uniform(rng) < cr
        child[j] = child[j] if crossing else parent[j]


@kernel
def _mutant(
    work: Work, box: Box, own: States, pool: States, out: States, bases: Ints, recipe: _Recipe, drawn: Ints
) -> None:
    for run, group in lanes(work):
        rng, width = stream(work, run, group), box.width[group]
        for agent in agents(work, run, group):
            home = pool.home[run, group, agent]
            donors, x, child = pool.x[run, home], own.x[run, group, agent], out.x[run, group, agent, :width]
            drawn[0], drawn[1] = agent, bases[run, group, agent]
            draw_distinct(rng, pool.size[run, home], drawn, 2)
            f = recipe.f + recipe.dither * uniform(rng)
            for j in range(width):
                child[j] = x[j] + recipe.pull * (donors[drawn[1], j] - x[j])
                for pair in range(2, len(drawn), 2):
                    child[j] += f * (donors[drawn[pair], j] - donors[drawn[pair + 1], j])
            cross(rng, x, child, recipe.cr, recipe.exponential)
            for j in range(width):
                child[j] = mend(rng, recipe.mending, child[j], x[j], box.lower[group, j], box.upper[group, j])


@rule("generate")
def mutant(
    site: Site,
    own: State,
    pool: Donors,
    base: Selection | None = None,
    pull: Fraction = 1.0,
    pairs: Annotated[int, {"minimum": 1, "maximum": 4}] = 1,
    f: Positive = 0.5,
    dither: Fraction = 0.0,
    cr: Fraction = 0.9,
    crossover: Literal["binomial", "exponential"] = "binomial",
    bounds: Mending = "reflect",
) -> Step:
    """Any classic mutation of DE: move `own` by `pull` towards a `base`, add `pairs` differences, then cross.

    The default base is `anyone`, which gives DE/rand/1; `greedy` gives DE/best/1, and with pull=0.5 current-to-best;
    `among_best` gives the p-best forms. The scale is drawn from [f, f + dither].
    """
    bases = site.array(own.x.shape[2], fill=0)
    recipe = _Recipe(pull, f, dither, cr, crossover == "exponential", code_of(bounds))
    drawn = np.zeros(2 + 2 * pairs, dtype=np.int64)
    select = (base or anyone)(site.at(source=pool, picks=bases))
    return sequence(select, _mutant.bind(site.work, site.box, own, pool, site.target, bases, recipe, drawn))


@kernel
def _difference(work: Work, box: Box, parents: Parents, out: States, f: float, cr: float) -> None:
    for run, group in lanes(work):
        rng = stream(work, run, group)
        for agent in agents(work, run, group):
            x, child = parents.x[run, group, agent], out.x[run, group, agent, : box.width[group]]
            copy_row(x[1], child)
            for j in range(len(child)):
                child[j] += f * (x[2, j] - x[3, j])
            cross(rng, x[0], child, cr, False)


@rule("recombine", parents=4)
def difference(site: Site, f: Positive = 0.5, cr: Fraction = 0.9) -> Step:
    """DE/rand/1/bin as a mating rule: the first parent crosses with one mate plus `f` times the difference of two."""
    return _difference.bind(site.work, site.box, site.parents, site.target, f, cr)

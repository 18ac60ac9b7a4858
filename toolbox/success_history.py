"""Success-history adaptation for DE: SHADE (Tanabe and Fukunaga, 2013) and L-SHADE (2014)."""

from typing import Annotated, Any, Literal, NamedTuple

import numpy as np

from cgo.extend import (
    COST,
    LEVEL,
    Box,
    Count,
    Floats,
    Fraction,
    Ints,
    Reads,
    Site,
    State,
    States,
    Step,
    Stream,
    VaryingFraction,
    Work,
    agents,
    ahead,
    below,
    between,
    cauchy,
    elementwise,
    inline,
    kernel,
    lanes,
    matching_group,
    normal,
    other_than,
    own_slot,
    reserve,
    rule,
    stream,
    two_at,
)

from .differential import Common, Donors, donor

_TRAITS = {"f_and_cr": 2}
_FROZEN = -1.0


class SuccessHistory(NamedTuple):
    f: Floats
    cr: Floats
    next_slot: Ints


HistoryChunk = Annotated[SuccessHistory, Reads(("group",), "success_history")]


@rule("chunk", target=Reads(("group",), "success_history"))
def success_history(site: Site, slots: Count = 100, f: Fraction = 0.5, cr: Fraction = 0.5) -> SuccessHistory:
    """The means M_F and M_CR around which F and CR are drawn, in `slots` slots that start at `f` and `cr`."""
    return SuccessHistory(site.array(slots, fill=f), site.array(slots, fill=cr), site.array(fill=0))


class _Space(NamedTuple):
    """The best share and whether it is drawn, where the traits stand, and working space."""

    shares: Floats
    drawn_share: bool
    trait: int
    orders: Ints
    """(run, group): the pool's slots as they were last ranked, which is seldom far from right."""


@inline
def _draw_rates(rng: Stream, history: SuccessHistory, run: int, group: int) -> tuple[float, float]:
    slot, f = below(rng, history.f.shape[2]), 0.0
    mean_cr = history.cr[run, group, slot]
    while f <= 0:
        f = history.f[run, group, slot] + 0.1 * cauchy(rng)
    return min(f, 1.0), 0.0 if mean_cr == _FROZEN else min(max(mean_cr + 0.1 * normal(rng), 0.0), 1.0)


@elementwise
def _towards(key: Any, child: Floats, rows: tuple[Floats, ...], f: float, cr: float, forced: int) -> None:
    """A variable that leaves the box is put halfway between its parent and the bound."""
    x, best, first, second, lower, upper = rows
    for j in range(len(child)):
        own, low, high = x[j], lower[j], upper[j]
        value = own + f * (best[j] - own) + f * (first[j] - second[j])
        value = 0.5 * (own + high) if value > high else value if value >= low else 0.5 * (own + low)
        child[j] = value if (two_at(key, j)[0] < cr) | (j == forced) else own


@inline
def _leaders(share: float, size: int) -> int:
    return max(1, min(size, max(2, round(share * size))))


@inline
def _bring_forward(tags: Floats, order: Ints, count: int) -> None:
    """Move the slots of the `count` best tags to the start of a list of all slots, best first."""
    held = 0
    for place in range(len(order)):
        slot = order[place]
        if slot >= len(tags) or (held == count and not ahead(tags[slot], tags[order[count - 1]])):
            continue
        held = min(held + 1, count)
        to, order[place] = held - 1, order[held - 1]
        while to > 0 and ahead(tags[slot], tags[order[to - 1]]):
            order[to] = order[to - 1]
            to -= 1
        order[to] = slot


@inline
def _two_others(rng: Stream, own: int, size: int, total: int) -> tuple[int, int]:
    """A slot below `size` and one below `total`, which differ from each other and from `own` if there are enough."""
    own = own if 0 <= own < size else total
    first = other_than(rng, size, own)
    second = below(rng, max(total - 1 - (own < total), 0))
    second += second >= min(own, first)
    second += second >= max(own, first)
    return first, min(second, max(total - 1, 0))


@kernel
def _to_pbest(
    work: Work,
    box: Box,
    own: States,
    pool: States,
    archive: States,
    history: SuccessHistory,
    out: States,
    space: _Space,
) -> None:
    for run, group in lanes(work):
        rng, known, ranked, width, lane = stream(work, run, group), -1, 0, box.width[group], (run, group)
        order = space.orders[lane]
        selves, children, traits, homes = own.x[lane], out.x[lane], out.tags[lane], pool.home[lane]
        for listed in agents(work, run, group):
            agent = np.uint64(listed)  # an unsigned index spares numba its test for a negative one
            if homes[agent] != known:
                known, ranked, beside = homes[agent], 0, matching_group(pool, homes[agent], archive)
                size, donors, elders = pool.size[run, known], pool.x[run, known], archive.x[run, beside]
                total = size + archive.size[run, beside]
            most = space.shares[run, group, agent]
            if _leaders(most, size) > ranked:
                ranked = _leaders(most, size)
                _bring_forward(pool.tags[run, known, :size], order, ranked)
            f, cr = _draw_rates(rng, history, run, group)
            share = between(rng, min(2 / max(size, 2), most), most) if space.drawn_share else most
            best = donors[order[below(rng, _leaders(share, size))]]
            a, b = _two_others(rng, own_slot(pool, run, group, listed), size, total)
            second = donor(donors, elders, max(size, 1), b)
            rows = selves[agent], best, donors[a], second, box.lower[group], box.upper[group]
            _towards(reserve(rng, width), children[agent, :width], rows, f, cr, below(rng, width))
            traits[agent, space.trait], traits[agent, space.trait + 1] = f, cr


@rule("generate", traits=_TRAITS)
def to_pbest(
    site: Site,
    own: State,
    pool: Donors,
    history: HistoryChunk,
    archive: Common | None = None,
    p: VaryingFraction = 0.2,
    vary_p: bool = True,
) -> Step:
    """DE/current-to-pbest/1/bin with F and CR drawn from a success history.

    The leader is one of the best `p` of `pool`; with `vary_p`, that share is drawn from [2/N, p] for each candidate.
    The last donor may come from `archive`, always that of the group whose pool is read, and in its frame.
    """
    space = _Space(p, vary_p, site.trait("f_and_cr"), site.array(pool.x.shape[2], fill=np.arange(pool.x.shape[2])))
    archive = site.beside(pool, archive) if archive else pool._replace(size=np.zeros_like(pool.size))
    return _to_pbest.bind(site.work, site.box, own, pool, archive, history, site.target, space)


@inline
def _gain(new: Floats, old: Floats) -> float:
    """How much better a candidate is, on the first part of the key that differs; 0 if that is not a finite gain."""
    in_level, in_cost = old[LEVEL] - new[LEVEL], old[COST] - new[COST]
    gain = in_level if new[LEVEL] != old[LEVEL] else in_cost
    return max(0.0, gain) if gain < 1e300 else 0.0


@kernel
def _learn(work: Work, source: States, parents: States, history: SuccessHistory, trait: int, lehmer: bool) -> None:
    for run, group in lanes(work):
        total = f_sum = f_squares = cr_sum = cr_squares = 0.0
        news, olds, column = source.tags[run, group], parents.tags[run, group], np.uint64(trait)
        for agent in agents(work, run, group):
            new = news[np.uint64(agent)]
            f, cr, gain = new[column], new[column + np.uint64(1)], _gain(new, olds[np.uint64(agent)])
            gain, f, cr = (gain, f, cr) if f > 0 else (0.0, 0.0, 0.0)  # another heuristic leaves NaN
            total += gain
            f_sum, f_squares = f_sum + gain * f, f_squares + gain * f * f
            cr_sum, cr_squares = cr_sum + gain * cr, cr_squares + gain * cr * cr
        if f_sum > 0:
            slot = history.next_slot[run, group]
            history.f[run, group, slot] = f_squares / f_sum
            if not lehmer:
                history.cr[run, group, slot] = cr_sum / total
            elif history.cr[run, group, slot] != _FROZEN:
                history.cr[run, group, slot] = cr_squares / cr_sum if cr_sum > 0 else _FROZEN
            history.next_slot[run, group] = (slot + 1) % history.f.shape[2]


@rule("update", target=Reads(("group",), "success_history"), traits=_TRAITS)
def learn_from_gains(site: Site, over: State, mean: Literal["arithmetic", "lehmer"] = "arithmetic") -> Step:
    """Write to the next slot the means of F and CR of the candidates that beat `over`, weighted by their gains.

    F takes the Lehmer mean and CR takes `mean`. Under `lehmer` a slot stays at CR = 0 once every success had that.
    """
    return _learn.bind(site.work, site.source, over, site.target, site.trait("f_and_cr"), mean == "lehmer")

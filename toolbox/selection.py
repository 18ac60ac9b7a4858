"""Selecting rules (R_SEL): each picks a slot of a pool for every agent."""

from typing import Literal

import numpy as np

from cgo.extend import (
    VIOLATION,
    Count,
    Floats,
    Ints,
    Site,
    States,
    Step,
    VaryingFraction,
    Work,
    agents,
    as_good,
    below,
    best_of,
    contest,
    kernel,
    lanes,
    rank,
    rule,
    shuffle_start,
    stream,
)


@kernel
def _tournament(work: Work, pool: States, picks: Ints, size: int, worst: bool) -> None:
    for run, group in lanes(work):
        rng = stream(work, run, group)
        for agent in agents(work, run, group):
            picks[run, group, agent] = contest(work, rng, pool, run, pool.home[run, group, agent], size, worst)


@rule("select")
def tournament(site: Site, size: Count = 2, worst: bool = False) -> Step:
    """The best of `size` points drawn at random, or with `worst` the worst of them (R_SEL^TS)."""
    return _tournament.bind(site.work, site.source, site.picks, size, worst)


@rule("select")
def anyone(site: Site) -> Step:
    """Any point, with equal chance."""
    return tournament(site, size=1)


@kernel
def _duel(work: Work, pool: States, picks: Ints, by_violation: bool, deck: Ints) -> None:
    for run, group in lanes(work):
        rng, size, left = stream(work, run, group), -1, 0
        for agent in agents(work, run, group):
            home = pool.home[run, group, agent]
            if left < 2 or pool.size[run, home] != size:
                left = size = pool.size[run, home]
                for slot in range(max(size, 1)):
                    deck[slot] = slot
                shuffle_start(rng, deck[:size], size)
            tags, a, b = pool.tags[run, home], deck[max(left - 1, 0)], deck[max(left - 2, 0)]
            stays = tags[a, VIOLATION] <= tags[b, VIOLATION] if by_violation else as_good(work, rng, tags[a], tags[b])
            picks[run, group, agent], left = a if stays else b, left - 2


@rule("select")
def duel(site: Site, by: Literal["quality", "violation"] = "quality") -> Step:
    """The better of two points, paired off from a shuffled pool so that all compete equally often (NSGA-II).

    With `by=violation` the objectives play no part, as in NSGA-III (Jain and Deb, 2014).
    """
    deck = np.zeros(site.source.x.shape[2], dtype=np.int64)
    return _duel.bind(site.work, site.source, site.picks, by == "violation", deck)


@kernel
def _greedy(work: Work, pool: States, picks: Ints) -> None:
    for run, group in lanes(work):
        rng, known, best = stream(work, run, group), -1, 0
        for agent in agents(work, run, group):
            if pool.home[run, group, agent] != known:
                known = pool.home[run, group, agent]
                best = best_of(work, rng, pool, run, known)
            picks[run, group, agent] = best


@rule("select")
def greedy(site: Site) -> Step:
    """The best point (R_SEL^G)."""
    return _greedy.bind(site.work, site.source, site.picks)


@kernel
def _among_best(work: Work, pool: States, picks: Ints, shares: Floats, order: Ints) -> None:
    for run, group in lanes(work):
        rng, known, most = stream(work, run, group), -1, 0.0
        for agent in agents(work, run, group):
            most = max(most, shares[run, group, agent])
        for agent in agents(work, run, group):
            if pool.home[run, group, agent] != known:
                known = pool.home[run, group, agent]
                rank(pool, run, known, order, max(1, round(most * pool.size[run, known])))
            count = max(1, round(min(most, shares[run, group, agent]) * pool.size[run, known]))
            picks[run, group, agent] = order[below(rng, count)]


@rule("select")
def among_best(site: Site, share: VaryingFraction = 0.2) -> Step:
    """Any of the best `share` of the pool, with equal chance."""
    order = np.zeros(site.source.x.shape[2], dtype=np.int64)
    return _among_best.bind(site.work, site.source, site.picks, share, order)


@kernel
def _deal(work: Work, pool: States, picks: Ints, order: Ints) -> None:
    for run, group in lanes(work):
        for slot in range(len(order)):
            order[slot] = slot
        shuffle_start(stream(work, run, group), order, len(order))
        place = 0
        for agent in agents(work, run, group):
            while order[place % len(order)] >= max(1, pool.size[run, pool.home[run, group, agent]]):
                place += 1
            picks[run, group, agent] = order[place % len(order)]
            place += 1


@rule("select")
def without_replacement(site: Site) -> Step:
    """The points in random order: none is picked again in a cycle until all have been."""
    return _deal.bind(site.work, site.source, site.picks, np.zeros(site.source.x.shape[2], dtype=np.int64))

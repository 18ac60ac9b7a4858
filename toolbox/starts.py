"""Initialising rules (R_IE)."""

from typing import Annotated

import numpy as np

from cgo.extend import (
    Box,
    Ints,
    Reads,
    Site,
    States,
    Step,
    Work,
    agents,
    between,
    copy_state,
    kernel,
    lanes,
    rank,
    rule,
    sequence,
    set_aside,
    shuffle_start,
    stream,
)
from cgo.extend import uniform as draw


@kernel
def scatter(work: Work, box: Box, target: States) -> None:
    for run, group in lanes(work):
        rng = stream(work, run, group)
        for slot in agents(work, run, group):
            for j in range(box.width[group]):
                target.x[run, group, slot, j] = between(rng, box.lower[group, j], box.upper[group, j])


@rule("init")
def uniform(site: Site) -> Step:
    """Points drawn at random within the bounds (R_IE:X^RND)."""
    return scatter.bind(site.work, site.box, site.target)


@kernel
def _stratify(work: Work, box: Box, target: States, strata: Ints) -> None:
    for run, group in lanes(work):
        rng, size = stream(work, run, group), target.size[run, group]
        for j in range(box.width[group]):
            for slot in range(size):
                strata[slot] = slot
            shuffle_start(rng, strata[:size], size)
            for slot in range(size):
                share = (strata[slot] + draw(rng)) / size
                target.x[run, group, slot, j] = box.lower[group, j] + share * (
                    box.upper[group, j] - box.lower[group, j]
                )


@rule("init")
def latin_hypercube(site: Site) -> Step:
    """Points that fall, in every variable, one into each of as many equal strata."""
    return _stratify.bind(site.work, site.box, site.target, np.zeros(site.target.x.shape[2], dtype=np.int64))


@kernel
def _leave(work: Work, target: States, objectives: int, emptied: bool) -> None:
    for run, group in lanes(work):
        for slot in agents(work, run, group):
            set_aside(target.tags[run, group, slot], objectives)
        if emptied:
            target.size[run, group] = 0


@rule("init")
def untried(site: Site) -> Step:
    """Random points that are never evaluated, and so cost nothing. They rank last, and any candidate replaces them."""
    return sequence(uniform(site), _leave.bind(site.work, site.target, site.search.objectives, False))


@rule("init", target=Reads(("group", "shared"), whole=True))
def empty(site: Site) -> Step:
    """No points yet: the chunk fills as it is updated."""
    return _leave.bind(site.work, site.target, site.search.objectives, True)


@kernel
def _copy(work: Work, original: States, target: States, order: Ints) -> None:
    for run, group in lanes(work):
        have, want = max(1, original.size[run, group]), target.size[run, group]
        if have != want:
            rank(original, run, group, order, min(have, want))
        for slot in range(want):
            chosen = slot if have == want else order[slot % have]
            copy_state(original, (run, group, chosen), target, (run, group, slot))


@rule("init", target=Reads(("agent", "group")))
def copy_of(site: Site, chunk: Annotated[States, Reads(("agent", "group", "view"))]) -> Step:
    """The points of another chunk, at no cost: slot for slot if the two have one size, and otherwise its best."""
    return _copy.bind(site.work, chunk, site.target, np.zeros(site.target.x.shape[2], dtype=np.int64))

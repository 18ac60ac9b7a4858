"""Exchanges within a group: culling, resizing and restarting."""

from typing import Annotated, Any

import numpy as np

from cgo.extend import (
    ANY_TYPE,
    Floats,
    Ints,
    Reads,
    Relies,
    Site,
    States,
    Step,
    VaryingFraction,
    Work,
    ahead,
    copy_state,
    kernel,
    lanes,
    rank,
    rule,
    sequence,
)

_AGENTS = Reads(("agent",))


@kernel
def _cull(work: Work, target: States, spare: States, order: Ints, share: Floats) -> None:
    for run, group in lanes(work):
        size = target.size[run, group]
        doubled = min(int(share[run, group] * size + 1e-9), size // 2)
        rank(target, run, group, order, size)
        for place in range(size):
            chosen = place // 2 if place < 2 * doubled else place - doubled
            copy_state(target, (run, group, order[chosen]), spare, (run, group, place))
        for place in range(size):
            copy_state(spare, (run, group, place), target, (run, group, place))


@rule("exchange")
def cull(site: Site, share: VaryingFraction = 0.1) -> Step:
    """Replace the worst `share` of the target by copies of as many of its best, and sort it, best first."""
    slots = site.target.x.shape[2]
    return _cull.bind(site.work, site.target, site.states(slots)[0], np.zeros(slots, dtype=np.int64), share)


Size = Annotated[int, {"minimum": 4}]


@kernel
def _choose_leavers(work: Work, target: States, progress: Floats, final: int, leaving: Any) -> None:
    initial = target.x.shape[2]
    for run, group in lanes(work):
        tags, gone, size = target.tags[run, group], leaving[run, group], target.size[run, group]
        for slot in range(size):
            gone[slot] = False
        for _ in range(size - round(initial + (min(final, initial) - initial) * progress[run])):
            worst = -1
            for slot in range(size):
                worst = slot if not gone[slot] and (worst < 0 or not ahead(tags[slot], tags[worst])) else worst
            gone[worst] = True


@kernel
def _close_ranks(work: Work, chunk: States, leaving: Any, last: bool) -> None:
    """The agents' chunks share one size, which the `last` of them sets."""
    for run, group in lanes(work):
        size = 0
        for slot in range(chunk.size[run, group]):
            if not leaving[run, group, slot] and slot != size:
                copy_state(chunk, (run, group, slot), chunk, (run, group, size))
            size += not leaving[run, group, slot]
        chunk.size[run, group] = size if last else chunk.size[run, group]


@rule("exchange", target=_AGENTS)
def shrink(site: Site, final: Size = 4) -> Step:
    """Let the agents fall in number, in step with progress, to `final`. Those whose target is worst leave (L-SHADE)."""
    chunks, leaving = site.agent_chunks, np.zeros(site.work.agents.shape, dtype=np.bool_)
    return sequence(
        _choose_leavers.bind(site.work, site.target, site.search.progress, final, leaving),
        *(_close_ranks.bind(site.work, chunk, leaving, chunk is chunks[-1]) for chunk in chunks),
    )


@rule("exchange", target=Reads(("agent", "group"), ANY_TYPE))
def restart(site: Site) -> Step:
    """Initialise the targets again. Use it with a condition such as `stalled`. The best point so far is never lost."""
    return site.restart(site.target)


@rule("exchange", target=_AGENTS, relies=Relies(("restart",), others=True))
def grow(site: Site, first: Size, factor: Annotated[float, {"minimum": 1, "maximum": 100}] = 2.0) -> Step:
    """Begin with only `first` agents, and have `factor` times as many each time that this applies, up to all of them.

    Put it before a `restart` with the same condition, which gives the newcomers their states.
    """
    population, most = site.search.population, site.target.x.shape[2]
    np.minimum(population, first, out=population)

    def step() -> None:
        run, group = site.work.lanes[: site.work.live[0]].T
        population[run, group] = np.minimum(most, np.rint(population[run, group] * factor))

    return step

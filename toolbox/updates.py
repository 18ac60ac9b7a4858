"""Updating rules (R_UE) for chunks of points."""

from typing import Any

import numpy as np

from cgo.extend import (
    COST,
    LEVEL,
    Candidate,
    Count,
    Floats,
    Ints,
    Reads,
    Site,
    States,
    Step,
    Work,
    agents,
    ahead,
    as_good,
    below,
    contest,
    copy_row,
    copy_state,
    dominates,
    inline,
    kernel,
    lanes,
    rule,
    stream,
)

SETS = Reads(("group", "shared"), whole=True)


@kernel
def _replace(work: Work, source: States, target: States) -> None:
    for run, group in lanes(work):
        for agent in agents(work, run, group):
            copy_state(source, (run, group, agent), target, (run, group, agent))


@rule("update")
def replace(site: Site) -> Step:
    """Take the new state, whatever its quality (R_UE:S^D)."""
    return _replace.bind(site.work, site.source, site.target)


@kernel
def _keep_better(work: Work, source: States, target: States, winners: Any) -> None:
    for run, group in lanes(work):
        rng, lane, count = stream(work, run, group), (run, group), np.uint64(0)
        news, olds, kept = source.tags[lane], target.tags[lane], work.kept[lane]
        for listed in agents(work, run, group):  # the winners are listed first, since no branch foresees them
            agent = winners[count] = np.uint64(listed)
            wins = as_good(work, rng, news[agent], olds[agent])
            kept[agent] |= wins & ahead(news[agent], olds[agent])
            count += np.uint64(wins)
        for agent in winners[:count]:
            copy_row(source.x[lane][agent], target.x[lane][agent])
            copy_row(news[agent], olds[agent])


def _room_for_agents(site: Site) -> Any:
    """Unsigned, which spares numba its test for a negative index."""
    return np.zeros(site.work.agents.shape[2] + 1, dtype=np.uint64)


@rule("update")
def keep_better(site: Site) -> Step:
    """Take the new state if it is at least as good (R_UE:S^G)."""
    return _keep_better.bind(site.work, site.source, site.target, _room_for_agents(site))


@kernel
def _replace_worst(work: Work, source: States, target: States, of: int) -> None:
    for run, group in lanes(work):
        rng = stream(work, run, group)
        for agent in agents(work, run, group):
            slot = target.size[run, group]
            if slot < target.x.shape[2]:
                target.size[run, group] += 1
            else:
                slot = contest(work, rng, target, run, group, of, True)
            copy_state(source, (run, group, agent), target, (run, group, slot))


@rule("update", target=SETS)
def replace_worst(site: Site, of: Count = 4) -> Step:
    """Each new state replaces the worst `of` so many members drawn at random (R_UE:X^TS)."""
    return _replace_worst.bind(site.work, site.source, site.target, of)


@inline
def _sink(tags: Floats, heap: Ints, place: int) -> None:
    """Restore a heap of slots whose root is the worst."""
    while 2 * place + 1 < len(heap):
        child = 2 * place + 1
        child += child + 1 < len(heap) and ahead(tags[heap[child]], tags[heap[child + 1]])
        if not ahead(tags[heap[place]], tags[heap[child]]):
            return
        heap[place], heap[child] = heap[child], heap[place]
        place = child


@inline
def _heapify(tags: Floats, heap: Ints) -> None:
    for slot in range(len(heap)):
        heap[slot] = slot
    for place in range(len(heap) // 2, -1, -1):
        _sink(tags, heap, place)


@kernel
def _truncate(work: Work, source: States, target: States, slots: Ints, forget: bool, grows: bool) -> None:
    for run, group in lanes(work):
        tags, listed, first = target.tags[run, group], agents(work, run, group), 0
        if len(listed) == 0:
            continue
        if forget and len(listed) >= len(tags):
            target.size[run, group] = 0
        while grows and first < len(listed) and target.size[run, group] < len(tags):
            copy_state(source, (run, group, listed[first]), target, (run, group, target.size[run, group]))
            target.size[run, group] += 1
            first += 1
        heap = slots[: target.size[run, group]]
        _heapify(tags, heap)
        for agent in listed[first:]:
            new, worst = source.tags[run, group, agent], tags[heap[0]]
            if (forget and len(listed) < len(tags)) or not ahead(worst, new):
                work.kept[run, group, agent] |= ahead(new, worst)
                copy_state(source, (run, group, agent), target, (run, group, heap[0]))
                _sink(tags, heap, 0)


def truncation(work: Work, source: States, target: States, forget: bool = False, grows: bool = True) -> Step:
    """A step that keeps in `target` the best of its own points and those listed."""
    return _truncate.bind(work, source, target, np.zeros(target.x.shape[2], dtype=np.int64), forget, grows)


@rule("update", target=SETS)
def keep_best(site: Site) -> Step:
    """Keep the best of the members and the new states together: truncation, or plus selection."""
    return truncation(site.work, site.source, site.target)


@rule("update", target=SETS)
def renew(site: Site) -> Step:
    """Keep the best of the new states alone: comma selection. If they are too few, each replaces the worst member."""
    return truncation(site.work, site.source, site.target, forget=True)


@kernel
def _keep_least_violating(work: Work, source: States, target: States) -> None:
    for run, group in lanes(work):
        held = target.tags[run, group]
        for agent in agents(work, run, group):
            worst = size = target.size[run, group]
            if size == len(held):
                worst = 0
                for slot in range(size):
                    worst = slot if dominates(held[worst], held[slot], 1) else worst
            if worst == size or dominates(source.tags[run, group, agent], held[worst], 1):
                copy_state(source, (run, group, agent), target, (run, group, worst))
                target.size[run, group] = max(size, worst + 1)


@rule("update", target=SETS, needs=("one objective",))
def keep_least_violating(site: Site) -> Step:
    """As `keep_best`, but by the natural comparison, however the quality rule relaxes the constraints."""
    return _keep_least_violating.bind(site.work, site.source, site.target)


@kernel
def _keep_beaten(work: Work, source: States, winners: States, target: States, beaten: Any) -> None:
    for run, group in lanes(work):
        rng = stream(work, run, group)
        room = max(1, target.x.shape[2] * source.size[run, group] // source.x.shape[2])
        while target.size[run, group] > room:
            target.size[run, group] -= 1
            copy_state(target, (run, group, target.size[run, group]), target, (run, group, below(rng, room + 1)))
        news, olds, count = winners.tags[run, group], source.tags[run, group], np.uint64(0)
        for listed in agents(work, run, group):
            agent = beaten[count] = np.uint64(listed)
            count += np.uint64(ahead(news[agent], olds[agent]) & np.isfinite(olds[agent, LEVEL] + olds[agent, COST]))
        for agent in beaten[:count]:
            slot = target.size[run, group] if target.size[run, group] < room else below(rng, room)
            target.size[run, group] = max(target.size[run, group], slot + 1)
            copy_state(source, (run, group, agent), target, (run, group, slot))


@rule("update", source=Reads(("agent",)), target=Reads(("group",)))
def keep_beaten(site: Site, by: Candidate) -> Step:
    """Archive each state that its agent's candidate beats; when full, over a random member. SHADE's archive.

    If the agents become fewer, the archive shrinks in proportion.
    """
    return _keep_beaten.bind(site.work, site.source, by, site.target, _room_for_agents(site))

"""Several objectives: Pareto ranking, the archive and the extending operator of Tan, Yang and Goh (2006)."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from cgo.extend import (
    COST,
    LEVEL,
    VIOLATION,
    Box,
    F,
    Floats,
    Landscape,
    NonNegative,
    Reads,
    Site,
    States,
    Step,
    Work,
    agents,
    copy_row,
    copy_state,
    dominates,
    inline,
    kernel,
    lanes,
    rule,
    worst_of,
)

_SHARED = Reads(("shared",), whole=True)
Archive = Annotated[States, _SHARED]
_SEVERAL = ("objectives",)


class _Niches(NamedTuple):
    """Working space for one archive at a time."""

    radius: float
    weights: Floats
    """For each objective, 1 / (the archive's range * the radius): in these units, a niche has a radius of 1."""
    counts: Floats


def _niches(site: Site, archive: States, radius: float) -> _Niches:
    """Dynamic sharing (radius 0) takes the mean of the front's straight and city-block spans, over N^(1/(m-1))."""
    m, capacity = site.search.objectives, archive.x.shape[2]
    return _Niches(radius or (math.sqrt(m) + m) / 2 * capacity ** (1 / (1 - m)), np.zeros(m), np.zeros(capacity))


@inline
def _scale(members: Floats, extra: Floats, niches: _Niches) -> bool:
    """Scale by the range of the members and one more point, and say whether that changed anything."""
    changed = False
    for k in range(len(niches.weights)):
        low = high = extra[F + k]
        for slot in range(len(members)):
            low, high = min(low, members[slot, F + k]), max(high, members[slot, F + k])
        weight = 1 / ((high - low if 0 < high - low < np.inf else 1.0) * niches.radius)
        changed |= weight != niches.weights[k]
        niches.weights[k] = weight
    return changed


@inline
def _share(a: Floats, b: Floats, niches: _Niches) -> float:
    squares = 0.0
    for k in range(len(niches.weights)):
        squares += ((a[F + k] - b[F + k]) * niches.weights[k]) ** 2
    return 1 - math.sqrt(squares) if squares < 1 else 0.0


@inline
def _count_all(members: Floats, niches: _Niches) -> None:
    for slot in range(len(members)):
        niches.counts[slot] = 1.0
        for other in range(slot):
            share = _share(members[slot], members[other], niches)
            niches.counts[slot] += share
            niches.counts[other] += share


@inline
def _dominators(tags: Floats, among: Floats, objectives: int) -> int:
    count = 0
    for slot in range(len(among)):
        count += dominates(among[slot], tags, objectives)
    return count


@kernel
def _rank(states: States, work: Work, newest: States, rivals: States, archive: States, niches: _Niches) -> None:
    m = len(niches.weights)
    for run, group in lanes(work):
        home = archive.home[run, group, 0]
        members = archive.tags[run, home, : archive.size[run, home]]
        _scale(members, archive.tags[run, home, 0], niches)
        for tags in states.tags[run, group, : states.size[run, group]]:
            beaten = _dominators(tags, newest.tags[run, group, : newest.size[run, group]], m)
            beaten += _dominators(tags, rivals.tags[run, group, : rivals.size[run, group]], m)
            tags[LEVEL], tags[COST] = beaten * (archive.x.shape[2] + 1) + _dominators(tags, members, m), 0.0  # Eq. 1
            for slot in range(len(members)):
                tags[COST] += _share(tags, members[slot], niches)
            if not tags[VIOLATION] < np.inf:
                tags[LEVEL] = tags[COST] = np.inf


@rule("quality", needs=_SEVERAL)
def pareto(
    site: Site,
    archive: Archive,
    radius: NonNegative = 0.0,
    rivals: Annotated[States, Reads(("group", "view"))] | None = None,
) -> Landscape:
    """Fewer dominators among the group's newest candidates win; then fewer in `archive`; then the lower niche count.

    A less violating point dominates. With an elitist update, name the survivors as `rivals`, so that they count as
    dominators too. `radius` is the sharing radius in objectives scaled to the archive's range; 0 means dynamic sharing.
    """
    others = rivals or site.candidates._replace(size=np.zeros_like(site.candidates.size))
    niches = _niches(site, archive, radius)
    return Landscape(
        lambda states, work: _rank.bind(states, work, site.candidates, others, archive, niches), relative=True
    )


@inline
def _is_covered(tags: Floats, members: Floats, objectives: int) -> bool:
    """Whether the point failed, or a member is at least as good in everything."""
    for k in range(objectives):
        if not np.isfinite(tags[F + k] + tags[VIOLATION]):
            return True
    for slot in range(len(members)):
        same = members[slot, VIOLATION] == tags[VIOLATION]
        for k in range(objectives):
            same &= members[slot, F + k] == tags[F + k]
        if same or dominates(members[slot], tags, objectives):
            return True
    return False


@inline
def _make_room(tags: Floats, members: Floats, niches: _Niches, counted: bool) -> int:
    """The most crowded slot of a full archive once the point joins, or -1 if that is the point. Keeps the counts."""
    if _scale(members, tags, niches) or not counted:
        _count_all(members, niches)
    own, crowded, most = 1.0, -1, 0.0
    for slot in range(len(members)):
        share = _share(tags, members[slot], niches)
        own += share
        if niches.counts[slot] + share > most:
            crowded, most = slot, niches.counts[slot] + share
    if own >= most:
        return -1
    for slot in range(len(members)):
        niches.counts[slot] += _share(tags, members[slot], niches) - _share(members[crowded], members[slot], niches)
    niches.counts[crowded] = own - _share(tags, members[crowded], niches)
    return crowded


@kernel
def _archive(work: Work, source: States, target: States, niches: _Niches) -> None:
    m = len(niches.weights)
    for run, group in lanes(work):
        members, counted = target.tags[run, group], False
        for agent in agents(work, run, group):
            tags, size = source.tags[run, group, agent], target.size[run, group]
            if _is_covered(tags, members[:size], m):
                continue
            for slot in range(size - 1, -1, -1):
                if dominates(tags, members[slot], m):
                    size -= 1
                    copy_state(target, (run, group, size), target, (run, group, slot))
            slot = size if size < len(members) else _make_room(tags, members, niches, counted)
            counted = size == len(members)
            if slot >= 0:
                work.kept[run, group, agent] = True
                copy_state(source, (run, group, agent), target, (run, group, slot))
            target.size[run, group] = max(size, slot + 1)


@rule("update", target=_SHARED, needs=_SEVERAL)
def keep_front(site: Site, radius: NonNegative = 0.0) -> Step:
    """Keep the points that no other dominates. When the chunk is full, the one with the highest niche count goes.

    `radius` is as for `pareto`.
    """
    return _archive.bind(site.work, site.source, site.target, _niches(site, site.target, radius))


@kernel
def _extend(work: Work, box: Box, archive: States, target: States, niches: _Niches, clones: int) -> None:
    known, sparsest = (-1, -1), 0
    for run, group in lanes(work):
        home = archive.home[run, group, 0]
        members = archive.tags[run, home]
        if archive.size[run, home] < len(members):
            continue
        if known != (run, home):
            _scale(members, members[0], niches)
            _count_all(members, niches)
            known, sparsest = (run, home), 0
            for slot in range(len(members)):
                sparsest = slot if niches.counts[slot] < niches.counts[sparsest] else sparsest
        for _ in range(min(clones, target.size[run, group])):
            slot = worst_of(target, run, group)
            copy_row(archive.x[run, home, sparsest, box.start[group] :], target.x[run, group, slot, : box.width[group]])
            copy_row(members[sparsest], target.tags[run, group, slot])
            target.tags[run, group, slot, LEVEL] = -1.0  # not the next clone's place; it is scored again afterwards


@rule("exchange", source=_SHARED, needs=_SEVERAL)
def extend(
    site: Site, clones: Annotated[int, {"minimum": 0, "maximum": 10_000}] = 1, radius: NonNegative = 0.0
) -> Step:
    """The extending operator: once the archive is full, copy its least crowded member over each group's worst.

    Each group receives its own part of the point, `clones` times. `radius` is as for `pareto`.
    """
    return _extend.bind(site.work, site.box, site.source, site.target, _niches(site, site.source, radius), clones)

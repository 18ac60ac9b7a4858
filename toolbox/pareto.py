"""Several objectives: Pareto ranking, the archive and the extending operator of Tan, Yang and Goh (2006)."""

import math
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

import numpy as np

from cgo.extend import (
    COST,
    LEVEL,
    VIOLATION,
    Box,
    F,
    Floats,
    Ints,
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

from .sorting import Fronts, enter, room_for_fronts, sort_into_fronts, sort_rows

_SHARED = Reads(("shared",), whole=True)
Archive = Annotated[States, _SHARED]


class _Niches(NamedTuple):
    """Working space for one archive at a time."""

    radius: float
    columns: Floats
    """(objective, member), then the violation: the tags turned over, so that loops over members use vector units."""
    weights: Floats
    """For each objective, 1 / (the archive's range * the radius): in these units, a niche has a radius of 1."""
    counts: Floats
    spare: Floats
    order: Ints
    """The members in the order of the first objective, and working space."""


def _niches(site: Site, archive: States, radius: float, *others: States) -> _Niches:
    """Dynamic sharing (radius 0) takes the distance between two corners of a scaled front, over N^(1/(m-1))."""
    m, capacity = site.search.objectives, archive.x.shape[2]
    radius = radius or math.sqrt(2) * capacity ** (1 / (1 - m))
    room = max(each.x.shape[2] for each in (archive, *others))
    return _Niches(
        radius, np.zeros((m + 1, room)), np.zeros(m), np.zeros(room), np.zeros(room), np.zeros((2, 2 * room), np.int64)
    )


@inline
def _note(tags: Floats, slot: int, niches: _Niches) -> None:
    for k in range(len(niches.weights)):
        niches.columns[k, slot] = tags[F + k]
    niches.columns[-1, slot] = tags[VIOLATION]


@inline
def _note_all(members: Floats, niches: _Niches) -> None:
    for slot in range(len(members)):
        _note(members[slot], slot, niches)


@inline
def _scale(size: int, extra: Floats, niches: _Niches) -> bool:
    """Scale by the range of the members and one more point, and say whether that changed anything."""
    changed = False
    for k in range(len(niches.weights)):
        low = high = extra[F + k]
        for value in niches.columns[k, :size]:
            low, high = min(low, value), max(high, value)
        weight = 1 / ((high - low if 0 < high - low < np.inf else 1.0) * niches.radius)
        changed |= weight != niches.weights[k]
        niches.weights[k] = weight
    return changed


@inline
def _measure(tags: Floats, size: int, niches: _Niches) -> None:
    """Write to `spare` the squared distance from a point to each member."""
    squares = niches.spare
    for slot in range(size):
        squares[slot] = 0.0
    for k in range(len(niches.weights)):
        column, value, weight = niches.columns[k], tags[F + k], niches.weights[k]
        for slot in range(size):
            gap = (column[slot] - value) * weight
            squares[slot] += gap * gap


@inline
def _niche_count(tags: Floats, size: int, niches: _Niches) -> float:
    """The sum of a point's shares with the members. The share of each is left in `spare`."""
    shares, total = niches.spare, 0.0
    _measure(tags, size, niches)
    for slot in range(size):
        squares, shares[slot] = shares[slot], 0.0
        if squares < 1:
            shares[slot] = 1 - math.sqrt(squares)
            total += shares[slot]
    return total


@inline
def _square(niches: _Niches, a: int, b: int, objectives: int) -> float:
    """The squared distance between two members, in so many of the objectives."""
    square = 0.0
    for k in range(objectives):
        gap = (niches.columns[k, a] - niches.columns[k, b]) * niches.weights[k]
        square += gap * gap
    return square


@kernel
def _count_all(members: Floats, niches: _Niches) -> None:
    """Only members that are near in the first objective can share a niche, so they are put in its order."""
    order, counts = niches.order[0, : len(members)], niches.counts
    for slot in range(len(members)):
        order[slot], counts[slot] = slot, 1.0
    sort_rows(members, order, niches.order[1], F, F + 1)
    for place in range(len(order)):
        for other in order[place + 1 :]:
            if not _square(niches, order[place], other, 1) < 1:
                break
            square = _square(niches, order[place], other, len(niches.weights))
            if square < 1:
                counts[order[place]] += 1 - math.sqrt(square)
                counts[other] += 1 - math.sqrt(square)


@inline
def _members_ahead(tags: Floats, size: int, niches: _Niches, least: int) -> int:
    """How many members violate less than a point, or as much with no objective worse and at least `least` better."""
    leads, m, count = niches.spare, len(niches.weights), 0
    column, value = niches.columns[m], tags[VIOLATION]
    for slot in range(size):
        leads[slot] = np.inf if column[slot] < value else -np.inf if column[slot] > value else 0.0
    for k in range(m):
        column, value = niches.columns[k], tags[F + k]
        for slot in range(size):
            leads[slot] += 1.0 if column[slot] < value else -1.0 * m if column[slot] > value else 0.0
    for slot in range(size):
        count += leads[slot] >= least
    return count


@inline
def _is_one_front(members: Floats, table: Floats, fronts: Fronts) -> bool:
    for slot in range(len(members)):
        enter(members[slot], members[slot, VIOLATION], table[slot])
    return sort_into_fronts(table[: len(members)], fronts) == 1


@kernel
def _rank(
    states: States,
    work: Work,
    near: tuple[States, States],
    archive: States,
    niches: _Niches,
    own: tuple[Floats, Fronts],
) -> None:
    """`own` has no room unless `states` is the archive, which is then not compared pair by pair."""
    for run, group in lanes(work):
        scored, home = states.tags[run, group, : states.size[run, group]], archive.home[run, group, 0]
        for tags in scored:
            tags[LEVEL] = 0.0
        for rivals in near:
            _note_all(rivals.tags[run, group, : rivals.size[run, group]], niches)
            for tags in scored:
                tags[LEVEL] += _members_ahead(tags, rivals.size[run, group], niches, 1) * (archive.x.shape[2] + 1)
        size = archive.size[run, home]
        _note_all(archive.tags[run, home, :size], niches)
        _scale(size, archive.tags[run, home, 0], niches)
        swept = len(own[0]) > 0 and home == group and _is_one_front(scored, own[0], own[1])
        if swept:
            _count_all(scored, niches)
        for slot, tags in enumerate(scored):
            tags[LEVEL] += 0 if swept else _members_ahead(tags, size, niches, 1)  # Eq. 1
            tags[COST] = niches.counts[slot] if swept else _niche_count(tags, size, niches)
            if not tags[VIOLATION] < np.inf:
                tags[LEVEL] = tags[COST] = np.inf


@rule("quality", needs=("objectives",))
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
    near = site.candidates, rivals or site.candidates._replace(size=np.zeros_like(site.candidates.size))
    niches = _niches(site, archive, radius, *near)

    def score(states: States, work: Work) -> Step:
        rows = archive.x.shape[2] * (states.tags is archive.tags)
        own = np.zeros((rows, 1 + site.search.objectives)), room_for_fronts(rows, site.search.objectives)
        return _rank.bind(states, work, near, archive, niches, own)

    return Landscape(score, relative=True)


@inline
def _is_sound(tags: Floats, objectives: int) -> bool:
    sound = True
    for k in range(objectives):
        sound &= np.isfinite(tags[F + k] + tags[VIOLATION])
    return sound


class _Discards(NamedTuple):
    """The tags of the latest points that were too crowded to keep, by (run, task, slot), and their number."""

    tags: Floats
    total: Ints
    task: Ints
    """Of each group."""


@inline
def _is_outdone(tags: Floats, discards: _Discards, run: int, task: int, objectives: int) -> bool:
    for discard in discards.tags[run, task, : discards.total[run, task]]:  # noqa: SIM110  (numba has no generators)
        if dominates(discard, tags, objectives):
            return True
    return False


@inline
def _discard(tags: Floats, discards: _Discards, run: int, task: int) -> None:
    copy_row(tags, discards.tags[run, task, discards.total[run, task] % discards.tags.shape[2]])
    discards.total[run, task] += 1


@inline
def _make_room(tags: Floats, members: Floats, niches: _Niches, counted: bool) -> int:
    """The most crowded slot of a full archive once the point joins, or -1 if that is the point. Keeps the counts."""
    size, counts, shares = len(members), niches.counts, niches.spare
    if _scale(size, tags, niches) or not counted:
        _count_all(members, niches)
    own, crowded, most = 1 + _niche_count(tags, size, niches), -1, 0.0
    for slot in range(size):
        if counts[slot] + shares[slot] > most:
            crowded, most = slot, counts[slot] + shares[slot]
    if own >= most:
        return -1
    own -= shares[crowded]
    for slot in range(size):
        counts[slot] += shares[slot]
    _niche_count(members[crowded], size, niches)
    for slot in range(size):
        counts[slot] -= shares[slot]
    counts[crowded] = own
    return crowded


@kernel
def _archive(work: Work, source: States, target: States, niches: _Niches, discards: _Discards) -> None:
    m = len(niches.weights)
    for run, group in lanes(work):
        members, counted, task = target.tags[run, group], False, discards.task[group]
        _note_all(members[: target.size[run, group]], niches)
        for agent in agents(work, run, group):
            tags, size = source.tags[run, group, agent], target.size[run, group]
            if not _is_sound(tags, m) or _members_ahead(tags, size, niches, 0):
                continue
            if _is_outdone(tags, discards, run, task, m):
                continue
            for slot in range(size - 1, -1, -1):
                if dominates(tags, members[slot], m):
                    size -= 1
                    copy_state(target, (run, group, size), target, (run, group, slot))
                    _note(members[slot], slot, niches)
            slot = size if size < len(members) else _make_room(tags, members, niches, counted)
            counted = size == len(members)
            if counted:
                _discard(members[slot] if slot >= 0 else tags, discards, run, task)
            if slot >= 0:
                work.kept[run, group, agent] = True
                copy_state(source, (run, group, agent), target, (run, group, slot))
                _note(tags, slot, niches)
            target.size[run, group] = max(size, slot + 1)


@rule("update", target=_SHARED, needs=("objectives",))
def keep_front(site: Site, radius: NonNegative = 0.0) -> Step:
    """Keep the points that no other dominates. When the chunk is full, the one with the highest niche count goes.

    A point off the front lies apart, and so would take the place that was refused to a better one. So a point that one
    of the latest discards dominates is refused too. `radius` is as for `pareto`.
    """
    runs, groups = site.search.population.shape
    tasks = len(site.search.tolerance)  # the groups of a task have one list
    shares = site.array(math.ceil(site.target.x.shape[2] * tasks / groups), F + site.search.objectives)
    discards = _Discards(shares.reshape(runs, tasks, -1, shares.shape[3]), site.array(fill=0), site.box.task)
    return _archive.bind(site.work, site.source, site.target, _niches(site, site.target, radius), discards)


@inline
def _least_crowded(members: Floats, niches: _Niches) -> int:
    """Many members of an even front have a niche to themselves. Of those, take the farthest from any other."""
    size, sparsest, widest = len(members), 0, -1.0
    _note_all(members, niches)
    _scale(size, members[0], niches)
    _count_all(members, niches)
    order = niches.order[0, :size]
    for place, slot in enumerate(order):
        if place == 0 or niches.counts[slot] <= niches.counts[sparsest]:
            nearest = np.inf
            for way in (-1, 1):
                other = place + way
                while 0 <= other < size and _square(niches, slot, order[other], 1) < nearest:
                    nearest, other = min(nearest, _square(niches, slot, order[other], len(niches.weights))), other + way
            if place == 0 or niches.counts[slot] < niches.counts[sparsest] or nearest > widest:
                sparsest, widest = slot, nearest
    return sparsest


@kernel
def _extend(work: Work, box: Box, archive: States, target: States, niches: _Niches, clones: int) -> None:
    known, sparsest = (-1, -1), 0
    for run, group in lanes(work):
        home = archive.home[run, group, 0]
        members = archive.tags[run, home]
        if archive.size[run, home] < len(members):
            continue
        if known != (run, home):
            known, sparsest = (run, home), _least_crowded(members, niches)
        for _ in range(min(clones, target.size[run, group])):
            slot = worst_of(target, run, group)
            copy_row(archive.x[run, home, sparsest, box.start[group] :], target.x[run, group, slot, : box.width[group]])
            copy_row(members[sparsest], target.tags[run, group, slot])
            target.tags[run, group, slot, LEVEL] = -1.0  # not the next clone's place; it is scored again afterwards


@rule("exchange", source=_SHARED, needs=("objectives",))
def extend(
    site: Site, clones: Annotated[int, {"minimum": 0, "maximum": 10_000}] = 1, radius: NonNegative = 0.0
) -> Step:
    """The extending operator: once the archive is full, copy its least crowded member over the target's worst.

    Each group receives its own part of the point, `clones` times. `radius` is as for `pareto`.
    """
    return _extend.bind(site.work, site.box, site.source, site.target, _niches(site, site.source, radius), clones)


@rule("condition")
def full(site: Site, archive: Archive) -> Callable[[], Any]:
    """Every slot of a shared chunk is filled."""
    return lambda: archive.size == archive.x.shape[2]

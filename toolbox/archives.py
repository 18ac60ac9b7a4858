"""Archives of non-dominated points that thin themselves by contribution or on a grid, and leaders from such a grid."""

from typing import Annotated, NamedTuple

import numpy as np

from cgo.extend import (
    VIOLATION,
    Floats,
    Ints,
    Reads,
    Site,
    States,
    Step,
    VaryingNonNegative,
    Work,
    agents,
    below,
    copy_state,
    inline,
    kernel,
    lanes,
    rule,
    stream,
    uniform,
)

from .sorting import Fronts, enter, room_for_fronts, sort_into_fronts, sort_rows
from .spacing import Thinning, contribution, room_for_thinning

_ARCHIVE = Reads(("group", "shared"), whole=True)
_TWIN = 1e-6
"""Points that differ by less than this share of the archive's range in every objective count as one."""
Divisions = Annotated[int, {"minimum": 1, "maximum": 10_000}]


class _Pool(NamedTuple):
    """An archive's members, and after them the points that are offered. It is working space."""

    points: Floats
    origin: Ints
    """The agent who offers each point that is not a member."""
    costs: Floats
    """Above 0 for a point that is to go."""
    spans: Floats
    fronts: Fronts


def _pool(site: Site) -> _Pool:
    rows, m = site.target.x.shape[2] + site.source.x.shape[2], site.search.objectives
    return _Pool(
        np.zeros((rows, 1 + m)), np.zeros(rows, np.int64), np.zeros(rows), np.zeros(1 + m), room_for_fronts(rows, m)
    )


@inline
def _is_covered(points: Floats, row: int) -> bool:
    """Whether an earlier row is at least as good in everything."""
    for other in range(row):
        covered = points[other, 0] <= points[row, 0]
        for column in range(1, points.shape[1] if points[other, 0] == points[row, 0] else 0):
            covered &= points[other, column] <= points[row, column]
        if covered:
            return True
    return False


@kernel
def _merge(work: Work, run: int, group: int, source: States, target: States, level: float, pool: _Pool) -> int:
    """Fill the pool, and list its first front at the start of `fronts.order`. Gives the rows, or 0 if none is new."""
    size, points = target.size[run, group], pool.points
    for slot in range(size):
        tags = target.tags[run, group, slot]
        enter(tags, tags[VIOLATION] if tags[VIOLATION] > level else 0.0, points[slot])
    rows = size
    for agent in agents(work, run, group):
        tags, total = source.tags[run, group, agent], 0.0
        enter(tags, tags[VIOLATION] if tags[VIOLATION] > level else 0.0, points[rows])
        for value in points[rows]:
            total += value * 0.0
        pool.origin[rows] = agent
        rows += total == 0 and not _is_covered(points, rows)  # the total is NaN unless all are finite
    if rows == size:
        return 0
    sort_into_fronts(points[:rows], pool.fronts)
    for row in range(rows):
        pool.costs[row] = pool.fronts.number[row]
    return rows


@kernel
def _store(work: Work, run: int, group: int, source: States, target: States, pool: _Pool, rows: int) -> None:
    """Make the points of the pool that cost nothing the archive."""
    old, size = target.size[run, group], 0
    for row in range(rows):
        if pool.costs[row] == 0:
            if row >= old:
                copy_state(source, (run, group, pool.origin[row]), target, (run, group, size))
                work.kept[run, group, pool.origin[row]] = True
            elif row != size:
                copy_state(target, (run, group, row), target, (run, group, size))
            size += 1
    target.size[run, group] = size


@inline
def _are_twins(pool: _Pool, a: int, b: int) -> bool:
    for column in range(len(pool.spans)):
        if abs(pool.points[a, column] - pool.points[b, column]) > _TWIN * pool.spans[column]:
            return False
    return True


@kernel
def _without_twins(pool: _Pool, old: int) -> int:
    """Strike from the first front each newcomer that is the twin of a point there. Gives how many are left."""
    members, count = pool.fronts.order[: pool.fronts.starts[1]], 0
    for column in range(len(pool.spans)):
        low = high = pool.points[members[0], column]
        for row in members:
            low, high = min(low, pool.points[row, column]), max(high, pool.points[row, column])
        pool.spans[column] = high - low
    for row in members:
        for other in members[: len(members) if row >= old else 0]:
            if other != row and pool.costs[other] == 0 and _are_twins(pool, row, other):
                pool.costs[row] = 1.0
                break
    for row in members:
        members[count] = row
        count += pool.costs[row] == 0
    return count


@kernel
def _keep_spread(work: Work, source: States, target: States, levels: Floats, pool: _Pool, room: Thinning) -> None:
    for run, group in lanes(work):
        rows = _merge(work, run, group, source, target, levels[run, group], pool)
        if rows:
            count = _without_twins(pool, target.size[run, group])
            if count > target.x.shape[2]:
                contribution(pool.points, pool.fronts.order[:count], target.x.shape[2], room, pool.costs)
            _store(work, run, group, source, target, pool, rows)


@rule("update", target=_ARCHIVE, needs=("objectives",))
def keep_spread(site: Site, level: VaryingNonNegative = 0.0) -> Step:
    """Keep the points that no other dominates. When they are too many, the one that adds least goes, but never an end.

    With two objectives that is the one with the least hypervolume of its own. With more it is the one that leads some
    other by least, so that laggards go as well as the crowded. A violation of at most `level` counts as none.
    """
    pool = _pool(site)
    room = room_for_thinning(len(pool.points), site.search.objectives)
    return _keep_spread.bind(site.work, site.source, site.target, level, pool, room)


@kernel
def _count_cells(points: Floats, members: Ints, spare: Ints, divisions: int, cells: Floats) -> None:
    """Write each member's cell to `cells`, and in its first column how many share it. Sorts `members` by cell."""
    for column in range(1, points.shape[1]):
        low, high = np.inf, -np.inf
        for row in members:
            low, high = min(low, points[row, column]), max(high, points[row, column])
        for row in members:
            share = (points[row, column] - low) / (high - low) if 0 < high - low < np.inf else 0.0
            cells[row, column] = min(int(share * divisions), divisions - 1)
    sort_rows(cells, members, spare, 1, cells.shape[1])
    first = 0
    for end in range(1, len(members) + 1):
        same = end < len(members)
        for column in range(1, cells.shape[1] if same else 0):
            same &= cells[members[end], column] == cells[members[first], column]
        if not same:
            for row in members[first:end]:
                cells[row, 0] = end - first
            first = end


@kernel
def _keep_grid(work: Work, source: States, target: States, divisions: int, pool: _Pool, cells: Floats) -> None:
    for run, group in lanes(work):
        rows = _merge(work, run, group, source, target, 0.0, pool)
        if rows:
            rng, order = stream(work, run, group), pool.fronts.order
            for count in range(pool.fronts.starts[1], target.x.shape[2], -1):
                _count_cells(pool.points, order[:count], pool.fronts.spare, divisions, cells)
                chosen, most, ties = 0, 0.0, 0
                for place in range(count):
                    crowd = cells[order[place], 0]
                    most, ties = max(most, crowd), 1 if crowd > most else ties + (crowd == most)
                    chosen = place if crowd == most and below(rng, ties) == 0 else chosen
                pool.costs[order[chosen]], order[chosen] = 1.0, order[count - 1]
            _store(work, run, group, source, target, pool, rows)


@rule("update", target=_ARCHIVE, needs=("objectives",))
def keep_grid(site: Site, divisions: Divisions = 30) -> Step:
    """Keep the points that no other dominates. When they are too many, a random one of the fullest cell goes.

    The grid cuts the archive's range in each objective into `divisions` (Knowles and Corne, 2000).
    """
    pool = _pool(site)
    return _keep_grid.bind(site.work, site.source, site.target, divisions, pool, np.zeros_like(pool.points))


@kernel
def _sparse_cell(
    work: Work, pool: States, picks: Ints, divisions: int, cells: Floats, rows: Ints, odds: Floats
) -> None:
    for run, group in lanes(work):
        rng, known, size = stream(work, run, group), -1, 0
        for agent in agents(work, run, group):
            if pool.home[run, group, agent] != known:
                known = pool.home[run, group, agent]
                size, total = max(1, pool.size[run, known]), 0.0
                for slot in range(size):
                    enter(pool.tags[run, known, slot], 0.0, cells[slot])
                    rows[0, slot] = slot
                _count_cells(cells, rows[0, :size], rows[1], divisions, cells)
                for slot in range(size):
                    odds[slot] = total = total + 1 / (cells[slot, 0] * cells[slot, 0])
            drawn, slot = uniform(rng) * odds[size - 1], 0
            while slot < size - 1 and odds[slot] <= drawn:
                slot += 1
            picks[run, group, agent] = slot


@rule("select", needs=("objectives",))
def sparse_cell(site: Site, divisions: Divisions = 30) -> Step:
    """A leader from an archive: a random member of a cell, whose chance is in inverse proportion to its members.

    The grid is that of `keep_grid` (Coello Coello, Pulido and Lechuga, 2004).
    """
    slots = site.source.x.shape[2]
    cells, rows = np.zeros((slots, 1 + site.search.objectives)), np.zeros((2, 2 * slots), dtype=np.int64)
    return _sparse_cell.bind(site.work, site.source, site.picks, divisions, cells, rows, np.zeros(slots))

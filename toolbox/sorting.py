"""Sorting points into non-dominated fronts. A table has a row for each point: its violation, then its objectives."""

from typing import NamedTuple

import numpy as np

from cgo.extend import F, Floats, Ints, copy_row, elementwise, inline, kernel

_RUN = 8
_COUNTED = 256
"""Up to so many rows, comparing all pairs in vector units is quicker than merging."""


class Fronts(NamedTuple):
    """What `sort_into_fronts` finds, and its working space."""

    order: Ints
    """The rows, front by front. Within a front they are in the order of the first objective."""
    starts: Ints
    """Where each front begins in `order`, and then where the last one ends."""
    spare: Ints
    """Twice as long as there are rows, as `sort_rows` needs."""
    number: Ints
    """The front of each row, from 0."""
    head: Ints
    """For each front, the root of its tree or the row that joined it last; or for each place, the front behind it."""
    links: Ints
    """For each row: two children, the row held there, and its rank in objective 2."""
    columns: Floats
    """(objective, place in `order`)."""


_HELD, _RANK = 2, 3


def room_for_fronts(rows: int, objectives: int) -> Fronts:
    """Working space for so many points."""
    (order, starts, number, head), spare = np.zeros((4, rows + 1), dtype=np.int64), np.zeros(2 * rows, dtype=np.int64)
    return Fronts(order, starts, spare, number, head, np.zeros((rows, 4), dtype=np.int64), np.zeros((objectives, rows)))


@inline
def enter(tags: Floats, violation: float, row: Floats) -> None:
    """Write a state into a row of a table."""
    row[0] = violation
    for k in range(1, len(row)):
        row[k] = tags[F + k - 1]


@inline
def _precedes(points: Floats, a: int, b: int, first: int, last: int) -> bool:
    column = np.uint64(first)
    while column + np.uint64(1) < last and points[np.uint64(a), column] == points[np.uint64(b), column]:
        column += np.uint64(1)
    return points[np.uint64(a), column] < points[np.uint64(b), column]


@inline
def _insertion_sort(points: Floats, order: Ints, first: int, last: int) -> None:
    for start in range(1, len(order)):
        place, row = start, order[start]
        while place and _precedes(points, row, order[place - 1], first, last):
            order[place] = order[place - 1]
            place -= 1
        order[place] = row


@elementwise
def _place_among(keys: Floats, own: int) -> int:
    key, place = keys[own], 0
    for other in range(len(keys)):
        place += (keys[other] < key) | ((keys[other] == key) & (other < own))
    return place


@inline
def _counting_sort(points: Floats, order: Ints, spare: Ints, first: int, last: int) -> None:
    """By the first column in which the rows differ, and then by insertion where they tie."""
    count = len(order)
    rows, keys, alike = spare[:count], spare[count : 2 * count].view(np.float64), True
    copy_row(order, rows)
    while alike and first < last:
        for place in range(count):
            keys[place] = points[rows[place], first]
            alike &= keys[place] == keys[0]
        first += 1
    for place in range(count):
        order[_place_among(keys, place)] = rows[place]
    if first < last:
        _insertion_sort(points, order, first - 1, last)


@kernel
def sort_rows(points: Floats, order: Ints, spare: Ints, first: int, last: int) -> None:
    """Sort the rows that `order` lists by the columns from `first` up to `last`, and keep the order of equals."""
    count, run = len(order), _RUN
    if _RUN < count <= _COUNTED:
        _counting_sort(points, order, spare, first, last)
        return
    for start in range(0, count, run):
        _insertion_sort(points, order[start : start + run], first, last)
    while run < count:
        copy_row(order, spare[:count])
        for start in range(0, count - run, 2 * run):
            left, right, end = start, start + run, min(start + 2 * run, count)
            while left < start + run and right < end:  # in arithmetic, since a branch would be mispredicted
                a, b = spare[np.uint64(left)], spare[np.uint64(right)]
                behind = int(_precedes(points, b, a, first, last))
                order[np.uint64(left + right - start - run)] = a + behind * (b - a)
                left, right = left + 1 - behind, right + behind
            copy_row(spare[left : start + run], order[left + right - start - run : right])
        run *= 2


@inline
def _tree_covers(points: Floats, links: Ints, node: int, row: int) -> bool:
    """Whether a priority search tree (McCreight, 1985) holds a point that is no worse in objectives 2 and 3."""
    low, high, rank, third = 0, len(points), links[row, _RANK], points[row, 3]
    while node >= 0 and points[links[node, _HELD], 3] <= third:
        middle, left = (low + high) // 2, links[node, 0]
        if links[links[node, _HELD], _RANK] < rank:
            return True
        if rank >= middle and left >= 0 and points[links[left, _HELD], 3] <= third:
            return True
        node, low, high = (links[node, 1], middle, high) if rank >= middle else (left, low, middle)
    return False


@inline
def _tree_add(points: Floats, links: Ints, node: int, row: int) -> None:
    """Each node halves a range of ranks, and holds the point of that range that is best in objective 3."""
    low, high, sinking = 0, len(points), row
    while node != row:
        if points[sinking, 3] < points[links[node, _HELD], 3]:
            links[node, _HELD], sinking = sinking, links[node, _HELD]
        middle = (low + high) // 2
        side = int(links[sinking, _RANK] >= middle)
        if links[node, side] < 0:
            links[node, side], links[row, _HELD] = row, sinking
        node, low, high = links[node, side], middle if side else low, high if side else middle


@inline
def _search_fronts(points: Floats, fronts: Fronts, row: int, low: int, total: int) -> int:
    """With two or three objectives: the first front from `low` on that does not dominate a point, which joins it."""
    links, high, two = fronts.links, total, points.shape[1] == 3
    while low < high:
        middle = (low + high) // 2
        head = fronts.head[middle]
        covered = points[head, 2] <= points[row, 2] if two else _tree_covers(points, links, head, row)
        low, high = (middle + 1, high) if covered else (low, middle)
    links[row, 0], links[row, 1], links[row, _HELD] = -1, -1, row
    if two or low == total:
        fronts.head[low] = row
    else:
        _tree_add(points, links, fronts.head[low], row)
    return low


@elementwise
def _strike_worse(behind: Ints, column: Floats, own: float) -> None:
    for place in range(len(behind)):
        behind[place] *= column[place] <= own


@inline
def _behind_dominators(points: Floats, fronts: Fronts, place: int, base: int) -> int:
    """With more objectives: the front after the last one that dominates the point at a place of `order`."""
    behind, front = fronts.spare[:place], base
    copy_row(fronts.head, behind)
    for k in range(1, len(fronts.columns)):
        _strike_worse(behind, fronts.columns[k], points[fronts.order[place], k + 1])
    for earlier in range(place):
        front = max(front, behind[earlier])
    return front


@inline
def _list_by_front(fronts: Fronts, count: int, total: int) -> None:
    order, starts, spare, number = fronts.order, fronts.starts, fronts.spare, fronts.number
    for front in range(total + 1):
        starts[front] = 0
    for place in range(count):
        spare[place] = order[place]
        starts[number[place]] += 1
    for front in range(total):
        starts[front + 1] += starts[front]
    for place in range(count - 1, -1, -1):
        starts[number[spare[place]]] -= 1
        order[starts[number[spare[place]]]] = spare[place]


@kernel
def sort_into_fronts(points: Floats, fronts: Fronts) -> int:
    """Number the fronts, and give their count. A less violating point dominates.

    In sorted order a point can be dominated only by earlier ones. With two or three objectives, a binary search finds
    the first front that does not (Zhang, Tian, Cheng and Jin, 2015), and asking a front takes one comparison or log N.
    With more, each point is compared with all before it.
    """
    count, columns, order = len(points), points.shape[1], fronts.order[: len(points)]
    for row in range(count):
        order[row] = row
    sort_rows(points, order, fronts.spare, 0, columns)
    if columns == 4:
        copy_row(order, fronts.number[:count])
        sort_rows(points, fronts.number[:count], fronts.spare, 2, 3)
        for rank in range(count):
            fronts.links[fronts.number[rank], _RANK] = rank
    base = total = 0
    for place in range(count):
        row, previous = order[place], order[max(0, place - 1)]
        base = total if points[row, 0] != points[previous, 0] else base
        if place and not _precedes(points, previous, row, 0, columns):
            front = fronts.number[previous]
        elif columns > 4:
            front = _behind_dominators(points, fronts, place, base)
        else:
            front = _search_fronts(points, fronts, row, base, total)
        fronts.number[row], total = front, max(total, front + 1)
        for k in range(1, columns - 1 if columns > 4 else 0):
            fronts.columns[k, place], fronts.head[place] = points[row, k + 1], front + 1
    _list_by_front(fronts, count, total)
    return total

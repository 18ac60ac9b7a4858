"""Sorting points into non-dominated fronts. A table has a row for each point: its violation, then its objectives."""

from typing import NamedTuple

import numpy as np

from cgo.extend import F, Floats, Ints, copy_row, inline, kernel

_RUN = 8


class Fronts(NamedTuple):
    """What `sort_into_fronts` finds, and its working space."""

    order: Ints
    """The rows, front by front. Within a front they are in the order of the first objective."""
    starts: Ints
    """Where each front begins in `order`, and then where the last one ends."""
    spare: Ints
    number: Ints
    """The front of each row, from 0."""
    head: Ints
    """For each front, the root of its tree or the row that joined it last."""
    links: Ints
    """For each row: two children or the row that joined before it; the row held there; its rank in objective 2."""


_HELD, _RANK = 2, 3


def room_for_fronts(rows: int) -> Fronts:
    """Working space for so many points."""
    order, starts, spare, number, head = np.zeros((5, rows + 1), dtype=np.int64)
    return Fronts(order, starts, spare, number, head, np.zeros((rows, 4), dtype=np.int64))


@inline
def enter(tags: Floats, violation: float, row: Floats) -> None:
    """Write a state into a row of a table."""
    row[0] = violation
    for k in range(1, len(row)):
        row[k] = tags[F + k - 1]


@inline
def _precedes(points: Floats, a: int, b: int, first: int, last: int) -> bool:
    for column in range(first, last):
        if points[a, column] != points[b, column]:
            return points[a, column] < points[b, column]
    return False


@kernel
def sort_rows(points: Floats, order: Ints, spare: Ints, first: int, last: int) -> None:
    """Sort the rows that `order` lists by the columns from `first` up to `last`. It is a merge sort, and stable."""
    count, run = len(order), _RUN
    for start in range(count):
        place, row = start, order[start]
        while place % _RUN and _precedes(points, row, order[place - 1], first, last):
            order[place] = order[place - 1]
            place -= 1
        order[place] = row
    while run < count:
        copy_row(order, spare[:count])
        for start in range(0, count - run, 2 * run):
            left, right, end = start, start + run, min(start + 2 * run, count)
            while left < start + run:
                behind = right < end and _precedes(points, spare[right], spare[left], first, last)
                order[left + right - start - run] = spare[right if behind else left]
                left, right = left + (not behind), right + behind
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
def _covers(points: Floats, links: Ints, head: int, row: int) -> bool:
    """Whether a front dominates a point that comes after all its members in the first objective."""
    if points.shape[1] == 3:
        return points[head, 2] <= points[row, 2]
    if points.shape[1] == 4:
        return _tree_covers(points, links, head, row)
    while head >= 0:
        covered = True
        for column in range(2, points.shape[1]):
            covered &= points[head, column] <= points[row, column]
        if covered:
            return True
        head = links[head, 0]
    return False


@inline
def _join(points: Floats, fronts: Fronts, front: int, row: int, founds: bool) -> None:
    links = fronts.links
    links[row, 0], links[row, 1], links[row, _HELD] = -1, -1, row
    if points.shape[1] == 4 and not founds:
        _tree_add(points, links, fronts.head[front], row)
    else:
        links[row, 0], fronts.head[front] = -1 if founds else fronts.head[front], row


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

    In sorted order a point can be dominated only by earlier ones, and a binary search finds the first front that does
    not (Zhang, Tian, Cheng and Jin, 2015). Asking a front takes one comparison with two objectives, log N with three,
    and with more a comparison with each member.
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
        if place and not _precedes(points, previous, row, 0, columns):
            fronts.number[row] = fronts.number[previous]
            continue
        base = total if points[row, 0] != points[previous, 0] else base
        low, high = base, total
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if _covers(points, fronts.links, fronts.head[middle], row) else (low, middle)
        _join(points, fronts, low, row, low == total)
        fronts.number[row], total = low, max(total, low + 1)
    _list_by_front(fronts, count, total)
    return total

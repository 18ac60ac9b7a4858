"""How much each member of a front adds to it. Each measure writes a cost from 0 to 1: the higher, the less is added."""

from typing import NamedTuple

import numpy as np

from cgo.extend import Floats, Ints, copy_row, inline, kernel

from .sorting import sort_rows

_TRADE = 1e-4
"""The end of a front is best in one objective, with the others counting this much."""
_BLEND, _MOST_BLENDED = 0.03, 5
"""For each objective beyond two, up to so many, each takes in this share of their sum, so that a lag counts more."""
_FAR = 1.3
"""In that sum an objective counts up to here, or the first point of a new part of the front would seem to lag."""


@kernel
def crowding(points: Floats, members: Ints, spare: Ints, costs: Floats) -> None:
    """1 / (1 + NSGA-II's crowding distance). `members` are in the order of the first objective, and lose that order."""
    last = len(members) - 1
    for row in members:
        costs[row] = np.inf if last < 2 else 0.0
    for column in range(1, points.shape[1] if last > 1 else 0):
        if column > 1 and points.shape[1] > 3:  # two objectives have the same neighbours
            sort_rows(points, members, spare, column, column + 1)
        span = points[members[last], column] - points[members[0], column]
        if span != 0:
            costs[members[0]] = costs[members[last]] = np.inf
        for place in range(1, last if 0 < abs(span) < np.inf else 0):
            costs[members[place]] += (points[members[place + 1], column] - points[members[place - 1], column]) / span
    for row in members:
        costs[row] = 1 / (1 + costs[row])


class Thinning(NamedTuple):
    """Working space. Its last axis is the place in the list of members."""

    scaled: Floats
    """(objective, place)."""
    worth: Floats
    """Infinite for an end of the front, and NaN once the member is gone."""
    squares: Floats
    neighbours: Ints
    """With two objectives, the places before and after. With more, the nearest place, or -1 for an end."""
    spare: Ints
    tree: Ints
    """A tournament: entry k is the less worthy of entries 2k and 2k + 1, and the places follow from `count` on."""


def room_for_thinning(rows: int, objectives: int) -> Thinning:
    """Working space for a front of so many points."""
    (worth, squares), (neighbours, spare, tree) = np.zeros((2, rows)), np.zeros((3, 2, rows), dtype=np.int64)
    return Thinning(np.zeros((objectives, rows)), worth, squares, neighbours, spare.ravel(), tree.ravel())


@inline
def _play(room: Thinning, node: int) -> None:
    a, b = room.tree[2 * node], room.tree[2 * node + 1]
    room.tree[node] = b if room.worth[b] < room.worth[a] or np.isnan(room.worth[a]) else a


@kernel
def _replay(room: Thinning, count: int, place: int) -> None:
    """Mend the tournament after the worth of a place has changed."""
    node = (count + place) // 2
    while node:
        _play(room, node)
        node //= 2


@inline
def _area(points: Floats, members: Ints, room: Thinning, place: int) -> None:
    """The hypervolume that only this member of a front of two objectives dominates."""
    before, after, row = room.neighbours[0, place], room.neighbours[1, place], members[place]
    area = np.inf
    if before >= 0 and after < len(members):
        area = (points[members[after], 1] - points[row, 1]) * (points[members[before], 2] - points[row, 2])
    room.worth[place] = area if area == area else 0.0


@inline
def _scale(points: Floats, members: Ints, room: Thinning) -> None:
    """The unit of an objective reaches from its least value to the ninth decile, since strays lie far out."""
    count, order = len(members), room.neighbours[0, : len(members)]
    for k in range(len(room.scaled)):
        copy_row(members, order)
        sort_rows(points, order, room.spare, k + 1, k + 2)
        low, high = points[order[0], k + 1], points[order[count - 1 - count // 10], k + 1]
        high = high if high > low else points[order[count - 1], k + 1]
        for place in range(count):
            value = (points[members[place], k + 1] - low) / (high - low) if high > low else 0.0
            room.scaled[k, place] = min(value, 1e100) if value == value else 1e100


@inline
def _mark_ends_and_blend(room: Thinning, count: int) -> None:
    sums, capped, blend = room.squares, room.worth, _BLEND * (min(len(room.scaled), _MOST_BLENDED) - 2)
    for place in range(count):
        room.neighbours[0, place], sums[place], capped[place] = 0, 0.0, 0.0
        for column in room.scaled:
            sums[place] += column[place]
            capped[place] += min(column[place], _FAR)
    for column in room.scaled:
        end = 0
        for place in range(count):
            end = place if column[place] + _TRADE * sums[place] < column[end] + _TRADE * sums[end] else end
        room.neighbours[0, end] = -1
        for place in range(count):
            column[place] += blend * capped[place]
    for place in range(count):
        room.worth[place] = np.inf


@kernel
def _shifted_distance(room: Thinning, count: int, place: int) -> None:
    """The distance to the nearest member, counting only the objectives in which this one is the better."""
    squares, worth = room.squares, room.worth
    for other in range(count):
        squares[other] = 0.0
    for k in range(len(room.scaled)):
        column, own = room.scaled[k], room.scaled[k, place]
        for other in range(count):
            lead = max(column[other] - own, 0.0)
            squares[other] += lead * lead
    squares[place], nearest, least = np.inf, place, np.inf
    for other in range(count):
        if squares[other] < least and worth[other] == worth[other]:
            nearest, least = other, squares[other]
    worth[place], room.neighbours[0, place] = least, nearest


@kernel
def contribution(points: Floats, members: Ints, keep: int, room: Thinning, costs: Floats) -> None:
    """Remove the member that adds least, again and again, until `keep` are left. Those cost 0, and the first to go 1.

    With two objectives a member adds its own hypervolume, as in SMS-EMOA (Beume, Naujoks and Emmerich, 2007). With more
    it adds its shifted distance (Li, Yang and Liu, 2014), which is small both if it is crowded and if it lags behind.
    `members` are in the order of the first objective.
    """
    count, two, near = len(members), points.shape[1] == 3, room.neighbours
    if not two:
        _scale(points, members, room)
        _mark_ends_and_blend(room, count)
    for place in range(count):
        costs[members[place]], room.tree[count + place] = 0.0, place
        if two:
            near[0, place], near[1, place] = place - 1, place + 1
            _area(points, members, room, place)
        elif near[0, place] >= 0:
            _shifted_distance(room, count, place)
    for node in range(count - 1, 0, -1):
        _play(room, node)
    for left in range(count, keep, -1):
        gone = room.tree[1]
        costs[members[gone]], room.worth[gone] = left / count, np.nan
        _replay(room, count, gone)
        for side in range(2 if two else 0):
            place = near[side, gone]
            if 0 <= place < count:
                near[1 - side, place] = near[1 - side, gone]
                _area(points, members, room, place)
                _replay(room, count, place)
        for place in range(0 if two else count):
            if near[0, place] == gone and room.worth[place] == room.worth[place]:
                _shifted_distance(room, count, place)
                _replay(room, count, place)

"""NSGA-III's order within a front (Deb and Jain, 2014): members of the emptiest reference directions come first."""

from typing import NamedTuple

import numpy as np

from cgo.extend import Floats, Ints, Stream, copy_row, inline, kernel, shuffle_start, uniform

from .directions import directions
from .sorting import Fronts

IDEAL, WORST, EXTREMES = range(3)
"""The rows of what a lane remembers. An extreme point follows for each objective."""
_OFF_AXIS, _NEGLIGIBLE, _DEGENERATE = 1e6, 1e-3, 1e-6


class Niching(NamedTuple):
    """The directions, and working space."""

    lines: Floats
    """(objective, direction), each of length 1."""
    along: Floats
    members: Ints
    """For each direction: how many points it has so far, and its nearest one in the front at hand."""
    niche: Ints
    distance: Floats
    system: Floats
    spans: Floats


def room_for_niching(rows: int, objectives: int, count: int) -> Niching:
    """`count` directions, and working space for so many points."""
    lines = directions(objectives, count).T
    return Niching(
        np.ascontiguousarray(lines / np.sqrt(np.square(lines).sum(axis=0))),
        np.zeros(count),
        np.zeros((2, count), dtype=np.int64),
        np.zeros(rows, dtype=np.int64),
        np.zeros(rows),
        np.zeros((objectives, objectives + 1)),
        np.zeros((2, objectives)),
    )


def nothing_known(objectives: int) -> Floats:
    """What a lane remembers at first."""
    known = np.full((EXTREMES + objectives, objectives), np.inf)
    known[WORST] = -np.inf
    return known


@inline
def _forget(known: Floats) -> None:
    for row in range(len(known)):
        for k in range(known.shape[1]):
            known[row, k] = -np.inf if row == WORST else np.inf


@inline
def _off_axis(f: Floats, known: Floats, spans: Floats, axis: int) -> float:
    """The achievement function that finds the extreme point on an axis."""
    value = 0.0
    for k in range(len(f)):
        excess = f[k] - known[IDEAL, k]
        value = max(value, excess if k == axis else excess * _OFF_AXIS * (excess >= _NEGLIGIBLE * spans[k]))
    return value


@inline
def _solve(system: Floats) -> None:
    """Gauss-Jordan elimination. A singular system leaves numbers that are not finite."""
    for column in range(len(system)):
        pivot = column
        for row in range(column, len(system)):
            pivot = row if abs(system[row, column]) > abs(system[pivot, column]) else pivot
        for k in range(system.shape[1]):
            system[column, k], system[pivot, k] = system[pivot, k], system[column, k]
        for row in range(len(system)):
            factor = system[row, column] / system[column, column] if row != column else 0.0
            for k in range(system.shape[1]):
                system[row, k] -= factor * system[column, k]


@inline
def _widest(points: Floats, rows: Ints, known: Floats, spans: Floats) -> None:
    for k in range(len(spans)):
        spans[k] = 0.0
        for row in rows:
            spans[k] = max(spans[k], points[row, k + 1] - known[IDEAL, k])


@kernel
def _normalise(points: Floats, rows: Ints, first: Ints, known: Floats, room: Niching) -> None:
    """Write to `spans[0]` where the plane through the extreme points meets each axis.

    The remedies for a plane that is of no use are those of Blank, Deb and Roy (2019).
    """
    m, system, spans, others = len(room.lines), room.system, room.spans[0], room.spans[1]
    for row in rows:
        for k in range(m):
            known[IDEAL, k] = min(known[IDEAL, k], points[row, k + 1])
            known[WORST, k] = max(known[WORST, k], points[row, k + 1])
    _widest(points, first, known, spans)
    for k in range(m):
        others[k] = min(1.0, spans[k])
    for axis in range(m):
        extreme = known[EXTREMES + axis]
        least = _off_axis(extreme, known, others, axis)
        for row in first:
            value = _off_axis(points[row, 1:], known, others, axis)
            if value < least:
                least = value
                copy_row(points[row, 1:], extreme)
        for k in range(m):
            system[axis, k], system[axis, m] = extreme[k] - known[IDEAL, k], 1.0
    _solve(system)
    sound = True
    for k in range(m):
        sound &= _DEGENERATE * spans[k] < system[k, k] / system[k, m] < np.inf
    _widest(points, rows, known, others)
    for k in range(m):
        span = min(system[k, k] / system[k, m], known[WORST, k] - known[IDEAL, k]) if sound else spans[k]
        span = span if span > _DEGENERATE * min(1.0, others[k]) else others[k]
        spans[k] = span if 0 < span < np.inf else 1.0


@inline
def _associate(f: Floats, row: int, known: Floats, room: Niching) -> None:
    """The nearest line is the one along which the point reaches farthest."""
    along, square, nearest = room.along, 0.0, 0
    for line in range(len(along)):
        along[line] = 0.0
    for k in range(len(f)):
        value, lines = (f[k] - known[IDEAL, k]) / room.spans[0, k], room.lines[k]
        square += value * value
        for line in range(len(along)):
            along[line] += value * lines[line]
    for line in range(len(along)):
        nearest = line if along[line] > along[nearest] else nearest
    room.niche[row], room.distance[row] = nearest, square - along[nearest] * along[nearest]


@kernel
def niching(
    rng: Stream, points: Floats, fronts: Fronts, total: int, known: Floats, room: Niching, costs: Floats
) -> None:
    """Give the least violating points the turn at which Algorithm 4 would take them, as a cost.

    That is how many points their direction has by then, with a random fraction to break ties.
    """
    counts, nearest, niche, order = room.members[0], room.members[1], room.niche, fronts.order
    while points[order[fronts.starts[total - 1]], 0] > points[order[0], 0]:
        total -= 1
    _normalise(points, order[: fronts.starts[total]], order[: fronts.starts[1]], known, room)
    for line in range(len(counts)):
        counts[line], nearest[line] = 0, -1
    for front in range(total):
        members = order[fronts.starts[front] : fronts.starts[front + 1]]
        shuffle_start(rng, members, len(members))
        for row in members:
            _associate(points[row, 1:], row, known, room)
            rival = nearest[niche[row]]
            if counts[niche[row]] == 0 and (rival < 0 or room.distance[row] < room.distance[rival]):
                nearest[niche[row]] = row
        for row in members:
            counts[niche[row]] = max(1, counts[niche[row]])
            costs[row] = uniform(rng) + (row != nearest[niche[row]]) * counts[niche[row]]
            counts[niche[row]] += row != nearest[niche[row]]
    if points[order[0], 0] > 0:  # infeasible points may lie far beyond the front, and must not scale it for good
        _forget(known)

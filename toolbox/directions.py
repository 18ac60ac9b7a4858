"""Reference directions: evenly spread points on the unit simplex."""

import math
from functools import cache
from itertools import combinations

import numpy as np

from cgo.extend import Floats


def _size(objectives: int, divisions: int) -> int:
    return math.comb(divisions + objectives - 1, objectives - 1)


def _lattice(objectives: int, most: int) -> tuple[Floats, int]:
    """The finest lattice of Das and Dennis (1998) with at most so many points, and its divisions. It may be empty."""
    divisions = 0
    while _size(objectives, divisions + 1) <= most:
        divisions += 1
    if divisions == 0:
        return np.empty((0, objectives)), 0
    bars = np.array(list(combinations(range(divisions + objectives - 1), objectives - 1)))
    return (np.diff(bars, prepend=-1, append=divisions + objectives - 1) - 1) / divisions, divisions


@cache
def directions(objectives: int, count: int) -> Floats:
    """`count` directions, one to a row. Do not write to them.

    They are the finest lattice that fits. If that has no inner point, a second one of half the size follows (Deb and
    Jain, 2014). Any that are still wanted go into the widest gaps.
    """
    outer, divisions = _lattice(objectives, count)
    inner = _lattice(objectives, count - len(outer) if divisions < objectives else 0)[0]
    chosen = [*outer, *(inner / 2 + 0.5 / objectives)]
    if len(chosen) < count:
        spread = np.random.default_rng(0).dirichlet(np.ones(objectives), 20 * count)
        gaps = np.full(len(spread), np.inf)
        for place in range(count):
            if place == len(chosen):
                chosen.append(spread[gaps.argmax()])
            gaps = np.minimum(gaps, np.square(spread - chosen[place]).sum(axis=1))
    return np.array(chosen)

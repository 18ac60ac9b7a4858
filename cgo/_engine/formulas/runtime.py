"""What generated kernels call. They see the names of this module, and no others."""

import math
from typing import Any

import numpy as np

from cgo._components.arrays import (  # noqa: F401
    VIOLATION,
    F,
    Floats,
    Ints,
    ahead,
    as_good,
    copy_row,
    dominates,
    set_aside,
    sort_slots,
    sorts_before,
)
from cgo._components.kernels import inline
from cgo._components.random import (  # noqa: F401
    Stream,
    below,
    between,
    cauchy,
    fill_cauchy,
    fill_normal,
    fill_uniform,
    fill_words,
    normal,
    shuffle_start,
    spin,
    uniform,
)
from cgo._components.variation import CLIP, MIDWAY, RANDOM, REFLECT, WRAP, mend  # noqa: F401

TRIES = 100
"""How often `truncated` draws before it clips."""


@inline
def least(a: float, b: float) -> float:
    """The lower of two numbers, or NaN if either is."""
    return a if (a < b) | (a != a) else b


@inline
def most(a: float, b: float) -> float:
    """The higher of two numbers, or NaN if either is."""
    return a if (a > b) | (a != a) else b


@inline
def gamma(x: float) -> float:
    """By Stirling's series, to 13 digits. Python's and the C library's differ in the last."""
    if x <= 0 and x == np.floor(x):
        return 1 / x if x == 0 else np.nan
    y, product = min(1 - x if x < 0 else x, 200.0), 1.0
    while y < 16:
        y, product = y + 1, product * y
    t, half = 1 / (y * y), math.pow(y, 0.5 * y - 0.25)
    series = (1 / 12 - t * (1 / 360 - t * (1 / 1260 - t * (1 / 1680 - t / 1188)))) / y
    value = half * math.exp(series - y) * half * (2.5066282746310007 / product)  # the root of 2 pi
    return math.pi / (math.sin(math.pi * x) * value) if x < 0 else value


@inline
def mended(rng: Stream, how: int, value: float, parent: float, low: float, high: float) -> float:
    """As `mend`, but NaN stays, to be reported."""
    return mend(rng, how, value, parent, low, high) if value == value else value


@inline
def wrapped_place(place: float, size: int) -> int:
    """The index of a place that is counted from 1, and goes round at both ends."""
    index = int(np.floor(place)) - 1 if abs(place) < 1e18 else 0
    return index if 0 <= index < size else index % max(size, 1)


@inline
def clipped_place(place: float, size: int) -> int:
    """The index of a place that is counted from 1, and stops at both ends."""
    return int(min(place, size)) - 1 if place >= 1 and size > 0 else 0


@inline
def rank_of(tags: Floats, members: Ints, size: int, slot: int) -> int:
    """The rank of a slot among some members, from 1. Of equals, the lower slot comes first."""
    rank = 1
    for index in range(size):
        rank += sorts_before(tags, members[index], slot)
    return rank


@inline
def index_of_rank(tags: Floats, members: Ints, size: int, wanted: int, order: Ints) -> int:
    """Which member has the rank `wanted`, from 0. It sorts only as far as that, from the nearer end."""
    reverse = 2 * wanted >= size
    count = size - wanted if reverse else wanted + 1
    order[0] = 0
    for index in range(1, size):
        place = min(index, count - 1)
        if index >= count and sorts_before(tags, members[index], members[order[place]]) == reverse:
            continue
        while place > 0 and sorts_before(tags, members[index], members[order[place - 1]]) != reverse:
            order[place] = order[place - 1]
            place -= 1
        order[place] = index
    return order[max(count - 1, 0)]


@inline
def run_length(rng: Stream, rate: float, width: int) -> int:
    """How many variables exponential crossover takes from the mutant."""
    length = 1
    while length < width and uniform(rng) < rate:
        length += 1
    return length


@inline
def redraw_nan(rng: Stream, x: Floats, lower: Floats, upper: Floats, width: int) -> int:
    """Draw the variables that are NaN afresh, and say whether there were any."""
    found = False
    for j in range(width):
        found |= x[j] != x[j]
    for j in range(width if found else 0):
        x[j] = x[j] if x[j] == x[j] else between(rng, lower[j], upper[j])
    return found


def names() -> dict[str, Any]:
    """A namespace for a generated kernel."""
    return dict(globals())

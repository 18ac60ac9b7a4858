"""What generators have in common: mending bounds, drawing distinct partners, tournaments and crossover."""

from typing import Any, Literal, get_args

from cgo._components.arrays import Floats, Ints, States, Work, as_good
from cgo._components.kernels import elementwise, inline
from cgo._components.random import Stream, below, between, reserve, two_at, uniform

Mending = Literal["random", "clip", "reflect", "wrap", "midway"]
RANDOM, CLIP, REFLECT, WRAP, MIDWAY = range(5)
_TRIES = 64


def mending_code(mending: Mending) -> int:
    """The number by which kernels know a way of mending."""
    return get_args(Mending).index(mending)


@inline
def mend(rng: Stream, how: int, value: float, parent: float, low: float, high: float) -> float:
    """`value` if it lies in [low, high], and otherwise a value that does."""
    if low <= value <= high:
        return value
    width, nearest = high - low, high if value > high else low
    if how == RANDOM:
        return between(rng, low, high)
    if how == MIDWAY:
        return 0.5 * (parent + nearest)
    if how == CLIP or width == 0:
        return nearest
    if how == WRAP:
        return low + (value - low) % width
    return high - abs((value - low) % (2 * width) - width)


@elementwise
def _strays(row: Floats, lower: Floats, upper: Floats) -> bool:
    inside = True
    for j in range(len(row)):
        inside &= (lower[j] <= row[j]) & (row[j] <= upper[j])
    return not inside


@elementwise
def _clip(row: Floats, lower: Floats, upper: Floats) -> None:
    for j in range(len(row)):
        value, low, high = row[j], lower[j], upper[j]
        row[j] = high if value > high else value if value >= low else low


@inline
def mend_row(rng: Stream, how: int, row: Floats, parent: Floats, lower: Floats, upper: Floats) -> None:
    """`mend` each entry of a row."""
    if not _strays(row, lower, upper):
        return
    if how == CLIP:
        _clip(row, lower, upper)
    else:
        for j in range(len(row)):
            row[j] = mend(rng, how, row[j], parent[j], lower[j], upper[j])


@inline
def draw_distinct(rng: Stream, size: int, drawn: Ints, first: int) -> None:
    """Fill `drawn` from `first` on with slots that differ from all before them, as far as the pool allows."""
    for place in range(first, len(drawn)):
        for _ in range(_TRIES):
            drawn[place], clash = below(rng, size), False
            for earlier in drawn[:place]:
                clash |= earlier == drawn[place]
            if not clash:
                break


@elementwise
def _cross_binomially(key: Any, parent: Floats, child: Floats, cr: float, forced: int) -> None:
    for j in range(len(child)):
        new, old = child[j], parent[j]
        child[j] = new if (two_at(key, j)[0] < cr) | (j == forced) else old


@inline
def cross(rng: Stream, parent: Floats, child: Floats, cr: float, exponential: bool) -> None:
    """Give back to `child`, which holds the mutant, the parent's variables that do not cross."""
    start, crossing = below(rng, len(child)), True
    if not exponential:
        _cross_binomially(reserve(rng, len(child)), parent, child, cr, start)
    for offset in range(1, len(child) if exponential else 0):
        j = start + offset - len(child) * (start + offset >= len(child))
        crossing = crossing and uniform(rng) < cr
        child[j] = child[j] if crossing else parent[j]


@inline
def contest(work: Work, rng: Stream, pool: States, run: int, group: int, size: int, worst: bool) -> int:
    """The slot of the best, or the worst, of `size` points drawn at random."""
    tags = pool.tags[run, group]
    held = below(rng, pool.size[run, group])
    for _ in range(size - 1):
        rival = below(rng, pool.size[run, group])
        held = rival if as_good(work, rng, tags[rival], tags[held]) != worst else held
    return held

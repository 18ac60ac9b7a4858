"""What generators have in common: mending bounds, drawing distinct partners, tournaments and crossover."""

from typing import Any, Literal, get_args

from cgo._components.arrays import Floats, Ints, States, Work, as_good
from cgo._components.kernels import elementwise, inline
from cgo._components.random import Stream, below, between, reserve, two_at, uniform

Mending = Literal["random", "clip", "reflect", "wrap", "midway"]
"""Annotates an argument by which a script chooses how a value that has left its bounds is brought back."""
RANDOM = 0
"""For `mend`: draw the value afresh, anywhere within the bounds."""
CLIP = 1
"""For `mend`: take the bound that was passed."""
REFLECT = 2
"""For `mend`: mirror the value at that bound."""
WRAP = 3
"""For `mend`: come in again from the opposite bound."""
MIDWAY = 4
"""For `mend`: go halfway from the parent's value to the bound that was passed."""
_TRIES = 64


def mending_code(mending: Mending) -> int:
    """Turn a script's word for a way of handling bounds into the number that `mend` takes.

    Parameters
    ----------
    mending : Mending
        "random", "clip", "reflect", "wrap" or "midway".

    Returns
    -------
    int
        `RANDOM`, `CLIP`, `REFLECT`, `WRAP` or `MIDWAY`.
    """
    return get_args(Mending).index(mending)


@inline
def mend(rng: Stream, how: int, value: float, parent: float, low: float, high: float) -> float:
    """Bring a value back within its bounds, if it has left them.

    Parameters
    ----------
    rng : Stream
        The lane's random stream, from `stream`.
    how : int
        `RANDOM`, `CLIP`, `REFLECT`, `WRAP` or `MIDWAY`, as `mending_code` gives it.
    value : float
        The value.
    parent : float
        The value before the move. `MIDWAY` goes halfway from it to the bound that was passed.
    low : float
        The lower bound.
    high : float
        The upper bound.

    Returns
    -------
    float
        `value` if that lies within the bounds, and otherwise one that does.
    """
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
    """Bring each variable of a point back within its bounds, in place, as `mend` does.

    Parameters
    ----------
    rng : Stream
        The lane's random stream, from `stream`.
    how : int
        `RANDOM`, `CLIP`, `REFLECT`, `WRAP` or `MIDWAY`, as `mending_code` gives it.
    row : Floats
        The point.
    parent : Floats
        The point before the move.
    lower : Floats
        The lower bounds.
    upper : Floats
        The upper bounds.
    """
    if not _strays(row, lower, upper):
        return
    if how == CLIP:
        _clip(row, lower, upper)
    else:
        for j in range(len(row)):
            row[j] = mend(rng, how, row[j], parent[j], lower[j], upper[j])


@inline
def draw_distinct(rng: Stream, size: int, drawn: Ints, first: int) -> None:
    """Draw slots of a pool that differ from one another, as far as its size allows.

    Parameters
    ----------
    rng : Stream
        The lane's random stream, from `stream`.
    size : int
        How many slots the pool has.
    drawn : Ints
        Receives the slots, from the place `first` to its end.
    first : int
        How many slots at the start of `drawn` are already taken, and so avoided.
    """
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
    """Cross a mutant with its parent in place, as differential evolution does.

    Parameters
    ----------
    rng : Stream
        The lane's random stream, from `stream`.
    parent : Floats
        The parent.
    child : Floats
        Holds the mutant, and gets back the parent's value in each variable that does not cross. At least one crosses.
    cr : float
        The crossover rate, from 0 to 1.
    exponential : bool
        Whether one run of consecutive variables crosses. If not, each does so by itself (binomial crossover).
    """
    start, crossing = below(rng, len(child)), True
    if not exponential:
        _cross_binomially(reserve(rng, len(child)), parent, child, cr, start)
    for offset in range(1, len(child) if exponential else 0):
        j = start + offset - len(child) * (start + offset >= len(child))
        crossing = crossing and uniform(rng) < cr
        child[j] = child[j] if crossing else parent[j]


@inline
def contest(work: Work, rng: Stream, pool: States, run: int, group: int, size: int, worst: bool) -> int:
    """Hold a tournament among points that are drawn from a pool with replacement.

    Parameters
    ----------
    work : Work
        The step's work, as in `site.work`.
    rng : Stream
        The lane's random stream, from `stream`.
    pool : States
        The pool.
    run : int
        The lane's run.
    group : int
        The group at which to read the pool, as in `pool.home[run, group, agent]`.
    size : int
        How many points take part.
    worst : bool
        Whether to pick the worst of them, and not the best.

    Returns
    -------
    int
        The slot of the point that was picked.
    """
    tags = pool.tags[run, group]
    held = below(rng, pool.size[run, group])
    for _ in range(size - 1):
        rival = below(rng, pool.size[run, group])
        held = rival if as_good(work, rng, tags[rival], tags[held]) != worst else held
    return held

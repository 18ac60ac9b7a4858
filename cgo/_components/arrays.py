"""The arrays that rules work on, and the small helpers that read them. A lane is one group of one run."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cgo._components.kernels import accessor, elementwise, inline
from cgo._components.random import uniform

Floats = NDArray[np.float64]
"""An array of real numbers."""
Ints = NDArray[np.int64]
"""An array of whole numbers."""

# The columns of `States.tags`. Traits follow the objectives.
LEVEL = 0
"""The first part of the sort key, set by the quality rule. Under the natural comparison it is the violation."""
COST = 1
"""The second part of the sort key. Under the natural comparison it is f."""
VIOLATION = 2
"""The summed violation; NaN until the point is evaluated, and infinite if that failed or never happens."""
MAKER = 3
"""The place in the case of the heuristic that made the point, or the number of heuristics if none did."""
F = 4
"""The first objective, always to be minimised."""
_FEW = 24


class States(NamedTuple):
    """A chunk of points, such as a population or an archive, for every run and group at once.

    In an agent's chunk, slot i belongs to agent i.

    Attributes
    ----------
    x : Floats
        (run, group, slot, variable): the points.
    tags : Floats
        (run, group, slot, column): what is known of each point. The columns are `LEVEL`, `COST`, `VIOLATION`, `MAKER`,
        the objectives from `F` on, and then any traits.
    size : Ints
        (run, group): how many slots are filled. It can change, and can be 0.
    home : Ints
        (run, group, agent): the group whose points that agent sees, so read `x[run, home[run, group, agent]]`. It is
        the agent's own, except in a peers view or a neighbourhood.
    """

    x: Floats
    tags: Floats
    size: Ints
    home: Ints


class Neighbours(NamedTuple):
    """Whom each agent sees through a view. A neighbourhood rule writes it.

    Attributes
    ----------
    slots : Ints
        (run, group, agent, neighbour): the neighbours' slots. The first is always the agent's own.
    counts : Ints
        (run, group, agent): how many of those slots are in use.
    """

    slots: Ints
    counts: Ints


class Work(NamedTuple):
    """The lanes and agents that a step is to serve now. A lane is one group of one run.

    In a kernel, read it with `lanes`, `agents` and `stream`. In Python, loop over `Site.each`.

    Attributes
    ----------
    lanes : Ints
        A (run, group) pair in each row.
    live : Ints
        One number: how many rows of `lanes` are in use.
    agents : Ints
        (run, group, place): the agents to serve.
    counts : Ints
        (run, group): how many of those are in use.
    streams : numpy.ndarray
        (run, group): each lane's random `Stream`.
    kept : numpy.ndarray of bool
        (run, group, agent): an update rule sets this when the agent's point displaces a worse one.
    chance : Floats
        One number: the probability that a comparison ignores `LEVEL`.
    """

    lanes: Ints
    live: Ints
    agents: Ints
    counts: Ints
    streams: NDArray[np.uint64]
    kept: NDArray[np.bool_]
    chance: Floats


class Box(NamedTuple):
    """The bounds within which each group searches.

    Rules see these coordinates, and the engine turns them into the user's. Several tasks are searched in the unit cube.

    Attributes
    ----------
    lower : Floats
        (group, variable): the lower bounds.
    upper : Floats
        (group, variable): the upper bounds.
    levels : Floats
        (group, variable): 0 for a real variable. Otherwise its range is cut into this many equal parts, each standing
        for one value. On a log scale, the greatest value takes about one part and the others more.
    width : Ints
        (group): how many variables the group varies.
    dimension : Ints
        (group): how many of those its task reads.
    start : Ints
        (group): where its variables begin in a complete point.
    task : Ints
        (group): the task that it works on.
    """

    lower: Floats
    upper: Floats
    levels: Floats
    width: Ints
    dimension: Ints
    start: Ints
    task: Ints


@accessor
def lanes(work: Work) -> Any:
    """List the lanes that a step is to serve, for the outer loop of a kernel.

    Parameters
    ----------
    work : Work
        The step's work, as in `site.work`.

    Returns
    -------
    Ints
        A (run, group) pair in each row.
    """
    return work.lanes[: work.live[0]]


@accessor
def agents(work: Work, run: int, group: int) -> Any:
    """List the agents that a step is to serve in one lane.

    Parameters
    ----------
    work : Work
        The step's work, as in `site.work`.
    run : int
        The lane's run.
    group : int
        The lane's group.

    Returns
    -------
    Ints
        The agents' numbers, which are also their slots in an agent's chunk.
    """
    return work.agents[run, group, : work.counts[run, group]]


@accessor
def stream(work: Work, run: int, group: int) -> Any:
    """Get a lane's random stream. A kernel must draw from no other, or runs cannot be repeated.

    Parameters
    ----------
    work : Work
        The step's work, as in `site.work`.
    run : int
        The lane's run.
    group : int
        The lane's group.

    Returns
    -------
    Stream
        What `uniform`, `normal` and the other random helpers take as `rng`.
    """
    return work.streams[run, group]


@inline
def matching_group(pool: States, home: int, chunk: States) -> int:
    """Find where to read a chunk that goes with a pool, such as its archive.

    A view may hold several groups of copies for each real group, so the two need not be numbered alike.

    Parameters
    ----------
    pool : States
        The pool that an agent reads.
    home : int
        The group at which it does, as in `pool.home[run, group, agent]`.
    chunk : States
        The other chunk, from `Site.beside`.

    Returns
    -------
    int
        The group of `chunk` to read.
    """
    return home * chunk.x.shape[1] // pool.x.shape[1]


@inline
def ahead(a: Floats, b: Floats) -> bool:
    """Say whether one point sorts strictly before another: by `LEVEL`, and then by `COST`.

    Parameters
    ----------
    a : Floats
        One point's tags.
    b : Floats
        The other point's tags.

    Returns
    -------
    bool
        True if `a` is first, and False on a tie.
    """
    return (a[LEVEL] < b[LEVEL]) | ((a[LEVEL] == b[LEVEL]) & (a[COST] < b[COST]))


@inline
def as_good(work: Work, rng: Any, a: Floats, b: Floats) -> bool:
    """Say whether one point is at least as good as another, under the script's quality rule.

    Unlike `ahead`, this may draw a random number, as stochastic comparison does. It is the paper's R_M.

    Parameters
    ----------
    work : Work
        The step's work, as in `site.work`.
    rng : Stream
        The lane's random stream, from `stream`.
    a : Floats
        One point's tags.
    b : Floats
        The other point's tags.

    Returns
    -------
    bool
        True if `a` wins or ties.
    """
    if work.chance[0] > 0 and a[LEVEL] != b[LEVEL] and uniform(rng) < work.chance[0]:
        return a[COST] <= b[COST]
    return not ahead(b, a)


@inline
def dominates(a: Floats, b: Floats, objectives: int) -> bool:
    """Say whether one point dominates another, whatever the quality rule.

    It does if it violates the constraints less, or as much with no objective worse and one better.

    Parameters
    ----------
    a : Floats
        One point's tags.
    b : Floats
        The other point's tags.
    objectives : int
        How many objectives there are, as in `site.search.objectives`.

    Returns
    -------
    bool
        True if `a` dominates `b`.
    """
    if a[VIOLATION] != b[VIOLATION]:
        return a[VIOLATION] < b[VIOLATION]
    better = False
    for column in range(F, F + objectives):
        if a[column] > b[column]:
            return False
        better |= a[column] < b[column]
    return better


@inline
def best_of(work: Work, rng: Any, states: States, run: int, group: int) -> int:
    """Find the best point of a chunk in one lane, as `as_good` compares them (the paper's R_SEL^G).

    Parameters
    ----------
    work : Work
        The step's work, as in `site.work`.
    rng : Stream
        The lane's random stream, from `stream`.
    states : States
        A chunk of points.
    run : int
        The lane's run.
    group : int
        The lane's group.

    Returns
    -------
    int
        Its slot. Of equals, the lowest.
    """
    tags, best = states.tags[run, group], 0
    for slot in range(1, states.size[run, group]):
        if not as_good(work, rng, tags[best], tags[slot]):
            best = slot
    return best


@inline
def worst_of(states: States, run: int, group: int) -> int:
    """Find the point of a chunk that sorts last in one lane.

    Parameters
    ----------
    states : States
        A chunk of points.
    run : int
        The lane's run.
    group : int
        The lane's group.

    Returns
    -------
    int
        Its slot. Of equals, the lowest.
    """
    tags, worst = states.tags[run, group], 0
    for slot in range(1, states.size[run, group]):
        if ahead(tags[worst], tags[slot]):
            worst = slot
    return worst


@inline
def sort_slots(tags: Floats, size: int, order: Ints, count: int) -> None:
    """Write the slots of the `count` best of `size` tags to the start of `order`. Of equals, the lower is first."""
    order[0], gap = 0, 1
    if count == size > _FEW:  # Shell's sort
        for slot in range(size):
            order[slot] = slot
        while 3 * gap < size:
            gap = 3 * gap + 1
        while gap := gap // 3:
            for first in range(gap, size):
                place, slot = first, order[first]
                while place >= gap and sorts_before(tags, slot, order[place - gap]):
                    order[place] = order[place - gap]
                    place -= gap
                order[place] = slot
        return
    for slot in range(1, size):
        place = min(slot, count - 1)
        if slot >= count and not ahead(tags[slot], tags[order[place]]):
            continue
        while place > 0 and ahead(tags[slot], tags[order[place - 1]]):
            order[place] = order[place - 1]
            place -= 1
        order[place] = slot


@inline
def sorts_before(tags: Floats, slot: int, other: int) -> bool:
    """Whether one slot comes before another: by its key, or else by being lower."""
    return ahead(tags[slot], tags[other]) | ((slot < other) & (not ahead(tags[other], tags[slot])))


@inline
def rank(states: States, run: int, group: int, order: Ints, count: int) -> None:
    """Sort the best points of a chunk in one lane, and write their slots to `order`, best first.

    Parameters
    ----------
    states : States
        A chunk of points.
    run : int
        The lane's run.
    group : int
        The lane's group.
    order : Ints
        Receives the slots at its start.
    count : int
        How many are wanted: at least 1, and at most the number of filled slots.
    """
    sort_slots(states.tags[run, group], states.size[run, group], order, count)


@inline
def origin_of(pool: States, home: int) -> int:
    """Find the real group behind a pool's `home`, by which to read arrays with the axes (run, group).

    Parameters
    ----------
    pool : States
        The pool that an agent reads.
    home : int
        The group at which it does, as in `pool.home[run, group, agent]`.

    Returns
    -------
    int
        `home` itself, unless the pool holds copies for neighbourhoods or frames. Then it is the reader's group.
    """
    return home // max(1, pool.x.shape[1] // pool.home.shape[1])


@inline
def own_slot(pool: States, run: int, group: int, agent: int) -> int:
    """Find an agent's own slot in what it sees of a pool, so that it can avoid choosing itself.

    Parameters
    ----------
    pool : States
        The pool that the agent reads.
    run : int
        The lane's run.
    group : int
        The lane's group.
    agent : int
        The agent.

    Returns
    -------
    int
        The slot, which is 0 in a neighbourhood. It is -1 if the agent sees another group's points.
    """
    if pool.x.shape[1] <= pool.home.shape[1]:
        return agent if pool.home[run, group, agent] == group else -1
    return 0 if pool.x.shape[1] == pool.home[run].size else -1


@elementwise
def copy_row(source: Floats, target: Floats) -> None:
    """Copy one row of numbers to another, with no temporary array. The two must not partly overlap.

    Parameters
    ----------
    source : Floats
        The row to read. It may be longer than `target`.
    target : Floats
        The row to fill.
    """
    for column in range(len(target)):
        target[column] = source[column]


@inline
def copy_state(source: States, at: tuple[int, int, int], target: States, to: tuple[int, int, int]) -> None:
    """Copy a point and its tags from one slot to another.

    Parameters
    ----------
    source : States
        The chunk to read.
    at : tuple of int
        The (run, group, slot) to read.
    target : States
        The chunk to write.
    to : tuple of int
        The (run, group, slot) to write.
    """
    copy_row(source.x[at], target.x[to])
    copy_row(source.tags[at], target.tags[to])


@inline
def set_aside(tags: Floats, objectives: int) -> None:
    """Mark a point as not to be evaluated. It costs no budget, and ranks last.

    Parameters
    ----------
    tags : Floats
        The point's tags.
    objectives : int
        How many objectives there are, as in `site.search.objectives`.
    """
    tags[LEVEL] = tags[COST] = tags[VIOLATION] = np.inf
    for column in range(F, F + objectives):
        tags[column] = np.inf

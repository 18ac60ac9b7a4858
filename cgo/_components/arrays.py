"""The arrays that rules work on, and the small helpers that read them. A lane is one group of one run."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cgo._components.kernels import accessor, elementwise, inline
from cgo._components.random import uniform

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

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
    """A chunk of points, with the axes (run, group, slot). In an agent's chunk, slot i belongs to agent i."""

    x: Floats
    tags: Floats
    size: Ints
    """(run, group): how many slots are filled."""
    home: Ints
    """(run, group, agent): the group whose points that agent sees. It is its own, except in a `peers` view."""


class Neighbours(NamedTuple):
    """Whom each agent sees through a view. A neighbourhood rule writes it."""

    slots: Ints
    """(run, group, agent, neighbour). The first is always the agent's own."""
    counts: Ints
    """(run, group, agent)."""


class Work(NamedTuple):
    """Who a step is to serve. Read it with `lanes`, `agents` and `stream`."""

    lanes: Ints
    live: Ints
    agents: Ints
    counts: Ints
    streams: NDArray[np.uint64]
    kept: NDArray[np.bool_]
    """(run, group, agent): an update rule sets this when the agent's submission displaces a worse point."""
    chance: Floats
    """One number: how often a comparison ignores LEVEL."""


class Box(NamedTuple):
    """What each group searches. The first axis is the group."""

    lower: Floats
    upper: Floats
    levels: Floats
    """0 for a real variable. Otherwise its range is cut into this many equal parts, each standing for one value.

    On a log scale, the greatest value takes about one part and the others more.
    """
    width: Ints
    """How many variables the group varies."""
    dimension: Ints
    """How many of those its task reads."""
    start: Ints
    """Where its variables begin in a complete point."""
    task: Ints


@accessor
def lanes(work: Work) -> Any:
    """The (run, group) pairs to serve."""
    return work.lanes[: work.live[0]]


@accessor
def agents(work: Work, run: int, group: int) -> Any:
    """The agents to serve in a lane."""
    return work.agents[run, group, : work.counts[run, group]]


@accessor
def stream(work: Work, run: int, group: int) -> Any:
    """The lane's random stream."""
    return work.streams[run, group]


@inline
def matching_group(pool: States, home: int, chunk: States) -> int:
    """The group of `chunk` that goes with the group `home` of `pool`. A view may have several for each real one."""
    return home * chunk.x.shape[1] // pool.x.shape[1]


@inline
def ahead(a: Floats, b: Floats) -> bool:
    """Whether the tags `a` sort strictly before the tags `b`."""
    return (a[LEVEL] < b[LEVEL]) | ((a[LEVEL] == b[LEVEL]) & (a[COST] < b[COST]))


@inline
def as_good(work: Work, rng: Any, a: Floats, b: Floats) -> bool:
    """The quality rule's verdict (R_M) on whether `a` is at least as good as `b`."""
    if work.chance[0] > 0 and a[LEVEL] != b[LEVEL] and uniform(rng) < work.chance[0]:
        return a[COST] <= b[COST]
    return not ahead(b, a)


@inline
def dominates(a: Floats, b: Floats, objectives: int) -> bool:
    """Less violation, or the same with no objective worse and one better. For one objective: naturally better."""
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
    """The slot of the best point of a lane (R_SEL^G)."""
    tags, best = states.tags[run, group], 0
    for slot in range(1, states.size[run, group]):
        if not as_good(work, rng, tags[best], tags[slot]):
            best = slot
    return best


@inline
def worst_of(states: States, run: int, group: int) -> int:
    """The slot of the point of a lane that sorts last."""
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
    """Write the slots of a lane's `count` best points to the start of `order`, best first."""
    sort_slots(states.tags[run, group], states.size[run, group], order, count)


@inline
def origin_of(pool: States, home: int) -> int:
    """The group from which the points at `home` come. It is `home` itself, unless the pool holds copies."""
    return home // max(1, pool.x.shape[1] // pool.home.shape[1])


@inline
def own_slot(pool: States, run: int, group: int, agent: int) -> int:
    """Where an agent finds itself in what it sees of a pool: first among its neighbours, and -1 in another group."""
    if pool.x.shape[1] <= pool.home.shape[1]:
        return agent if pool.home[run, group, agent] == group else -1
    return 0 if pool.x.shape[1] == pool.home[run].size else -1


@elementwise
def copy_row(source: Floats, target: Floats) -> None:
    """Copy as many numbers as `target` holds."""
    for column in range(len(target)):
        target[column] = source[column]


@inline
def copy_state(source: States, at: tuple[int, int, int], target: States, to: tuple[int, int, int]) -> None:
    """Copy a point and its tags from one (run, group, slot) to another."""
    copy_row(source.x[at], target.x[to])
    copy_row(source.tags[at], target.tags[to])


@inline
def set_aside(tags: Floats, objectives: int) -> None:
    """Mark a point as one that is not to be evaluated. It ranks last."""
    tags[LEVEL] = tags[COST] = tags[VIOLATION] = np.inf
    for column in range(F, F + objectives):
        tags[column] = np.inf

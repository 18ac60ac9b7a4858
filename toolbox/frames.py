"""Translation and shuffling of variables between tasks (Ding, Yang, Jin and Chai, 2019).

Each comes as a frame of a peers view, for any generator, and as a wrapper of a mating rule, as in the paper.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from cgo.extend import (
    Box,
    Floats,
    Fraction,
    Frame,
    Ints,
    NonNegative,
    Parents,
    Reads,
    Recombination,
    Site,
    States,
    Step,
    Stream,
    Work,
    agents,
    below,
    copy_row,
    inline,
    kernel,
    lanes,
    rank,
    rule,
    sequence,
    shuffle_start,
    stream,
)

_TRANSLATION = Reads(("group",), "translation")


class Translation(NamedTuple):
    shift: Floats
    """(run, group, variable): d of Eq. 4."""
    due: Floats
    """(run, group): the progress at which it is next refreshed."""


@rule("chunk", target=_TRANSLATION)
def translation(site: Site) -> Translation:
    """How far each task's points move before they mate. It starts at 0."""
    return Translation(site.array(site.box.lower.shape[1]), site.array())


@kernel
def _aim(work: Work, box: Box, pool: States, target: Translation, progress: Floats, order: Ints, rates: Floats) -> None:
    share, scale, after, period, power = rates
    for run, group in lanes(work):
        now = progress[run]
        if work.counts[run, group] == 0 or now <= after or now + 1e-9 < target.due[run, group]:
            continue
        target.due[run, group] = (np.floor((now + 1e-9) / period) + 1) * period if period > 0 else 0.0
        count = max(1, round(share * pool.size[run, group]))
        rank(pool, run, group, order, count)
        for j in range(box.width[group]):
            mean = 0.0
            for slot in order[:count]:
                mean += pool.x[run, group, slot, j] / count
            centre = 0.5 * (box.lower[group, j] + box.upper[group, j])
            target.shift[run, group, j] = (
                scale * (now * now if power == 2 else now**power) * (centre - mean)
            )  # Eqs. 4 and 5


@rule("update", target=_TRANSLATION)
def aim_at_centre(
    site: Site,
    pool: Annotated[States, Reads(("group", "view"))],
    share: Fraction = 0.4,
    scale: NonNegative = 1.25,
    after: Fraction = 0.1,
    period: Fraction = 0.02,
    power: NonNegative = 2.0,
) -> Step:
    """Point from the mean of the best `share` of `pool` to the centre of the box, times `scale` * progress^`power`.

    Nothing moves until the progress `after`, and from then the shift is refreshed at every `period` of progress.
    """
    order, rates = np.zeros(pool.x.shape[2], dtype=np.int64), np.array([share, scale, after, period, power])
    return _aim.bind(site.work, site.box, pool, site.target, site.search.progress, order, rates)


@kernel
def _translated(work: Work, frame: Frame, shift: Floats) -> None:
    for run, group in lanes(work):
        for place, partner in enumerate(frame.partner[run, group]):
            for j in range(shift.shape[2]):
                frame.leaving[run, group, place, j] += shift[run, partner, j]
                frame.arriving[run, group, place, j] -= shift[run, group, j]


@rule("frame", needs=("tasks",))
def translated(site: Site, by: Annotated[Translation, _TRANSLATION]) -> Step:
    """Show another task's points moved by that task's translation, and back by the reader's."""
    return _translated.bind(site.work, site.target, by.shift)


@kernel
def _shuffled(work: Work, box: Box, frame: Frame) -> None:
    for run, group in lanes(work):
        for place, partner in enumerate(frame.partner[run, group]):
            ours, theirs, variable = box.dimension[group], box.dimension[partner], frame.variable[run, group, place]
            if ours != theirs:
                shuffle_start(stream(work, run, group), variable[: max(ours, theirs)], ours)
                for j in range(ours):
                    variable[j] = variable[j] if variable[j] < theirs else -1


@rule("frame", needs=("tasks",))
def shuffled(site: Site) -> Step:
    """Show the variables of a task of another dimension in an order that is drawn anew in each cycle.

    Of a larger task the reader sees a random choice of variables. Those of a smaller one stand at random places, in
    random members of the reader's own.
    """
    return _shuffled.bind(site.work, site.box, site.target)


@inline
def _offset(shifts: Floats, parents: Parents, at: tuple[int, int, int], parent: int, j: int) -> float:
    """The shift of one variable of a parent: that of the task and the place from which the variable came."""
    if parents.origin.size == 0:
        return shifts[parents.group[at][parent], j]
    group, variable = divmod(parents.origin[at][parent, j], shifts.shape[1])
    return shifts[group, variable]


@kernel
def _move(work: Work, parents: Parents, shift: Floats, moved: Floats) -> None:
    for run, group in lanes(work):
        for agent in agents(work, run, group):
            at = run, group, agent
            for parent in range(moved.shape[3]):
                for j in range(moved.shape[4]):  # Eq. 6
                    moved[at][parent, j] = parents.x[at][parent, j] + _offset(shift[run], parents, at, parent, j)


@kernel
def _move_back(work: Work, moved: Parents, shift: Floats, out: States, nearest: bool) -> None:
    for run, group in lanes(work):
        for agent in agents(work, run, group):
            at, lead = (run, group, agent), 0.0
            child, x = out.x[at], moved.x[at]
            for j in range(len(child)):
                lead += (child[j] - x[0, j]) ** 2 - (child[j] - x[1, j]) ** 2
            for j in range(len(child)):  # Eq. 2
                child[j] -= _offset(shift[run], moved, at, int(nearest and lead > 0), j)


def _check_nesting(arguments: dict[str, Any]) -> str | None:
    for call in arguments["mate"].calls():
        if call.rule.name == "shuffle":
            return "put shuffle outermost, as in shuffle(translate(...))"
        if call.rule.name == "sbx" and call.arguments.get("siblings"):
            return "with `siblings`, sbx pairs two agents and ignores their mates from other tasks; leave it out"
    return None


@rule("recombine", needs=("tasks",), check=_check_nesting)
def translate(site: Site, mate: Recombination, by: Annotated[Translation, _TRANSLATION], nearest: bool = True) -> Step:
    """Move each parent by its task's translation, `mate` them, and move the child back.

    It moves back as the parent to which it is nearer or, with nearest=false, always as the first parent.
    """
    moved = site.parents._replace(x=np.zeros_like(site.parents.x))
    return sequence(
        _move.bind(site.work, site.parents, by.shift, moved.x),
        mate(site.at(parents=moved)),
        _move_back.bind(site.work, moved, by.shift, site.target, nearest),
    )


@inline
def _embed(
    rng: Stream, x: Floats, origin: Ints, larger: States, lane: tuple[int, int], places: Ints, spare: Floats
) -> None:
    """Replace `x` by a random member of a larger task, with x's own variables written to `places`."""
    first = origin[0]
    copy_row(x, spare)
    copy_row(larger.x[lane][below(rng, larger.size[lane])], x)
    for j in range(len(x)):
        origin[j] = lane[1] * len(x) + j
    for j, place in enumerate(places):
        x[place], origin[place] = spare[j], first + j


@kernel
def _shuffle(
    work: Work, box: Box, parents: Parents, pools: tuple[States, States], mixed: Parents, orders: Ints, spare: Floats
) -> None:
    for run, group in lanes(work):
        rng = stream(work, run, group)
        for agent in agents(work, run, group):
            at = run, group, agent
            tasks, order, width = parents.group[at], orders[at], len(spare)
            larger = int(box.dimension[tasks[1]] > box.dimension[tasks[0]])
            small, large = box.dimension[tasks[1 - larger]], box.dimension[tasks[larger]]
            for j in range(width):
                order[j] = j
            shuffle_start(rng, order[:large], large if small < large else 0)
            for parent in range(len(tasks)):
                copy_row(parents.x[at][parent], mixed.x[at][parent])
                for j in range(width):
                    mixed.origin[at][parent, j] = tasks[parent] * width + j
                if box.dimension[tasks[parent]] < large:
                    lane = run, tasks[larger]
                    _embed(
                        rng, mixed.x[at][parent], mixed.origin[at][parent], pools[larger], lane, order[:small], spare
                    )


@kernel
def _unshuffle(work: Work, box: Box, parents: Parents, orders: Ints, out: States, spare: Floats) -> None:
    for run, group in lanes(work):
        for agent in agents(work, run, group):
            tasks, child = parents.group[run, group, agent], out.x[run, group, agent]
            if box.dimension[group] < max(box.dimension[tasks[0]], box.dimension[tasks[1]]):
                copy_row(child, spare)
                for j in range(len(child)):
                    child[j] = spare[orders[run, group, agent, j]]


@rule("recombine", needs=("tasks",), check=_check_nesting)
def shuffle(site: Site, mate: Recombination) -> Step:
    """Let tasks of unequal dimension `mate`: the smaller's variables go to random places in a point of the larger.

    A child of the smaller task is read back from those places.
    """
    parents, spare = site.parents, np.zeros(site.target.x.shape[3])
    mixed = Parents(np.zeros_like(parents.x), parents.group, np.zeros(parents.x.shape, dtype=np.int64))
    orders = np.zeros(site.target.x.shape, dtype=np.int64)
    return sequence(
        _shuffle.bind(site.work, site.box, parents, site.pools, mixed, orders, spare),
        mate(site.at(parents=mixed)),
        _unshuffle.bind(site.work, site.box, parents, orders, site.target, spare),
    )

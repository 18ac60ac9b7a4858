"""Quality rules that sort a group's points into non-dominated fronts, and order each front by how it is spaced."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np

from cgo.extend import (
    COST,
    LEVEL,
    VIOLATION,
    Count,
    Floats,
    Ints,
    Landscape,
    Nested,
    Part,
    Site,
    States,
    Step,
    Work,
    agents,
    kernel,
    lanes,
    rule,
    sequence,
    stream,
)

from .niching import Niching, niching, nothing_known, room_for_niching
from .sorting import Fronts, enter, room_for_fronts, sort_into_fronts
from .spacing import Thinning, contribution, crowding, room_for_thinning

Relaxation = Annotated[Part, Nested("quality")]


def only_relaxes(arguments: dict[str, Any]) -> str | None:
    """What is wrong with the argument `relax`, if anything."""
    inner = arguments.get("relax")
    if inner is not None and "objectives" in inner.rule.needs:
        return "`relax` takes a rule that relaxes the constraints, such as relaxed, ratio_reaching or epsilon"
    return None


@kernel
def _note_forgiven(states: States, work: Work, witness: Floats) -> None:
    for run, group in lanes(work):
        for tags in states.tags[run, group, : states.size[run, group]]:
            if tags[LEVEL] < tags[VIOLATION] < np.inf:
                witness[run, group, VIOLATION] = max(witness[run, group, VIOLATION], tags[VIOLATION])


def relaxation(site: Site, relax: Part | None, *remembered: Floats) -> tuple[Landscape, int]:
    """The landscape of `relax`, and the column of the tags that holds the violation once it has scored.

    `remembered` are arrays by (run, group) that the caller learns from the points, such as the ideal point. Forgiven
    points may lie far beyond the true front, so a lane's arrays start afresh when `relax` stops forgiving one of them.
    """
    inner = relax(site) if relax else Landscape()
    score, move = inner.score, inner.move
    if not (score and move and remembered):
        return inner, LEVEL if score else VIOLATION
    worst, fresh = site.states(1)[0], [each.copy() for each in remembered]
    witness, judge = worst.tags[:, :, 0], score(worst, site.work)  # it has the greatest violation that was forgiven
    witness.fill(0.0)

    def noting(states: States, work: Work) -> Step:
        return sequence(score(states, work), _note_forgiven.bind(states, work, witness))

    def moving() -> bool:
        if moved := move():
            judge()
            revoked = (witness[..., LEVEL] >= witness[..., VIOLATION]) & (witness[..., VIOLATION] > 0)
            witness[revoked] = 0.0
            for array, start in zip(remembered, fresh, strict=True):
                array[revoked] = start[revoked]
        return moved

    return Landscape(noting, moving), LEVEL


class _Table(NamedTuple):
    """The points of several chunks, one after another. The first axes are (run, group)."""

    points: Floats
    keys: Floats
    """(run, group, LEVEL or COST, row)."""
    filled: Ints


@kernel
def _collect(work: Work, states: States, column: int, table: _Table, first: bool) -> None:
    """Failed and untried points stay out."""
    for run, group in lanes(work):
        row = 0 if first else table.filled[run, group]
        for slot in agents(work, run, group):
            tags = states.tags[run, group, slot]
            if tags[VIOLATION] < np.inf:
                enter(tags, tags[column], table.points[run, group, row])
                row += 1
        table.filled[run, group] = row


@kernel
def _hand_out(work: Work, states: States, table: _Table) -> None:
    """Take the keys from the end of the table."""
    for run, group in lanes(work):
        row, keys = table.filled[run, group], table.keys[run, group]
        for slot in agents(work, run, group)[::-1]:
            tags = states.tags[run, group, slot]
            tags[LEVEL] = tags[COST] = np.inf
            if tags[VIOLATION] < np.inf:
                row -= 1
                tags[LEVEL], tags[COST] = keys[LEVEL, row], keys[COST, row]
        table.filled[run, group] = row


@kernel
def _sort_lane(table: _Table, run: int, group: int, fronts: Fronts) -> int:
    count, keys = table.filled[run, group], table.keys[run, group]
    total = sort_into_fronts(table.points[run, group, :count], fronts)
    for row in range(count):
        keys[LEVEL, row], keys[COST, row] = fronts.number[row], 0.0
    return total


@kernel
def _by_crowding(work: Work, table: _Table, fronts: Fronts) -> None:
    for run, group in lanes(work):
        for front in range(_sort_lane(table, run, group, fronts)):
            members = fronts.order[fronts.starts[front] : fronts.starts[front + 1]]
            crowding(table.points[run, group], members, fronts.spare, table.keys[run, group, COST])


@kernel
def _by_contribution(work: Work, table: _Table, fronts: Fronts, room: Thinning) -> None:
    for run, group in lanes(work):
        for front in range(_sort_lane(table, run, group, fronts)):
            members = fronts.order[fronts.starts[front] : fronts.starts[front + 1]]
            contribution(table.points[run, group], members, len(room.scaled), room, table.keys[run, group, COST])


@kernel
def _by_niche(work: Work, table: _Table, fronts: Fronts, known: Floats, room: Niching) -> None:
    for run, group in lanes(work):
        total = _sort_lane(table, run, group, fronts)
        if total:
            points, costs = table.points[run, group], table.keys[run, group, COST]
            niching(stream(work, run, group), points, fronts, total, known[run, group], room, costs)


def _sorting(
    site: Site, relax: Part | None, order: Callable[[Work, _Table, Fronts], Step], *remembered: Floats
) -> Landscape:
    inner, column = relaxation(site, relax, *remembered)

    def together(chunks: list[tuple[States, Work]]) -> Step:
        shape, rows = site.search.population.shape, sum(states.x.shape[2] for states, _ in chunks)
        points = np.zeros((*shape, rows, 1 + site.search.objectives))
        table = _Table(points, np.zeros((*shape, 2, rows)), np.zeros(shape, dtype=np.int64))
        return sequence(
            *(inner.score(*each) for each in chunks if inner.score),
            *(_collect.bind(work, states, column, table, place == 0) for place, (states, work) in enumerate(chunks)),
            order(chunks[0][1], table, room_for_fronts(rows, site.search.objectives)),
            *(_hand_out.bind(work, states, table) for states, work in reversed(chunks)),
        )

    return Landscape(move=inner.move, relative=True, together=together)


@rule("quality", needs=("objectives",), check=only_relaxes)
def nondominated(
    site: Site, spacing: Literal["crowding", "contribution"] = "crowding", relax: Relaxation | None = None
) -> Landscape:
    """The earlier non-dominated front wins, and within a front the point that is less crowded (NSGA-II).

    A group's chunks and its newest candidates are sorted together, and each shared chunk by itself. A less violating
    point dominates, after the rule `relax` has forgiven what it will. With `spacing=contribution`, a front is ordered
    as `keep_spread` would thin it, which also works for many objectives.
    """

    def order(work: Work, table: _Table, fronts: Fronts) -> Step:
        if spacing == "crowding":
            return _by_crowding.bind(work, table, fronts)
        return _by_contribution.bind(work, table, fronts, room_for_thinning(len(fronts.links), site.search.objectives))

    return _sorting(site, relax, order)


@rule("quality", needs=("objectives",), check=only_relaxes)
def reference_directions(site: Site, count: Count | None = None, relax: Relaxation | None = None) -> Landscape:
    """As `nondominated`, but within a front the points of the emptiest reference directions win (NSGA-III).

    There are `count` directions, or one for each agent. The objectives are scaled by the plane through their extremes.
    An infeasible point counts towards the ideal point and the extremes only for as long as `relax` forgives it.
    """
    m = site.search.objectives

    def order(work: Work, table: _Table, fronts: Fronts) -> Step:
        room = room_for_niching(len(fronts.links), m, count or site.work.agents.shape[2])
        return _by_niche.bind(work, table, fronts, known, room)

    known = site.array(*nothing_known(m).shape, fill=nothing_known(m))
    return _sorting(site, relax, order, known)

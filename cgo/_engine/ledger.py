"""The accounts of each run: its budget, its best point under the natural comparison, and its history."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cgo._components.arrays import (
    COST,
    LEVEL,
    MAKER,
    VIOLATION,
    Box,
    F,
    Floats,
    Ints,
    States,
    Work,
    agents,
    copy_row,
    lanes,
    set_aside,
    stream,
)
from cgo._components.kernels import inline, kernel
from cgo._components.random import normal
from cgo._engine.space import Decoder, confined, decode

STOP_REASONS = (
    "running",
    "budget",
    "target",
    "cycles",
    "stagnation",
    "idle",
    "time",
    "callback",
    "interrupted",
    "error",
    "repetition",
    "exhausted",
)
RUNNING, BUDGET, TARGET, CYCLES, STAGNATION, IDLE = range(6)
REPETITION, EXHAUSTED = map(STOP_REASONS.index, ("repetition", "exhausted"))
NEVER = 2**62
_DECADE = (10, 12, 14, 16, 18, 20, 25, 30, 35, 40, 45, 50, 60, 70, 80, 90)
MARKS = np.array([*range(1, 10), *(step * 10**power for power in range(11) for step in _DECADE), NEVER])

# The columns of `Ledger.runs`, `Ledger.tallies`, `Ledger.best` and `Specification.tasks`.
STATUS, SPENT, LIMIT, GAINED_AT, UNMET, CYCLE = _RUN_COLUMNS = range(6)
USED, FAILURES, SUCCESS_AT, MARK = _TALLY_COLUMNS = range(4)
BEST_VIOLATION, BEST_COST, BEST_F, BEST_X = range(4)
CHARGE, TOLERANCE, GOAL, OBJECTIVES, SIGN = range(5)


class Ledger(NamedTuple):
    runs: Ints
    """(run, column). UNMET counts the tasks that have yet to reach the target."""
    tallies: Ints
    """(run, task, column)."""
    best: Floats
    """(run, task, column). BEST_F is BEST_COST before a NaN became infinite; the user's point starts at BEST_X."""
    makers: Ints
    """(run, task, 2, maker): the evaluations that each heuristic spent, and the times that it improved the best."""
    trace: Floats
    """(run, task, mark, column): the violation, f and `makers` at each mark."""
    records: Floats
    """(run, task, maker, 2): the violation and f with which each heuristic last improved the best."""
    marks: Ints


def new_ledger(runs: int, tasks: int, variables: int, makers: int) -> Ledger:
    """The accounts of runs that have evaluated nothing."""
    return Ledger(
        runs=np.zeros((runs, len(_RUN_COLUMNS)), dtype=np.int64),
        tallies=np.zeros((runs, tasks, len(_TALLY_COLUMNS)), dtype=np.int64),
        best=np.full((runs, tasks, BEST_X + variables), np.nan),
        makers=np.zeros((runs, tasks, 2, makers), dtype=np.int64),
        trace=np.zeros((runs, tasks, len(MARKS), 2 + 2 * makers)),
        records=np.full((runs, tasks, makers, 2), np.inf),
        marks=MARKS,
    )


class Specification(NamedTuple):
    """What kernels must know of the tasks to turn a row of values into an objective, a violation and a charge."""

    tasks: Floats
    """(task, column). CHARGE is what an evaluation costs of the budget; a sign for each objective starts at SIGN."""
    counts: Ints
    """(task, 2): inequalities and equalities."""
    objectives: int
    """How many the tags hold. A task with fewer OBJECTIVES has 0 for the rest, which changes no dominance."""
    scores: int
    """If not 0, an evaluation gives the values of this many tasks, and the tags carry them after F."""


class Batch(NamedTuple):
    """Points on their way through the door. `slot` is a row of the flattened tags."""

    run: Ints
    task: Ints
    slot: Ints
    done: NDArray[np.bool_]
    points: Floats


@kernel
def ration(work: Work, states: States, box: Box, ledger: Ledger, spec: Specification) -> None:
    """Where the budget ends within this batch, share what is left among the groups, an agent of each in turn."""
    first, listed = 0, lanes(work)
    while first < len(listed):
        run, last, wanted, longest = listed[first, 0], first, 0, 0
        while last < len(listed) and listed[last, 0] == run:
            wanted += work.counts[run, listed[last, 1]]
            longest = max(longest, work.counts[run, listed[last, 1]])
            last += 1
        left = ledger.runs[run, LIMIT] - ledger.runs[run, SPENT]
        for place in range(longest if wanted > left else 0):
            for group in listed[first:last, 1]:
                if place < work.counts[run, group] and spec.tasks[box.task[group], CHARGE]:
                    tags = states.tags[run, group, work.agents[run, group, place]]
                    left -= np.isnan(tags[VIOLATION])
                    if left < 0 and np.isnan(tags[VIOLATION]):
                        set_aside(tags, spec.objectives)
        first = last


@kernel
def gather(
    work: Work, states: States, box: Box, decoder: Decoder, ledger: Ledger, spec: Specification, batch: Batch
) -> Any:
    """List the complete points that await evaluation, as far as each run's budget goes."""
    count, current, left = np.uint64(0), -1, 0
    for run, group in lanes(work):
        task = box.task[group]
        if run != current:
            current, left = run, ledger.runs[run, LIMIT] - ledger.runs[run, SPENT]
        charge, stopped = int(spec.tasks[task, CHARGE]), ledger.runs[run, STATUS] != RUNNING
        x, tags = states.x[run, group], states.tags[run, group]
        offset = (run * len(box.task) + group) * states.x.shape[2]
        first, lower, upper = count, box.lower[task], box.upper[task]
        for agent in agents(work, run, group):
            slot = np.uint64(agent)  # an unsigned index spares numba its test for a negative one
            if not np.isnan(tags[slot, VIOLATION]):
                continue
            if stopped or left < charge:
                set_aside(tags[slot], spec.objectives)
                continue
            left -= charge
            if confined(x[slot], batch.points[count], lower, upper):
                copy_row(batch.points[count], x[slot])
            batch.slot[count] = offset + agent
            count += np.uint64(1)
        for row in range(first, count):
            batch.run[row], batch.task[row] = run, task
        for row in range(first, first if decoder.plain else count):
            decode(decoder, box, task, x[batch.slot[row] - offset], batch.points[row])
    return np.int64(count)


@kernel
def add_noise(work: Work, box: Box, batch: Batch, count: int) -> None:
    """Fill what follows each point's variables with normal deviates, for a noisy benchmark."""
    for row in range(count):
        rng = stream(work, batch.run[row], batch.task[row])
        for j in range(box.dimension[batch.task[row]], batch.points.shape[1]):
            batch.points[row, j] = normal(rng)


@inline
def _violation(values: Floats, first: int, second: int, end: int, tolerance: float) -> float:
    """Eq. 3, over the inequalities from `first` and the equalities from `second`. NaN if any is."""
    violation = 0.0
    for column in range(np.uint64(first), np.uint64(second)):
        violation += 0.0 if values[column] <= 0.0 else values[column]
    for column in range(np.uint64(second), np.uint64(end)):
        excess = abs(values[column]) - tolerance
        violation += 0.0 if excess <= 0.0 else excess
    return violation


@inline
def _first_constraint(spec: Specification, task: int) -> int:
    return max(int(spec.tasks[task, OBJECTIVES]), spec.scores)


@inline
def _read_others(spec: Specification, task: int, values: Floats, tags: Floats) -> bool:
    """Write the further objectives, or every task's score, to `tags`. False if an objective is NaN."""
    sound, own = True, int(spec.tasks[task, OBJECTIVES])
    for k in range(1, spec.objectives):
        tags[F + k] = values[k] * spec.tasks[task, SIGN + k] if k < own else 0.0
        sound &= not np.isnan(tags[F + k])
    for k in range(spec.scores):
        tags[F + 1 + k] = np.inf if np.isnan(values[k]) else values[k] * spec.tasks[k, SIGN]
    return sound


@inline
def _offer(ledger: Ledger, spec: Specification, run: int, task: int, tags: Floats, point: Floats) -> bool:
    """Keep a point if it is the task's first or best so far."""
    best, tally = ledger.best[run, task], ledger.tallies[run, task]
    violation, cost = best[BEST_VIOLATION], best[BEST_COST]
    if not (tags[VIOLATION] < violation or (tags[VIOLATION] == violation and tags[F] < cost) or np.isnan(violation)):
        return False
    best[BEST_VIOLATION], best[BEST_COST], best[BEST_F] = tags[VIOLATION], tags[F], tags[F]
    copy_row(point, best[BEST_X:])
    if spec.tasks[task, OBJECTIVES] == 1:
        ledger.runs[run, GAINED_AT] = ledger.runs[run, SPENT]
    if tally[SUCCESS_AT] == 0 and tags[VIOLATION] == 0 and tags[F] <= spec.tasks[task, GOAL]:
        tally[SUCCESS_AT] = max(1, tally[USED])
        ledger.runs[run, UNMET] -= int(spec.tasks[task, CHARGE])
        if ledger.runs[run, UNMET] == 0:
            ledger.runs[run, STATUS] = TARGET
    return True


@inline
def _mark(ledger: Ledger, run: int, task: int) -> None:
    row, makers = ledger.trace[run, task, ledger.tallies[run, task, MARK]], ledger.makers[run, task]
    row[0], row[1] = ledger.best[run, task, BEST_VIOLATION], ledger.best[run, task, BEST_F]
    for maker in range(makers.shape[1]):
        row[2 + maker], row[2 + makers.shape[1] + maker] = makers[0, maker], makers[1, maker]
    ledger.tallies[run, task, MARK] += 1


@inline
def _judge(
    spec: Specification, task: int, batch: Batch, all_tags: Floats, values: Floats, start: int, end: int
) -> None:
    """Write the objective and violation of some rows of one task to their tags."""
    tolerance, sign = spec.tasks[task, TOLERANCE], spec.tasks[task, SIGN]
    first, own = _first_constraint(spec, task), np.uint64(task if spec.scores else 0)
    second = first + spec.counts[task, 0]
    last = second + spec.counts[task, 1]
    for row in range(np.uint64(start), np.uint64(end)):
        tags = all_tags[np.uint64(batch.slot[row])]
        f, violation = values[row, own] * sign, _violation(values[row], first, second, last, tolerance)
        tags[LEVEL], tags[COST], tags[VIOLATION], tags[F] = violation, f, violation, f


@inline
def _pass_plain(batch: Batch, all_tags: Floats, best: Floats, spent: Ints, start: int, end: int) -> Any:
    """Count for their makers the rows up to the first that failed or may be a new best, and give that row."""
    least_violation, least_cost = best[BEST_VIOLATION], best[BEST_COST]
    for row in range(np.uint64(start), np.uint64(end)):
        tags = all_tags[np.uint64(batch.slot[row])]
        violation, f = tags[VIOLATION], tags[F]
        hopeless = ((violation > least_violation) & (f == f)) | ((violation == least_violation) & (f >= least_cost))
        if not (hopeless & batch.done[row]):
            return np.int64(row)
        spent[np.uint32(tags[MAKER])] += 1
    return end


@inline
def _record_lane(
    ledger: Ledger,
    spec: Specification,
    batch: Batch,
    all_tags: Floats,
    values: Floats,
    kept: Floats,
    start: int,
    end: int,
) -> None:
    """Rows of one run and task. Most change nothing but the counts, and are passed over in a tight loop."""
    run, task, row = batch.run[start], batch.task[start], start
    account, tally, best = ledger.runs[run], ledger.tallies[run, task], ledger.best[run, task]
    spent, charge = ledger.makers[run, task, 0], int(spec.tasks[task, CHARGE])
    several = max(spec.objectives, spec.scores) > 1
    _judge(spec, task, batch, all_tags, values, start, end)
    while row < end:
        before_mark = row + ledger.marks[tally[MARK]] - tally[USED] - 1
        passed = _pass_plain(batch, all_tags, best, spent, row, row if several else min(end, before_mark)) - row
        row, counted = row + passed, passed + (row + passed < end and batch.done[row + passed])
        account[SPENT] += charge * counted
        tally[USED] += counted
        if row == end:
            break
        tags = all_tags[batch.slot[row]]
        f, sound = tags[F], batch.done[row] and (not several or _read_others(spec, task, values[row], tags))
        if not sound or np.isnan(f) or np.isnan(tags[VIOLATION]):
            tally[FAILURES] += batch.done[row]
            set_aside(tags, spec.objectives)
        if batch.done[row]:
            spent[int(tags[MAKER])] += 1
            if _offer(ledger, spec, run, task, tags, batch.points[row]):
                best[BEST_F] = f
                ledger.makers[run, task, 1, int(tags[MAKER])] += spec.tasks[task, OBJECTIVES] == 1
                copy_row(best, ledger.records[run, task, int(tags[MAKER])])
                copy_row(values[row], kept[run, task])
            if tally[USED] == ledger.marks[tally[MARK]]:
                _mark(ledger, run, task)
        row += 1
    if account[SPENT] >= account[LIMIT] and account[STATUS] == RUNNING:
        account[STATUS] = BUDGET


@kernel
def record(
    ledger: Ledger, spec: Specification, batch: Batch, all_tags: Floats, values: Floats, kept: Floats, count: int
) -> None:
    """Enter a batch's values in the tags and the accounts. `kept` receives the values at each new best point."""
    start = 0
    for end in range(1, count + 1):
        if end == count or batch.run[end] != batch.run[start] or batch.task[end] != batch.task[start]:
            _record_lane(ledger, spec, batch, all_tags, values, kept, start, end)
            start = end


@kernel
def recall(spec: Specification, batch: Batch, all_tags: Floats, values: Floats, rows: Ints) -> None:
    """Enter in the tags, and in no account, the values of rows that were not evaluated. NaN ranks last."""
    for row in rows:
        task, tags = batch.task[row], all_tags[batch.slot[row]]
        _judge(spec, task, batch, all_tags, values, row, row + 1)
        f, violation = tags[F], tags[VIOLATION]
        if not _read_others(spec, task, values[row], tags) or np.isnan(f) or np.isnan(violation):
            set_aside(tags, spec.objectives)


@kernel
def offer_scores(ledger: Ledger, spec: Specification, batch: Batch, all_tags: Floats, tags: Floats, count: int) -> None:
    """Offer every task the points that were evaluated for any. `tags` is working space."""
    for row in range(count):
        for task in range(spec.scores if batch.done[row] else 0):
            tags[VIOLATION], tags[F] = 0.0, all_tags[batch.slot[row], F + 1 + task]
            if tags[F] < np.inf and _offer(ledger, spec, batch.run[row], task, tags, batch.points[row]):
                ledger.makers[batch.run[row], task, 1, ledger.makers.shape[3] - 1] += 1


@kernel
def reuse_scores(
    work: Work, states: States, box: Box, decoder: Decoder, ledger: Ledger, spec: Specification, point: Floats
) -> None:
    """Score for free the waiting points that carry every task's value, having come from another task."""
    for run, task in lanes(work):
        for agent in agents(work, run, task):
            tags = states.tags[run, task, agent]
            if np.isnan(tags[VIOLATION]) and not np.isnan(tags[F + 1 + task]):
                tags[COST] = tags[F] = tags[F + 1 + task]
                tags[LEVEL] = tags[VIOLATION] = np.inf if tags[F] == np.inf else 0.0
                decode(decoder, box, task, states.x[run, task, agent], point)
                if tags[VIOLATION] == 0 and _offer(ledger, spec, run, task, tags, point):
                    ledger.makers[run, task, 1, ledger.makers.shape[3] - 1] += 1


@kernel
def note_gains(work: Work, states: States, box: Box, ledger: Ledger, spec: Specification) -> None:
    """With several objectives, a gain is a point that the chunk which holds the front has kept."""
    for run, group in lanes(work):
        for agent in agents(work, run, group):
            if work.kept[run, group, agent] and spec.tasks[box.task[group], OBJECTIVES] > 1:
                ledger.runs[run, GAINED_AT] = ledger.runs[run, SPENT]
                ledger.makers[run, box.task[group], 1, int(states.tags[run, group, agent, MAKER])] += 1

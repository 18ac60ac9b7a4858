"""Evaluates batches of points on users' functions, here or on workers. It replays the journal and handles failures."""

import math
import os
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cgo._components.arrays import Floats, Ints
from cgo._components.tiers import clock
from cgo._errors import GO_ON, EvaluationError
from cgo._execution.dispatch import OutOfTime, dispatch, warn
from cgo._execution.interrupts import abandonable, pressed
from cgo._execution.jitted import Accelerator
from cgo._execution.jobs import Job, Outcome, TimedOut, WorkerDied
from cgo._execution.journal import Entry, Journal
from cgo._execution.parcels import Parcel
from cgo._execution.threads import UsersBlas
from cgo._execution.workers import Workers
from cgo._problems.compiled import Compiled
from cgo._problems.functions import Functions, Output, ReturnError, same_names
from cgo._problems.model import Problem, output_of, source_of

_FAILED = Output([], (), ())
_JOB_SECONDS, _JOURNALLED_JOB_SECONDS = 0.05, 0.004
"""Points that take less than this travel to a worker together, or sending them would cost more than evaluating."""
_PACKAGE = f"{Path(__file__).parents[1]}{os.sep}"


@dataclass(frozen=True)
class Handling:
    """Where users' functions are called, until when, and what becomes of their values and failures."""

    tolerant: bool = False
    """Whether a failed point counts as NaN. If not, it stops the run."""
    workers: Workers | None = None
    journal: Journal | None = None
    deadline: float | None = None
    """The reading of `tiers.clock` at which time is up."""
    warn: Callable[[str], Any] = warn
    warned: set[int] = field(default_factory=set)
    """The seeds of the runs whose first failure has been shown."""

    def out_of_time(self) -> bool:
        """Whether the time limit has passed."""
        return self.deadline is not None and clock() > self.deadline


class _Failure(NamedTuple):
    text: str
    cause: BaseException | None = None

    def __reduce__(self) -> Any:
        return _failure, (Outcome(self.text, self.cause),)


def _failure(sent: Outcome) -> _Failure:
    return _Failure(sent.value, sent.error)


class _Callee(NamedTuple):
    """What to call for a task's values, and whether it takes many points at once."""

    function: Callable[[Floats], Output]
    vectorized: bool


class _Batch(NamedTuple):
    """The batch that is being evaluated: each row's run, its point, and whether it has its values yet."""

    runs: Ints
    points: Floats
    done: NDArray[np.bool_]


def _callee(task: Problem) -> _Callee:
    if isinstance(source := source_of(task), Functions):
        return _Callee(source, source.vectorized)
    return _Callee(partial(output_of, task), True)


@abandonable
def _attempt(source: Callable[[Floats], Output], x: Floats) -> Output | _Failure:
    """Call the user's function. An exception comes back as a failure, with only the user's part of the traceback."""
    try:
        return source(x)
    except ReturnError:
        raise
    except Exception as error:
        frames = [each for each in traceback.extract_tb(error.__traceback__) if not each.filename.startswith(_PACKAGE)]
        lines = ["Traceback (most recent call last):\n", *traceback.format_list(frames)] if frames else []
        said = [str(error)] if isinstance(error, EvaluationError) else traceback.format_exception_only(error)
        return _Failure("".join(lines + said).rstrip(), error)


def _job(parcel: Parcel, task: int, points: Floats, tolerant: bool) -> tuple[list[Output | _Failure], float]:
    """What a worker does: one outcome for each point, or one for all if vectorized, and the time taken."""
    source, vectorized = _callee(parcel.content[task])
    began, outcomes = time.perf_counter(), []
    for x in [points] if vectorized else points:
        outcomes.append(_attempt(source, x))
        if isinstance(outcomes[-1], _Failure) and not tolerant:
            break
    return outcomes, time.perf_counter() - began


class Evaluator:
    """Evaluates batches of points for some runs.

    `counts` and `names` tell each task's inequalities and equalities, once it has been evaluated.
    """

    def __init__(self, tasks: Sequence[Problem], seeds: Sequence[int], handling: Handling) -> None:
        self._tasks, self._seeds, self.handling = tasks, seeds, handling
        self._callees = [_callee(task) for task in tasks]
        self._accelerators = [Accelerator(source_of(task)) for task in tasks]
        self._parcel = handling.workers and handling.workers.pack(*tasks)
        self._single_call = (
            len(tasks) == 1 and self._callees[0].vectorized and not (handling.workers or handling.journal)
        )
        """Whether there is just one vectorized function, which is called here."""
        self._seconds_per_point = math.inf
        """The time that a worker has lately taken for a point. It is infinite before the first job."""
        self._begun, self._users_blas = False, UsersBlas()
        self.counts = np.zeros((len(tasks), 2), dtype=np.int64)
        self.names: list[tuple[tuple[str, ...], tuple[str, ...]] | None] = [None] * len(tasks)
        self.values = np.empty((0, max(task.objectives for task in tasks)))
        for place, task in enumerate(tasks):
            if isinstance(source := source_of(task), Compiled):
                self.learn(place, source.names())

    def learn(self, task: int, names: Any) -> None:
        """Note the names of a task's inequalities and equalities, which no later evaluation may change."""
        known = self.names[task]
        if known is not None and not same_names(known, names):
            counts = f"{len(names[0])} inequalities and {len(names[1])} equalities"
            raise ReturnError(f"the constraints changed between calls: {counts} {names}, but before {known}")
        self.names[task], self.counts[task] = names, list(map(len, names))
        missing = self._tasks[task].objectives + self.counts[task].sum() - self.values.shape[1]
        self.values = np.pad(self.values, ((0, 0), (0, max(0, missing))), constant_values=np.nan)

    def __call__(self, runs: Ints, tasks: Ints, points: Floats, done: NDArray[np.bool_]) -> None:
        """Fill `self.values` for each row, NaN where it failed. If this raises, `done` says which rows count."""
        if len(self.values) < len(points):
            self.values = np.empty((len(points), self.values.shape[1]))
        done.fill(False)
        self._batch = _Batch(runs, points, done)
        if self._single_call and self.names[0] is not None:
            self._evaluate_at_once(points, done)
            return
        jobs = list(self._by_task(tasks))
        if (journal := self.handling.journal) and journal.replaying:
            jobs = [(task, left) for task, rows in jobs if len(left := self._replay(task, rows))]
            journal.expect_used(self._seeds[run] for run in np.unique(runs[~done]))
        with self._users_blas:
            self._evaluate([(task, left) for task, rows in jobs if len(left := self._first_alone(task, rows))])

    def _evaluate_at_once(self, points: Floats, done: NDArray[np.bool_]) -> None:
        """What `_evaluate_here` does for a vectorized function, in fewer steps if all goes well."""
        self._raise_if_stopped()
        with self._users_blas:
            outcome = _attempt(self._callees[0].function, points)
            if pressed or isinstance(outcome, _Failure) or outcome[1:] != self.names[0]:
                for part in self._take_outcomes(0, np.arange(len(points)), [outcome]):
                    self._evaluate_here(0, part)
            else:
                self.values[: len(points)], self._begun = outcome.values, True
                done.fill(True)

    def _evaluate(self, jobs: list[tuple[int, Ints]]) -> None:
        if self.handling.workers and jobs:
            self._send(self.handling.workers, jobs)
        else:
            for task, rows in jobs:
                self._evaluate_here(task, rows)

    def _first_alone(self, task: int, rows: Ints) -> Ints:
        """Evaluate a vectorized function's first point alone, and give the other rows.

        In a square table of values, rows could not be told from columns.
        """
        while self.names[task] is None and len(rows) and getattr(self._callees[task].function, "vectorized", False):
            self._evaluate([(task, rows[:1])])
            rows = rows[1:]
        return rows

    def _by_task(self, tasks: Ints) -> Iterator[tuple[int, Ints]]:
        if len(self._tasks) == 1:
            yield 0, np.arange(len(tasks))
            return
        order = np.argsort(tasks, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(tasks[order])) + 1):
            yield int(tasks[rows[0]]), rows

    def _points(self, task: int, rows: Any) -> Floats:
        return self._batch.points[rows, : self._tasks[task].dimension]

    def _replay(self, task: int, rows: Ints) -> Ints:
        """Fill in the rows that the journal knows, and give the others."""
        (runs, _, done), journal = self._batch, self.handling.journal
        assert journal is not None
        for row, x in zip(rows.tolist(), self._points(task, rows), strict=True):
            if output := journal.recall(self._seeds[runs[row]], task, x.tobytes()):
                self._write_values(task, row, output)
        return rows[~done[rows]]

    def _evaluate_here(self, task: int, rows: Ints) -> None:
        (source, vectorized), points = self._callees[task], self._points(task, rows)
        self._raise_if_stopped()
        if vectorized:
            for part in self._take_outcomes(task, rows, [_attempt(source, points)]):
                self._evaluate_here(task, part)
            return
        first = 0
        if output := self._accelerators[task].evaluate(points, self.names[task]):
            first = len(output.values)
            self._take_outcome(task, rows[:first], output)
        self._one_by_one(task, rows[first:], points[first:])

    def _one_by_one(self, task: int, rows: Ints, points: Floats) -> None:
        """Call a function for each point. Values are written together, unless a journal or a time limit cannot wait."""
        source, singly = self._callees[task].function, self.handling.journal or self.handling.deadline
        ordinary: dict[int, list[float]] = {}
        try:
            for row, x in zip(rows.tolist(), points, strict=True):
                outcome = _attempt(source, x)
                if pressed:  # the function may have caught the KeyboardInterrupt and made up a value
                    raise KeyboardInterrupt
                if singly or isinstance(outcome, _Failure) or outcome[1:] != self.names[task]:
                    self._take_outcome(task, row, outcome)
                    if row != rows[-1]:
                        self._raise_if_stopped()
                else:
                    ordinary[row] = outcome.values
        finally:
            if ordinary and (names := self.names[task]):
                self._write_values(task, list(ordinary), Output(list(ordinary.values()), *names))

    def _raise_if_stopped(self) -> None:
        """Raise after Ctrl-C, or once time is up. The first evaluation is made whatever the time."""
        if pressed:
            raise KeyboardInterrupt
        if self._begun and self.handling.out_of_time():
            raise OutOfTime

    def _take_outcomes(self, task: int, rows: Ints, outcomes: list[Output | _Failure]) -> list[Ints]:
        """Take in what one call or job gave. If many points failed as one, give them back to be tried one by one."""
        vectorized, failed = self._callees[task].vectorized, isinstance(outcomes[0], _Failure)
        if pressed and (failed or not self.handling.workers):
            raise KeyboardInterrupt
        if vectorized and failed and self.handling.tolerant and len(rows) > 1:
            return np.split(rows, len(rows))
        for where, outcome in zip([rows] if vectorized else rows.tolist(), outcomes, strict=False):
            self._take_outcome(task, where, outcome)
        return []

    def _send(self, workers: Workers, jobs: list[tuple[int, Ints]]) -> None:
        def job_for(task: int, rows: Ints) -> Job:
            assert self._parcel
            return Job(_job, self._parcel, (task, self._points(task, rows), self.handling.tolerant), (task, rows))

        def receive(job: Job, outcome: Outcome) -> list[Job]:
            task, rows = job.note
            again = self._take_job(task, rows, outcome)
            if not self._batch.done.all():
                self._raise_if_stopped()
            return [job_for(task, part) for part in again]

        def salvage(job: Job, value: tuple[list[Output | _Failure], float]) -> None:
            if not any(isinstance(each, _Failure) for each in value[0]):
                self._take_outcomes(job.note[0], job.note[1], value[0])

        self._raise_if_stopped()
        parts = [
            (task, part)
            for task, rows in jobs
            for part in np.array_split(rows, self._job_count(workers, task, len(rows)))
        ]
        dispatch(
            workers,
            [job_for(*each) for each in parts],
            receive,
            salvage=salvage,
            out_of_time=self.handling.out_of_time,
            # Workers must not run ahead of the journal, or a kill would lose what they had finished.
            ahead=2 if self.handling.journal else len(parts),
            warn=self.handling.warn,
        )

    def _job_count(self, workers: Workers, task: int, count: int) -> int:
        """Into how many jobs to split `count` points. Where there is a timeout, each point must have its own."""
        if self._callees[task].vectorized:
            return min(count, workers.count)
        if workers.timeout or self._seconds_per_point == math.inf:
            return count
        seconds = _JOURNALLED_JOB_SECONDS if self.handling.journal else _JOB_SECONDS
        return min(count, workers.count * max(1, math.ceil(count * self._seconds_per_point / seconds / workers.count)))

    def _take_job(self, task: int, rows: Ints, outcome: Outcome) -> list[Ints]:
        """Take in a job, and give what must be sent again: a point that hangs or crashes has to fail alone."""
        if outcome.error is None:
            outcomes, seconds = outcome.value
            fading = 0.0 if self._seconds_per_point == math.inf else 0.9 * self._seconds_per_point
            self._seconds_per_point = max(seconds / len(rows), fading)
            return self._take_outcomes(task, rows, outcomes)
        if not isinstance(outcome.error, TimedOut | WorkerDied):
            raise outcome.error
        if len(rows) > 1 and not self._callees[task].vectorized:
            return np.split(rows, len(rows))
        return self._take_outcomes(task, rows, [_Failure(str(outcome.error))])

    def _take_outcome(self, task: int, rows: Any, outcome: Output | _Failure) -> None:
        """Take in the outcome of one row, or of an array of rows."""
        if not isinstance(outcome, _Failure):
            self._record(task, rows, outcome)
        elif self.handling.tolerant:
            self._record(task, rows, _FAILED)
            self._warn(task, rows, outcome)
        else:
            x, where = self._failed_at(task, rows)
            hint = f"To count such points as failed and go on, {GO_ON}."
            raise EvaluationError(f"{where}\n{outcome.text}\n{hint}", x) from outcome.cause

    def _record(self, task: int, rows: Any, outcome: Output) -> None:
        """Write a new outcome to `values`, and to the journal."""
        self._write_values(task, rows, outcome)
        self._begun = True
        if self.handling.journal:
            listed = np.atleast_1d(rows)
            values = [[]] * len(listed) if outcome is _FAILED else np.atleast_2d(outcome.values).tolist()
            entries = zip(self._batch.runs[listed].tolist(), self._points(task, listed), values, strict=True)
            self.handling.journal.write(
                [Entry(self._seeds[run], task, x.tobytes(), outcome._replace(values=row)) for run, x, row in entries]
            )

    def _write_values(self, task: int, rows: Any, output: Output) -> None:
        if len(output.values) == 0:
            self.values[rows] = np.nan
        else:
            if output[1:] != self.names[task]:
                self.learn(task, output[1:])
            self.values[rows, : self._tasks[task].objectives + len(output[1]) + len(output[2])] = output.values
        self._batch.done[rows] = True

    def _warn(self, task: int, rows: Any, failure: _Failure) -> None:
        seed = self._seeds[self._batch.runs[np.atleast_1d(rows)[0]]]
        if seed not in self.handling.warned:
            self.handling.warned.add(seed)
            where, cause = self._failed_at(task, rows)[1], failure.text.rpartition("\n")[2].strip()
            self.handling.warn(f"{where}: {cause} (the run goes on, and further failures are only counted)")

    def _failed_at(self, task: int, rows: Any) -> tuple[Floats, str]:
        x = self._points(task, rows).copy()
        x = x[0] if x.ndim == 2 and len(x) == 1 else x
        shown = f"x = {x.tolist()}" if x.ndim == 1 else f"one of these {len(x)} points:\n{x}"
        which = f"task {task}" if len(self._tasks) > 1 else "the evaluation"
        return x, f"{which} failed at {shown}"

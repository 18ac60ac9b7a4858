"""Evaluates batches of points on users' functions: from the journal, here or on workers, with failures handled."""

import math
import pickle
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import as_completed
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cgo._components.arrays import Floats, Ints
from cgo._errors import EvaluationError
from cgo._problems.compiled import Compiled
from cgo._problems.functions import Functions, Output, ReturnError
from cgo._problems.jitted import Accelerator
from cgo._problems.model import Problem
from cgo._problems.workers import Parcel, Workers, died

FAILED = Output([], (), ())
_JOB_SECONDS = 0.004
"""Points that take less than this travel to a worker together, or sending them would cost more than evaluating."""
_PACKAGE = str(Path(__file__).parents[1])


class OutOfTime(Exception):
    """The time limit has passed."""


class Entry(NamedTuple):
    """One finished evaluation. `x` is the point's bytes."""

    seed: int
    task: int
    x: bytes
    output: Output


@dataclass
class Journal:
    """Evaluations known from before, to be replayed once each, and where new ones are written."""

    write: Callable[[list[Entry]], Any]
    known: dict[tuple[int, int, bytes], list[Output]] = field(default_factory=dict)

    def recall(self, seed: int, task: int, x: bytes) -> Output | None:
        outputs = self.known.get((seed, task, x))
        if outputs is not None and len(outputs) == 1:
            del self.known[seed, task, x]
        return outputs.pop(0) if outputs else None


@dataclass(frozen=True)
class Handling:
    """How users' functions are called. `deadline` is on the clock of `time.monotonic`."""

    tolerant: bool = False
    workers: Workers | None = None
    journal: Journal | None = None
    deadline: float | None = None


class _Failure(NamedTuple):
    text: str
    cause: BaseException | None = None


def _source(task: Problem) -> tuple[Callable[[Floats], Output], bool]:
    """What to call for a task, and whether it takes many points at once."""
    source = task._source
    return (source, source.vectorized) if isinstance(source, Functions) else (task._output, True)


def _attempt(source: Callable[[Floats], Output], x: Floats) -> Output | _Failure:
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
    source, vectorized = _source(parcel.content[task])
    began, outcomes = time.perf_counter(), []
    for x in [points] if vectorized else points:
        outcomes.append(_portable(_attempt(source, x)))
        if isinstance(outcomes[-1], _Failure) and not tolerant:
            break
    return outcomes, time.perf_counter() - began


def _portable(outcome: Output | _Failure) -> Output | _Failure:
    """A user's exception may not survive pickling; its text always does."""
    if isinstance(outcome, _Failure):
        try:
            pickle.loads(pickle.dumps(outcome))
        except Exception:
            return _Failure(outcome.text)
    return outcome


class Evaluator:
    """`counts` and `names` tell each task's inequalities and equalities, once it has been evaluated."""

    def __init__(self, tasks: Sequence[Problem], seeds: Sequence[int], handling: Handling) -> None:
        self._tasks, self._seeds, self.handling = tasks, seeds, handling
        self._sources = [_source(task) for task in tasks]
        self._accelerators = [Accelerator(task._source) for task in tasks]
        self._parcel = handling.workers and handling.workers.pack(*tasks)
        self._seconds = math.inf
        self.counts = np.zeros((len(tasks), 2), dtype=np.int64)
        self.names: list[tuple[tuple[str, ...], tuple[str, ...]] | None] = [None] * len(tasks)
        self.values = np.empty((0, max(task.objectives for task in tasks)))
        for place, task in enumerate(tasks):
            if isinstance(task._source, Compiled):
                self.learn(place, task._source.names())

    def learn(self, task: int, names: Any) -> None:
        """Note the names of a task's inequalities and equalities, which no later evaluation may change."""
        known = self.names[task]
        if known is not None:
            counts = f"{len(names[0])} inequalities and {len(names[1])} equalities"
            raise ReturnError(f"the constraints changed between calls: {counts} {names}, but before {known}")
        self.names[task], self.counts[task] = names, list(map(len, names))
        missing = self._tasks[task].objectives + self.counts[task].sum() - self.values.shape[1]
        self.values = np.pad(self.values, ((0, 0), (0, max(0, missing))), constant_values=np.nan)

    def __call__(self, runs: Ints, tasks: Ints, points: Floats, done: NDArray[np.bool_]) -> None:
        """Fill `self.values` for each row, NaN where it failed. If this raises, `done` says which rows count."""
        if len(self.values) < len(points):
            self.values = np.empty((len(points), self.values.shape[1]))
        done[:] = False
        self._batch = runs, points, done
        jobs = list(self._by_task(tasks))
        if self.handling.journal and self.handling.journal.known:
            jobs = [(task, left) for task, rows in jobs if len(left := self._replay(task, rows))]
        if self.handling.workers:
            return self._send(self.handling.workers, jobs)
        for task, rows in jobs:
            self._here(task, rows)
        return None

    def _by_task(self, tasks: Ints) -> Iterator[tuple[int, Ints]]:
        if len(self._tasks) == 1:
            yield 0, np.arange(len(tasks))
            return
        order = np.argsort(tasks, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(tasks[order])) + 1):
            yield int(tasks[rows[0]]), rows

    def _points(self, task: int, rows: Any) -> Floats:
        return self._batch[1][rows, : self._tasks[task].dimension]

    def _replay(self, task: int, rows: Ints) -> Ints:
        """Fill in the rows that the journal knows, and give the others."""
        (runs, _, done), journal = self._batch, self.handling.journal
        assert journal is not None
        for row, x in zip(rows.tolist(), self._points(task, rows), strict=True):
            if output := journal.recall(self._seeds[runs[row]], task, x.tobytes()):
                self._put(task, row, output)
        return rows[~done[rows]]

    def _here(self, task: int, rows: Ints) -> None:
        (source, vectorized), points = self._sources[task], self._points(task, rows)
        if vectorized:
            self._check_time()
            return self._finish(task, rows, _attempt(source, points))
        first = 0
        if output := self._accelerators[task].evaluate(points, self.names[task]):
            first = len(output.values)
            self._finish(task, rows[:first], output)
        for row, x in zip(rows[first:].tolist(), points[first:], strict=True):
            self._check_time()
            self._finish(task, row, _attempt(source, x))
        return None

    def _check_time(self) -> None:
        if (
            self.handling.deadline is not None
            and time.monotonic() > self.handling.deadline
            and self._seconds < math.inf
        ):
            raise OutOfTime

    def _send(self, workers: Workers, jobs: list[tuple[int, Ints]]) -> None:
        self._check_time()
        futures = {
            workers.submit(_job, self._parcel, task, self._points(task, part), self.handling.tolerant): (task, part)
            for task, rows in jobs
            for part in np.array_split(rows, self._pieces(workers, task, len(rows)))
        }
        try:
            for future in as_completed(futures):
                task, rows = futures[future]
                outcomes, seconds = self._collect(future, len(rows))
                for where, outcome in zip([rows] if self._sources[task][1] else rows.tolist(), outcomes, strict=False):
                    self._finish(task, where, outcome)
                self._seconds = seconds / len(rows)
                self._check_time()
        finally:
            for future in futures:
                future.cancel()

    def _pieces(self, workers: Workers, task: int, count: int) -> int:
        if self._sources[task][1]:
            return min(count, workers.count)
        if getattr(workers, "timeout", None) or self.handling.tolerant or not 0 < self._seconds < math.inf:
            return count  # a point that hangs or crashes must fail alone
        return min(count, max(workers.count, math.ceil(count * self._seconds / _JOB_SECONDS)))

    def _collect(self, future: Any, count: int) -> tuple[list[Output | _Failure], float]:
        try:
            return future.result()
        except TimeoutError:
            text = f"it took longer than the timeout of {getattr(self.handling.workers, 'timeout', '?')} s"
        except Exception as error:
            if not died(error):
                raise
            text = f"its process died ({error})"
        return [_Failure(text)] * count, 1.0

    def _finish(self, task: int, rows: Any, outcome: Output | _Failure) -> None:
        """Take in the outcome of one row, or of an array of rows."""
        if isinstance(outcome, _Failure):
            if not self.handling.tolerant:
                raise self._error(task, rows, outcome) from outcome.cause
            outcome = FAILED
        self._put(task, rows, outcome)
        if self._seconds == math.inf:
            self._seconds = 0.0
        if self.handling.journal:
            listed = np.atleast_1d(rows)
            values = [[]] * len(listed) if outcome is FAILED else np.atleast_2d(outcome.values).tolist()
            entries = zip(self._batch[0][listed].tolist(), self._points(task, listed), values, strict=True)
            self.handling.journal.write(
                [Entry(self._seeds[run], task, x.tobytes(), outcome._replace(values=row)) for run, x, row in entries]
            )

    def _put(self, task: int, rows: Any, output: Output) -> None:
        if len(output.values) == 0:
            self.values[rows] = np.nan
        else:
            if output[1:] != self.names[task]:
                self.learn(task, output[1:])
            self.values[rows, : self._tasks[task].objectives + len(output[1]) + len(output[2])] = output.values
        self._batch[2][rows] = True

    def _error(self, task: int, rows: Any, failure: _Failure) -> EvaluationError:
        x = self._points(task, rows).copy()
        shown = f"x = {x.tolist()}" if x.ndim == 1 else f"one of these {len(x)} points:\n{x}"
        which = f"task {task}" if len(self._tasks) > 1 else "the evaluation"
        hint = 'To count such points as failed and go on, set on_failure to "continue".'
        return EvaluationError(f"{which} failed at {shown}\n{failure.text}\n{hint}", x)

"""The one door through which every evaluation passes."""

from collections.abc import Callable
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from cgo._components.arrays import VIOLATION, F, Floats, Ints, States, Work
from cgo._components.kernels import Step, sequence
from cgo._engine import ledger as accounts
from cgo._engine.cache import Cache
from cgo._engine.ledger import Batch, Specification
from cgo._engine.space import Space
from cgo._engine.termination import Termination
from cgo._execution.dispatch import OutOfTime
from cgo._execution.evaluator import Evaluator, Handling
from cgo._execution.interrupts import pressed, shielded
from cgo._problems.compiled import Compiled, evaluating
from cgo._problems.model import AnyProblem, has_cache, joint_of, most_objectives, signs_of, source_of


class Finished(Exception):
    """Raised by `Site.probe` when a search must end: the run is over, or the weights rule has dropped the search.

    Catch it if the rule has something to tidy up, and return from the step.
    """


class Probe(NamedTuple):
    """What `Site.probe` found out about some points. Each attribute has a row for each point.

    Attributes
    ----------
    x : Floats
        The points, after the engine has brought them within the bounds.
    tags : Floats
        Their tags, as in `States`.
    g : Floats
        The inequalities.
    h : Floats
        The equalities.
    f : Floats
        The first objective, always to be minimised. It is infinite where the evaluation failed.
    violation : Floats
        The summed violation of the constraints. It is infinite where the evaluation failed.
    """

    x: Floats
    tags: Floats
    g: Floats
    h: Floats

    @property
    def f(self) -> Floats:
        """Each point's first objective, always to be minimised."""
        return self.tags[:, F]

    @property
    def violation(self) -> Floats:
        """Each point's summed violation of the constraints."""
        return self.tags[:, VIOLATION]


class Door:
    """It owns the budget, the bounds, integers, NaN and the best point so far. It sees only complete points."""

    def __init__(
        self,
        problem: AnyProblem,
        space: Space,
        seeds: list[int],
        termination: Termination,
        handling: Handling,
        makers: int,
        pooled: bool,
    ) -> None:
        """With `pooled`, tasks that share a heavy function all score each point, since points will travel."""
        self._space, tasks, runs = space, space.tasks, len(seeds)
        joint = joint_of(problem) if pooled else None
        called = [joint] * len(tasks) if joint else tasks
        self.evaluator = Evaluator(called, seeds, handling)
        compiled = [each for each in map(source_of, called) if isinstance(each, Compiled)]
        self._benchmarks = compiled if len(compiled) == len(called) else []
        self._noise = max(each.noise for each in compiled) if self._benchmarks else 0
        expensive = getattr(problem, "expensive", ())
        charges = [place in expensive or not expensive for place in range(len(tasks))]
        objectives = most_objectives(problem)
        columns: list[Any] = [
            charges,
            [task.tolerance for task in tasks],
            termination.goals(problem),
            [task.objectives for task in tasks],
            [np.pad(signs_of(task), (0, objectives - task.objectives)) for task in tasks],
        ]
        self.spec = Specification(
            np.column_stack(columns), self.evaluator.counts, objectives, len(tasks) if joint else 0
        )
        self.ledger = accounts.new_ledger(runs, len(tasks), space.whole.lower.shape[1], makers)
        self.ledger.runs[:, accounts.UNMET] = accounts.NEVER if termination.target is None else sum(charges)
        self.best_values = np.full((runs, len(tasks), self.evaluator.values.shape[1]), np.nan)
        self.values = self.evaluator.values
        """The values of the last batch."""
        self._last = np.zeros(0, dtype=np.int64), 0
        self.cache = Cache(space, self.ledger, self.spec) if any(map(has_cache, tasks)) else None

    @property
    def slots(self) -> Ints:
        """For each row of the last batch, in rising order, its row in the flattened tags."""
        return self._last[0][: self._last[1]]

    @property
    def may_have_equalities(self) -> bool:
        """A user's function shows its constraints only when it is called."""
        return not self._benchmarks or bool(self.spec.counts[:, 1].any())

    def evaluation(self, states: States, work: Work, exact: Floats | None = None) -> Step:
        """A step that evaluates the listed points that await it. `exact` holds the user's own points for them."""
        space, capacity = self._space, states.tags[..., 0].size
        run, task, slot = np.zeros((3, capacity), dtype=np.int64)
        batch = Batch(
            run, task, slot, np.ones(capacity, dtype=np.bool_), np.zeros((capacity, states.x.shape[3] + self._noise))
        )
        common, tags = (work, states, space.whole, space.decoder), states.tags.reshape(capacity, -1)
        if self.cache:  # the budget is applied once it is known which points are new
            gather = self.cache.without_limit(lambda ledger: accounts.gather.bind(*common, ledger, self.spec, batch))
            finish = self._cached(self.cache, work, batch, tags, states.x.shape[2])
        else:
            gather = accounts.gather.bind(*common, self.ledger, self.spec, batch)
            finish = self._finishing(work, batch, tags)

        def evaluate() -> None:
            count = gather()
            self._last = slot, count
            if exact is not None:
                batch.points[:count, : exact.shape[3]] = exact.reshape(capacity, -1)[batch.slot[:count]]
            if count:
                finish(count)

        point, rationed = np.zeros(states.x.shape[3]), states.x.shape[1] > 1 and not self.cache
        return sequence(
            accounts.reuse_scores.bind(*common, self.ledger, self.spec, point) if self.spec.scores else None,
            accounts.ration.bind(work, states, space.whole, self.ledger, self.spec) if rationed else None,
            partial(evaluate),  # see `is_plain`
        )

    def _finishing(self, work: Work, batch: Batch, tags: Floats) -> Callable[[int], None]:
        """What evaluates and records the first so many rows of a batch."""
        return self._of_benchmarks(work, batch, tags) if self._benchmarks else self._of_functions(batch, tags)

    def _cached(self, cache: Cache, work: Work, batch: Batch, tags: Floats, slots: int) -> Callable[[int], None]:
        """As `_finishing`, but only new points are evaluated. `values` still gets a row for every point."""
        new = Batch._make(each.copy() for each in batch)
        evaluate, offering = self._finishing(work, new, tags), (self.ledger, self.spec, new, tags, tags[0].copy())
        offer = accounts.offer_scores.entry(*offering, 0) if self.spec.scores else None
        recall = accounts.recall.entry(self.spec, batch, tags, np.zeros((2, 2)), batch.run)

        def finish(count: int) -> None:
            lookup = cache.look_up(batch, count, slots)
            if fresh := len(lookup.new):
                for part, whole in zip(new, batch, strict=True):
                    part[:fresh] = whole[lookup.new]
                evaluate(fresh)
                cache.keep(lookup, self.values, new.done)
                if offer:  # a point counts as known to every task, so each must have had the chance to keep it
                    offer(*offering, fresh)
            self.values = lookup.values(self.best_values.shape[2])
            recall(self.spec, batch, tags, self.values, lookup.others)
            cache.review(lookup)

        return finish

    def _of_benchmarks(self, work: Work, batch: Batch, tags: Floats) -> Callable[[int], None]:
        values = np.zeros((len(tags), self.best_values.shape[2]))
        calling = batch.task, batch.points, values
        recording = self.ledger, self.spec, batch, tags, values, self.best_values
        call, record = evaluating(self._benchmarks, batch.points), accounts.record.entry(*recording, 0)

        def finish(count: int) -> None:
            if self._noise:
                accounts.add_noise(work, self._space.whole, batch, count)
            call(*calling, count)
            record(*recording, count)
            self.values = values

        return finish

    def _of_functions(self, batch: Batch, tags: Floats) -> Callable[[int], None]:
        evaluator = self.evaluator
        record = accounts.record.entry(self.ledger, self.spec, batch, tags, np.zeros((2, 2)), self.best_values, 0)

        @shielded
        def finish(count: int) -> None:
            reason = None
            try:
                evaluator(batch.run[:count], batch.task[:count], batch.points[:count], batch.done[:count])
            except OutOfTime:
                reason = "time"
            except KeyboardInterrupt:
                if not pressed:
                    raise
                reason = "interrupted"
            finally:  # what was finished counts, even if the batch was cut short
                self.values = evaluator.values
                if self.values.shape[1] > self.best_values.shape[2]:
                    self.widen(self.values.shape[1])
                record(self.ledger, self.spec, batch, tags, self.values, self.best_values, count)
            if reason:  # the cycle ends as it does at the budget, so that the finished points reach the memories
                self.stop(reason)

        return finish

    def widen(self, columns: int) -> None:
        """Make room for constraints that have only now shown themselves."""
        if missing := max(0, columns - self.best_values.shape[2]):
            self.best_values = np.pad(self.best_values, ((0, 0), (0, 0), (0, missing)), constant_values=np.nan)

    def constraints(self, task: int, values: Floats) -> tuple[Floats, Floats]:
        """The inequalities and the equalities among a task's values."""
        first = max(self._space.tasks[task].objectives, self.spec.scores)
        second = first + self.spec.counts[task, 0]
        return values[..., first:second], values[..., second : second + self.spec.counts[task, 1]]

    def forget(self) -> None:
        """Free the cache at the end of the runs. The garbage collector may come only many runs later."""
        for known in chain.from_iterable(self.cache.known) if self.cache else ():
            known.clear()

    def stop(self, reason: str, run: int | slice = slice(None)) -> None:
        """End the runs that are still going."""
        status = self.ledger.runs[:, accounts.STATUS]
        status[run] = np.where(status[run] == accounts.RUNNING, accounts.STOP_REASONS.index(reason), status[run])

"""One algorithm on one problem. A batch of its runs gives the same results wherever it is done."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from cgo._components.tiers import clock, eagerly
from cgo._engine.cache import bytes_of_cache
from cgo._engine.engine import Engine, grouping_of
from cgo._engine.results import Result
from cgo._engine.space import facts_of
from cgo._engine.termination import Termination
from cgo._execution.evaluator import Handling
from cgo._execution.interrupts import abandonable, listening, shielded
from cgo._execution.parcels import Parcel
from cgo._execution.workers import Workers
from cgo._language.fit import run_bytes
from cgo._language.plan import Plan
from cgo._problems.compiled import Compiled
from cgo._problems.model import AnyProblem, source_of, tasks_of
from cgo._study.coco_log import CocoLog

_BATCH_RUNS = 32
_BATCH_NUMBERS = 20_000
"""With more variables than this in all its candidates, a batch no longer fits the processor's cache."""
_BATCH_BYTES = 64 << 20
_BATCH_EVALUATIONS = 4_000_000
"""A batch is stored only when it ends, so it is kept to about a second's work."""
_WORTH_COMPILING = 1_000_000
_RAN_ITS_COURSE = ("budget", "cycles", "exhausted", "repetition")


@dataclass(frozen=True)
class Experiment:
    """One algorithm on one problem, ready to run."""

    algorithm: str
    label: str
    plan: Plan
    problem: AnyProblem
    termination: Termination
    x0: Any
    tolerant: bool
    time_limit: float | None
    log: CocoLog | None = None

    @property
    def distributed(self) -> bool:
        return grouping_of(self.plan, self.problem).peers > 1

    def batch_size(self) -> int:
        """How many runs to take at once. Only compiled and vectorized functions gain from company."""
        batched = all(getattr(source_of(task), "vectorized", True) for task in tasks_of(self.problem))
        if not batched or self.distributed or self.time_limit:
            return 1
        evaluations = self.evaluations
        memory = run_bytes(self.plan, facts_of(self.problem)) + bytes_of_cache(self.problem, evaluations)
        numbers = self.plan.agents * sum(task.dimension for task in tasks_of(self.problem))
        steady = not (self.plan.exchanges or self.plan.groups)  # or else only some of the agents may be at work
        most = min(_BATCH_RUNS, _BATCH_NUMBERS // numbers) if self._is_benchmark and steady else _BATCH_RUNS
        return max(1, min(most, _BATCH_EVALUATIONS // evaluations, _BATCH_BYTES // memory))

    @property
    def _is_benchmark(self) -> bool:
        return all(isinstance(source_of(task), Compiled) for task in tasks_of(self.problem))

    @property
    def evaluations(self) -> int:
        """About how many a run makes."""
        return self.termination.budgets[-1] or self.plan.budget or self.plan.agents * (self.plan.cycles or 1)

    def prepare(self, runs: int) -> None:
        """Load here what forked workers would each load: SciPy, plugins' kernels and, for much quick work, ours."""
        pays = self._is_benchmark and runs * self.evaluations >= _WORTH_COMPILING
        with eagerly() if pays else contextlib.nullcontext():
            self.engine([0], Handling())

    @abandonable
    def engine(self, seeds: list[int], handling: Handling) -> Engine:
        """An engine for some runs. This is where plugins' kernels are compiled."""
        return Engine(self.plan, self.problem, seeds, self.termination, handling, self.x0)

    @shielded
    def run(self, seeds: list[int], handling: Handling, started: Callable[[Engine], Any] | None = None) -> list[Result]:
        """The workers of `handling` evaluate points or, for a distributed algorithm, run its peers."""
        if self.log:
            return [self._logged(self.log, seed, handling, started) for seed in seeds]
        if self.distributed:
            from cgo._engine.peers import Centre  # it brings in multiprocessing, which other runs do without
        peers: Workers | None = None
        if self.distributed and handling.workers and not handling.workers.timeout:
            peers, handling = handling.workers, replace(handling, workers=None)
        handling, journal = replace(handling, tolerant=self.tolerant), handling.journal
        engine = self.engine(seeds, handling)
        if self.time_limit:  # compiling takes none of it
            engine.handling = engine.door.evaluator.handling = replace(handling, deadline=clock() + self.time_limit)
        if started:
            started(engine)
        # A replay goes on to the end of the journal, where the best so far is.
        with listening(lambda: None if journal and journal.replaying else engine.door.stop("interrupted")):
            results = engine.run((lambda: Centre(engine, peers).run()) if self.distributed else None)
        if journal:
            journal.expect_used(each.seed for each in results if each.stop_reason in _RAN_ITS_COURSE)
        return results

    def _logged(self, log: CocoLog, seed: int, handling: Handling, started: Callable[[Engine], Any] | None) -> Result:
        """The observer must see every point, so none goes to a worker."""

        def run(observed: AnyProblem) -> Result:
            return replace(self, problem=observed, log=None).run([seed], replace(handling, workers=None), started)[0]

        return log.observe(self.problem, seed, run)


def run_elsewhere(parcel: Parcel, seeds: list[int], isolate: bool) -> list[Result]:
    """What a worker does. With `isolate`, a child process evaluates the points, so that a crash fails only one."""
    from cgo._execution.processes import Processes

    with contextlib.closing(Processes(1)) as child:
        return parcel.content[0].run(seeds, Handling(workers=child if isolate else None, warn=parcel.warnings.append))

"""A job is a batch of runs of one algorithm on one problem. It gives the same results wherever it is done."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from cgo._engine.engine import Engine, grouping_of
from cgo._engine.peers import Centre
from cgo._engine.results import Result
from cgo._engine.space import facts_of
from cgo._engine.terms import Terms
from cgo._language.fit import run_bytes
from cgo._language.plan import Plan
from cgo._problems.evaluator import Handling
from cgo._problems.model import AnyProblem, tasks_of
from cgo._problems.workers import Parcel, Workers

_BATCH_RUNS = 32
_BATCH_BYTES = 64 << 20
_BATCH_EVALUATIONS = 4_000_000
"""A batch is stored only when it ends, so it is kept to about a second's work."""


@dataclass(frozen=True)
class Cell:
    """One algorithm on one problem, ready to run."""

    algorithm: str
    label: str
    plan: Plan
    problem: AnyProblem
    terms: Terms
    tolerant: bool
    time_limit: float | None

    @property
    def distributed(self) -> bool:
        return grouping_of(self.plan, self.problem).peers > 1

    def batch_size(self) -> int:
        """How many runs to take at once. Only compiled and vectorized functions gain from company."""
        batched = all(getattr(task._source, "vectorized", True) for task in tasks_of(self.problem))
        if not batched or self.distributed or self.time_limit:
            return 1
        evaluations = self.terms.budgets[-1] or self.plan.budget or self.plan.agents * (self.plan.cycles or 1)
        memory = run_bytes(self.plan, facts_of(self.problem))
        return max(1, min(_BATCH_RUNS, _BATCH_EVALUATIONS // evaluations, _BATCH_BYTES // memory))

    def run(self, seeds: list[int], handling: Handling, started: Callable[[Engine], Any] | None = None) -> list[Result]:
        """The workers of `handling` evaluate points or, for a distributed algorithm, run its peers."""
        peers: Workers | None = None
        if self.distributed and not getattr(handling.workers, "timeout", None):
            peers, handling = handling.workers, replace(handling, workers=None)
        handling = replace(handling, tolerant=self.tolerant)
        engine = Engine(self.plan, self.problem, seeds, self.terms, handling)
        if self.time_limit:  # counted from here, so that compiling takes none of it
            engine.handling = engine.door.evaluator.handling = replace(
                handling, deadline=time.monotonic() + self.time_limit
            )
        if started:
            started(engine)
        return engine.run((lambda: Centre(engine, peers).run()) if self.distributed else None)


def run_elsewhere(parcel: Parcel, seeds: list[int]) -> list[Result]:
    """What a worker does."""
    return parcel.content[0].run(seeds, Handling())

"""Runs one Plan on one problem for a batch of seeds."""

from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

import numpy as np

from cgo._components.arrays import Floats
from cgo._components.kernels import is_plain
from cgo._components.tiers import foreseeing
from cgo._engine import ledger as accounts
from cgo._engine.cycle import build_cycle
from cgo._engine.door import Door
from cgo._engine.evaluation import EvaluationSteps
from cgo._engine.formulas.steps import varying
from cgo._engine.initialisation import Initialisation
from cgo._engine.memory import Memory
from cgo._engine.outcome import ResultReader
from cgo._engine.plugins import checked
from cgo._engine.probes import Probes
from cgo._engine.results import Result
from cgo._engine.schedule import Clock, begin_cycle
from cgo._engine.searches import Searches
from cgo._engine.site import Search, Services, Site
from cgo._engine.space import Grouping, Space, facts_of, read_starts
from cgo._engine.termination import Termination
from cgo._engine.transfers import TransferLog
from cgo._errors import Error
from cgo._execution.dispatch import OutOfTime
from cgo._execution.evaluator import Handling
from cgo._execution.journal import Entry
from cgo._execution.threads import UsersBlas, serial_blas
from cgo._language.plan import Plan
from cgo._problems.model import AnyProblem, Multitask, tasks_of

_LOOK_EVERY = 20
_NEW_COURSE = 2**129
"""Beyond every seed. A run that inherits its start must not draw the points of its first start again."""


def grouping_of(plan: Plan, problem: AnyProblem) -> Grouping:
    """What the plan's `groups` rule decides for a problem."""
    return checked(plan.groups)(facts_of(problem), **plan.groups.arguments) if plan.groups else Grouping()


class Engine:
    """Making one binds every kernel that it needs. A run's course depends on its own seed and nothing else."""

    def __init__(
        self,
        plan: Plan,
        problem: AnyProblem,
        seeds: list[int],
        termination: Termination,
        handling: Handling,
        x0: Any = None,
        groups: range | None = None,
    ) -> None:
        """`groups` are those that act, if not all."""
        self.plan, self.problem, self.seeds = plan, problem, seeds
        self.termination, self.handling = termination, handling
        inherited = handling.journal.inherited if handling.journal else []
        space = Space(problem, grouping_of(plan, problem), unified=plan.layout == "tasks")
        travels = any(each.source and plan.chunks[each.source.name].tier == "peers" for each in plan.exchanges)
        self.door = Door(problem, space, seeds, termination, handling, len(plan.rows) + 1, pooled=travels)
        self.memory = memory = Memory(plan, space, self.door, [seed + len(inherited) * _NEW_COURSE for seed in seeds])
        runs = self.door.ledger.runs
        self.clock = self._clock()
        self.transfers = TransferLog(self.clock.progress, runs[:, accounts.SPENT], len(space.tasks))
        self.reader = ResultReader(problem, seeds, self.door, memory, self.transfers)
        everyone = memory.work(plan.agents)._replace(counts=memory.population)
        evaluation = EvaluationSteps(memory, self.door)
        initialisation = Initialisation(memory, evaluation, (lambda about_x0: None) if inherited else handling.warn)
        probes = Probes(memory, evaluation)
        self._searches = searches = Searches(memory, probes)
        services = Services(
            evaluation.of, evaluation.scoring, initialisation.restart, searches.probe, handling.warn, varying
        )
        self.site = site = Site(memory, services, self._search(), everyone, space.box, memory.candidates)
        initialisation.allocate(site)
        evaluation.attach(site)
        self._looked_at = [0] * len(seeds)
        if termination.callback or termination.patience:
            probes.watch = self._watch_search
        self.start = initialisation.beginning(site, self._inherit(inherited) if inherited else read_starts(problem, x0))
        groups = groups or range(memory.lanes[1])
        self._begin = begin_cycle.bind(self.clock, runs, everyone, groups.start, groups.stop)
        self._cycle = build_cycle(memory, evaluation, searches, site, groups)

    def _clock(self) -> Clock:
        plan, memory, runs = self.plan, self.memory, len(self.seeds)
        legs = [leg or plan.budget for leg in self.termination.budgets]
        self.door.ledger.runs[:, accounts.LIMIT] = legs[-1] or accounts.NEVER
        return Clock(
            memory.keep(np.zeros(1, dtype=np.int64)),
            memory.keep(np.zeros(runs)),
            memory.keep(np.zeros((runs, 2), dtype=np.int64)),
            memory.keep(np.array([*filter(None, legs)] or [accounts.NEVER])),
            0 if legs[0] else plan.cycles or 0,
            accounts.NEVER if legs[-1] else plan.cycles or 0,
            self.termination.patience or accounts.NEVER,
        )

    def _inherit(self, entries: list[Entry]) -> list[Floats]:
        """The entries' points as starts, by task. The journal answers for them, and they count as spent."""
        tasks, charges = tasks_of(self.problem), self.door.spec.tasks[:, accounts.CHARGE]
        tables = [
            np.frombuffer(b"".join(each.x for each in entries if each.task == place)).reshape(-1, task.dimension)
            for place, task in enumerate(tasks)
        ]
        limit = self.door.ledger.runs[:, accounts.LIMIT]
        limit[:] = np.maximum(limit, charges @ [len(table) for table in tables])
        if self.clock.cycles:  # about as many as it took to make them
            self.clock.cycle[0] = min(len(entries) // (self.plan.agents * self.memory.lanes[1]), self.clock.cycles)
        return tables

    def _search(self) -> Search:
        door, memory, rows = self.door, self.memory, self.plan.rows
        return Search(
            objectives=door.spec.objectives,
            cycle=self.clock.cycle,
            progress=self.clock.progress,
            population=memory.population,
            spent=door.ledger.makers[:, :, 0],
            gains=door.ledger.makers[:, :, 1],
            best=door.ledger.best[..., :2],
            constraints=door.spec.counts,
            may_have_equalities=door.may_have_equalities,
            tolerance=door.spec.tasks[:, accounts.TOLERANCE].copy(),
            expensive=np.isin(memory.space.whole.task, getattr(self.problem, "expensive", ())),
            scores=door.spec.scores and memory.plain_columns - door.spec.scores,
            helped=self.transfers.helped,
            weights=memory.array(len(rows), fill=np.array([row.weight for row in rows])),
            takes=np.array([row.take for row in rows]),
            written=memory.array(len(rows), fill=np.array([row.weight for row in rows])),
            open=memory.array(len(rows), fill=True),
            paused=memory.array(len(rows), fill=False),
            records=door.ledger.records,
            left=self._left,
        )

    def _left(self, run: int) -> int:
        """Until the end of the present leg, so that a run whose budget was raised later repeats its first part."""
        spent = int(self.door.ledger.runs[run, accounts.SPENT])
        return next((leg - spent for leg in self.clock.legs.tolist() if leg > spent), 0)

    def _share_done(self) -> float:
        """Roughly how much of the batch is over."""
        spent, limit = self.door.ledger.runs[:, accounts.SPENT].max(), self.door.ledger.runs[0, accounts.LIMIT]
        return float(max(spent / limit, self.clock.cycle[0] / self.clock.last_cycle))

    def advance(self, cycles: int, watch: Callable[[], None] | None = None) -> None:
        """Take up to `cycles` cycles, or fewer if every run ends."""
        begin, cycle = self._begin, self._cycle
        # Handing BLAS's threads to the user's function and back takes as long as a small batch, and kernels use none.
        with nullcontext() if is_plain(cycle) else serial_blas, foreseeing(self._share_done):
            for _ in range(cycles):
                if not begin():
                    return
                cycle()
                if watch:
                    watch()

    def watch(self) -> None:
        """What is looked at between cycles: the periods of transfers, the user's callback and the time."""
        if isinstance(self.problem, Multitask):
            self.transfers.close_periods()
        for run in range(len(self.seeds) if self.termination.callback else 0):
            self._call_back(run)
        if self.handling.out_of_time():
            self.door.stop("time")

    def _watch_search(self, run: int) -> None:
        """A local search can make one cycle last the whole budget, so the user's stops are also looked at within it."""
        account = self.door.ledger.runs[run]
        if account[accounts.SPENT] - account[accounts.GAINED_AT] >= self.clock.patience:
            self.door.stop("stagnation", run)
        if account[accounts.SPENT] - self._looked_at[run] >= _LOOK_EVERY:
            self._call_back(run)

    def _call_back(self, run: int) -> None:
        account, callback = self.door.ledger.runs[run], self.termination.callback
        self._looked_at[run] = account[accounts.SPENT]
        if callback and account[accounts.STATUS] == accounts.RUNNING:
            with UsersBlas():
                if callback(self.reader.result(run)):
                    self.door.stop("callback", run)

    def run(self, proceed: Callable[[], Any] | None = None) -> list[Result]:
        """Start, then take cycles until every run is over, or leave that to `proceed`."""
        watched = isinstance(self.problem, Multitask) or self.termination.callback or self.handling.deadline
        try:
            with serial_blas, foreseeing(self._share_done):
                self.start()
            proceed() if proceed else self.advance(accounts.NEVER, self.watch if watched else None)
            self._searches.end()
            if np.isin(self.door.ledger.runs[:, accounts.STATUS], (accounts.BUDGET, accounts.CYCLES)).all():
                self.memory.guards.finish()
        except OutOfTime:
            self.door.stop("time")
        except KeyboardInterrupt:
            self.door.stop("interrupted")
        except Error as error:
            self.door.stop("error")
            error.result = self.reader.result(0)
            raise
        finally:
            self._searches.abandon()
            self.door.forget()
        return self.results()

    def results(self) -> list[Result]:
        """The result of each run as it stands."""
        return [self.reader.result(run) for run in range(len(self.seeds))]

"""Reads a run's Result out of the engine's arrays."""

from dataclasses import dataclass, replace

import numpy as np

from cgo._components.arrays import VIOLATION, F, Floats
from cgo._engine import ledger as accounts
from cgo._engine.door import Door
from cgo._engine.memory import Memory
from cgo._engine.results import Front, History, Result
from cgo._engine.transfers import TransferLog
from cgo._problems.model import AnyProblem, Multitask, signs_of, variables_of


@dataclass
class ResultReader:
    """The parts of an engine that results are made from."""

    problem: AnyProblem
    seeds: list[int]
    door: Door
    memory: Memory
    transfers: TransferLog
    dealt: tuple[int, ...] = ()
    """How many groups each peer has, in a distributed run."""

    def result(self, run: int) -> Result:
        """The result of one run of the batch, as it stands."""
        tasks = tuple(self._task_result(run, task) for task in range(len(self.memory.space.tasks)))
        problem = self.problem
        if not isinstance(problem, Multitask):
            return tasks[0]
        return replace(
            tasks[min(problem.expensive, default=0)],
            evaluations=int(self.door.ledger.runs[run, accounts.SPENT]),
            failures=sum(task.failures for task in tasks),
            tasks=tasks,
            transfers=self.transfers.of(run),
        )

    def _task_result(self, run: int, task: int) -> Result:
        ledger, problem = self.door.ledger, self.memory.space.tasks[task]
        best, tally = ledger.best[run, task], ledger.tallies[run, task].tolist()
        violation = float(np.nan_to_num(best[accounts.BEST_VIOLATION], nan=np.inf, posinf=np.inf))
        result = Result(
            x=best[accounts.BEST_X : accounts.BEST_X + problem.dimension].copy(),
            f=float(best[accounts.BEST_F] * signs_of(problem)[0]),
            feasible=violation == 0,
            violation=violation,
            evaluations=tally[accounts.USED],
            stop_reason=accounts.STOP_REASONS[ledger.runs[run, accounts.STATUS]],
            cycles=int(ledger.runs[run, accounts.CYCLE]),
            seed=self.seeds[run],
            history=self._history(run, task),
            names=variables_of(problem).names,
            violated=self._violated(run, task) if violation else {},
            failures=tally[accounts.FAILURES],
            success_at=tally[accounts.SUCCESS_AT] or None,
            dealt=self.dealt,
        )
        return self._with_front(run, task, result) if problem.objectives > 1 else result

    def _violated(self, run: int, task: int) -> dict[str, float]:
        door = self.door
        inequalities, equalities = door.evaluator.names[task] or ((), ())
        g, h = door.constraints(task, door.best_values[run, task])
        amounts = [*g.tolist(), *(np.abs(h) - self.memory.space.tasks[task].tolerance).tolist()]
        return {
            name: amount for name, amount in zip(inequalities + equalities, amounts, strict=False) if not amount <= 0
        }

    def _history(self, run: int, task: int) -> History:
        ledger = self.door.ledger
        used, best = ledger.tallies[run, task, accounts.USED], ledger.best[run, task]
        count = int(np.searchsorted(accounts.MARKS, used))
        now = np.concatenate([best[[accounts.BEST_VIOLATION, accounts.BEST_F]], ledger.makers[run, task].ravel()])
        table = np.vstack([ledger.trace[run, task, :count], now]).T.copy()
        makers = [*(row.name for row in self.memory.plan.rows), "(other)"]
        spent, gains = table[2:].astype(np.int64).reshape(2, len(makers), -1)
        return History(
            np.append(accounts.MARKS[:count], used),
            table[1] * signs_of(self.memory.space.tasks[task])[0],
            table[0],
            dict(zip(makers, spent, strict=True)),
            dict(zip(makers, gains, strict=True)),
        )

    def _with_front(self, run: int, task: int, best: Result) -> Result:
        """`best` with a front in the order of f, and if it is feasible with the front's knee as its point."""
        import moocore

        problem = self.memory.space.tasks[task]
        best = replace(best, f=self.door.best_values[run, task, : problem.objectives].copy())
        x, f = self._least_violating(run, task, best.violation)
        if len(f) == 0:  # as when relaxed constraints have let the chunk drop the best point
            rows = int(np.isfinite([*best.f, best.violation]).all())
            return replace(best, front=Front(np.tile(best.x, (rows, 1)), np.tile(best.f, (rows, 1))))
        kept = np.flatnonzero(moocore.is_nondominated(f))
        kept = kept[np.lexsort(f[kept].T[::-1])]
        front = Front(self.memory.space.points(task, x[kept]), f[kept] * signs_of(problem))
        if not best.feasible:  # the point whose violations are named
            return replace(best, front=front)
        scaled = (f[kept] - f[kept].min(axis=0)) / np.maximum(np.ptp(f[kept], axis=0), 1e-300)
        knee = int(np.square(scaled).sum(axis=1).argmin())
        return replace(best, x=front.x[knee].copy(), f=front.f[knee].copy(), front=front)

    def _least_violating(self, run: int, task: int, most: float) -> tuple[Floats, Floats]:
        """The searched points and minimised objectives of the front's chunk, as far as they violate at most `most`."""
        chunk = self.memory.front
        filled = slice(chunk.size[run, task])
        x, tags = chunk.x[run, task, filled], chunk.tags[run, task, filled]
        f = tags[:, F : F + self.memory.space.tasks[task].objectives]
        kept = (tags[:, VIOLATION] <= np.fmin.reduce(tags[:, VIOLATION], initial=most)) & np.isfinite(f).all(axis=1)
        return x[kept], f[kept]

"""Runs algorithms on problems: everything is checked first, and each finished run is stored at once."""

import contextlib
import math
import os
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from cgo._engine.engine import Engine
from cgo._engine.results import Result
from cgo._engine.space import facts_of, read_starts
from cgo._engine.termination import Termination
from cgo._errors import Error, EvaluationError, StoreError
from cgo._execution import interrupts
from cgo._execution.backends import open_workers
from cgo._execution.dispatch import OutOfTime, dispatch, warn
from cgo._execution.evaluator import Handling
from cgo._execution.jobs import Job, Outcome, WorkerDied
from cgo._execution.journal import Strayed
from cgo._execution.parcels import Parcel
from cgo._execution.workers import Workers
from cgo._language.algorithm import Algorithm
from cgo._problems.compiled import Compiled
from cgo._problems.model import AnyProblem, source_of, tasks_of, with_cache
from cgo._study.coco_log import CocoLog, check_request
from cgo._study.experiment import Experiment, run_elsewhere
from cgo._study.identity import (
    algorithm_record,
    changed_parts,
    fingerprint,
    is_builtin,
    problem_record,
    same_benchmark,
    script_digest,
)
from cgo._study.records import Records, RunRecord
from cgo._study.resuming import Resumption
from cgo._study.settings import MOST_RUNS, Settings, seed_of_run
from cgo._study.store import Store

Runs = tuple[Experiment, list[int]]
"""Some runs of an experiment, by their numbers."""
_CUT_SHORT = ("interrupted", "error", "time", "callback")


class ScriptWarning(UserWarning):
    """One of the checker's warnings, about a case that is about to run."""


class Watcher:
    """Told how a study is going."""

    def planned(self, done: int, total: int) -> None:
        """Before the first run."""

    def started(self, engine: Engine) -> None:
        """A batch begins in this process."""

    def finished(self, runs: list[RunRecord]) -> None:
        """A batch is over."""


@dataclass(frozen=True)
class StudyOutcome:
    """The runs that were asked for. If `interrupted`, some are missing or unfinished."""

    records: Records
    interrupted: bool


def run_study(
    algorithms: Sequence[Algorithm],
    problems: Sequence[AnyProblem],
    settings: Settings,
    single: bool,
    watcher: Watcher | None = None,
) -> StudyOutcome:
    """Do what is missing. With `single`, this is one optimisation, perhaps repeated, and a failure is raised."""
    if len(algorithms) * len(problems) * settings.runs > MOST_RUNS:
        raise Error(f"a study has at most {MOST_RUNS:,} runs in all")
    if settings.cache is not None:
        problems = [with_cache(problem, settings.cache) for problem in problems]
    for problem in problems:
        _check_problem(problem, settings, single)
        for algorithm in algorithms:
            algorithm.plan(facts_of(problem), settings.budget)
    for doubt in dict.fromkeys(doubt for algorithm in algorithms for doubt in algorithm.doubts()):
        warnings.warn(str(doubt), ScriptWarning, stacklevel=1)
    if settings.coco_log is not None:
        check_request(settings.coco_log, [algorithm_record(each).label for each in algorithms], problems)
    with interrupts.handled():
        return _carry_out(algorithms, problems, settings, single, watcher or Watcher())


@interrupts.shielded
def _carry_out(
    algorithms: Sequence[Algorithm], problems: Sequence[AnyProblem], settings: Settings, single: bool, watcher: Watcher
) -> StudyOutcome:
    with contextlib.ExitStack() as stack:
        store = None if settings.store is None else stack.enter_context(contextlib.closing(Store(settings.store, True)))
        study = _Study(settings, store, single, watcher)
        study.admit(algorithms, problems)
        stack.callback(study.forget_what_varies)
        interrupted = study.work(stack)
    return StudyOutcome(study.asked(), interrupted)


def _check_problem(problem: AnyProblem, settings: Settings, single: bool) -> None:
    tasks = tasks_of(problem)
    if any(source_of(task) is None for task in tasks):
        raise Error("this problem has no objective: it can only be solved by ask and tell, with cgo.Optimizer")
    noisy = [task.name for task in tasks if isinstance(source := source_of(task), Compiled) and source.noise]
    if noisy and not all(isinstance(source_of(task), Compiled) for task in tasks):
        warn(f"beside a task that is not compiled, the noise of {noisy[0]} is not drawn from the seed, so runs vary")
    Termination(target=settings.target).goals(problem)
    if single and isinstance(settings.target, str) and any(task.optimum is None for task in tasks):
        raise Error(f"no optimum of {problem.name} is known; give the target as a number")
    read_starts(problem, settings.x0)


class _Study:
    def __init__(self, settings: Settings, store: Store | None, single: bool, watcher: Watcher) -> None:
        self._settings, self._store, self._single, self._watcher = settings, store, single, watcher
        self._resumption = Resumption(store, single)
        self._resumption.settle(settings)
        self._held, self._terms = self._resumption.held, self._resumption.terms()
        self._runs = {(each.algorithm, each.problem, each.run): each for each in self._held.runs}
        self._experiments: list[Experiment] = []
        self._algorithms: dict[str, Algorithm] = {}
        self._problems: dict[str, AnyProblem] = {}

    @interrupts.abandonable
    def admit(self, algorithms: Sequence[Algorithm], problems: Sequence[AnyProblem]) -> None:
        """Check that the store can take these algorithms and problems, and only then write them to it."""
        settings = self._settings
        for algorithm in map(self._as_stored, algorithms):
            self._algorithms[self._resumption.admit_algorithm(algorithm_record(algorithm))] = algorithm
        for problem in problems:
            label, copies = problem.name, 1
            while label in self._problems and not same_benchmark(problem, self._problems[label]):
                label, copies = f"{problem.name} ({copies + 1})", copies + 1
            record = problem_record(problem, label, read_starts(problem, settings.x0), self._store is not None)
            self._problems[self._resumption.admit_problem(record, problem)] = problem
        budgets = tuple(self._terms["budgets"])
        terms = Termination(budgets, self._terms["target"], self._terms["patience"], settings.callback)
        options = terms, settings.x0, settings.on_failure == "continue", settings.time_limit
        self._experiments = [
            Experiment(name, label, algorithm.plan(facts_of(problem), budgets[0]), problem, *options)
            for label, problem in self._problems.items()
            for name, algorithm in self._algorithms.items()
        ]
        if settings.coco_log is not None:
            self._experiments = [self._with_log(each, settings.coco_log) for each in self._experiments]
        if self._store:
            self._store.describe(self._held)

    def _with_log(self, experiment: Experiment, folder: str | os.PathLike[str]) -> Experiment:
        log = CocoLog.under(folder, experiment.algorithm, experiment.problem)
        terms = {key: self._held.settings[key] for key in ("seed", "budget", "target", "patience")}
        script = script_digest(self._held.algorithms[experiment.algorithm])
        log.claim(terms | {"script": script, "x0": read_starts(experiment.problem, experiment.x0)})
        return replace(experiment, log=log)

    def _as_stored(self, algorithm: Algorithm) -> Algorithm:
        """A shipped script goes on as it was when the store was made, even if an upgrade has changed it."""
        old = self._held.algorithms.get(algorithm_record(algorithm).label) if self._store else None
        same = old is not None and algorithm.shipped and old.name == algorithm.name
        return Algorithm(algorithm.name, algorithm.params, old.sources) if old and same else algorithm

    def forget_what_varies(self) -> None:
        """What changed in a user's functions during the run, such as a count of calls, does not identify them."""
        for label, problem in self._problems.items() if self._store else ():
            known = self._held.problems[label].fingerprint
            if self._store and (varying := changed_parts(known, fingerprint(problem))):
                for path in varying:
                    del known[path]
                with contextlib.suppress(StoreError):
                    self._store.describe(self._held)

    def _missing(self, experiment: Experiment) -> list[int]:
        def stands(old: RunRecord | None) -> bool:
            return bool(old and old.result and old.result.stop_reason not in _CUT_SHORT and old.terms == self._terms)

        return [
            run
            for run in range(self._settings.runs)
            if not stands(self._runs.get((experiment.algorithm, experiment.label, run)))
            or (experiment.log and not experiment.log.holds(*self._seeds([run])))
        ]

    def work(self, stack: contextlib.ExitStack) -> bool:
        """Make the missing runs, and say whether that was interrupted."""
        settings = self._settings
        missing = [(experiment, runs) for experiment in self._experiments if (runs := self._missing(experiment))]
        total, count = len(self._experiments) * settings.runs, sum(len(runs) for _, runs in missing)
        self._watcher.planned(total - count, total)
        if not missing:
            return False
        try:
            workers = _start_workers(stack, settings)
            away, here = list[Runs](), list[Runs]()
            for each in missing:
                (away if workers and count > 1 and self._can_travel(each[0]) else here).append(each)
            if workers and away:
                self._elsewhere(workers, _batches(away, _even_batch(math.ceil(count / workers.count))))
            self._here(workers, _batches(here, count))
        except KeyboardInterrupt:
            return True
        except OutOfTime:
            if self._single and count == total and not any(each.result for each in self._runs.values()):
                raise Error("the time limit passed while the cluster had no workers, and no run had ended") from None
            return True
        return False

    def _can_travel(self, experiment: Experiment) -> bool:
        """Whole runs go to workers, unless a journal, a timeout or a callback keeps them here. Then points go."""
        journalled = self._store is not None and not is_builtin(experiment.problem)
        return not (journalled or self._settings.timeout or self._settings.callback)

    def _seeds(self, runs: list[int]) -> list[int]:
        return [seed_of_run(self._held.settings["seed"], run) for run in runs]

    def _here(self, workers: Workers | None, batches: list[Runs]) -> None:
        """Make runs in this process. Their points, or their peers, go to `workers`."""

        def make(parcel: Parcel, experiment: Experiment, runs: list[int]) -> list[Result]:
            seeds, own = self._seeds(runs), not is_builtin(experiment.problem)
            journal = (
                self._store.journal(experiment.algorithm, experiment.label, seeds) if self._store and own else None
            )
            handling = Handling(workers=workers if own or experiment.distributed else None, journal=journal)
            return experiment.run(seeds, handling, self._watcher.started)

        here = Workers()
        self._dispatch(here, batches, lambda batch, isolate: Job(make, here.pack(), batch, (batch, isolate)))

    def _elsewhere(self, workers: Workers, batches: list[Runs]) -> None:
        """Make whole runs on the workers."""
        from cgo._execution.processes import Processes

        if isinstance(workers, Processes):
            runs = sum(len(numbers) for _, numbers in batches)
            for experiment in {experiment.algorithm: experiment for experiment, _ in batches}.values():
                with contextlib.suppress(Exception):  # the runs meet the same fault, and report it
                    experiment.prepare(runs)

        def job_for(batch: Runs, isolate: bool) -> Job:
            return Job(run_elsewhere, workers.pack(batch[0]), (self._seeds(batch[1]), isolate), (batch, isolate))

        self._dispatch(workers, batches, job_for)

    def _dispatch(self, workers: Workers, batches: list[Runs], job_for: Callable[[Runs, bool], Job]) -> None:
        """Keep each batch's results as it ends. A job's note is its batch, and whether its points are isolated."""
        limit, heard = self._settings.time_limit or math.inf, time.monotonic()

        def receive(job: Job, outcome: Outcome) -> list[Job]:
            nonlocal heard
            (batch, isolated), heard = job.note, time.monotonic()
            if isinstance(outcome.error, WorkerDied) and not isolated and not is_builtin(batch[0].problem):
                return [job_for(batch, True)]
            if outcome.error:
                return [job_for(again, isolated) for again in self._after_failure(batch, outcome.error)]
            self._keep(batch, outcome.value)
            if any(result.stop_reason == "interrupted" for result in outcome.value):
                raise KeyboardInterrupt
            return []

        dispatch(
            workers,
            [job_for(batch, False) for batch in batches],
            receive,
            salvage=lambda job, results: self._keep(job.note[0], results),
            out_of_time=lambda: time.monotonic() - heard > limit,
        )

    def _after_failure(self, batch: Runs, error: BaseException) -> list[Runs]:
        """What to try next. In a study, a failed batch is tried again run by run, so that a run fails alone."""
        experiment, runs = batch
        if interrupts.pressed and not isinstance(error, StoreError):  # a library turned Ctrl-C into its own error
            raise KeyboardInterrupt
        if isinstance(error, Strayed):
            if len(runs) == 1:
                self._inherit(experiment, runs)
            return [(experiment, [run]) for run in runs]
        if isinstance(error, EvaluationError) and self._single and error.result is not None:
            self._keep((experiment, runs[:1]), [error.result])
        if self._single and isinstance(error, WorkerDied):
            raise EvaluationError(f"a run failed: {error}") from error
        if self._single or isinstance(error, StoreError) or not isinstance(error, Exception):
            raise error
        if len(runs) > 1:
            return [(experiment, [run]) for run in runs]
        text = str(error) if isinstance(error, Error | WorkerDied) else f"{type(error).__name__}: {error}"
        self._add([RunRecord(experiment.algorithm, experiment.label, runs[0], None, text, self._terms)])
        return []

    def _inherit(self, experiment: Experiment, runs: list[int]) -> None:
        """Let a run whose replay strayed start again from all that it has evaluated."""
        assert self._store is not None
        count = self._store.bequeath(experiment.algorithm, experiment.label, *self._seeds(runs))
        warn(
            "the run has left the course in its store; another machine, version or plugin may compute differently. "
            f"The store's {count:,} evaluations count as spent, and the search goes on from the best of them"
        )

    def _keep(self, batch: Runs, results: list[Result]) -> None:
        experiment, runs = batch
        made = [
            RunRecord(experiment.algorithm, experiment.label, run, result, None, self._terms)
            for run, result in zip(runs, results, strict=True)
        ]
        try:
            self._add([each for each in made if each.finished or (self._single and _reach(each) > 0)])
        except StoreError as error:
            error.result = results[0]
            raise

    def _add(self, runs: list[RunRecord]) -> None:
        """A replay that stops early, or fails, must not overwrite what had got further."""
        further = []
        for new in runs:
            key = new.algorithm, new.problem, new.run
            old = self._runs.get(key)
            if old is None or _reach(new) >= _reach(old):
                further.append(new)
            elif old.result and new.result and new.result.stop_reason == "interrupted":
                new = replace(old, result=replace(old.result, stop_reason="interrupted"))
            self._runs[key] = new
        if self._store:
            self._store.add(further)
        self._watcher.finished(runs)

    def asked(self) -> Records:
        """The part of the store that this call is about."""
        keys = [
            (experiment.algorithm, experiment.label, run)
            for experiment in self._experiments
            for run in range(self._settings.runs)
        ]
        return replace(
            self._held,
            algorithms={label: self._held.algorithms[label] for label in self._algorithms},
            problems={label: self._held.problems[label] for label in self._problems},
            runs=[self._runs[key] for key in keys if key in self._runs],
            settings=self._held.settings | {"runs": self._settings.runs},
        )


@interrupts.abandonable
def _start_workers(stack: contextlib.ExitStack, settings: Settings) -> Workers | None:
    return stack.enter_context(open_workers(settings.workers, settings.timeout))


def _reach(run: RunRecord) -> int:
    return run.result.evaluations if run.result else 0


def _even_batch(share: int) -> int:
    """Many batches to a worker's share of the runs, so that all end together; but not so small that they are slow."""
    return max(min(share, 8), share // 16)


def _batches(missing: list[Runs], most: int) -> list[Runs]:
    """The runs of each experiment in batches of even size, none above `most`."""
    batches = []
    for experiment, runs in missing:
        count = math.ceil(len(runs) / min(most, experiment.batch_size()))
        batches += [
            (experiment, runs[len(runs) * each // count : len(runs) * (each + 1) // count]) for each in range(count)
        ]
    return batches

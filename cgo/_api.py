"""The functions that users call."""

import os
import warnings
from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from cgo._components.registry import load_python
from cgo._engine.results import Result
from cgo._engine.space import facts_of
from cgo._errors import pick_name
from cgo._language.algorithm import Algorithm, algorithm_named
from cgo._language.diagnostics import Diagnostic
from cgo._study.naming import one_problem
from cgo._study.records import Records
from cgo._study.request import idle_runs, plain_target, refuse_swapped, study_request, troubles
from cgo._study.runner import Watcher, run_study
from cgo._study.settings import Settings
from cgo._study.store import read_store

if TYPE_CHECKING:
    import numpy as np

    from cgo._report.findings import Findings

Name = str | os.PathLike[str]


def solve(
    problem: Any,
    algorithm: Name = "default",
    *,
    budget: int | None = None,
    seed: "int | np.random.Generator | None" = None,
    params: Mapping[str, float] | None = None,
    target: Any = None,
    patience: int | None = None,
    time_limit: float | None = None,
    callback: Callable[[Result], Any] | None = None,
    x0: Any = None,
    cache: bool | None = None,
    workers: Any = None,
    on_failure: Literal["stop", "continue"] = "stop",
    timeout: float | None = None,
    store: Name | None = None,
) -> Result:
    """Optimise a problem: CGO's, pymoo's or pygmo's, or one named as on the command line.

    algorithm   `SCRIPT` or `SCRIPT:CASE`, where SCRIPT is a shipped name or a path; `params` sets its params
    budget      evaluations, met exactly; without it the script's own length holds
    seed        repeats a run; without it, or from a NumPy Generator, one is drawn, and the result records it
    target      stop once a feasible point is this good; "optimum" means within 1e-4 of the known one
    patience    stop after this many evaluations without an improvement
    time_limit  stop after this many seconds
    callback    called with the result so far after each cycle, and within a local search; stop if it returns True
    x0          a point to start from, or several
    cache       answer a point that the run has already evaluated from memory, at no cost; it overrides the problem's
    workers     where to evaluate: a number of processes (-1: all cores), an executor, a map, a Dask client or address
    on_failure  when a function raises or passes `timeout` seconds: "stop", or "continue" and count it as failed
    store       an SQLite file that keeps every evaluation; call again with it to resume

    Ctrl-C ends the run and returns the best point so far.
    """
    stops = {"budget": budget, "target": target, "patience": patience, "time_limit": time_limit, "callback": callback}
    calling = {"workers": workers, "on_failure": on_failure, "timeout": timeout, "store": store}
    return repeat(problem, algorithm, runs=1, seed=seed, params=params, x0=x0, cache=cache, **stops, **calling)[0]


def repeat(
    problem: Any,
    algorithm: Name = "default",
    *,
    runs: int = 25,
    params: Mapping[str, float] | None = None,
    **options: Any,
) -> list[Result]:
    """Several independent runs, with the options of `solve`. The first is the one that `solve` gives for the seed.

    Each result's own `seed` repeats it alone. After Ctrl-C the list may be shorter.
    """
    return optimise(problem, algorithm, params, settings_from(options, runs=runs))


def settings_from(options: dict[str, Any], **fixed: Any) -> Settings:
    """The Settings for the options of `solve`. A misspelt one is a TypeError, as it is there."""
    _refuse_unknown(options)
    return Settings(**options, **fixed)


def _refuse_unknown(options: dict[str, Any]) -> None:
    for name in options.keys() - solve.__kwdefaults__.keys():  # type: ignore[union-attr]
        raise TypeError(f"unexpected keyword argument {name!r}; the options are those of cgo.solve")


def optimise(
    problem: Any, algorithm: Name, params: Any, settings: Settings, watcher: Watcher | None = None
) -> list[Result]:
    refuse_swapped(algorithm, problem, "cgo.solve(problem, algorithm)")
    posed = one_problem(problem)
    settings.target = plain_target(settings.target, posed)
    outcome = run_study([algorithm_named(algorithm, params)], [posed], settings, single=True, watcher=watcher)
    results = [each.result for each in outcome.records.runs if each.result]
    if not results:
        raise KeyboardInterrupt
    for trouble in idle_runs(outcome):
        warnings.warn(trouble, RuntimeWarning, stacklevel=2)
    return results


def check(algorithm: Name, problem: Any = None, *, params: Mapping[str, float] | None = None) -> list[Diagnostic]:
    """Every error and warning of a script and, given a problem, whether it fits that. A clean script gives []."""
    return Algorithm(algorithm, params).diagnostics(None if problem is None else facts_of(one_problem(problem)))


def load_plugin(path: Name) -> None:
    """Run a Python file that declares rules, so that scripts can name them. Importing it does as well."""
    load_python(Path(path))


def bench(
    algorithms: Any,
    problems: Any = None,
    *,
    runs: int | None = None,
    params: Mapping[str, Any] | None = None,
    tolerance: float | None = None,
    data: Name | None = None,
    coco_log: Name | None = None,
    **options: Any,
) -> "Study":
    """Run every algorithm on every problem or suite, 25 times unless `runs` is given, with the options of `solve`.

    A list of values in `params` sweeps that param. In place of algorithms and problems, a study's TOML file will do.
    With a `store`, only what is missing is run. A run that fails is recorded, with a warning, and the others go on.
    `workers=-1` uses all cores, as the command does. On COCO's suites, the folder `coco_log` gets a log for `cocopp`.
    """
    _refuse_unknown(options)
    options |= {"runs": runs, "tolerance": tolerance, "data": data, "coco_log": coco_log}
    chosen, posed, settings = study_request(algorithms, problems, params, options)
    outcome = run_study(chosen, posed, settings, single=False)
    for trouble in troubles(outcome, settings.store):
        warnings.warn(trouble, stacklevel=2)
    return Study(outcome.records)


class Study:
    """The runs of `cgo.bench`, or of a store: `Study.load(path)`. Printing one gives the tables of `cgo bench`."""

    def __init__(self, records: Records, notes: tuple[str, ...] = (), files: tuple[Path, ...] = ()) -> None:
        self._records, self._notes, self._files = records, notes, files

    @classmethod
    def load(cls, store: Name) -> "Study":
        """Everything that a store holds."""
        return cls(read_store(store))

    @cached_property
    def _findings(self) -> "Findings":
        from cgo._report.findings import Findings

        return Findings(self._records)

    def with_csv(self, path: Name) -> "Study":
        """A new study that also has another tool's results: one run to a row, under algorithm, problem and f."""
        from cgo._study.imports import with_csv

        records, notes = with_csv(self._records, path)
        for note in notes:
            warnings.warn(note, stacklevel=2)
        return Study(records, (*self._notes, *notes), (*self._files, Path(path).absolute()))

    def results(self, algorithm: str, problem: str) -> list[Result]:
        """The results of one algorithm on one problem, each named as in `rows`."""
        cell = (
            pick_name(algorithm, self._records.algorithms, "algorithm"),
            pick_name(problem, self._records.problems, "problem"),
        )
        return [each.result for each in self._records.runs if (each.algorithm, each.problem) == cell and each.result]

    def rows(self) -> list[dict[str, Any]]:
        """One flat dict for each run, as `pandas.DataFrame` takes them."""
        return self._findings.rows()

    def summary(self) -> list[dict[str, Any]]:
        """One flat dict for each algorithm on each problem or task: the lines of the table, with every digit."""
        return self._findings.summary()

    def report(self, path: Name, *, export: Name | None = None, title: str | None = None) -> Path:
        """Write the HTML report. The folder `export` gets its tables as CSV and LaTeX, and figures as SVG and PDF."""
        from cgo._report.page import write_report

        return write_report(self._findings, path, export, title, self._notes, self._files)

    def __str__(self) -> str:
        from cgo._report.text import study_text

        return study_text(self._findings)

    def __repr__(self) -> str:
        return f"<Study of {self._findings.terms()}>"

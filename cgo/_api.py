"""The functions that users call."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Literal

from cgo._components.registry import load_python
from cgo._engine.results import Result
from cgo._engine.space import facts_of
from cgo._errors import Error, pick_name
from cgo._language.algorithm import Algorithm
from cgo._language.diagnostics import Diagnostic
from cgo._problems.naming import one_problem, problems_named
from cgo._study.conduct import Watcher, conduct
from cgo._study.records import Records
from cgo._study.settings import Settings
from cgo._study.store import read_store
from cgo._study.sweep import listed, sweep

Name = str | os.PathLike[str]


def solve(
    problem: Any,
    algorithm: Name = "default",
    *,
    budget: int | None = None,
    seed: int | None = None,
    params: Mapping[str, float] | None = None,
    target: Any = None,
    patience: int | None = None,
    time_limit: float | None = None,
    callback: Callable[[Result], Any] | None = None,
    x0: Any = None,
    workers: Any = None,
    on_failure: Literal["stop", "continue"] = "stop",
    timeout: float | None = None,
    store: Name | None = None,
) -> Result:
    """Optimise a problem: CGO's, pymoo's or pygmo's, or one named as on the command line.

    algorithm   `SCRIPT` or `SCRIPT:CASE`, where SCRIPT is a shipped name or a path; `params` sets its params
    budget      evaluations, met exactly; without it the script's own length holds
    seed        repeats a run; without it one is drawn, and the result records it
    target      stop once a feasible point is this good; "optimum" means within 1e-4 of the known one
    patience    stop after this many evaluations without an improvement
    time_limit  stop after this many seconds
    callback    called with the result so far after each cycle; stop if it returns True
    x0          a point to start from, or several
    workers     evaluate in parallel: a number of processes (-1 for all cores), an executor, a Dask client or address
    on_failure  when a function raises or passes `timeout` seconds: "stop", or "continue" and count it as failed
    store       an SQLite file that keeps every evaluation; call again with it to resume

    Ctrl-C ends the run and returns the best point so far.
    """
    stops = {"budget": budget, "target": target, "patience": patience, "time_limit": time_limit, "callback": callback}
    calling = {"workers": workers, "on_failure": on_failure, "timeout": timeout, "store": store}
    return repeat(problem, algorithm, runs=1, seed=seed, params=params, x0=x0, **stops, **calling)[0]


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
    for name in options.keys() - solve.__kwdefaults__.keys():  # type: ignore[union-attr]
        raise TypeError(f"unexpected keyword argument {name!r}; the options are those of cgo.solve")
    return Settings(**options, **fixed)


def optimise(
    problem: Any, algorithm: Name, params: Any, settings: Settings, watcher: Watcher | None = None
) -> list[Result]:
    outcome = conduct([Algorithm(algorithm, params)], [one_problem(problem)], settings, single=True, watcher=watcher)
    results = [each.result for each in outcome.records.runs if each.result]
    if not results:
        raise KeyboardInterrupt
    return results


def check(algorithm: Name, problem: Any = None, *, params: Mapping[str, float] | None = None) -> list[Diagnostic]:
    """Every error and warning of a script and, given a problem, whether it fits that. A clean script gives []."""
    return Algorithm(algorithm, params).diagnostics(None if problem is None else facts_of(one_problem(problem)))


def load_plugin(path: Name) -> None:
    """Run a Python file that declares rules, so that scripts can name them. Importing it does as well."""
    load_python(Path(path))


def bench(
    algorithms: Any, problems: Any, *, runs: int = 25, params: Mapping[str, Any] | None = None, **options: Any
) -> "Study":
    """Run every algorithm on every problem or suite, with the options of `solve`. A list of values sweeps a param.

    With a `store`, only what is missing is run. A run that fails is recorded, and the others go on.
    """
    named = [problem for each in listed(problems) for problem in problems_named(each)]
    if not named:
        raise Error("a study needs at least one problem")
    return Study(conduct(sweep(algorithms, params), named, settings_from(options, runs=runs), single=False).records)


class Study:
    """The runs of `cgo.bench`, or of a store: `Study.load(path)`."""

    def __init__(self, records: Records) -> None:
        self._records = records

    @classmethod
    def load(cls, store: Name) -> "Study":
        """Everything that a store holds."""
        return cls(read_store(store))

    def results(self, algorithm: str, problem: str) -> list[Result]:
        """The results of one algorithm on one problem, each named as in `rows`."""
        cell = (
            pick_name(algorithm, self._records.algorithms, "algorithm"),
            pick_name(problem, self._records.problems, "problem"),
        )
        return [each.result for each in self._records.runs if (each.algorithm, each.problem) == cell and each.result]

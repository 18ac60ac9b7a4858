"""The functions that users call."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Unpack

from cgo._components.registry import load_python
from cgo._engine.results import Result
from cgo._engine.space import facts_of
from cgo._language.algorithm import Algorithm, algorithm_named
from cgo._language.diagnostics import Diagnostic
from cgo._options import (
    Callback,
    Name,
    Number,
    OnFailure,
    Options,
    Params,
    Seed,
    Starts,
    Sweep,
    Target,
    Workers,
    refuse_unknown,
)
from cgo._problems.model import flag
from cgo._studies import Study
from cgo._study.naming import one_problem
from cgo._study.progress import showing_progress
from cgo._study.request import idle_runs, plain_target, refuse_swapped, study_request, troubles
from cgo._study.runner import Watcher, run_study
from cgo._study.settings import Settings


def solve(
    problem: Any,
    algorithm: Name = "default",
    *,
    budget: Number | None = None,
    seed: Seed | None = None,
    params: Params | None = None,
    target: Target | None = None,
    patience: Number | None = None,
    time_limit: Number | None = None,
    callback: Callback | None = None,
    x0: Starts | None = None,
    cache: bool | None = None,
    workers: Workers | None = None,
    on_failure: OnFailure = "stop",
    timeout: Number | None = None,
    store: Name | None = None,
    progress: bool = False,
) -> Result:
    """Search for the best point of a problem, in one run of an algorithm.

    Ctrl-C ends the run and returns the best point so far.

    Parameters
    ----------
    problem : Problem, Multitask or str
        What to optimise. A problem of pymoo or pygmo will do, and so will a name such as "cec2006/g07" or
        "beam.py:problem".
    algorithm : str or path
        "SCRIPT" or "SCRIPT:CASE", where SCRIPT is a shipped script's name, a path, or the text of a script.
    budget : int, optional
        How many evaluations to make, exactly. Without it, the script's own length holds.
    seed : int or numpy.random.Generator, optional
        The same seed repeats a run. Without one, or from a Generator, a seed is drawn, and the result records it.
    params : dict, optional
        Values for the script's params, such as {"N": 40}.
    target : float, list or "optimum", optional
        Stop once a feasible point is this good. "optimum" means within 1e-4 of the known optimum. With several tasks,
        a list has a value for each.
    patience : int, optional
        Stop after this many evaluations without an improvement.
    time_limit : float, optional
        Stop after this many seconds. Compiling does not count.
    callback : callable, optional
        Called with the `Result` so far after each cycle, and within a local search. The run stops if it returns True.
    x0 : array or dict, optional
        A point to start from, or several, one to a row.
    cache : bool, optional
        Answer a point that the run has already evaluated from memory, at no cost. This overrides the problem's choice.
    workers : int, executor, callable or str, optional
        Where to evaluate: a number of processes (-1 for all cores), an executor, a function like `map`, a Dask client
        or its address. The result is the same on any of them.
    on_failure : "stop" or "continue"
        What to do when your function raises or passes `timeout`: raise, or count the point as failed and go on.
    timeout : float, optional
        The seconds that one evaluation may take.
    store : str or path, optional
        An SQLite file that keeps every evaluation. Call again with it to resume, or to go on to a larger budget.
    progress : bool
        Show a progress bar in a terminal or a notebook. A log gets a line every ten seconds.

    Returns
    -------
    Result
        The best point, its value, and the history of the run.

    Raises
    ------
    ScriptError
        If the script has errors, or does not fit the problem.
    EvaluationError
        If your function fails, unless `on_failure` is "continue".
    StoreError
        If the store belongs to another run, is in use or is damaged.

    Examples
    --------
    >>> problem = cgo.Problem(lambda x: (x[0] - 1) ** 2 + (x[1] + 2) ** 2, [(-5, 5), (-5, 5)])
    >>> result = cgo.solve(problem, budget=100, seed=1)
    >>> result.x.round(3).tolist(), result.evaluations
    ([1.0, -2.0], 100)
    """
    options: Options = {"budget": budget, "target": target, "patience": patience, "time_limit": time_limit}
    options |= {"seed": seed, "callback": callback, "x0": x0, "cache": cache, "store": store}
    options |= {"workers": workers, "on_failure": on_failure, "timeout": timeout, "progress": progress}
    return repeat(problem, algorithm, runs=1, params=params, **options)[0]


def repeat(
    problem: Any,
    algorithm: Name = "default",
    *,
    runs: Number = 25,
    params: Params | None = None,
    **options: Unpack[Options],
) -> list[Result]:
    """Make several independent runs of one algorithm on one problem.

    Parameters
    ----------
    problem : Problem, Multitask or str
        As for `solve`.
    algorithm : str or path
        As for `solve`.
    runs : int
        How many runs to make.
    params : dict, optional
        Values for the script's params.
    **options
        Any of `solve`: budget, seed, target, patience, time_limit, callback, x0, cache, workers, on_failure, timeout,
        store and progress. Budget and time limit are those of each run.

    Returns
    -------
    list of Result
        The first is the one that `solve` gives for the seed, and each result's own `seed` repeats it alone. After
        Ctrl-C the list may be shorter.

    Examples
    --------
    >>> results = cgo.repeat("cec2006/g08", "classic:DE2", runs=3, budget=300, seed=1)
    >>> [result.evaluations for result in results]
    [300, 300, 300]
    >>> results[2] == cgo.solve("cec2006/g08", "classic:DE2", budget=300, seed=results[2].seed)
    True
    """
    refuse_unknown(options, repeat)
    given: dict[str, Any] = {**options, "runs": runs}
    wanted, settings = flag(given.pop("progress", False), "progress"), Settings(**given)
    with showing_progress(wanted) as watcher:
        return optimise(problem, algorithm, params, settings, watcher)


def optimise(problem: Any, algorithm: Name, params: Any, settings: Settings, watcher: Watcher) -> list[Result]:
    """The runs of `repeat` and of an Optimizer."""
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


def bench(
    algorithms: Name | Iterable[Name],
    problems: Any = None,
    *,
    runs: Number | None = None,
    params: Sweep | None = None,
    tolerance: float | None = None,
    data: Name | None = None,
    coco_log: Name | None = None,
    **options: Unpack[Options],
) -> Study:
    """Compare algorithms: run each of them many times on each problem.

    A run that fails is recorded, with a warning, and the others go on.

    Parameters
    ----------
    algorithms : str, path or list
        One algorithm or several, each as for `solve`. Or the TOML file of a study, which the other arguments override.
    problems : Problem, Multitask, str or list, optional
        One problem or several, each as for `solve`. The name of a suite, such as "cec2006", stands for all of it.
    runs : int, optional
        The runs of each algorithm on each problem; 25 unless given.
    params : dict, optional
        Values for the params of the algorithms that have them. A list of values, as in {"N": [20, 40]}, tries each.
    tolerance : float, optional
        How far from 0 an equality may be, in place of each problem's own tolerance.
    data : str or path, optional
        The folder of a suite's official data files.
    coco_log : str or path, optional
        On COCO's suites, a folder that gets COCO's own log, for `cocopp`.
    **options
        Any of `solve`: budget, seed, target, patience, time_limit, callback, x0, cache, workers, on_failure, timeout,
        store and progress. With a store, only the runs that it lacks are made. `workers=-1` uses all cores.

    Returns
    -------
    Study
        Every run, with tables, figures and a report.

    Examples
    --------
    >>> study = cgo.bench(["classic:DE2", "classic:PS"], "cec2006/g08", runs=3, budget=300, seed=1)
    >>> study
    <Study of 2 algorithms on 1 problem, 3 runs of 300 evaluations, seed 1>
    >>> [line["algorithm"] for line in study.summary()]
    ['classic:DE2', 'classic:PS']
    """
    refuse_unknown(options, bench)
    given: dict[str, Any] = {**options, "runs": runs, "tolerance": tolerance, "data": data, "coco_log": coco_log}
    wanted = flag(given.pop("progress", False), "progress")
    chosen, posed, settings = study_request(algorithms, problems, params, given)
    with showing_progress(wanted) as watcher:
        outcome = run_study(chosen, posed, settings, single=False, watcher=watcher)
    for trouble in troubles(outcome, settings.store):
        warnings.warn(trouble, stacklevel=2)
    return Study(outcome.records)


def check(algorithm: Name, problem: Any = None, *, params: Params | None = None) -> list[Diagnostic]:
    """Find every error and warning of a script, without running it.

    Parameters
    ----------
    algorithm : str or path
        As for `solve`: a shipped script's name, a path or the text of a script, perhaps with ":CASE".
    problem : Problem, Multitask or str, optional
        Also check that the script can run on this problem.
    params : dict, optional
        Values for the script's params.

    Returns
    -------
    list of Diagnostic
        Empty for a clean script. Printing one shows its line and a remedy.

    Examples
    --------
    >>> cgo.check("classic:DE2")
    []
    >>> script = '''
    ... include "classic"
    ... case Mine
    ...   DE22
    ... '''
    >>> [(fault.line, fault.code, fault.remedy) for fault in cgo.check(script)]
    [(4, 'E101', 'did you mean `DE2`?')]
    """
    return Algorithm(algorithm, params).diagnostics(None if problem is None else facts_of(one_problem(problem)))


def load_plugin(path: Name) -> None:
    """Run a Python file that declares rules, so that scripts can name them. Importing the file does as well.

    Parameters
    ----------
    path : str or path
        The file. It declares its rules with `cgo.extend`.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("my_rules.py").write_text('''
    ... from cgo.extend import Site, State, Step, rule
    ...
    ... @rule("generate")
    ... def halve(site: Site, own: State) -> Step:
    ...     "Go half way to the origin."
    ...     def step():
    ...         site.target.x[:] = own.x / 2
    ...     return step
    ... ''')
    >>> cgo.load_plugin("my_rules.py")
    >>> cgo.check('''
    ... include "classic"
    ... HALVE = halve(own=best) -> candidate
    ... case Mine
    ...   HALVE
    ... ''')
    []
    """
    load_python(Path(path))

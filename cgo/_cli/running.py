"""The commands that run algorithms: run, bench and design."""

import csv
import json
import sys
from contextlib import nullcontext, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import typer

from cgo._cli import options as flags
from cgo._cli.messages import complain
from cgo._engine.results import Front, History, Result, to_json
from cgo._errors import Error
from cgo._language.algorithm import Algorithm
from cgo._problems.model import most_objectives
from cgo._study.naming import one_problem
from cgo._study.records import Records
from cgo._study.settings import Settings

if TYPE_CHECKING:
    from cgo._study.runner import StudyOutcome

_INTERRUPTED = 130


def run(
    algorithm: Annotated[str, typer.Argument(help="SCRIPT or SCRIPT:CASE, such as default or classic:DESC-I.")],
    problem: Annotated[str, typer.Argument(help="SUITE/NAME, FILE.py:NAME or FILE.toml.")],
    runs: flags.Runs = None,
    budget: flags.Budget = None,
    seed: flags.Seed = None,
    params: flags.Params = None,
    target: flags.Target = None,
    patience: flags.Patience = None,
    time_limit: flags.TimeLimit = None,
    x0: flags.Start = None,
    cache: flags.Cache = None,
    tolerance: flags.Tolerance = None,
    data: flags.Data = None,
    workers: flags.Workers = None,
    scheduler: flags.Scheduler = None,
    on_failure: flags.OnFailure = "stop",
    timeout: flags.Timeout = None,
    store: flags.Store = None,
    front: flags.Front = None,
    plugins: flags.Plugins = None,
    as_json: flags.Json = False,
) -> None:
    """Run one algorithm on one problem."""
    from cgo._cli.progress import progress
    from cgo._study.request import refuse_swapped
    from cgo._study.runner import run_study

    flags.load_plugins(plugins)
    refuse_swapped(algorithm, problem, "cgo run ALGORITHM PROBLEM")
    with _quiet(as_json):
        chosen, posed = Algorithm(algorithm, flags.read_params(params)), one_problem(problem, tolerance, data)
    if front and most_objectives(posed) == 1:
        raise Error("--front needs a problem with several objectives")
    if front and not front.absolute().parent.is_dir():
        raise Error(f"--front: there is no folder {front.parent}")
    if front and (front.is_dir() or (store and front.resolve() == store.resolve())):
        raise Error(f"--front needs a file of its own, but {front} is {'a folder' if front.is_dir() else 'the store'}")
    stops: dict[str, Any] = {
        "budget": budget,
        "target": flags.read_target(target),
        "patience": patience,
        "time_limit": time_limit,
    }
    settings = Settings(
        1 if runs is None else runs,
        seed,
        x0=[flags.numbers(each, "--x0") for each in x0] if x0 else None,
        workers=flags.read_workers(workers, scheduler),
        on_failure=on_failure,
        timeout=timeout,
        store=store,
        tolerance=tolerance,
        data=str(data) if data else None,
        cache=cache,
        **stops,
    )
    with progress() as watcher, _quiet(as_json):
        outcome = run_study([chosen], [posed], settings, single=True, watcher=watcher)
    _show(outcome.records, as_json, detailed=settings.runs == 1)
    if front:
        _write_fronts(front, outcome.records)
    _end(outcome, store)


def bench(
    algorithms: Annotated[list[str], typer.Argument(help="Algorithms, or one study as FILE.toml.")],
    problems: flags.Problems = None,
    runs: flags.Runs = None,
    budget: flags.Budget = None,
    seed: flags.Seed = None,
    params: flags.Params = None,
    target: flags.Target = None,
    patience: flags.Patience = None,
    cache: flags.Cache = None,
    tolerance: flags.Tolerance = None,
    data: flags.Data = None,
    workers: flags.Workers = None,
    scheduler: flags.Scheduler = None,
    on_failure: flags.OnFailure = "",
    timeout: flags.Timeout = None,
    store: flags.Store = None,
    coco_log: flags.CocoLog = None,
    plugins: flags.Plugins = None,
    as_json: flags.Json = False,
) -> None:
    """Compare algorithms on problems, on all cores. With --store, only what is missing is run."""
    from cgo._cli.progress import progress
    from cgo._study.request import study_request
    from cgo._study.runner import run_study

    flags.load_plugins(plugins)
    options = {"runs": runs, "budget": budget, "seed": seed, "target": flags.read_target(target), "patience": patience}
    options |= {"tolerance": tolerance, "data": data, "store": store, "timeout": timeout, "coco_log": coco_log}
    options |= {"cache": cache, "on_failure": on_failure or None, "workers": flags.read_workers(workers, scheduler, -1)}
    with _quiet(as_json):
        chosen, posed, settings = study_request(algorithms, problems or None, flags.read_sweep(params), options)
    with progress() as watcher, _quiet(as_json):
        outcome = run_study(chosen, posed, settings, single=False, watcher=watcher)
    _show(outcome.records, as_json, detailed=False)
    _end(outcome, settings.store)


def _quiet(as_json: bool) -> Any:
    """A context in which what the user's code prints does not get into the JSON."""
    return redirect_stdout(sys.stderr) if as_json else nullcontext()


def _show(records: Records, as_json: bool, detailed: bool) -> None:
    if as_json:
        runs = [{key: value for key, value in to_json(each).items() if key != "terms"} for each in records.runs]
        print(json.dumps({"format": 1, "settings": records.settings, "runs": runs}, allow_nan=False))
    elif detailed:
        for each, result in ((each, each.result) for each in records.runs if each.result):
            print(f"{each.algorithm} on {each.problem}")
            facts = _facts(result, records.problems[each.problem].optimum)
            width = max(len(label) for label, _ in facts)
            print("\n".join(f"  {label:<{width}}  {text}" for label, text in facts))
    else:
        from cgo._cli.tables import print_tables

        print_tables(records)


def _facts(result: Result, optimum: float | None) -> list[tuple[str, str]]:
    """A result, line by line."""
    facts = []
    if result.tasks:
        for place, task in enumerate(result.tasks):
            state = "" if task.feasible else " (infeasible)"
            found = f"a front of {len(task.front.f)} points" if task.front else f"f = {task.f:.12g}"
            facts.append((f"task {place}", f"{found}{state} after {task.evaluations:,} evaluations"))
            facts += [(f"  {name}", text) for name, text in _ranges(task)]
        if any(task.front for task in result.tasks):
            facts.append(("fronts", "--front FILE.csv writes them"))
        log = result.transfers
        helped = log.count[log.source != log.target].sum() if log else 0
        facts.append(("transfers", f"{helped:,} useful; --json shows who helped whom, and each task's x"))
    elif result.front is not None:
        facts.append(("front", f"{len(result.front.f)} points; --front FILE.csv writes them"))
        facts += _ranges(result)
    else:
        known = "" if optimum is None else f"   (known optimum {optimum:.12g})"
        facts.append(("f", f"{result.f:.12g}{known}"))
        if result.names[0] == "x[0]":
            facts.append(("x", np.array2string(result.x, 10**6, separator=", ", formatter={"all": "{:.10g}".format})))
        else:
            facts += [(name, f"{value:.10g}") for name, value in result.variables.items()]
        facts += _shares(result.history)
    if result.dealt:
        facts.append(("peers", f"had {', '.join(map(str, result.dealt))} groups"))
    return [*facts, ("seed", str(result.seed)), ("outcome", result.message)]


def _ranges(result: Result) -> list[tuple[str, str]]:
    """How far the front reaches in each objective, if there is one."""
    columns = result.front.f.T if result.front and len(result.front.f) else ()
    return [(f"f[{k}]", f"from {values.min():.6g} to {values.max():.6g}") for k, values in enumerate(columns)]


def _shares(history: History) -> list[tuple[str, str]]:
    """What each heuristic of a portfolio spent, and how often it improved the best point."""
    told = [
        f"{name} {spent[-1] / history.evaluations[-1]:.0%} ({history.gains[name][-1]} gains)"
        for name, spent in list(history.spent.items())[:-1]
        if spent[-1]
    ]
    return [("shares", ", ".join(told))] if len(told) > 1 else []


def _write_fronts(path: Path, records: Records) -> None:
    """A row for each point. A task of one objective has its best point, and what a task lacks is left empty."""
    from cgo._report.escaping import csv_text

    (problem,), results = records.problems.values(), {each.run: each.result for each in records.runs if each.result}
    parts = [(run, *each) for run, whole in results.items() for each in enumerate(whole.tasks or (whole,))]
    width, names = max(problem.objective_counts), dict.fromkeys(name for *_, part in parts for name in part.names)
    with path.open("w", newline="", encoding="utf-8") as file:
        writer, keys = csv.writer(file), 2 if problem.tasks else 1
        writer.writerow([*("run", "task")[:keys], *(f"f[{k}]" for k in range(width)), *map(csv_text, names)])
        for run, task, part in parts:
            front = part.front or Front(part.x[None], np.array([[part.f]]))
            for f, x in zip(front.f.tolist(), front.x.tolist(), strict=True):
                variables = names | dict(zip(part.names, x, strict=True))
                writer.writerow([*(run, task)[:keys], *f, *[None] * (width - len(f)), *variables.values()])


def _end(outcome: "StudyOutcome", store: Any) -> None:
    from cgo._study.request import troubles

    if said := troubles(outcome, store):
        complain("\n".join(said))
        raise typer.Exit(_INTERRUPTED if outcome.interrupted else 1)

"""The commands that run algorithms: run and bench."""

import csv
import json
import sys
from contextlib import nullcontext, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import typer

from cgo._cli import options as flags
from cgo._cli.messages import INTERRUPTED, complain
from cgo._engine.results import Front, to_json
from cgo._errors import Error
from cgo._language.algorithm import Algorithm
from cgo._problems.model import most_objectives
from cgo._study.naming import one_problem
from cgo._study.records import Records
from cgo._study.settings import Settings

if TYPE_CHECKING:
    from cgo._study.runner import StudyOutcome

_MORE = {
    "front": "--front FILE.csv writes them",
    "fronts": "--front FILE.csv writes them",
    "transfers": "--json shows who helped whom, and each task's x",
}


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
    from cgo._study.progress import showing_progress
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
    with showing_progress(sys.stderr.isatty(), transient=True) as watcher, _quiet(as_json):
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
    from cgo._study.progress import showing_progress
    from cgo._study.request import study_request
    from cgo._study.runner import run_study

    flags.load_plugins(plugins)
    options = {"runs": runs, "budget": budget, "seed": seed, "target": flags.read_target(target), "patience": patience}
    options |= {"tolerance": tolerance, "data": data, "store": store, "timeout": timeout, "coco_log": coco_log}
    options |= {"cache": cache, "on_failure": on_failure or None, "workers": flags.read_workers(workers, scheduler, -1)}
    with _quiet(as_json):
        chosen, posed, settings = study_request(algorithms, problems or None, flags.read_sweep(params), options)
    with showing_progress(sys.stderr.isatty(), transient=True) as watcher, _quiet(as_json):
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
        from cgo._report.result_facts import result_facts

        for each, result in ((each, each.result) for each in records.runs if each.result):
            print(f"{each.algorithm} on {each.problem}")
            facts = result_facts(result, records.problems[each.problem].optimum, _MORE)
            width = max(len(label) for label, _ in facts)
            print("\n".join(f"  {label:<{width}}  {text}" for label, text in facts))
    else:
        from cgo._cli.tables import print_tables

        print_tables(records)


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
        raise typer.Exit(INTERRUPTED if outcome.interrupted else 1)

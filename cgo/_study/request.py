"""What `bench` is asked for, by arguments or by a study file, and what it must say if not all of that was done."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cgo._components.registry import load_python
from cgo._engine.schedule import IDLE_CYCLES
from cgo._errors import Error, find_name
from cgo._language.algorithm import Algorithm, is_text, split_name
from cgo._language.script import locate
from cgo._problems.containers import in_order, labels_of, unmasked
from cgo._problems.model import AnyProblem, tasks_of
from cgo._study.naming import names_a_problem, problems_named
from cgo._study.runner import StudyOutcome
from cgo._study.settings import Settings
from cgo._study.sweep import listed, sweep
from cgo._toml import read_toml

_RUNS = 25


def study_request(
    algorithms: Any, problems: Any, params: Mapping[str, Any] | None, options: Mapping[str, Any]
) -> tuple[list[Algorithm], list[AnyProblem], Settings]:
    """`algorithms` may instead name a study file. Whatever else is given, and is not None, overrides that."""
    study, folder = _study_file(listed(algorithms))
    for plugin in study.pop("plugins", ()):
        load_python(folder / plugin)
    swept = {name: values for name, values in study.pop("set", {}).items() if not find_name(name, params or {})}
    chosen = sweep(study.pop("algorithms"), swept | dict(params or {}))
    for each in chosen:  # named as from the file's folder, so that a store knows them again from any other
        each.name, each.label = (name.removeprefix(f"{folder}{os.sep}") for name in (each.name, each.label))
    named = [(name, folder) for name in study.pop("problems", ())]
    named = named if problems is None else [(each, Path()) for each in listed(problems)]
    if not named:
        raise Error("a study needs at least one problem, as in: cgo bench classic:DESC-I --on cec2006")
    study = {"runs": _RUNS} | study | {key: value for key, value in options.items() if value is not None}
    study["data"] = study.get("data") and str(study["data"])
    settings = Settings(**study)
    posed = [each for name, base in named for each in problems_named(name, settings.tolerance, settings.data, base)]
    settings.target = plain_target(settings.target, posed[0])
    return chosen, posed, settings


def plain_target(target: Any, problem: AnyProblem) -> Any:
    """An array or a Series of targets as plain numbers in the order of the tasks, with NaN for a masked one."""
    names = [task.name for task in tasks_of(problem)]
    if len(names) > 1 and labels_of(target):
        target = in_order(target, names, "target")
    if isinstance(target, list | tuple):
        return [plain_target(each, problem) for each in target]
    return np.asarray(unmasked(target)).tolist() if hasattr(target, "__array__") else target


def refuse_swapped(algorithm: Any, problem: Any, usage: str) -> None:
    """Notice a script in the place of the problem, and a problem in that of the algorithm."""
    posed = not isinstance(algorithm, str | os.PathLike) or names_a_problem(algorithm)
    if posed and _names_a_script(problem) and not _names_a_script(algorithm):
        raise Error(f"the algorithm and the problem are swapped: the order is {usage}")


def _names_a_script(given: Any) -> bool:
    found = locate(split_name(given)[0]) if isinstance(given, str | os.PathLike) else None
    return is_text(given) or (found is not None and found.suffix.lower() not in (".py", ".toml"))


def _study_file(arguments: list[Any]) -> tuple[dict[str, Any], Path]:
    """The settings of a study file, with its paths taken from its folder; or else just the algorithms."""
    if not any(str(each).lower().endswith(".toml") for each in arguments if not is_text(each)):
        for each in (each for each in arguments if names_a_problem(each) and not _names_a_script(each)):
            remedy = f"problems follow --on, as in `cgo bench default --on {each}`, or come second in cgo.bench"
            raise Error(f"`{each}` is a problem, not an algorithm; {remedy}")
        return {"algorithms": arguments}, Path()
    if len(arguments) > 1:
        raise Error("give either one study file or algorithms; problems follow --on")
    study, folder = read_toml(os.fspath(arguments[0]), "study"), Path(arguments[0]).parent
    study |= {key: str(folder / study[key]) for key in ("store", "data", "coco_log") if key in study}
    study |= {key: [name.strip() for name in listed(study[key])] for key in ("algorithms", "problems")}
    if isinstance(study.get("target"), str):
        study["target"] = study["target"].lower()
    for place, name in enumerate(study["algorithms"]):
        script, case = split_name(name)
        if (found := locate(script, folder)) and found != locate(script):
            study["algorithms"][place] = f"{found}:{case}" if case else str(found)
    return study, folder


def idle_runs(outcome: StudyOutcome) -> list[str]:
    """What is to be said of runs that stopped because they had nothing to do."""
    idle = [(each, each.result) for each in outcome.records.runs if each.result and each.result.stop_reason == "idle"]
    count = "the run" if len(idle) == 1 else f"{len(idle):,} runs stopped idle; the first"
    return [
        f"{count} of {each.algorithm} on {each.problem} stopped idle after {result.evaluations:,} evaluations: "
        f"no row made a new point in {IDLE_CYCLES:,} cycles. Check the script, and give it a row that always applies"
        for each, result in idle[:1]
    ]


def troubles(outcome: StudyOutcome, store: Any) -> list[str]:
    """Nothing, if every run finished."""
    said = []
    if failed := [each for each in outcome.records.runs if each.error]:
        count = "1 run failed," if len(failed) == 1 else f"{len(failed):,} runs failed, the first"
        said.append(f"{count} of {failed[0].algorithm} on {failed[0].problem}:\n{failed[0].error}")
    said += idle_runs(outcome)
    if outcome.interrupted:
        said.append("interrupted" + (f"; ask for the same again to resume from {store}" if store else ""))
    return said

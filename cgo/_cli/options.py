"""The flags that several commands share, and their reading."""

from pathlib import Path
from typing import Annotated, Any

import typer

from cgo._components.registry import load_python
from cgo._errors import Error
from cgo._text import plain


def _flag(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, show_default=False)


Plugins = Annotated[list[Path] | None, _flag("--plugin", "FILE.py", "Load rules from a Python file.")]
Params = Annotated[list[str] | None, _flag("--set", "NAME=VALUE", "Set a param. In bench, N=30,60 sweeps it.")]
Problems = Annotated[list[str] | None, _flag("--on", "PROBLEM...", "SUITE, SUITE/NAME, FILE.py:NAME or FILE.toml.")]
Runs = Annotated[int | None, _flag("--runs", "N", "Independent runs: 1 for run, 25 for bench.")]
Budget = Annotated[float | None, _flag("--budget", "N", "Evaluations of a run; otherwise the script's own length.")]
Seed = Annotated[int | None, _flag("--seed", "N", "Repeats a result; otherwise one is drawn and shown.")]
Target = Annotated[str | None, _flag("--target", "F|optimum", "Stop at a feasible point this good.")]
Patience = Annotated[float | None, _flag("--patience", "N", "Stop after N evaluations without an improvement.")]
TimeLimit = Annotated[float | None, _flag("--time-limit", "SECONDS", "Stop a run after this time.")]
Tolerance = Annotated[float | None, _flag("--tolerance", "H", "How far from 0 an equality may be.")]
Data = Annotated[Path | None, _flag("--data", "FOLDER", "A suite's official data files.")]
Workers = Annotated[int | None, _flag("--workers", "N", "Local processes; -1 for all cores.")]
Scheduler = Annotated[str | None, _flag("--scheduler", "ADDRESS", "Use the Dask cluster at this address.")]
OnFailure = Annotated[str, _flag("--on-failure", "stop|continue", "What a failed evaluation does; stop unless given.")]
Timeout = Annotated[float | None, _flag("--timeout", "SECONDS", "An evaluation that takes longer has failed.")]
Store = Annotated[Path | None, _flag("--store", "FILE", "Keep everything in this file, and resume from it.")]
CocoLog = Annotated[Path | None, _flag("--coco-log", "FOLDER", "Write COCO's own log here, for cocopp.")]
Front = Annotated[Path | None, _flag("--front", "FILE.csv", "Write the Pareto front, or each task's.")]
Start = Annotated[list[str] | None, _flag("--x0", "A,B,...", "A point to start from.")]
Cache = Annotated[
    bool | None, typer.Option("--cache/--no-cache", help="Evaluate no point twice in a run.", show_default=False)
]
Json = Annotated[bool, typer.Option("--json", help="Print every result as JSON.")]


def load_plugins(paths: list[Path] | None) -> None:
    for path in paths or ():
        load_python(path)


def numbers(text: str, what: str) -> list[float]:
    """The numbers of a list with commas."""
    try:
        return [float(each) for each in plain(text).split(",")]
    except ValueError:
        raise Error(f"{what} needs numbers, not `{text}`") from None


def read_sweep(written: list[str] | None) -> dict[str, list[float]]:
    """The values of each `--set NAME=A,B,...`."""
    sweep = {}
    for each in written or ():
        name, equals, values = (part.strip() for part in each.partition("="))
        if not (name and equals) or name in sweep:
            raise Error(f"--set takes NAME=VALUE, once for each param, not `{each}`")
        sweep[name] = numbers(values, f"--set {name}")
    return sweep


def read_params(written: list[str] | None) -> dict[str, float]:
    """The value of each `--set NAME=VALUE`."""
    sweep = read_sweep(written)
    for name in (name for name, values in sweep.items() if len(values) > 1):
        raise Error(f"--set gives {name} several values; only `cgo bench` sweeps, and a decimal mark is a point")
    return {name: values[0] for name, values in sweep.items()}


def read_target(written: str | None) -> Any:
    if written is None or written.lower() == "optimum":
        return written and "optimum"
    values = numbers(written, "--target")
    return values[0] if len(values) == 1 else values


def read_workers(workers: int | None, scheduler: str | None, default: int | None = None) -> Any:
    if workers is not None and scheduler:
        raise Error("give --workers or --scheduler, not both")
    return scheduler or (default if workers is None else workers)

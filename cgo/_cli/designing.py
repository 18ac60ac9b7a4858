"""The command that searches for a portfolio."""

import os
import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cgo._cli import options as flags
from cgo._engine.space import facts_of
from cgo._engine.termination import whole_number
from cgo._errors import Error, pick_name
from cgo._language.algorithm import Algorithm
from cgo._language.diagnostics import ScriptError, errors_among
from cgo._language.script import locate
from cgo._problems.model import AnyProblem
from cgo._study.naming import problems_named
from cgo._study.settings import USUAL_RUNS, Settings, fresh_seed

if TYPE_CHECKING:
    from cgo._study.design import Design

_HELD_OUT_EVERY = 4


def design(
    script: Annotated[str, typer.Option("--from", metavar="SCRIPT", help="The script whose heuristics are combined.")],
    out: Annotated[Path, typer.Option("--out", metavar="FILE", help="The new script to write.")],
    problems: flags.Problems = None,
    held_out: Annotated[
        list[str] | None,
        typer.Option("--hold-out", metavar="PROBLEM...", help="Only for judging; otherwise every fourth of --on."),
    ] = None,
    heuristics: Annotated[
        str | None, typer.Option("--only", metavar="A,B,...", help="Use only these heuristics.")
    ] = None,
    total: Annotated[
        float | None, typer.Option("--total", metavar="N", help=f"Evaluations in all; otherwise {USUAL_RUNS:,} runs.")
    ] = None,
    budget: flags.Budget = None,
    seed: flags.Seed = None,
    params: flags.Params = None,
    workers: flags.Workers = None,
    scheduler: flags.Scheduler = None,
    plugins: flags.Plugins = None,
) -> None:
    """Search for the portfolio of a script's heuristics that does best on some problems, and write it as a script."""
    from cgo._study.design import Designer
    from cgo._study.portfolios import PortfolioSpace

    flags.load_plugins(plugins)
    base = Algorithm(script)
    if errors := errors_among(base.diagnostics()):
        raise ScriptError(errors)
    if out.exists() or not out.absolute().parent.is_dir():
        raise Error(
            f"{out} exists already, and was left as it is" if out.exists() else f"there is no folder {out.parent}"
        )
    seen, unseen = _split(problems, held_out)
    known = base.script.heuristics
    names = [pick_name(name.strip(), known, "heuristic") for name in heuristics.split(",")] if heuristics else known
    seed = fresh_seed() if seed is None else seed
    settings = Settings(
        seed=seed,
        budget=None if budget is None else whole_number(budget, "budget"),
        workers=flags.read_workers(workers, scheduler, -1),
    )
    space = PortfolioSpace(base, [facts_of(each) for each in seen + unseen], flags.read_params(params))
    designer = Designer(space, seen, unseen, settings, _say)
    found = designer.run(
        list(dict.fromkeys(names)), None if total is None else whole_number(total, "total", most=10**15)
    )
    notes = [
        line for note in _notes(found, seen, unseen, seed) for line in textwrap.wrap(note, 116, subsequent_indent="  ")
    ]
    included = (
        None
        if base.shipped
        else Path(os.path.relpath(locate(base.script_name) or "", out.absolute().parent)).as_posix()
    )
    text = "".join(f"# {line}\n" for line in notes) + space.text(found.winner, included)
    out.write_text(text, encoding="utf-8")
    _show(found, text, out)


def _split(problems: list[str] | None, held_out: list[str] | None) -> tuple[list[AnyProblem], list[AnyProblem]]:
    """The problems to design on, and those to keep for judging."""
    if not problems:
        raise Error("name the problems with --on, as in: cgo design --from classic --on cec2006 --out mine.cgo")
    given, unseen = (
        {each.name: each for name in names or () for each in problems_named(name)} for names in (problems, held_out)
    )
    if not unseen:
        unseen = dict(list(given.items())[_HELD_OUT_EVERY - 1 :: _HELD_OUT_EVERY])
    seen = [problem for name, problem in given.items() if name not in unseen]
    if not seen:
        raise Error("every problem is held out, so none is left to design on")
    return seen, list(unseen.values())


def _say(text: str) -> None:
    if sys.stderr.isatty():
        print(f"cgo: {text}", file=sys.stderr)


def _notes(found: "Design", seen: list[AnyProblem], unseen: list[AnyProblem], seed: int) -> Iterator[str]:
    yield f"Written by `cgo design` with the seed {seed}, in {found.evaluations:,} evaluations."
    yield f"Designed on {', '.join(each.name for each in seen)}."
    yield f"Held out: {', '.join(each.name for each in unseen) or 'nothing'}."
    yield "A loss is how many powers of ten the mean error lies above that of a solved problem, on average; 0 is best."
    yield "Alone: " + ", ".join(f"{name} {loss:.2f}" for name, loss in found.alone.items()) + "."
    yield f"Raced {found.raced} portfolios of {', '.join('+'.join(team) for team in found.teams)}."
    for title, (_, winner, single) in found.verdicts.items():
        losses = f"this portfolio {winner:.2f}, {found.single[0].name} alone {single:.2f}"
        yield f"On fresh seeds and the problems {title}: {losses}."


def _show(found: "Design", text: str, out: Path) -> None:
    from cgo._cli.tables import print_tables

    for title, (records, _, _) in found.verdicts.items():
        print(f"Fresh seeds, problems {title}")
        print_tables(records)
        print()
    print(f"wrote {out}:\n\n{text}", end="")

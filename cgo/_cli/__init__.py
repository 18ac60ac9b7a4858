"""Internal: the command line, a thin shell over the other stages."""

import sys
from collections.abc import Callable
from typing import Annotated

import typer

from cgo._cli import designing, reporting, running, scripts
from cgo._cli.messages import complain, plain_warnings
from cgo._components.tiers import CompileNotice
from cgo._errors import Error
from cgo._version import VERSION

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_COMMANDS: dict[str, Callable[..., None]] = {
    "check": scripts.check,
    "run": running.run,
    "bench": running.bench,
    "report": reporting.report,
    "design": designing.design,
    "list": scripts.list_,
    "explain": scripts.explain,
    "graph": scripts.graph,
    "new": scripts.new,
}
for _name, _command in _COMMANDS.items():
    app.command(_name)(_command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"cgo {VERSION}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Write metaheuristics as short scripts, check them, and run them at compiled speed."""


def spread_problems(arguments: list[str]) -> list[str]:
    """`--on A B` as `--on A --on B`, since an option takes only one value."""
    spread: list[str] = []
    for argument in arguments:
        follows = len(spread) >= 2 and spread[-2] in ("--on", "--hold-out") and not argument.startswith("-")
        spread += [spread[-2], argument] if follows else [argument]
    return spread


def main(arguments: list[str] | None = None) -> None:
    """The `cgo` command. A user's mistake ends in a message and the status 1."""
    CompileNotice.always = True
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        with plain_warnings():
            app(spread_problems(sys.argv[1:] if arguments is None else arguments), prog_name="cgo")
    except (Error, OSError, MemoryError) as error:
        complain(error if hasattr(error, "diagnostics") else f"error: {error or 'out of memory'}")
        sys.exit(1)

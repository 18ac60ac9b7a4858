"""The commands, as typer knows them. Each imports its machinery only when it runs."""

from collections.abc import Callable
from typing import Annotated

import typer

from cgo._cli import designing, editing, reporting, running, scripts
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
    "lsp": editing.lsp,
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

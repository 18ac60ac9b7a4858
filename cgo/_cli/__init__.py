"""Internal: the command line, a thin shell over the other stages."""

import atexit
import gc
import sys
from typing import Any

from cgo._cli.checking import check_scripts
from cgo._cli.messages import INTERRUPTED, complain, plain_warnings
from cgo._components.tiers import CompileNotice
from cgo._errors import Error


def __getattr__(name: str) -> Any:
    """`app` is typer's application, which is made when it is first asked for."""
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from cgo._cli.commands import app

    return app


def spread_problems(arguments: list[str]) -> list[str]:
    """`--on A B` as `--on A --on B`, since an option takes only one value."""
    spread: list[str] = []
    for argument in arguments:
        follows = len(spread) >= 2 and spread[-2] in ("--on", "--hold-out") and not argument.startswith("-")
        spread += [spread[-2], argument] if follows else [argument]
    return spread


def _carry_out(arguments: list[str]) -> None:
    """A check without flags leaves typer nothing to read, and starting typer would be a quarter of its time."""
    if arguments[:1] == ["check"] and arguments[1:] and not any(each.startswith("-") for each in arguments):
        atexit.register(gc.freeze)  # spares Python its slow search for garbage on the way out
        try:
            sys.exit(check_scripts(arguments[1:], {}, ()))
        except KeyboardInterrupt:
            sys.exit(INTERRUPTED)
        except BrokenPipeError:
            sys.exit(1)
    from cgo._cli.commands import app

    app(spread_problems(arguments), prog_name="cgo")


def main(arguments: list[str] | None = None) -> None:
    """The `cgo` command. A user's mistake ends in a message and the status 1."""
    CompileNotice.always = True
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        with plain_warnings():
            _carry_out(sys.argv[1:] if arguments is None else arguments)
    except (Error, OSError, MemoryError) as error:
        complain(error if hasattr(error, "diagnostics") else f"error: {error or 'out of memory'}")
        sys.exit(1)

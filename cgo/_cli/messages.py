"""Errors and warnings as the command line words them."""

import contextlib
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cgo._errors import GO_ON

INTERRUPTED = 130
"""The exit status after Ctrl-C."""


def complain(text: object) -> None:
    """Print on standard error, with flags in place of Python's arguments."""
    print(str(text).replace(GO_ON, "add --on-failure continue"), file=sys.stderr)


@contextlib.contextmanager
def plain_warnings() -> Iterator[None]:
    """CGO's warnings as plain lines. Those of the user's code keep their place in the source."""
    usual, package = warnings.showwarning, Path(__file__).parents[1]

    def show(message: Any, category: type[Warning], filename: str, *rest: Any, **named: Any) -> None:
        if Path(filename).is_relative_to(package):
            complain(message if category.__name__ == "ScriptWarning" else f"warning: {message}")
        else:
            usual(message, category, filename, *rest, **named)

    with warnings.catch_warnings():
        warnings.showwarning = show
        yield

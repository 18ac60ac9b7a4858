"""The command that editors start."""

from typing import Annotated

import typer

from cgo._errors import Error


def lsp(
    stdio: Annotated[bool, typer.Option("--stdio", help="Changes nothing; many editors pass it.")] = False,
) -> None:
    """Serve an editor on standard input and output, by the Language Server Protocol."""
    try:
        from cgo._editor.server import serve
    except ImportError as error:
        remedy = "install CGO with its extra `editor`, or pip install 'pygls>=3'"
        raise Error(f"the language server needs pygls ({error}); {remedy}") from None
    raise typer.Exit(serve())

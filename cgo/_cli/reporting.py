"""The command that turns a store into a report."""

import sys
from pathlib import Path
from typing import Annotated

import typer


def report(
    store: Annotated[Path, typer.Argument(help="A file made with --store.")],
    out: Annotated[
        Path | None, typer.Option("--out", metavar="FILE.html", help="The page; otherwise beside the store.")
    ] = None,
    others: Annotated[
        list[Path] | None, typer.Option("--with", metavar="FILE.csv", help="Compare with another tool's results.")
    ] = None,
    export: Annotated[
        Path | None,
        typer.Option("--export", metavar="FOLDER", help="Write tables as CSV and LaTeX, and figures as SVG and PDF."),
    ] = None,
    title: Annotated[str | None, typer.Option("--title", metavar="TEXT", help="The page's heading.")] = None,
) -> None:
    """Write a store's verdict, tables and figures as one HTML file."""
    from cgo._report.escaping import line_text
    from cgo._report.findings import Findings
    from cgo._study.imports import with_csv
    from cgo._study.store import read_store

    records, notes = read_store(store), []
    for path in others or ():
        records, more = with_csv(records, path)
        notes += more
    from cgo._report.page import write_report  # only now, so that a mistake is told before matplotlib loads

    findings = Findings(records)
    inputs = [store, *(others or ())]
    page = write_report(findings, out or store.with_suffix(".html"), export, title or store.stem, notes, inputs)
    for note in (*notes, *findings.cautions()):
        print(f"warning: {line_text(note)}", file=sys.stderr)
    print(*map(line_text, findings.verdict()), sep="\n")
    print(f"Wrote {page}" + (f", and the tables and figures in {export}" if export else ""))

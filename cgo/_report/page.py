"""Puts the report together, and writes it and its exports."""

import base64
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cgo._errors import Error
from cgo._language.highlighting import script_html
from cgo._report import algorithm_figures, details, figures, front_figures, tables
from cgo._report.canvas import Chart, styled
from cgo._report.exports import csv_bytes, table_csv, table_latex
from cgo._report.findings import Findings
from cgo._report.tables import Table
from cgo._report.templates import environment

_FOLDED = {"errors": 30, "tests": 8, "heuristics": 0, "points": 1}
"""Tables for looking something up, which the page keeps closed if they have more rows than this."""


@dataclass(frozen=True)
class _Section:
    title: str
    parts: list[Table | Chart]


def _sections(findings: Findings) -> list[_Section]:
    def made(*parts: Table | Chart | None) -> list[Table | Chart]:
        return [part for part in parts if part]

    results = tables.results_table, tables.indicators_table, tables.scores_table, details.errors_table
    sections = {
        "Verdict": made(tables.ranks_table(findings), tables.pairs_table(findings)),
        "Tables": made(
            *(make(findings) for make in results),
            details.failures_table(findings),
            tables.duels_table(findings),
            details.points_table(findings),
        ),
        "Progress": made(figures.ecdf(findings), figures.convergence(findings), figures.run_lengths(findings)),
        "Fronts": made(*front_figures.fronts(findings)),
        "Transfers": made(algorithm_figures.transfers(findings)),
        "Heuristics": made(*algorithm_figures.heuristics(findings), details.shares_table(findings)),
        "Memories": made(*algorithm_figures.graphs(findings)),
    }
    return [_Section(title, parts) for title, parts in sections.items() if parts or title == "Verdict"]


def write_report(
    findings: Findings,
    path: str | os.PathLike[str],
    export: str | os.PathLike[str] | None = None,
    title: str | None = None,
    notes: Sequence[str] = (),
    inputs: Iterable[str | os.PathLike[str]] = (),
) -> Path:
    """Write the page and, into the folder `export`, each table and figure. None of `inputs` is ever overwritten."""
    page, kept = Path(path).expanduser(), [Path(each) for each in inputs]
    folder = None if export is None else Path(export).expanduser()
    _check_writable(page, kept)
    if not page.absolute().parent.is_dir():
        raise Error(f"cannot write {page}: there is no folder {page.parent}")
    if folder and folder.exists() and not folder.is_dir():
        raise Error(f"cannot export to {export}: it is not a folder")
    with styled(), np.errstate(over="ignore"):
        sections = _sections(findings)
        assets = _assets(findings, sections, everything=bool(folder))
    outputs = {folder / name: content for name, content in assets.items()} if folder else {}
    for each in outputs:
        _check_writable(each, kept)
    outputs[page] = _html(findings, sections, assets, title or page.stem, notes).encode(errors="backslashreplace")
    try:
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
        for each, content in outputs.items():
            each.write_bytes(content)
    except OSError as error:
        raise Error(f"cannot write {error.filename or page}: {error.strerror}") from None
    return page


def _check_writable(path: Path, inputs: list[Path]) -> None:
    if path.is_dir():
        raise Error(f"cannot write {path}: it is a folder; name a file, such as {path / 'report.html'}")
    if path.is_file():
        with path.open("rb") as file:
            database = file.read(15) == b"SQLite format 3"
        if database or any(each.exists() and path.samefile(each) for each in inputs):
            raise Error(f"{path} holds results, so the report will not overwrite it; name another place")


def _assets(findings: Findings, sections: list[_Section], everything: bool) -> dict[str, bytes]:
    """The exports by file name. The page embeds all but the PDFs and the runs."""
    assets: dict[str, bytes] = {}
    for part in (part for section in sections for part in section.parts):
        if isinstance(part, Table):
            assets |= {f"{part.name}.csv": table_csv(part), f"{part.name}.tex": table_latex(part)}
        else:
            assets |= {f"{part.name}.{form}": part.save(form) for form in (("svg", "pdf") if everything else ("svg",))}
    if everything and (rows := findings.rows()):
        assets["runs.csv"] = csv_bytes(rows[0], (row.values() for row in rows))
    return assets


def _html(
    findings: Findings, sections: list[_Section], assets: dict[str, bytes], title: str, notes: Sequence[str]
) -> str:
    records, templates = findings.records, environment()
    templates.filters |= {"highlighted": script_html, "embedded": lambda name: base64.b64encode(assets[name]).decode()}
    templates.tests["table"] = lambda part: isinstance(part, Table)
    return templates.get_template("report.html.jinja").render(
        title=title,
        terms=findings.terms(),
        verdict=findings.verdict(),
        warnings=[*findings.cautions(), *notes],
        sections=sections,
        folded=_FOLDED,
        compared=findings.comparison is not None,
        commands=details.commands(records),
        unstated=details.unstated(records),
        settings=records.settings,
        own_problems=[label for label, each in records.problems.items() if not each.builtin],
        imported=[label for label, each in records.algorithms.items() if not each.name],
        scripts=details.scripts(records),
        most_lines=figures.MOST_LINES if len(records.algorithms) > figures.MOST_LINES else None,
    )

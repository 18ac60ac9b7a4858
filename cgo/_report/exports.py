"""Tables as CSV and LaTeX."""

import csv
import io
import re
from collections.abc import Iterable
from typing import Any

from cgo._report.escaping import csv_text, latex_text
from cgo._report.tables import Cell, Table

_LONG = 45
"""A table of more rows may not fit a page."""


def csv_bytes(columns: Iterable[str], rows: Iterable[Iterable[Any]]) -> bytes:
    """Numbers keep every digit. The byte-order mark makes spreadsheets read UTF-8."""
    file = io.StringIO()
    writer = csv.writer(file)
    for row in (columns, *rows):
        writer.writerow(csv_text(value) if isinstance(value, str) else value for value in row)
    return file.getvalue().encode("utf-8-sig")


def table_csv(table: Table) -> bytes:
    return csv_bytes(table.columns, ([cell.value for cell in row] for row in table.rows))


def _latex_cell(cell: Cell) -> str:
    text = "--" if cell.value is None else latex_text(cell.text)
    if isinstance(cell.value, float) and re.fullmatch(r"-?[\d.]+(e[-+]\d+)?", cell.text):
        text = "$" + re.sub(r"e(?:\+|(-))0*(\d+)", r" \\times 10^{\1\2}", cell.text) + "$"
    return rf"\textbf{{{text}}}" if cell.strong else text


def table_latex(table: Table) -> bytes:
    """A tabular to put in a table of one's own, or a longtable. Each problem is named once."""
    kind = "longtable" if len(table.rows) > _LONG else "tabular"
    layout = "".join(
        r"p{0.35\linewidth}" if name in ("x", "error") else "l" if place < table.keys else "r"
        for place, name in enumerate(table.columns)
    )
    grouped = table.keys > 1 and len({row[0].text for row in table.rows}) < len(table.rows)
    lines = [
        r"% Needs \usepackage{booktabs" + (", longtable}" if kind == "longtable" else "}"),
        rf"\begin{{{kind}}}{{{layout}}}",
        r"\toprule",
        " & ".join(map(latex_text, table.columns)) + r" \\",
        r"\midrule" + (r"\endhead" if kind == "longtable" else ""),
    ]
    for place, row in enumerate(table.rows):
        cells = list(map(_latex_cell, row))
        if grouped and place and row[0] == table.rows[place - 1][0]:
            cells[0] = ""
        elif grouped and place:
            lines.append(r"\addlinespace")
        lines.append(" & ".join(cells) + r" \\")
    return "\n".join([*lines, r"\bottomrule", rf"\end{{{kind}}}", ""]).encode()

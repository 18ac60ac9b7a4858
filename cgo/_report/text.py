"""A study as plain text. A table that is too wide is folded or split, and nothing in it is ever cut."""

import textwrap

from rich.cells import cell_len

from cgo._report.escaping import line_text
from cgo._report.findings import Findings
from cgo._report.tables import Table, main_tables

WIDTH = 120
_GAP = "  "
Column = list[str]


def study_text(findings: Findings, width: int = WIDTH) -> str:
    """The terms, the tables and, for several algorithms, the verdict."""

    def paragraph(*sentences: str) -> str:
        return textwrap.fill(line_text(" ".join(sentences)), width, break_long_words=False, break_on_hyphens=False)

    parts = [paragraph(findings.terms())]
    for table in main_tables(findings):
        parts += [*_panels(table, width, len(findings.records.algorithms) > 1), paragraph(table.note)]
    parts.append(paragraph(*(findings.verdict() if findings.comparison else ()), *findings.cautions()))
    return "\n\n".join(filter(None, parts))


def _padded(column: Column, left: bool) -> Column:
    width = max(map(cell_len, column))
    return [text + " " * (width - cell_len(text)) if left else " " * (width - cell_len(text)) + text for text in column]


def _width(columns: list[Column]) -> int:
    return cell_len(_GAP.join(column[0] for column in columns))


def _panels(table: Table, width: int, several: bool) -> list[str]:
    """The table whole if it fits; else with each problem on a line of its own; else in parts, side after side."""
    texts = [[name, *(line_text(row[place].text) for row in table.rows)] for place, name in enumerate(table.columns)]
    columns = [_padded(column, place < table.keys) for place, column in enumerate(texts)]
    keys, figures = columns[: table.keys if several else 1], columns[table.keys :]
    headings = None
    if len(keys) > 1 and _width(keys + figures) > width:
        headings, keys = texts[0], [[_GAP + text for text in keys[1]]]
    panels: list[list[Column]] = [[]]
    for name, column in zip(table.columns[table.keys :], figures, strict=True):
        counts_begin = name == "feasible" and _width(keys + figures) > width and "success" in table.columns
        if panels[-1] and (counts_begin or _width([*keys, *panels[-1], column]) > width):
            panels.append([])
        panels[-1].append(column)
    return [_lines(keys + panel, headings) for panel in panels]


def _lines(columns: list[Column], headings: Column | None) -> str:
    header, *rows = (_GAP.join(row) for row in zip(*columns, strict=True))
    lines = [header, "-" * _width(columns)]
    for place, row in enumerate(rows, 1):
        if headings and (place == 1 or headings[place] != headings[place - 1]):
            lines.append(headings[place])
        lines.append(row)
    return "\n".join(lines)

"""Turns the fixes that the checker's remedies carry into edits of the text."""

from itertools import accumulate

from lsprotocol import types

from cgo._editor.document import Document
from cgo._editor.faults import shown
from cgo._editor.text import Span, Text
from cgo._language.fixes import KEPT, Change
from cgo._language.tokens import Token


def quick_fixes(document: Document, asked: types.Range) -> list[types.CodeAction]:
    """The fixes for the faults in some lines. None of them changes another file."""
    actions, own = [], document.script.file
    for fault in document.faults:
        offered = document.algorithm.fixes(fault)
        fixes = [each for each in offered if all(change.where.file == own for change in each.changes)]
        if fixes and asked.start.line <= (diagnostic := shown(document, fault)).range.start.line <= asked.end.line:
            actions += [
                types.CodeAction(
                    each.title,
                    kind=types.CodeActionKind.QuickFix,
                    diagnostics=[diagnostic],
                    is_preferred=len(fixes) == 1,
                    edit=types.WorkspaceEdit({document.uri: [_edit(document.text, change) for change in each.changes]}),
                )
                for each in fixes
            ]
    return actions


def _edit(text: Text, change: Change) -> types.TextEdit:
    if change.part in ("above", "below", "top"):
        start, new = _new_row(text, change)
        end = start
    else:
        start, end = _span(text, change)
        new = change.new.replace(KEPT, text.source[start:end])
        if not new and change.part != "characters":
            start, end = _with_spaces(text, start, end)
    return types.TextEdit(text.range(start, end), new.replace("\n", text.newline))


def _new_row(text: Text, change: Change) -> tuple[int, str]:
    """Where a row goes, and its text with the indentation of its neighbour. A heading has none."""
    if change.part == "top" and not text.rows:
        return len(text.source), "\n" * bool(text.line(len(text.source))[0] < len(text.source)) + change.new + "\n"
    row = text.tokens(text.rows[0]) if change.part == "top" else text.row_at(text.offset(change.where))
    start = text.line(row[0].start)[0]
    start += text.source.startswith("\ufeff", start)
    if change.part == "below":
        return text.line(row[-1].end)[1], f"\n{text.source[start : row[0].start]}{change.new}"
    return start, f"{change.new}\n"


def _span(text: Text, change: Change) -> Span:
    offset = text.offset(change.where)
    end = text.offset(change.last or change.where)
    if change.part == "characters":
        return offset, end
    row = text.row_at(offset)
    first, last = (sum(each.end <= limit for each in row[:-1]) for limit in (offset, end))
    if change.part == "item":
        return _item(row, first)
    if change.part == "tokens" and change.last:
        first, last = _expression(row, first, last)
    elif change.part == "clause":
        first, last = _clause(row, first)
    elif change.part == "size":
        first = next(place for place, each in enumerate(row) if each.text == "[")
        last = _closing(row, first)
    elif change.part in ("opener", "row"):
        first, last = 0, len(row) - 1 if change.part == "row" else 0
    return row[first].start, row[last].end


def _closing(row: list[Token], first: int) -> int:
    """The bracket that closes the one at `first`."""
    depths = accumulate(each.nesting for each in row[first:])
    return next((place for place, depth in enumerate(depths, first) if depth == 0), len(row) - 1)


def _expression(row: list[Token], first: int, last: int) -> Span:
    """From its first to its last name or number, and on to the brackets that belong to it."""
    depths = list(accumulate(each.nesting for each in row[first : last + 1]))
    first = max(0, first + min(0, *depths))
    for opening in (place for place in range(first, last + 2) if place < len(row) and row[place].nesting > 0):
        last = max(last, _closing(row, opening))
    return first, last


def _clause(row: list[Token], inside: int) -> Span:
    depths = accumulate(each.nesting for each in row)
    pairs = enumerate(zip(row, depths, strict=True))
    starts = [place for place, (each, depth) in pairs if depth == 0 and each.keyword not in ("", "and", "not")]
    first = max((each for each in starts if each <= inside), default=inside)
    return first, min((each for each in starts if each > inside), default=len(row)) - 1


def _item(row: list[Token], first: int) -> Span:
    """With the comma after it, or else the one before it. The only one takes its keyword along."""
    last, inside = first, sum(each.nesting for each in row[:first]) > 0
    while last + 1 < len(row) and (after := row[last + 1]).text != "," and after.nesting >= 0:
        if after.keyword and not inside:
            break
        last = _closing(row, last + 1) if after.nesting else last + 1
    if [each.text for each in row[last + 1 : last + 2]] == [","]:
        return row[first].start, row[last + 2].start if last + 2 < len(row) else row[last + 1].end
    before = row[first - 1]
    return before.start if before.text == "," or before.keyword else row[first].start, row[last].end


def _with_spaces(text: Text, start: int, end: int) -> Span:
    """What is removed leaves no empty line, and no two spaces."""
    first, last = text.line(start)[0], text.line(end)[1]
    before, after = text.code[first:start], text.code[end:last]
    if not before.strip():
        return (start, last - len(after.lstrip())) if after.strip() else (first, min(last + 1, len(text.source)))
    return (first + len(before.rstrip()), end) if not after[:1].strip() else (start, end)

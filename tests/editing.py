"""An editor's side of the language server, without a process in between."""

import re
from pathlib import Path

from lsprotocol import types
from pygls.workspace import PositionCodec

from cgo._editor.quick_fixes import quick_fixes
from cgo._editor.session import Session

FOLDER = Path(__file__).parent / "language"
EVERYWHERE = types.Range(types.Position(0, 0), types.Position(10**6, 0))


def opened(text, path=FOLDER / "mine.cgo"):
    session = Session(path.parent, PositionCodec())
    session.put(path.as_uri(), text)
    return session.document(path.as_uri())


def end_of(text):
    """The position after a text, in UTF-16."""
    *above, last = re.split(r"\r\n|\r|\n", text)
    return types.Position(len(above), len(last.encode("utf-16-le", "surrogatepass")) // 2)


def at_cursor(text):
    """The document, and the position that `|` marks in it."""
    before, _, after = text.partition("|")
    return opened(before + after), end_of(before)


def offset(text, position):
    lines = re.split(r"(?<=\n)|(?<=\r)(?!\n)", text)
    line = lines[position.line].rstrip("\r\n").encode("utf-16-le", "surrogatepass")
    assert 2 * position.character <= len(line)
    start = line[: 2 * position.character].decode("utf-16-le", "surrogatepass")
    return sum(map(len, lines[: position.line])) + len(start)


def within(text, span):
    return text[offset(text, span.start) : offset(text, span.end)]


def edited(text, edits):
    spans = [(offset(text, each.range.start), offset(text, each.range.end), each.new_text) for each in edits]
    for start, end, new in sorted(spans, key=lambda each: each[0])[::-1]:
        text = text[:start] + new + text[end:]
    return text


def fixed(text, path=FOLDER / "mine.cgo"):
    """Each quick fix of a text, with the text that it leaves."""
    actions = quick_fixes(opened(text, path), EVERYWHERE)
    return [(each, edited(text, each.edit.changes[path.as_uri()])) for each in actions]

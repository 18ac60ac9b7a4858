"""The words that fit where the cursor is."""

from lsprotocol import types

from cgo._editor.document import Document
from cgo._editor.places import place_of
from cgo._editor.text import Text
from cgo._editor.vocabulary import Vocabulary
from cgo._language.script import scripts_beside
from cgo._language.tokens import Token

TRIGGERS = ("(", "=", ".", "[", '"', "/")
"""The signs after which an editor should ask by itself."""


def completions(document: Document, position: types.Position) -> list[types.CompletionItem]:
    """All that may stand in place of the word being typed. The editor picks those that match its letters."""
    if document.text.too_large:
        return []
    source, cursor = document.text.source, document.text.offset_at(position)
    # A letter at the cursor makes a word there, even where none is begun, and leaves the earlier offsets as they are.
    text = Text(f"{source[:cursor]}_{source[cursor:]}", document.text.codec)
    word = next((each for each in text.row_at(cursor) if each.start <= cursor < each.end), None)
    if word is None or word.kind == "number":
        return []
    place = place_of(text, word)
    if len(place.before) == 1 and place.opener == "include":
        return _scripts(document, word, cursor)
    start = word.start
    if [each.text.casefold() for each in place.before] == ["spec", "-"]:
        start, place = place.before[0].start, place_of(text, place.before[0])
    span, items = document.text.range(start, cursor), dict[str, types.CompletionItem]()
    for each in (each for each in Vocabulary(document, place).words() if each.fits):
        suffix = "" if place.after and place.after[0].text == "=" else each.suffix
        edit = types.TextEdit(span, each.name + suffix)
        item = types.CompletionItem(each.name + suffix.strip(), kind=each.icon, detail=each.detail, text_edit=edit)
        item.sort_text = f"{len(items):04}"
        items.setdefault(item.label, item)
    return list(items.values())


def _scripts(document: Document, word: Token, cursor: int) -> list[types.CompletionItem]:
    """Shipped scripts and files, with whichever quotes are missing."""
    opened = word.kind == "string"
    start, closed = word.start + opened, opened and word.end > cursor + 1 and word.text[-1] in "\"\u201d'\u2019"
    span = document.text.range(start, word.end - 2 if closed else cursor)
    names = scripts_beside(document.text.source[start:cursor], document.path.parent)
    return [
        types.CompletionItem(name, kind=types.CompletionItemKind.File, text_edit=types.TextEdit(span, written))
        for name in names
        if name != document.path.name and (written := '"' * (not opened) + name + '"' * (not closed))
    ]

"""What the word under the cursor means and where it is defined, and the outline of a script."""

import re
from contextlib import suppress
from functools import partial
from pathlib import Path

from lsprotocol import types

from cgo._editor import words
from cgo._editor.document import Document
from cgo._editor.places import place_of
from cgo._editor.vocabulary import Vocabulary
from cgo._editor.words import Word
from cgo._errors import find_name
from cgo._language import meanings, syntax
from cgo._language.diagnostics import ScriptError, Where
from cgo._language.explaining import explain_script, opening
from cgo._language.includes import cases_of
from cgo._language.parser import heading_of
from cgo._language.tokens import NAMES, Token

_SYMBOLS = {
    syntax.Param: types.SymbolKind.Constant,
    syntax.Trait: types.SymbolKind.Property,
    syntax.Chunk: types.SymbolKind.Variable,
    syntax.Exchange: types.SymbolKind.Event,
    syntax.Heuristic: types.SymbolKind.Method,
    syntax.Case: types.SymbolKind.Class,
}


def hover(document: Document, position: types.Position, markdown: bool = True) -> types.Hover | None:
    """What `cgo explain` says of the word or, for one of the script's own, the row that defines it."""
    token = document.text.token_at(position)
    if token is None or (word := _meant(document, token)) is None:
        return None
    about = word.about()
    fence = "`" * max(3, *(len(each) + 1 for each in re.findall("`*", about)))  # so that users' text stays text
    content = types.MarkupContent(types.MarkupKind.Markdown, f"{fence}text\n{about}\n{fence}")
    plain = types.MarkupContent(types.MarkupKind.PlainText, about)
    return types.Hover(content if markdown else plain, document.text.range(token.start, token.end))


def definition(document: Document, position: types.Position) -> types.Location | None:
    """The row that defines the word, the file of an include, or the Python function of a rule."""
    token = document.text.token_at(position)
    if token is None:
        return None
    row = document.text.row_at(token.start)
    word = _meant(document, row[-1] if token.keyword == "include" else token)
    return document.location(word.where) if word and word.where else None


def _meant(document: Document, token: Token) -> Word | None:
    if token.kind in ("keyword", "heading"):
        name = token.keyword or heading_of(token.text).upper()
        return next(words.keywords([name])) if name in meanings.KEYWORDS else None
    if token.kind == "string":
        return _included(document, token)
    if token.kind not in NAMES:
        return None
    script, place = document.script, place_of(document.text, token)
    found = [each for each in Vocabulary(document, place).words() if _may_be(each, token)]
    named = {each.name: each for each in reversed(found)}
    merged = [name for kind in ("params", *script.tables()) for name in script.stands_for(token.text, kind)]
    for name in filter(None, (find_name(each, named) for each in (token.text, *merged))):
        return named[name]
    binds = token.kind == "label" and any(each.callee.casefold() == "formula" for each in place.brackets[-1:])
    return words.binding(document, token) if binds else None


def _may_be(word: Word, token: Token) -> bool:
    """What follows a name tells a function from a chunk that is spelt alike, and both from an argument."""
    if word.icon == types.CompletionItemKind.Keyword or bool(word.suffix) != (token.kind == "label"):
        return False
    return token.kind != "rule" or word.icon == types.CompletionItemKind.Function


def _included(document: Document, token: Token) -> Word | None:
    script = document.script
    if (path := script.includes.get(document.text.where(script.file, token.start))) is None:
        return None
    label = next((name for name, file in script.files.items() if file.path == path), str(path))
    about = partial(_script, document, label)
    return Word(token.text, types.CompletionItemKind.File, "a script", about, Where(str(path)))


def _script(document: Document, name: str) -> str:
    """One that cannot run by itself is told by its opening comment."""
    algorithm = document.read(name)
    with suppress(ScriptError):
        return explain_script(algorithm)
    return opening(algorithm.script.sources.get("", "")) or Path(name).name


def symbols(document: Document) -> list[types.SymbolInformation]:
    """The names that the script itself defines."""
    file = document.script.files.get(document.script.file)
    rows = file.rows if file else ()
    return [
        types.SymbolInformation(
            name=row.name.text,
            kind=_SYMBOLS[type(row)],
            location=document.location(row.name.where),
            container_name=case.name.text if case and case is not row else None,
        )
        for case, row in zip(cases_of(rows), rows, strict=True)
        if type(row) in _SYMBOLS
    ]

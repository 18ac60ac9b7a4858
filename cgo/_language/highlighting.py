"""Scripts in colour: the Pygments lexer, and a script as HTML."""

from collections.abc import Iterator
from typing import Any, ClassVar

from pygments import highlight
from pygments.formatters.html import HtmlFormatter
from pygments.lexer import Lexer
from pygments.style import Style
from pygments.token import Comment, Generic, Keyword, Name, Number, Operator, Punctuation, String, Whitespace

from cgo._language.tokens import Token, row_ranges, tokens_in
from cgo._text import plain

_TYPES = {
    "heading": Generic.Heading,
    "keyword": Keyword,
    "defined": Name.Class,
    "rule": Name.Function,
    "label": Name.Attribute,
    "name": Name,
    "number": Number,
    "string": String,
    "sign": Operator,
    "comment": Comment.Single,
}


class ScriptLexer(Lexer):
    """The lexer that Pygments finds under the name `cgo`."""

    name = "CGO"
    aliases: ClassVar = ["cgo"]
    filenames: ClassVar = ["*.cgo"]
    mimetypes: ClassVar = ["text/x-cgo"]

    def get_tokens_unprocessed(self, text: str) -> Iterator[tuple[int, Any, str]]:
        done = 0
        for token in _tokens(plain(text)):
            if token.start > done:
                yield done, Whitespace, text[done : token.start]
            kind = Punctuation if token.nesting or token.text == "," else _TYPES[token.kind]
            yield token.start, kind, text[token.start : token.end]
            done = token.end
        if done < len(text):
            yield done, Whitespace, text[done:]


def _tokens(text: str) -> Iterator[Token]:
    done = 0
    for start, end in (*row_ranges(text), (len(text), len(text))):
        yield from tokens_in(text, done, start)  # the comments between rows
        yield from tokens_in(text, start, end)
        done = end


class _Colours(Style):
    styles: ClassVar = {
        Generic.Heading: "bold",
        Keyword: "#005a9c",
        Name.Class: "bold",
        Name.Function: "#7b2d8e",
        Name.Attribute: "#6b5200",
        Number: "#00694d",
        String: "#a33f00",
        Comment: "italic #59616b",
    }


def script_html(text: str) -> str:
    """A script as a `<pre>` element that needs no style sheet. Whatever the script holds is shown as text."""
    spans = highlight(text, ScriptLexer(), HtmlFormatter(nowrap=True, noclasses=True, style=_Colours))
    return f'<pre style="padding: 0.8em 1em; overflow-x: auto; color: #1d2329; background: #f5f6f8">{spans}</pre>'

"""A script's text, with the three ways to name a place in it: an offset, the checker's place and the protocol's."""

import re
from bisect import bisect
from functools import cached_property
from itertools import accumulate, islice

from lsprotocol import types
from pygls.workspace import PositionCodec

from cgo._language import limits
from cgo._language.diagnostics import Where
from cgo._language.tokens import Token, row_ranges, tokens_in
from cgo._text import plain

Span = tuple[int, int]
"""The offset of a first character, and that after the last."""


class Text:
    """`source` has plain newlines, as a file has once it is read. `code` is how the parser sees that."""

    def __init__(self, written: str, codec: PositionCodec) -> None:
        self.newline = ending[0] if (ending := re.search(r"\r\n?|\n", written)) else "\n"
        self.source = re.sub(r"\r\n?", "\n", written).rstrip("\x1a")
        self.codec = codec
        self._tokens: dict[Span, list[Token]] = {}

    @cached_property
    def code(self) -> str:
        return plain(self.source)

    @property
    def too_large(self) -> bool:
        """Whether the checker refuses it unread."""
        return len(self.source) > limits.FILE_BYTES

    @cached_property
    def _starts(self) -> list[int]:
        return [0, *accumulate(len(line) + 1 for line in self.source.split("\n"))]

    def line(self, offset: int) -> Span:
        """The line in which an offset lies, without its newline."""
        number = bisect(self._starts, offset) - 1
        return self._starts[number], self._starts[number + 1] - 1

    def offset(self, where: Where) -> int:
        """The offset of one of the checker's places, or the nearest that there is."""
        start, end = self.line(self._starts[min(where.line, len(self._starts) - 1) - 1])
        return min(start + where.column - 1, end)

    def where(self, file: str, offset: int) -> Where:
        """An offset as one of the checker's places."""
        start, end = self.line(offset)
        return Where(file, bisect(self._starts, offset), offset - start + 1, self.code[start:end])

    def offset_at(self, position: types.Position) -> int:
        """The offset of a position. Past the end of a line or of the text, it is that end."""
        if position.line >= len(self._starts) - 1:
            return len(self.source)
        start, end = self.line(self._starts[position.line])
        line, inside = self.source[start:end] + "\n", types.Position(0, position.character)
        return min(start + self.codec.position_from_client_units([line], inside).character, end)

    def position(self, offset: int) -> types.Position:
        number = bisect(self._starts, offset) - 1
        return types.Position(number, self.codec.client_num_units(self.source[self._starts[number] : offset]))

    def range(self, start: int, end: int) -> types.Range:
        return types.Range(self.position(start), self.position(end))

    @cached_property
    def rows(self) -> list[Span]:
        """The lines of each row, as far as the checker reads."""
        return [] if self.too_large else list(islice(row_ranges(self.code), limits.ROWS + 1))

    def tokens(self, row: Span) -> list[Token]:
        """The tokens of a row, without comments, and no more than a row may have."""
        if row not in self._tokens:
            found = (each for each in tokens_in(self.code, *row) if each.kind != "comment")
            self._tokens[row] = list(islice(found, limits.ROW_CHARACTERS))
        return self._tokens[row]

    def row_at(self, offset: int) -> list[Token]:
        """The tokens of the row in whose lines an offset lies, if there is one."""
        return next((self.tokens(row) for row in self.rows if row[0] <= offset <= row[1]), [])

    def token_at(self, position: types.Position) -> Token | None:
        """The token at a position. Where a word ends and a sign or nothing follows, it is that word."""
        offset = 0 if self.too_large else self.offset_at(position)
        near = [each for each in self.row_at(offset) if each.start <= offset <= each.end]
        return next((each for each in reversed(near) if each.kind != "sign"), near[-1] if near else None)

    def marked(self, where: Where) -> types.Range:
        """What to underline for one of the checker's places: the token there, or the last of a row that stops short."""
        if not where.text:  # a fault of the whole file
            return self.range(*self.line(self.rows[0][0])) if self.rows else self.range(0, 0)
        offset = self.offset(where)
        row = self.row_at(offset)
        token = next((each for each in row if each.end > offset), row[-1] if row else None)
        return self.range(token.start, token.end) if token else self.range(offset, offset)

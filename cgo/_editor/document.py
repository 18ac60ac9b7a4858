"""An open script, as the checker reads it."""

import re
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path

from lsprotocol import types

from cgo._editor.text import Text
from cgo._language.algorithm import Algorithm
from cgo._language.diagnostics import Diagnostic, Where
from cgo._language.script import Script


class Document:
    """One state of a script and of all that it includes. `drafts` has the URI and the text of each open file."""

    def __init__(self, uri: str, path: Path, text: Text, drafts: Mapping[Path, tuple[str, Text]]) -> None:
        self.uri, self.path, self.text = uri, path, text
        self._drafts = drafts
        self._others: dict[str, tuple[str, Text]] = {}

    def read(self, name: str, own: bool = False) -> Algorithm:
        """A script, with unsaved texts in place of files. If it is this one, it is `own`."""
        saved = {str(path): text.source for path, (_, text) in self._drafts.items()}
        return Algorithm(name, saved=saved | ({"": self.text.source} if own else {}))

    @cached_property
    def algorithm(self) -> Algorithm:
        # Where there is no such file yet, a colon would start the name of a case.
        exists = self.path.is_file()
        return self.read(str(self.path) if exists else re.sub(r"(?<=..):|[\r\n]", "_", str(self.path)), own=True)

    @property
    def script(self) -> Script:
        return self.algorithm.script

    @cached_property
    def faults(self) -> list[Diagnostic]:
        return self.algorithm.diagnostics()

    def depends_on(self, path: Path) -> bool:
        """Whether a change to a file may change the verdict. After an include has failed, any file may."""
        if "algorithm" not in vars(self):
            return True
        return "*" in self.script.broken or path in self.script.includes.values()

    def file_of(self, where: Where) -> tuple[str, Text] | None:
        """The URI and the text of the script in which a place lies. It is None for a place in a plugin."""
        if where.file == self.script.file:
            return self.uri, self.text
        if (file := self.script.files.get(where.file)) and where.file not in self._others:
            self._others[where.file] = self.uri_of(file.path), Text(file.text, self.text.codec)
        return self._others.get(where.file)

    def uri_of(self, path: Path) -> str:
        """An open file keeps the URI that the editor knows it by."""
        return self._drafts[path][0] if path in self._drafts else path.as_uri()

    def location(self, where: Where) -> types.Location:
        """A place in this script or in any other file."""
        if where.text and (file := self.file_of(where)):
            return types.Location(file[0], file[1].marked(where))
        start = types.Position(where.line - 1, where.column - 1)
        return types.Location(self.uri_of(Path(where.file).resolve()), types.Range(start, start))

    def leading_to(self, where: Where) -> Where:
        """The place itself if it is in this script, or else the `include` row by which its file was first reached."""
        script = self.script
        while where.file != script.file:
            path = script.files[where.file].path if where.file in script.files else None
            where = next((row for row, each in script.includes.items() if each == path), Where(script.file))
        return where

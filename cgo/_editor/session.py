"""The scripts that are open, and which of them a change makes stale."""

import re
from pathlib import Path

from pygls.uris import to_fs_path
from pygls.workspace import PositionCodec

from cgo._editor.document import Document
from cgo._editor.text import Text


class Session:
    """`folder` is the workspace's. A script that has no file yet includes others from there."""

    def __init__(self, folder: Path, codec: PositionCodec) -> None:
        self.folder, self._codec = folder, codec
        self.texts: dict[str, Text] = {}
        self.stale: dict[str, None] = {}
        """The scripts whose diagnostics must be sent again, the one that changed first."""
        self._documents: dict[str, Document] = {}

    def _path(self, uri: str) -> Path:
        file = to_fs_path(uri)
        return Path(file) if file else self.folder / f"({re.split('[:/]', uri)[-1]})"

    def put(self, uri: str, written: str) -> None:
        """A script was opened or changed."""
        self.texts[uri] = Text(written, self._codec)
        self._forget(uri)
        self.changed(uri)

    def close(self, uri: str) -> None:
        """From now on, its file counts again."""
        self.texts.pop(uri, None)
        self._forget(uri)
        self.changed(uri)

    def changed(self, uri: str | None = None) -> None:
        """Mark the scripts that a file bears on or, without one, all."""
        path = uri and self._path(uri).resolve()
        for each in self.texts:
            if not path or each not in self._documents or self._documents[each].depends_on(path):
                self._forget(each)

    def _forget(self, uri: str) -> None:
        self._documents.pop(uri, None)
        self.stale[uri] = None

    def document(self, uri: str) -> Document | None:
        """An open script in its present state."""
        if uri in self.texts and uri not in self._documents:
            drafts = {self._path(each).resolve(): (each, text) for each, text in self.texts.items()}
            self._documents[uri] = Document(uri, self._path(uri), self.texts[uri], drafts)
        return self._documents.get(uri)

"""Speaks the Language Server Protocol, through pygls."""

import asyncio
import gc
import os
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

from lsprotocol import types
from pygls.lsp.server import LanguageServer

from cgo._components.registry import rules
from cgo._editor import completion, faults, lookup
from cgo._editor.document import Document
from cgo._editor.plugins import Plugins
from cgo._editor.quick_fixes import quick_fixes
from cgo._editor.session import Session
from cgo._version import VERSION

_PAUSE = 0.002
"""Seconds between a change and its check. Changes that queued up during the last check are all read meanwhile."""


class Server(LanguageServer):
    """Editors send the whole text at each change: a script is small, and pygls ends lines at a form feed too."""

    session: Session

    def __init__(self) -> None:
        super().__init__("cgo", VERSION, types.TextDocumentSyncKind.Full)
        self.plugins, self.markdown, self.shut_down = Plugins(), False, False
        self._due: asyncio.TimerHandle | None = None

    def configure(self, settings: Any) -> None:
        """Take the user's settings, if they say anything of plugins."""
        if isinstance(settings, dict) and "plugins" in settings:
            for complaint in self.plugins.load(settings["plugins"], self.session.folder):
                self.window_show_message(types.ShowMessageParams(types.MessageType.Error, f"cgo: {complaint}"))
            self.session.changed()
            self.check_soon()

    def check_soon(self) -> None:
        """Check the stale scripts one at a time, so that requests are answered in between."""
        if self._due is None and self.session.stale:
            self._due = asyncio.get_running_loop().call_later(_PAUSE, self._check_next)

    def _check_next(self) -> None:
        self._due, uri = None, next(iter(self.session.stale))
        del self.session.stale[uri]
        try:
            document = self.session.document(uri)
            found = faults.diagnostics(document) if document else []
        except (Exception, SystemExit) as error:  # the checker calls functions that plugins declare
            traceback.print_exc()
            start, message = types.Position(0, 0), f"this script could not be checked: {error!r}"
            found = [types.Diagnostic(types.Range(start, start), message, types.DiagnosticSeverity.Error, source="cgo")]
        version = getattr(self.workspace.text_documents.get(uri), "version", None)
        self.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri, found, version))
        self.check_soon()


def _follow_life(server: Server) -> None:
    @server.feature(types.INITIALIZE)
    def initialize(params: types.InitializeParams) -> None:
        server.session = Session(Path(server.workspace.root_path or ".").absolute(), server.workspace.position_codec)
        hover = params.capabilities.text_document and params.capabilities.text_document.hover
        server.markdown = types.MarkupKind.Markdown in ((hover and hover.content_format) or ())
        server.configure(params.initialization_options)

    @server.feature(types.WORKSPACE_DID_CHANGE_CONFIGURATION)
    def configured(params: types.DidChangeConfigurationParams) -> None:
        server.configure(params.settings.get("cgo") if isinstance(params.settings, dict) else None)

    @server.feature(types.SHUTDOWN)
    def shutdown(params: None) -> None:
        server.shut_down = True


def _follow_texts(server: Server) -> None:
    @server.feature(types.TEXT_DOCUMENT_DID_OPEN)
    @server.feature(types.TEXT_DOCUMENT_DID_CHANGE)
    def edited(params: Any) -> None:
        uri = params.text_document.uri
        server.session.put(uri, server.workspace.get_text_document(uri).source)
        server.check_soon()

    @server.feature(types.TEXT_DOCUMENT_DID_CLOSE)
    def closed(params: types.DidCloseTextDocumentParams) -> None:
        server.session.close(params.text_document.uri)
        server.check_soon()

    @server.feature(types.TEXT_DOCUMENT_DID_SAVE)
    @server.feature(types.WORKSPACE_DID_CHANGE_WATCHED_FILES)
    def written(params: Any) -> None:
        server.session.changed()  # a new file may also take the name of a shipped script
        server.check_soon()


def _answer(server: Server, method: str, options: Any, answer: Callable[[Document, Any], Any]) -> None:
    @server.feature(method, options)
    def request(params: Any) -> Any:
        document = server.session.document(params.text_document.uri)
        with suppress(SystemExit):  # from a plugin
            return document and answer(document, params)


def make_server() -> Server:
    server = Server()
    _follow_life(server)
    _follow_texts(server)
    requests: dict[str, Callable[[Document, Any], Any]] = {
        types.TEXT_DOCUMENT_COMPLETION: lambda document, asked: completion.completions(document, asked.position),
        types.TEXT_DOCUMENT_HOVER: lambda document, asked: lookup.hover(document, asked.position, server.markdown),
        types.TEXT_DOCUMENT_DEFINITION: lambda document, asked: lookup.definition(document, asked.position),
        types.TEXT_DOCUMENT_CODE_ACTION: lambda document, asked: quick_fixes(document, asked.range),
        types.TEXT_DOCUMENT_DOCUMENT_SYMBOL: lambda document, asked: lookup.symbols(document),
    }
    options = {
        types.TEXT_DOCUMENT_COMPLETION: types.CompletionOptions(trigger_characters=completion.TRIGGERS),
        types.TEXT_DOCUMENT_CODE_ACTION: types.CodeActionOptions(code_action_kinds=[types.CodeActionKind.QuickFix]),
    }
    for method, answer in requests.items():
        _answer(server, method, options.get(method), answer)
    return server


def _private_streams() -> tuple[BinaryIO, BinaryIO]:
    """Standard input and output, for the protocol alone. What a plugin or its child prints goes to standard error."""
    streams = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    return streams


def serve() -> int:
    """Serve until the editor leaves, and give the exit status: 0 if it said goodbye first."""
    streams, server = _private_streams(), make_server()
    rules()
    gc.freeze()  # a search for garbage holds up a check, so it skips what was imported, and comes seldom
    gc.set_threshold(50_000)
    server.start_io(*streams)
    return int(not server.shut_down)

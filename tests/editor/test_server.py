"""`cgo lsp` from end to end, through pytest-lsp's client. The tests share one server."""

import asyncio
import os
import sys
import uuid

import pytest
import pytest_asyncio
from editing import EVERYWHERE, FOLDER, edited, end_of, within
from lsprotocol import types
from pytest_lsp import ClientServerConfig, client_capabilities

import cgo

pytestmark = pytest.mark.asyncio(loop_scope="module")
SOUND = (FOLDER / "fixed.cgo").read_text()
RULE = """
import os, pathlib, sys
from cgo.extend import rule
pathlib.Path(__file__).with_suffix(".ran").touch()
print("Content-Length: 5\\r\\n\\r\\nnoise", sys.stdin.read(), flush=True)
os.write(1, b"Content-Length: 5\\r\\n\\r\\nnoise")

@rule("generate", check=lambda given: print("noise") or (sys.exit("on purpose") if given["step"] == 13 else None))
def {0}(site, step: float = 1):
    "A rule of one's own."
"""
FILES = {
    **{f"{name}.py": RULE.format(name) for name in ("named", "unnamed", "installed")},
    "broken.py": "raise SystemExit('no luck')",
    "own-1.dist-info/METADATA": "Name: own\nVersion: 1\n",
    "own-1.dist-info/entry_points.txt": "[cgo.toolbox]\nmy_rules = installed\nmy_broken = broken\n",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("work space")
    for name, text in FILES.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    return folder


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def editor(folder):
    command, environment = [sys.executable, "-m", "cgo", "lsp", "--stdio"], os.environ | {"PYTHONPATH": str(folder)}
    client = await ClientServerConfig(command, server_env=environment).start()
    settings = {"root_uri": folder.as_uri(), "initialization_options": {"plugins": ["broken.py", "named.py"]}}
    await client.initialize_session(types.InitializeParams(client_capabilities("visual-studio-code"), **settings))
    yield client
    await client.shutdown_session()
    await client.stop()
    assert client.error is None and client._server.returncode == 0


@pytest_asyncio.fixture(loop_scope="module")
async def tab(editor, folder):
    """Opens a text, and gives its tab once it is checked."""
    tabs = []

    async def open_(text, uri=None):
        tabs.append(Tab(editor, uri or (folder / f"{uuid.uuid4().hex}.cgo").as_uri()))
        item = types.TextDocumentItem(tabs[-1].uri, "cgo", 0, text)
        await tabs[-1].after(editor.text_document_did_open, types.DidOpenTextDocumentParams(item))
        return tabs[-1]

    yield open_
    for each in (each for each in tabs if each.is_open):
        await each.close()


class Tab:
    def __init__(self, editor, uri):
        self.editor, self.uri, self.name, self.is_open = editor, uri, types.TextDocumentIdentifier(uri), True

    @property
    def faults(self):
        return list(self.editor.diagnostics[self.uri])

    @property
    def codes(self):
        return [each.code for each in self.faults]

    async def after(self, notify, params):
        """Send a notification, and wait for this tab's next diagnostics."""
        self.editor.diagnostics.pop(self.uri, None)
        notify(params)
        async with asyncio.timeout(60):
            while self.uri not in self.editor.diagnostics:
                await asyncio.sleep(0.002)

    async def change(self, text, watching=None):
        name = types.VersionedTextDocumentIdentifier(version=1, uri=self.uri)
        params = types.DidChangeTextDocumentParams(name, [types.TextDocumentContentChangeWholeDocument(text)])
        await (watching or self).after(self.editor.text_document_did_change, params)

    async def close(self, watching=None):
        self.is_open = False
        await (watching or self).after(self.editor.text_document_did_close, types.DidCloseTextDocumentParams(self.name))


async def test_the_diagnostics_are_the_checkers_and_closing_clears_them(tab):
    for name in ("E003-punctuation.cgo", "W501-unused-rows.cgo"):
        path = FOLDER / "bad" / name
        script = await tab(path.read_text(), path.as_uri())
        wanted = [(f.code, f.severity, f.line - 1, f"{f.message}\n{f.remedy}") for f in cgo.check(path)]
        assert [(f.code, f.severity.name.lower(), f.range.start.line, f.message) for f in script.faults] == wanted != []
        await script.close()
        assert script.faults == []


async def test_a_fix_mends_the_very_word_however_the_text_is_written(tab, editor):
    text = SOUND.replace("DE2 = differential(own=best, pool=bests", "𠮷\t= differential(own=best,\u00a0pool=bsets")
    text = "\ufeff# \f \u2028 😀\r\n" + text.replace("DE2", "𠮷").replace("\n", "\r\n")
    script = await tab(text)
    assert [within(text, each.range) for each in script.faults] == ["bsets"]
    asked = types.CodeActionParams(script.name, EVERYWHERE, types.CodeActionContext(script.faults))
    [action] = await editor.text_document_code_action_async(asked)
    await script.change(edited(text, action.edit.changes[script.uri]))
    assert (action.title, script.faults) == ("Write `bests`", [])


async def test_an_includer_follows_the_unsaved_text_of_its_include(tab, editor, folder):
    (folder / "between.cgo").write_text('include "base"')
    (base := folder / "base.cgo").write_text(SOUND)
    text = '# Mine.\ninclude "between.cgo"\ncase Mine\n  DE2\n'
    included, script = await tab(SOUND, base.as_uri()), await tab(text)
    await included.change(slip := SOUND.replace("greed", "gred"), watching=script)
    [fault] = script.faults
    [link] = fault.related_information
    assert within(text, fault.range) == '"between.cgo"' and fault.message.startswith("in base.cgo, line 20: ")
    assert (link.location.uri, within(slip, link.location.range)) == (included.uri, "gred")
    await included.close(watching=script)
    assert script.faults == []
    base.unlink()
    gone = types.DidChangeWatchedFilesParams([types.FileEvent(included.uri, types.FileChangeType.Deleted)])
    await script.after(editor.workspace_did_change_watched_files, gone)
    assert script.codes == ["E001"]
    await (await tab("", included.uri)).change(SOUND)
    await script.change(text)
    assert script.faults == []


async def test_the_requests_in_a_buffer_that_has_no_file_and_does_not_parse(tab, editor, folder, cli):
    (folder / "beside.cgo").write_text(SOUND)
    text = 'include "beside"\nview all from best\nA = differential(own=best, pool='
    script = await tab(text, "untitled:Untitled-1")
    assert script.codes == ["E003"]
    items = await editor.text_document_completion_async(types.CompletionParams(script.name, end_of(text)))
    assert [each.label for each in items] == ["library", "bests", "all"]
    told = await editor.text_document_hover_async(types.HoverParams(script.name, types.Position(2, 6)))
    assert told.contents.value == f"```text\n{cli('explain', 'differential').out}```"
    found = await editor.text_document_definition_async(types.DefinitionParams(script.name, types.Position(2, 22)))
    assert (found.uri, within(SOUND, found.range)) == ((folder / "beside.cgo").as_uri(), "best")
    outline = await editor.text_document_document_symbol_async(types.DocumentSymbolParams(script.name))
    assert [each.name for each in outline] == ["all"]
    closed = types.HoverParams(types.TextDocumentIdentifier(found.uri), types.Position(1, 1))
    assert await editor.text_document_hover_async(closed) is None


def using(rule):
    return f"agents 9\ncycles 9\nA = {rule} -> c\ncase Mine\n  A\n"


async def test_only_the_plugins_that_the_settings_name_are_run(tab, editor, folder):
    assert (await tab(using("named"))).faults == []
    assert (await tab('# with unnamed.py\ninclude "unnamed.py"\n' + using("unnamed"))).faults
    script = await tab(using("installed"))
    assert script.codes == ["E103"] and "setting `plugins`" in script.faults[0].message
    assert [each.name for each in folder.glob("*.ran")] == ["named.ran"]
    settings = types.DidChangeConfigurationParams({"cgo": {"plugins": ["named.py", "my_broken", "my_rules"]}})
    await script.after(editor.workspace_did_change_configuration, settings)
    assert script.faults == []
    complaints = [each.message for each in editor.messages]
    assert len(complaints) == 2 and "broken.py, line 1: SystemExit: no luck" in complaints[0]
    assert "`my_broken` was not loaded" in complaints[1]


async def test_a_plugin_that_fails_in_a_check_gives_a_message(tab):
    script = await tab(using("named(13)"))
    assert "could not be checked: SystemExit('on purpose')" in script.faults[0].message
    await script.change(using("named(12)"))
    assert script.faults == []

"""Starting the server: without its extra, and from Neovim by the manual's lines."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

MANUAL = (Path(__file__).parents[2] / "docs" / "editor.md").read_text(encoding="utf-8")
ASKING = """
vim.wait(60000, function() return #vim.diagnostic.get(0) > 0 end, 10)
local function ask(method, line, character)
  local params = { textDocument = { uri = vim.uri_from_bufnr(0) }, position = { line = line, character = character } }
  return select(2, next(vim.lsp.buf_request_sync(0, "textDocument/" .. method, params, 60000))).result
end
io.stdout:write(vim.fn.json_encode({ vim.diagnostic.get(0), ask("hover", 1, 6), ask("definition", 3, 3) }))
"""


def test_without_pygls_the_command_says_what_to_install(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "pygls.lsp.server", None)
    monkeypatch.delitem(sys.modules, "cgo._editor.server", raising=False)
    printed = cli("lsp")
    assert printed.status == 1 and "extra `editor`" in printed.err


@pytest.mark.skipif(not shutil.which("nvim"), reason="Neovim is not installed")
def test_the_lines_for_neovim(tmp_path):
    (tmp_path / "init.lua").write_text(re.search(r"(?s)```lua\n(.*?)```", MANUAL)[1])
    (tmp_path / "ask.lua").write_text(ASKING)
    (tmp_path / "mine.cgo").write_text('include "classic"\nA = differential(best, bsets) -> candidate\ncase B\n  DE2\n')
    homes = {f"XDG_{each}_HOME": str(tmp_path) for each in ("CONFIG", "DATA", "STATE", "CACHE")}
    environment = os.environ | homes | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    line = ["nvim", "--headless", "-n", "-u", "init.lua", "mine.cgo", "-c", "luafile ask.lua", "-c", "quitall!"]
    ended = subprocess.run(
        line, cwd=tmp_path, env=environment, stdin=subprocess.DEVNULL, capture_output=True, timeout=200
    )
    assert (ended.returncode, ended.stderr) == (0, b"")
    [fault], told, found = json.loads(ended.stdout)
    assert (fault["code"], fault["lnum"], fault["col"], fault["end_col"]) == ("E101", 1, 23, 28)
    assert "differential generates candidates." in told["contents"]["value"]
    assert found["uri"].endswith("/classic.cgo")

"""The examples of the README and the manual run, and their links lead somewhere."""

import re
import shlex
import sys
import types
from pathlib import Path

import pytest

import cgo
from cgo._components.registry import rules

ROOT = Path(__file__).parents[1]
every_page = pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.stem
)
BLOCK = re.compile(r'(?ms)^```(\w+)(?: title="([^"]+)")?\n(.*?)^```')


@every_page
def test_the_examples_run(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "manual", module := types.ModuleType("manual"))
    before = dict(rules())
    try:
        for language, title, text in BLOCK.findall(page.read_text(encoding="utf-8")):
            if title:
                Path(title).write_text(text, encoding="utf-8")
                assert language != "cgo" or cgo.check(title) == []
            elif language == "python":
                exec(compile(text, page.name, "exec"), vars(module))
            elif language == "console":
                for command in re.findall(r"(?m)^\$ cgo (.*)", text):
                    printed = cli(*shlex.split(command, comments=True))
                    assert printed.status == 0, (command, printed)
    finally:
        rules().clear()
        rules().update(before)


@every_page
def test_the_links_lead_somewhere(page):
    targets = re.findall(
        r"\]\((?!https?:)([^)#]+)", re.sub("`.*?`", "", BLOCK.sub("", page.read_text(encoding="utf-8")))
    )
    assert [target for target in targets if not (page.parent / target).exists()] == []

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


def shows(shown, printed):
    """Whether a page has the words that are printed. Digits may differ by machine, and `...` stands for anything."""

    def words(text):
        return re.sub(r"[\s-]+", "", re.sub(r"\d[\d,]*(\.(?!\.\.)\d*)?(e[-+]\d+)?", "0", text))

    return re.fullmatch(".*".join(map(re.escape, words(shown).split("..."))), words(printed))


@every_page
def test_the_examples_run_and_print_what_is_shown(page, cli, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "manual", module := types.ModuleType("manual"))
    before = dict(rules())
    try:
        for block in BLOCK.finditer(source := page.read_text(encoding="utf-8")):
            language, title, text = block.groups()
            if title:
                Path(title).write_text(text, encoding="utf-8")
                assert language != "cgo" or cgo.check(title) == []
            elif language == "python":
                exec(compile(text, page.name, "exec"), vars(module))
                out, shown = capsys.readouterr().out, re.match(r"(?s)\s*```text\n(.*?)```", source[block.end() :])
                assert not shown or shows(shown[1], out), out
            elif language == "console":
                for command, shown in re.findall(r"(?m)^\$ cgo (.*)\n((?:(?!\$ ).*\n)*)", text):
                    printed = cli(*shlex.split(command, comments=True))
                    assert printed.status == 0, (command, printed)
                    assert not shown.strip() or shows(shown, printed.out), printed.out
    finally:
        rules().clear()
        rules().update(before)


@every_page
def test_the_links_lead_somewhere(page):
    targets = re.findall(
        r"\]\((?!https?:)([^)#]+)", re.sub("`.*?`", "", BLOCK.sub("", page.read_text(encoding="utf-8")))
    )
    assert [target for target in targets if not (page.parent / target).exists()] == []

"""Hover, go to definition and the outline. `|` marks the cursor."""

import re
from pathlib import Path

import pytest
from editing import at_cursor, opened, within
from pygls.uris import to_fs_path

from cgo._components.registry import shipped_scripts
from cgo._editor.lookup import definition, hover, symbols
from cgo._language import arithmetic, meanings, renaming, repairs
from cgo._language.formulas import functions

TOP = 'include "fixed"\n'


def told(text):
    found = hover(*at_cursor(text), markdown=False)
    return found and found.contents.value


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("A = differential(ow|n=", "differential"),
        ("A = mutant(bounds=cl|ip)", "mutant"),
        ("quality SBX|", "sbx"),
        ("A = formula(x = pi|ck(", "pick"),
        ("A = formula(x = best.ra|nk", "rank"),
        ("Vi|ew a from best", "view"),
        ("spec_m|p:", "SPEC-MP"),
        ('include "cla|ssic"', "classic"),
    ],
)
def test_a_hover_is_what_the_command_explains(cli, text, name):
    assert told(text) + "\n" == cli("explain", name).out


def test_a_hover_on_a_case_works_out_its_unsaved_params():
    text = TOP + "case Mi|ne\n  param N = 7 * 2\n  DE2\n"
    assert told(text).startswith("Case Mine: 14 agents, for 2,000 cycles.")
    assert told(text + "  DE9\n") == "Mine is a case, at mine.cgo:2.\n\ncase Mine"


def test_a_hover_on_ones_own_name_shows_its_row_as_text():
    text = "  # How ``` far.\n  param FAR = 2 *\n    3\nagents F|AR"
    shown = "FAR is a param, at mine.cgo:2.\n\n# How ``` far.\nparam FAR = 2 *\n  3"
    assert hover(*at_cursor(text)).contents.value == f"````text\n{shown}\n````"


@pytest.mark.parametrize("text", ["|", "agents 1|0", "# differ|ential", "A = noth|ing", 'include "noth|ing"'])
def test_there_may_be_nothing_to_tell(text):
    assert told(text) is None and definition(*at_cursor(text)) is None


def test_every_word_of_the_language_has_a_meaning():
    assert set(meanings.KEYWORDS) == {*repairs.FORMS, *repairs.INNER, *repairs.HEADINGS, "or", "not"}
    words = {*functions.FORMS, *arithmetic.FUNCTIONS, *renaming.WORDS, *renaming.ATTRIBUTES}
    assert set(meanings.WORDS) == {*words, "x"}


MEAN = TOP + "group mean init value(0) update assign(old) from candidate\n"


@pytest.mark.parametrize(
    ("text", "file", "line"),
    [
        (TOP + "case A\n  D|E2", "fixed.cgo", "  DE2 = "),
        (TOP + "case A extends DESC|-I", "fixed.cgo", "  case DESC-I"),
        (TOP + "A = differential(own=BES|TS", "fixed.cgo", "  view  bests"),
        (TOP + "view a from candid|ate", "fixed.cgo", "  PS  = "),
        (TOP + "agents |N", "fixed.cgo", "param N = 60"),
        (TOP + "case A\n  param N = 9\ncase B extends A\n  DE2 take N|", "mine.cgo", "  param N = 9"),
        (TOP + "trait F init 0\nA = formula(x = best.|F", "mine.cgo", "trait F"),
        (TOP + "A = formula(\n  best = 1,\n  x = be|st", "mine.cgo", "  best = 1"),
        (TOP + "A = formula(best = be|st", "fixed.cgo", "  agent best"),
        (MEAN + "A = formula(x = mean(bests) + me|an", "mine.cgo", "group mean"),
        ('include "mpef"\ncase A\n  SHA|DE', "shade.cgo", "  SHADE "),
        ('include "classic"\ninclude "shade"\nagents shade|_N', "shade.cgo", "param N"),
        ('include "cla|ssic"', "classic.cgo", "# "),
        ('inc|lude "fixed"', "fixed.cgo", "# Differential"),
        ("A = differ|ential", "differential.py", '@rule("generate"'),
    ],
)
def test_the_definition(text, file, line):
    found = definition(*at_cursor(text))
    path = Path(to_fs_path(found.uri))
    source = text.replace("|", "") if file == "mine.cgo" else path.read_text(encoding="utf-8")
    assert path.name == file and source.split("\n")[found.range.start.line].startswith(line)


def test_a_function_is_not_the_chunk_of_its_name():
    assert told(MEAN + "A = formula(x = me|an(bests) + mean").startswith("mean(POOL")


def test_every_word_of_a_shipped_script_is_explained():
    document = opened(shipped_scripts()["swarm"].read_text(encoding="utf-8"))
    tokens = [each for row in document.text.rows for each in document.text.tokens(row)]
    words = [each for each in tokens if re.match(r"[a-zA-Z]", each.text)][::7]
    assert len(words) > 50
    assert [each for each in words if not hover(document, document.text.position(each.start))] == []


def test_the_outline_has_the_scripts_own_names():
    text = TOP + "view 𠮷 from best\nbroken (\ncase Mine\n  param P = 1\n  DE2\n"
    found = [(each.name, within(text, each.location.range), each.container_name) for each in symbols(opened(text))]
    assert found == [("𠮷", "𠮷", None), ("Mine", "Mine", None), ("P", "P", "Mine")]

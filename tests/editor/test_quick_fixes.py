"""A quick fix removes its fault, and changes nothing else."""

from collections import Counter

import pytest
from editing import FOLDER, fixed, opened

import cgo
from cgo._editor.faults import diagnostics

TOP = 'include "fixed"\n'
CASE = "\ncase Mine\n  A\n"
BAD = [path for path in sorted(FOLDER.glob("bad/*.cgo")) if not path.read_text().startswith(("# on", "# with"))]


def messages(text, path):
    return Counter(each.message for each in diagnostics(opened(text, path)))


@pytest.mark.parametrize("path", BAD, ids=lambda path: path.stem)
def test_each_fix_of_a_bad_script_removes_its_fault(path):
    text = path.read_text()
    before, fixes = messages(text, path), fixed(text, path)
    for action, new in fixes:
        message = action.diagnostics[0].message
        assert messages(new, path)[message] < before[message], action.title
    assert {each for each in before if "did you mean" in each} <= {each.diagnostics[0].message for each, _ in fixes}


@pytest.mark.parametrize(
    ("rows", "old", "new"),
    [
        ("A = differential(\town=best, # 😀\n  pool=bsets) -> candidate", "bsets", "bests"),
        ("param 𠮷 = 1\nA = differential(best, bests, f=𠮷, crr=1) -> candidate", "crr", "cr"),
        ("A = mutant(best, # one\n  bests, bounds='clip') -> candidate # two", "'clip'", "clip"),
        ("A = random -> candidate // at random", "//", "#"),
        ("A = differential(best, bests, f=1, f=max(1, 2), cr=1) -> candidate", " f=max(1, 2),", ""),
        ("A = library -> candidate", "library", "relay(library)"),
        ("A = best -> candidate", "best", "relay(bests, own=best)"),
        ("A = formula(x = worst(bests)) -> candidate", "worst(bests)", "ranked(bests, size(bests))"),
        ("A = formula(x = pick(bests).x) -> candidate", ".x", ""),
        ("agents (N + 1) / (1 + 1) # odd\nA = random -> candidate", "(N + 1) / (1 + 1)", "round((N + 1) / (1 + 1))"),
        ("agent a[3] init uniform update replace from candidate\nA = differential(a, bests) -> candidate", "[3]", ""),
        ("peers a from best within ring\nA = differential(best, a) -> candidate", "peers", "view"),
        ("param UNUSED = 1 +\n  2\nA = random -> candidate", "param UNUSED = 1 +\n  2\n", ""),
    ],
)
def test_the_fix_is_this_edit(rows, old, new):
    for newline in ("\n", "\r\n"):
        text, wanted = ("\ufeff" + TOP + each + CASE for each in (rows, rows.replace(old, new)))
        text, wanted = text.replace("\n", newline), wanted.replace("\n", newline)
        [code] = [action.diagnostics[0].code for action, after in fixed(text) if after == wanted]
        assert code not in [each.code for each in opened(wanted).faults]


def test_a_new_row_takes_the_files_line_ends_and_follows_its_mark():
    [(_, text)] = fixed("\ufeffcycles 9\r\nA = random -> candidate\r\ncase Mine\r\n  A")
    assert text.startswith("\ufeffagents 60\r\ncycles 9\r\n") and opened(text).faults == []


def test_a_quality_rule_for_one_objective_is_wrapped():
    rows = "shared front[9] init empty update keep_front from candidate\nA = relay(front) -> candidate\n"
    [(_, text)] = fixed(TOP + rows + "case Mine\n  quality epsilon(bests)\n  A\n  DE2\n")
    assert "quality nondominated(relax=epsilon(bests))\n" in text and opened(text).faults == []


@pytest.mark.parametrize(("row", "rows"), [("  DE2, PS,", "  DE2\n  PS"), ("  use a, b", "  use a\n  use b")])
def test_a_list_becomes_rows(row, rows):
    assert [text for _, text in fixed(f"{TOP}case Mine\n{row}")] == [f"{TOP}case Mine\n{rows}"]


def test_no_fix_changes_an_included_file():
    document = opened(text := 'include "bad/E103-unknown-rule.cgo"')
    assert "did you mean" in document.faults[0].remedy and fixed(text) == []


MINE = 'include "classic"\ncase Mine\n  DE2\n'


@pytest.mark.parametrize("row", ["agents 60 // 2", "agents N % K", "SC weight 50%", "SC take N // K every 2"])
def test_arithmetic_is_not_turned_into_a_comment(row):
    assert "E003" in [each.code for each in opened(MINE + row).faults]
    assert [new for _, new in fixed(MINE + row) if "#" in new] == []


@pytest.mark.parametrize(
    ("row", "mended"),
    [
        ("budget 1 500", ["budget 1_500"]),
        ("budget 1,000,000", ["budget 1_000_000"]),
        ("budget 10,000", ["budget 10_000", "budget 10.000"]),
        ("SC weight 0,5", ["SC weight 0.5"]),
        ("SC weight 1 -", []),
        ("agents 60 // as published", ["agents 60 # as published"]),
    ],
)
def test_a_fix_keeps_the_number_that_was_meant(row, mended):
    assert [new for _, new in fixed(MINE + row)] == [MINE + each for each in mended]


def test_a_public_diagnostic_has_nothing_of_its_fixes():
    text = MINE + "  DE22\n"
    with pytest.raises(cgo.ScriptError) as raised:
        cgo.solve("zdt/zdt1", text)
    assert fixed(text)
    for fault in (*cgo.check(text), *raised.value.diagnostics):
        assert {type(each) for each in vars(fault).values()} == {str, int}

"""Scripts as people save them, and the limits on size and nesting."""

import re
from pathlib import Path

import pytest

import cgo
from cgo._language import limits
from cgo._language.algorithm import Algorithm
from cgo._language.explaining import explain_case
from cgo._language.plan import Facts

CLEAN = "# Café – “quoted”\n" + (Path(__file__).parent / "fixed.cgo").read_text().replace("T = 2000", "T = 2100 - 100")  # noqa: RUF001
SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "utf-16 big-endian": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "windows dash and space": CLEAN.replace("-", "\u2013").replace(" ", "\u00a0").encode("cp1252"),
    "cyrillic comment": ("# \u0420\u043e\u0439" + CLEAN[6:]).encode("cp1251"),
    "old mac": CLEAN.replace("\n", "\r").encode(),
    "tabs": re.sub(" +", "\t", CLEAN).encode(),
    "no-break spaces": CLEAN.replace(" ", "\u00a0").encode(),
    "minus sign": CLEAN.replace("-", "\u2212").encode(),
    "no indentation or last newline": re.sub(r"(?m)^ +", "", CLEAN).rstrip().encode(),
    "upper case": CLEAN.upper().encode(),
    "lower case": CLEAN.lower().encode(),
    "wrapped": re.sub(r" (?=update|from |->)|(?<=[(,])", "\n  # why\n  ", CLEAN.split("\n", 2)[2]).encode(),
}


def meaning(path, data):
    path.write_bytes(data)
    assert cgo.check(path) == []
    return [
        line.lower() for case in ("DEPS", "DESC-I") for line in explain_case(Algorithm(f"{path}:{case}").plan(Facts()))
    ]


@pytest.mark.parametrize("form", SAVED)
def test_a_script_reads_the_same_however_it_was_saved(tmp_path, form):
    assert meaning(tmp_path / "saved.cgo", SAVED[form]) == meaning(tmp_path / "clean.cgo", CLEAN.encode())


def test_a_stray_byte_does_not_garble_the_names_in_a_utf8_script(tmp_path):
    (tmp_path / "a.cgo").write_bytes(b"# \xb5\n" + 'include "classic"\ncase Größe\nDE2'.encode())
    assert cgo.check(f"{tmp_path / 'a.cgo'}:Größe") == []


def test_the_caret_stands_under_the_fault_after_a_mark_and_tabs(tmp_path):
    (tmp_path / "a.cgo").write_bytes('\tagents\tX\r\ninclude "classic"'.encode("utf-16"))
    [found] = cgo.check(tmp_path / "a.cgo")
    assert str(found).split("\n")[1:3] == ["     agents X", "            ^"]


def rows(form, count):
    return "".join(form.format(place) + "\n" for place in range(count))


BEYOND = {
    "tower": ("param N = 10^10^10", "E204"),
    "long number": ("param N = " + "9" * 3000, "E204"),
    "agents": ("agents 1000000000", "E002"),
    "cycles": (f"cycles {limits.CYCLES + 1}", "E002"),
    "budget": (f"budget {limits.BUDGET + 1}", "E002"),
    "slots": ("group big[10^7] init uniform update keep_best from candidate", "E002"),
    "period": (f"case A\nDE2 every {limits.PERIOD + 1}", "E002"),
    "brackets": ("param N = " + "(" * 1900 + "1" + ")" * 1900, "E002"),
    "signs": ("param N = " + "-" * 3000 + "1", "E002"),
    "lists": ("X = relay(bests, mutate=" + "[" * 1900 + "]" * 1900 + ") -> candidate", "E002"),
    "rules": ("X = " + "repair(" * 400 + "random" + ")" * 400 + " -> candidate", "E002"),
    "row": ("param N = min(" + "1," * limits.ROW_CHARACTERS + "1)", "E002"),
    "file": ("#" * limits.FILE_BYTES, "E002"),
    "characters": (rows("param P{} = min(" + "1," * 1000 + "1)", 30), "E002"),
    "rows": ("SPEC-F\n" * limits.ROWS, "E002"),
    "params": (rows("param P{} = 1", limits.NAMES + 1), "E002"),
    "cases times characters": (rows("param P{} = min(" + "1," * 1000 + "1)", 10) + rows("case C{}\nPS", 50), "E002"),
    "cases": (rows("case C{} extends PS", limits.CASES), "E002"),
}


@pytest.mark.parametrize("what", BEYOND)
def test_beyond_a_limit_there_is_one_error(script, what):
    text, code = BEYOND[what]
    assert [each.code for each in cgo.check(script(f'include "classic"\n{text}'))] == [code]


def test_at_the_limits_a_script_passes(script):
    chain = "param P0 = " + "(" * limits.NESTING + "4" + ")" * limits.NESTING + "\n"
    chain += "".join(f"param P{place} = P{place - 1}\n" for place in range(1, limits.NAMES))
    text = f"{chain}agents P{limits.NAMES - 1}\ncycles {limits.CYCLES}\nR = random -> child\n"
    assert cgo.check(script(text + rows("case C{}\nR", limits.CASES))) == []


def test_includes_in_a_circle_or_in_a_long_chain(script):
    script('include "a.cgo"', "b.cgo")
    [found] = cgo.check(script('include "b.cgo"', "a.cgo"))
    assert (found.code, found.message.count("a.cgo")) == ("E005", 2)
    paths = [script(f'include "{place + 1}"\n' * 2, f"{place}.cgo") for place in range(limits.FILES + 5)]
    assert [each.code for each in cgo.check(paths[0])] == ["E002"]


def test_a_flood_of_faults_is_cut_short(script):
    found = cgo.check(script("?\n" * 500))
    assert len(found) == limits.ERRORS + 1
    assert "not shown" in found[-1].message


@pytest.mark.parametrize(
    "row", ["param N = open('{}', 'w')", "X = __import__('os').mkdir('{}') -> c", 'include "{}.py"']
)
def test_a_script_is_never_evaluated(script, tmp_path, row):
    mark = tmp_path / "mark"
    script(f"open({str(mark)!r}, 'w')", "mark.py")
    assert "E003" in {each.code for each in cgo.check(script(row.format(mark)))}
    assert not mark.exists()

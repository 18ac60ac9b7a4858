"""A script given as text is the script that a file would hold."""

import shlex
import warnings
from pathlib import Path

import pytest

import cgo
from cgo._report.details import commands, scripts

MINE = """
    param F = 0.5
    agents 10
    budget 100
    agent best init uniform update keep_better from trial
    view  bests from best
    DE = formula(x = binomial(best, pick(bests) + F * (pick(bests) - pick(bests)), 0.9)) -> trial
    case Mine
      DE
"""
TWO = MINE + "    case Wide extends Mine\n      param F = 0.9\n"
BOWL = cgo.Problem(lambda x: x @ x, [(-1, 2)] * 2, name="bowl")


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "text",
    [
        MINE,
        MINE.strip(),
        "\ufeff" + MINE.replace("\n", "\r\n"),
        MINE.replace("\n", "\r"),
        MINE + "# as in de:jDE",
        MINE + "# see study.toml",
        MINE + "# for beam.py",
    ],
)
def test_a_text_runs_as_its_file_does(text, script):
    filed = cgo.solve(BOWL, script(MINE), seed=1)
    assert cgo.solve(BOWL, text, seed=1) == filed
    assert cgo.bench(text, BOWL, runs=1, seed=1).results("Mine", "bowl") == [filed]


def test_a_case_is_chosen_after_a_colon():
    wide = cgo.solve(BOWL, MINE, seed=1, params={"F": 0.9})
    assert cgo.solve(BOWL, f"{TWO}:Wide", seed=1) == cgo.solve(BOWL, f"{TWO.strip()}:wide", seed=1) == wide
    assert cgo.solve(BOWL, TWO, seed=1) != wide
    assert [fault.remedy for fault in cgo.check(f"{TWO}:Wid")] == ["did you mean `Wide`?"]


def test_a_text_includes_from_the_working_folder(script):
    script(MINE)
    assert cgo.solve(BOWL, 'include "mine.cgo"\n', seed=1) == cgo.solve(BOWL, MINE, seed=1)


def test_a_fault_is_placed_in_the_text():
    with pytest.raises(cgo.ScriptError, match=r"<text>:6:22: error E302"):
        cgo.solve(BOWL, MINE.replace("from best", "from bets"))


def test_a_text_has_the_limit_of_a_file():
    with pytest.raises(cgo.ScriptError, match="E002: the text is larger than the limit"):
        cgo.check(MINE + "#" * 50_000_000)


def test_a_text_in_the_place_of_the_problem_is_noticed():
    with pytest.raises(cgo.Error, match="swapped"):
        cgo.solve(MINE, BOWL)


def test_a_file_whose_name_has_a_line_break_is_still_a_file(script):
    assert cgo.check(script(TWO, "odd\nname.cgo")) == []


def test_a_store_keeps_the_text(script):
    calls = []
    counted = cgo.Problem(lambda x: calls.append(1) or x @ x, [(-1, 2)] * 2)
    cgo.solve(counted, MINE, seed=1, store="run.db")
    with pytest.raises(cgo.StoreError, match=r"`param F = 0.5` is now `param F = 0.6`"):
        cgo.solve(counted, MINE.replace("0.5", "0.6"), store="run.db")
    assert cgo.solve(counted, script(MINE), budget=120, store="run.db").evaluations == len(calls) == 120
    assert scripts(cgo.Study.load("run.db")._records) == {MINE: "Mine.cgo"}


def test_texts_are_told_apart_and_the_reports_command_repeats_them(cli):
    texts = [MINE, MINE.replace("0.5", "0.7"), MINE, TWO, f"{TWO}:Wide", MINE.replace("case Mine", "case de"), "de"]
    study = cgo.bench(texts, "cec2006/g08", runs=1, budget=100, seed=1)
    assert [row["algorithm"] for row in study.rows()] == ["Mine", "Mine-2", "Mine-3.cgo", "Wide-3", "de-2", "de"]
    for text, name in scripts(study._records).items():
        if name.endswith(".cgo"):
            Path(name).write_text(text)
    (command,) = commands(study._records)
    assert cli(*shlex.split(command)[1:], "--workers", 1).status == 0
    assert [row["f"] for row in cgo.Study.load("again.db").rows()] == [row["f"] for row in study.rows()]


def test_a_stored_text_does_not_stand_in_for_a_shipped_script_of_its_name():
    cgo.bench(MINE.replace("case Mine", "case de"), "cec2006/g08", runs=1, budget=100, store="study.db")
    with pytest.raises(cgo.StoreError, match="was made with another script de"):
        cgo.bench("de", "cec2006/g08", runs=1, store="study.db")


def test_the_checkers_doubts_about_the_running_case_are_told(script, cli):
    doubtful = TWO.replace("formula(x", "formula(G = 1, x")
    with pytest.warns(UserWarning, match="<text>:7:18: warning W520") as told:
        cgo.bench(doubtful, [BOWL, "cec2006/g08"], runs=1, params={"F": [0.4, 0.6]})
    assert len(told) == 1
    assert cli("run", path := script(doubtful), "cec2006/g08").err.startswith(f"{path}:6:14: warning W520")
    with warnings.catch_warnings(action="error"):
        cgo.solve(BOWL, "UNUSED = formula(G = 1, x = best) -> trial" + MINE)

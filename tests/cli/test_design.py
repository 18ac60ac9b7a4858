import re

import pytest

import cgo

MEMBERS = """
    param N = 20
    agents N
    cycles 100
    agent best init uniform update keep_better from child
    view bests from best
    ALONG  = differential(best, bests, cr=0.05) -> child
    ACROSS = differential(best, bests, cr=0.95) -> child
    BLIND  = relay(bests, mutate=redraw(more=1)) -> child
    case Everything
      ALONG
      ACROSS
      BLIND
"""
PROBLEMS = ["cec2006/g02", "cec2006/g06", "cec2006/g01", "cec2006/g04"]


def test_a_design_beats_its_members_within_its_budget_and_is_repeatable(cli, script, tmp_path):
    base, folder = script(MEMBERS), tmp_path / "elsewhere"
    folder.mkdir()
    for name in ("a.cgo", "b.cgo"):
        flags = "--out", folder / name, "--seed", 1, "--total", 6e6, "--budget", 10000, "--set", "N=24", "--workers", 1
        printed = cli("design", "--from", base, "--on", *PROBLEMS, *flags)
        assert printed.status == 0, printed.err
    text = (folder / "a.cgo").read_text()
    assert text == (folder / "b.cgo").read_text() and cgo.check(folder / "a.cgo") == []
    assert 'include "../mine.cgo"\nparam N = 24' in text and "Held out: cec2006/g04." in text
    assert {"ALONG", "ACROSS"} <= set(re.findall(r"(?m)^ +(\w+) weight", text))
    assert 5e6 < int(re.search(r"in ([\d,]+) evaluations", text)[1].replace(",", "")) <= 6e6
    winner, single = map(float, re.search(r"seen: this portfolio (\S+), \w+ alone (\S+)\.", text).groups())
    assert winner < single and "problems held out" in printed.out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--on", "cec2006/g06", "--total", 1000], "needs a total of at least"),
        (["--on", "cec2006/g06", "--only", "DE3"], "did you mean `DE"),
        (["--on", "cec2006/g06", "--only", "DE1"], "needs two heuristics"),
        (["--on", "cec2006/g06", "--hold-out", "cec2006"], "every problem is held out"),
        (["--on", "zdt/zdt1"], "one objective"),
        ([], "--on"),
    ],
)
def test_mistakes(cli, tmp_path, flags, message):
    printed = cli("design", "--from", "classic", "--out", tmp_path / "new.cgo", *flags)
    assert printed.status == 1 and message in printed.err and not (tmp_path / "new.cgo").exists()


def test_an_existing_file_is_left_alone(cli, script):
    path = script(MEMBERS)
    assert "exists already" in cli("design", "--from", path, "--on", "cec2006/g06", "--out", path).err
    assert cgo.check(path, params={"N": 3})[0].code == "E206"

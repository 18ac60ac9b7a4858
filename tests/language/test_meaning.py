"""What scripts mean, and that one mistake gives one diagnostic."""

from pathlib import Path

import numpy as np
import pytest

import cgo
from cgo._components.registry import shipped_scripts
from cgo._language.algorithm import Algorithm
from cgo._language.plan import Facts

FIXED = Path(__file__).parent / "fixed.cgo"
CLASSIC = 'include "classic"\n'


def plan(name, params=None):
    return Algorithm(name, params).plan(Facts())


def codes(*arguments):
    return [each.code for each in cgo.check(*arguments)]


def sphere(dimension, **options):
    return cgo.Problem(lambda x: (x * x).sum(axis=1), [(-1, 1)] * dimension, vectorized=True, **options)


@pytest.mark.parametrize("name", [FIXED, *shipped_scripts()])
def test_is_clean(name):
    assert cgo.check(name) == []


@pytest.mark.parametrize("case", ["DEPS", "DESC-I"])
def test_the_fixed_script_runs_as_classic_does(case):
    names = f"{FIXED}:{case}", f"classic:{case}"
    assert len({(each.agents, each.cycles, each.budget) for each in map(plan, names)}) == 1
    fixed, classic = (cgo.solve("cec2006/g07", name, budget=900, seed=1) for name in names)
    assert (fixed.f, list(fixed.x)) == (classic.f, list(classic.x))


def test_a_portfolio_is_four_lines(script):
    path = script(CLASSIC + "case Mine\n  DE1 weight 3\n  PS")
    assert cgo.check(path) == []
    assert [(row.name, row.weight) for row in plan(path).rows] == [("DE1", 3), ("PS", 1)]
    assert cgo.solve("cec2006/g08", path, budget=5000, seed=1).f == pytest.approx(-0.095825, abs=1e-5)


def test_by_default_a_row_updates_what_it_reads_and_only_those_chunks_exist():
    made = plan("classic:DEPS")
    assert [row.updates for row in made.rows] == [("best",), ("previous", "recent", "best")]
    assert "library" not in made.chunks
    assert made.updating.index("previous") < made.updating.index("recent")


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("2 + 3 * 4", 14),
        ("(2 + 3) * 4", 20),
        ("2 ^ 3 ** 2", 512),
        ("20 + -2^2", 16),
        ("100 / 5 / 2 - 3 - 1", 6),
        ("0.1 * 3 * 100", 30),
        ("1_000 + 1e2", 1100),
        ("round(4.5) + floor(1.9) + ceil(1.1) + sqrt(9) + log(1)", 11),
        ("max(4, min(T, 7, 8))", 7),
        ("2 *\n dimension", 20),
    ],
)
def test_arithmetic(script, formula, value):
    assert plan(script(f"{CLASSIC}param N = {formula}")).agents == value


def test_outside_beats_case_beats_script_beats_include(script):
    path = script(
        f"param n = 20\n{CLASSIC}case A\nDE2\ncase B extends A\nparam N = 30\nbudget 99\ncase C extends B\nPS"
    )
    assert [plan(path + case).agents for case in ("", ":B", ":c", ":DESC-I-S")] == [20, 30, 30, 50]
    last = plan(f"{path}:C", {"N": 40})
    assert (last.agents, last.cycles, last.budget, [row.name for row in last.rows]) == (40, None, 99, ["DE2", "PS"])


@pytest.mark.parametrize(
    ("params", "told"), [({"M": 1}, "no param"), ({"N": "many"}, "number"), ({"N": np.nan}, "number")]
)
def test_faulty_params_from_outside(params, told):
    with pytest.raises(cgo.Error, match=told):
        cgo.check("classic", params=params)


def test_an_include_lies_beside_its_script_and_is_read_once(script, tmp_path):
    (tmp_path / "parts").mkdir()
    script(CLASSIC + "R = random -> candidate", "parts/base.cgo")
    script('include "base"', "parts/more.cgo")
    assert codes(script(CLASSIC + 'include "parts\\more.cgo"\ncase A\nR updates best')) == []


def test_included_cases_need_not_suit_the_scripts_own_settings(script):
    path = script(CLASSIC + "agents 3\ncase A\nPS")
    assert codes(path) == []
    assert codes(f"{path}:DE2") == ["E206"]


def test_a_fault_in_an_include_names_that_file(script):
    other = script("R = randon -> candidate", "other.cgo")
    [found] = cgo.check(script(CLASSIC + 'include "other.cgo"'))
    assert (found.file, found.line, found.column) == (other, 1, 5)


def test_a_fault_in_one_case_does_not_stop_another(script):
    algorithm = Algorithm(script(CLASSIC + "case A\nDE2\ncase B\nDE3"))
    assert [each.code for each in algorithm.diagnostics()] == ["E101"]
    assert algorithm.plan(Facts()).case == "A"


def test_a_row_of_weight_0_is_ignored_unless_a_rule_names_it(script):
    text = CLASSIC + "case A\nSC weight 0\nDE1 weight 0\nDE2 when not made_by(best, DE1)"
    assert [row.name for row in plan(script(text)).rows] == ["DE1", "DE2"]
    assert cgo.solve(sphere(2), script(text), budget=200, seed=1).evaluations == 200


def test_given_a_problem_its_own_sizes_count(script):
    path = script(CLASSIC + "agents dimension / 3\ncase A\nDE2")
    assert [codes(path, sphere(dimension)) for dimension in (12, 9, 10)] == [[], ["E206"], ["E203"]]


def test_without_a_name_the_first_case_that_fits_runs(script):
    algorithm = Algorithm(script(CLASSIC + "case Many\ngroups per_task\nDE2 weight 1 / (tasks - 1)\ncase One\nDE2"))
    assert [algorithm.plan(Facts(True, tasks=tasks)).case for tasks in (2, 1)] == ["Many", "One"]


SLIPS = [
    ("param N", "parm N", "did you mean `param`?"),
    ("param N = 60", "N = 60", "`param`"),
    ("agents N", "agent N", "did you mean `agents`?"),
    ("agents N", "agents = N", "remove the `=`"),
    ("N = 60", "N = 60 // agents", "`#`"),
    ("SPEC-MP", "SPEC-M", "did you mean `SPEC-M"),
    ("SPEC-G\n", "", "under SPEC-G"),
    ("SPEC-MM\n", "", "under SPEC-MM"),
    ("until=0.5)", "until=0.5", "`)`"),
    ("agent best ", "best ", "tier"),
    ("agent best ", "group best ", "`agent best`"),
    ("group library[4 * N]", "agent library", "`group library`"),
    ("init uniform  update keep_better", "update keep_better", "`init uniform`"),
    ("uniform  update keep_better", "unifrom  update keep_better", "did you mean `uniform`?"),
    ("[4 * N]", "[4 * N", "`]`"),
    ("(of=4)", "(of=4", "`)`"),
    ("from best", "from bset", "did you mean `best`?"),
    ("DE2 = ", "DE2 ", "`=`"),
    ("cb=2.05) ->", "cb=2.05 ->", "`)`"),
    ("1.0) -> candidate", "1.0) -> candidat", "did you mean `candidate`?"),
    ("1.0) -> candidate", "1.0) \u2192 candidate", "`->`"),
    ("(own=best, pool=bests, f", "(onw=best, pool=bests, f", "did you mean `own`?"),
    ("cr=0.9", "cr='0.9'", "quotes"),
    ("case DEPS", "csae DEPS", "did you mean `case`?"),
    ("  case DEPS\n", "", "`case NAME`"),
    ("case DESC-I", "case DESC I", "case NAME"),
    ("    DE2\n    PS", "    DE2, PS", "a row of its own"),
    ("updates best, recent", "updates best, recent,", "last comma"),
    ("updates best, recent", "updates best recent", "`,`"),
    ("best, library", "best, libary", "did you mean `library`?"),
]


@pytest.mark.parametrize(("old", "new", "remedy"), SLIPS)
def test_one_slip_gives_one_diagnostic(script, old, new, remedy):
    [found] = cgo.check(script(FIXED.read_text().replace(old, new, 1)))
    assert remedy in found.remedy


def test_all_faults_come_in_one_pass(script):
    text = FIXED.read_text()
    slips = {"cycles T": "cylces TT", "ratio=0.5": "ratio=5", "keep_better": "keep_beter", "ca=2.05,": "ca=2.05"}
    slips |= {"tournament=2": "tournament=0", "    PS\n": "    PSO\n", "best, library": "best"}
    for old, new in slips.items():
        text = text.replace(old, new)
    found = [(each.line, each.code) for each in cgo.check(script(text))]
    assert found == [
        (6, "E003"),
        (6, "E101"),
        (9, "E203"),
        (14, "E103"),
        (19, "E003"),
        (21, "E203"),
        (26, "E101"),
        (29, "E305"),
    ]

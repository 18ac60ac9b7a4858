"""Scripts can be included together, whatever their names."""

import itertools
import re
from dataclasses import fields, is_dataclass

import pytest

import cgo
from cgo._components.registry import shipped_scripts
from cgo._language.algorithm import Algorithm
from cgo._language.plan import Facts

BOTH = 'include "one"\ninclude "two"\n'
PAIR = 'include "classic"\ninclude "shade"\n'
MINE = "case Mine\n  DE2\n  SHADE\n"
BOWL = cgo.Problem(lambda x: ((x - 1) ** 2).sum(axis=1), [(-5, 5)] * 4, vectorized=True)


def plan(name, **params):
    return Algorithm(name, params).plan(Facts())


@pytest.mark.parametrize(
    ("one", "two", "own", "agents", "cycles"),
    [
        ("param N = 20", "param N = 30", "param N = 40", 40, 2000),
        ("param N = 20", "param n = 30", "agents two_N", 30, 2000),
        ("param N = 2 * 10", "param N=2*10.0  # the same", "", 20, 2000),
        ("cycles 10", "budget 10", "cycles 5", 60, 5),
        ("param N = 20", 'include "one"\nparam N = 30', "", 30, 2000),
        ('include "two"\nparam N = 20', "param N = 30", "", 20, 2000),
    ],
)
def test_values_that_differ_are_settled_by_the_including_file(script, one, two, own, agents, cycles):
    script(f'include "classic"\n{one}', "one.cgo")
    script(f'include "classic"\n{two}', "two.cgo")
    path = script(f"{BOTH}{own}\ncase Mine\nDE2")
    assert cgo.check(path) == []
    assert (plan(path).agents, plan(path).cycles) == (agents, cycles)


def test_without_a_clash_the_files_settings_reach_included_cases(script):
    script('include "classic"\ncycles 10', "one.cgo")
    script('include "classic"\nbudget 10', "two.cgo")
    assert plan(script(BOTH + "cycles 5") + ":DE2").cycles == 5


def test_rows_that_are_alike_become_one(script):
    path = script(f"{PAIR}agents 20\nbudget 4000\n{MINE}  updates best, archive, history")
    made = plan(path)
    assert cgo.check(path) == []
    assert [(row.name, row.updates[0]) for row in made.rows] == [("DE2", "best"), ("SHADE", "best")]
    assert (made.chunks["best"].source, made.chunks["archive"].size) == ("candidate", 100)
    assert cgo.solve(BOWL, path, seed=1).f < 1e-8


def test_the_including_file_may_use_either_name_of_a_generated_chunk(script):
    rows = "A = random -> trial\nB = random -> candidate\ncase Mine extends SHADE\nA updates best\nB updates shade_best"
    assert cgo.check(script(PAIR + rows)) == []


def test_rows_that_differ_only_in_what_they_name_stay_apart(script):
    names = Algorithm(script('include "classic"\ninclude "default"')).script.chunks
    assert {"classic_best", "default_best", "classic_bests", "default_bests"} <= set(names) and "bests" not in names


@pytest.mark.parametrize(
    ("rows", "names"),
    [
        ("agents N\ncase A extends DE2", ["classic_N", "default_N"]),
        ("case A extends DE2\nDE2 updates best", ["classic_best"]),
        ("view all from best\nR = relay(all) -> candidate\ncase A extends DE2\nR", ["classic_best"]),
    ],
)
def test_a_bare_name_is_ambiguous_and_its_remedy_works(script, rows, names):
    head = 'include "classic"\ninclude "default"\nbudget 500\n'
    [fault] = cgo.check(script(head + rows))
    assert fault.code == "E310" and len(re.findall("`", fault.remedy)) == 4
    for name in names:
        assert f"`{name}`" in fault.remedy
        assert cgo.check(script(head + re.sub(rf"\b{name.split('_')[1]}\b", name, rows))) == []


@pytest.mark.parametrize(
    ("top", "params", "agents"),
    [
        ("", {}, (60, 100)),
        ("param N = 30", {}, (30, 30)),
        ("param shade_N = 30", {}, (60, 30)),
        ("param N = 30\nparam shade_N = 40", {}, (30, 40)),
        ("param N = classic_N", {}, (60, 60)),
        ("", {"N": 30}, (30, 30)),
        ("", {"classic_N": 20, "N": 30}, (20, 30)),
    ],
)
@pytest.mark.parametrize("nested", [False, True])
def test_a_bare_param_sets_both(script, top, params, agents, nested):
    script(PAIR, "pair.cgo")
    path = script(('include "pair"\n' if nested else PAIR) + top)
    assert cgo.check(path) == []
    assert (plan(f"{path}:DE2", **params).agents, plan(f"{path}:SHADE", **params).agents) == agents


def test_a_case_sets_both_params_for_itself(script):
    path = script(f"{PAIR}{MINE}param N = 12\nagents N\ncycles 5")
    assert (plan(path).agents, plan(path).chunks["archive"].size, plan(f"{path}:SHADE").agents) == (12, 12, 100)


def test_each_case_has_the_settings_of_its_scripts(script):
    path = script(f"{PAIR}agents 7\ncase A extends SHADE\ncase B\nDE2")
    made = [plan(f"{path}:{case}") for case in ("A", "B", "SHADE")]
    assert [(each.agents, each.cycles, bool(each.quality)) for each in made] == [
        (7, None, False),
        (7, 2000, True),
        (100, None, False),
    ]


def test_the_remedy_for_disputed_settings_works(script):
    [fault] = cgo.check(script(PAIR + MINE))
    rows = "\n".join(re.findall("`(.*?)`", fault.remedy))
    assert fault.code == "E102"
    assert cgo.check(script(f"{PAIR}{rows}\n{MINE}")) == cgo.check(script(PAIR + MINE + rows)) == []


def test_three_scripts_and_files_of_one_name(script, tmp_path):
    (tmp_path / "old").mkdir()
    script("param N = 5\nparam ARCHIVE = 1", "old/shade.cgo")
    top = Algorithm(script(PAIR + 'include "old/shade.cgo"')).script.top
    assert set(top.params) >= {"classic_N", "shade2_N", "shade3_N", "ARCHIVE"}


JDE = """agents 10
cycles 30
param P = {}
trait F init {}
agent best init uniform update keep_better from {}
view bests from best
DE = formula(f = if(rand(0, 1) < P, rand(0.1, 1), best.F), {} = pick(bests) - pick(bests),
             x = best + F * {}) -> {}
case DE
  DE
"""


def test_formulas_keep_their_own_traits_params_and_local_names(script):
    one = script(JDE.format(0.1, 0.5, "trial", "d", "d", "trial"), "one.cgo")
    two = script("trait d init 1\n" + JDE.format(0.9, 0.2, "child", "p", "p * best.d", "child"), "two.cgo")
    path = script(BOTH)
    assert cgo.check(path) == []
    assert [set(plan(f"{path}:{name}_DE").traits) for name in ("one", "two")] == [{"one_F"}, {"two_F", "d"}]
    for alone, name in ((one, "one"), (two, "two")):
        assert cgo.solve(BOWL, f"{path}:{name}_DE", seed=1).f == cgo.solve(BOWL, alone, seed=1).f
    [fault] = cgo.check(script(BOTH + "M = formula(x = best * best.F) -> child\ncase A\nM"))
    assert (fault.code, fault.remedy) == ("E310", "write `one_F` or `two_F`")


def essence(value, spellings):
    """A plan without its places, and with the bare names of its script."""
    if is_dataclass(value) and not hasattr(value, "function"):
        return [
            essence(getattr(value, each.name), spellings)
            for each in fields(value)
            if each.name not in ("where", "text")
        ]
    if isinstance(value, dict):
        names = {old: new for old, new in spellings.items() if new != "(generated)"}  # an argument may be spelt alike
        return sorted(str([essence(key, names), essence(each, spellings)]) for key, each in value.items())
    if isinstance(value, frozenset):
        return sorted(str(essence(each, spellings)) for each in value)
    if isinstance(value, list | tuple):
        return [essence(each, spellings) for each in value]
    return spellings.get(value, value) if isinstance(value, str) else str(value)


def outline(algorithm, case, prefixes):
    algorithm.case = case
    algorithm._plans.clear()
    made, script = algorithm.plan(Facts()), algorithm.script
    names = [name for table in script.tables().values() for name in table]
    spellings = {name: re.sub(f"^({'|'.join(prefixes)})_", "", name) for name in names}
    spellings |= dict.fromkeys(algorithm.graph.outputs.values(), "(generated)")
    rows = [(each.name, each.call, each.weight, each.take, each.updates, each.timing) for each in made.rows]
    settings = made.agents, made.cycles, made.budget, made.groups, made.quality, made.contexts, made.policy
    return essence([settings, rows, made.exchanges, made.chunks], spellings)


@pytest.mark.parametrize("pair", list(itertools.combinations(shipped_scripts(), 2))[::3], ids="+".join)
def test_every_case_of_two_shipped_scripts_means_what_it_does_alone(script, pair):
    """A third of the pairs, in which every script takes part."""
    both = Algorithm(script("".join(f'include "{name}"\n' for name in pair)))
    assert both.diagnostics() == []
    for name in pair if both.script.meanings else ():  # or else one includes the other, and has the last word
        alone = Algorithm(name)
        for case in alone.script.cases:
            [meant] = both.script.stands_for(f"{name}_{case}", "cases")[:1] or [f"{name}_{case}"]
            assert outline(both, meant, shipped_scripts()) == outline(alone, case, shipped_scripts()), case


def test_a_store_resumes_scripts_that_clash(script, tmp_path):
    calls = []
    path = script(f"{PAIR}agents 10\nbudget 300\n{MINE}")

    def solve(**options):
        problem = cgo.Problem(lambda x: calls.append(1) or float(x @ x), [(-5, 5)] * 2)
        return cgo.solve(problem, path, seed=1, **options)

    whole = solve()
    solve(store=tmp_path / "runs.db", callback=lambda result: result.evaluations >= 150)
    calls.clear()
    assert solve(store=tmp_path / "runs.db").f == whole.f
    assert 140 <= len(calls) < 160

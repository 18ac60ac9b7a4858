"""Scripts that are sound but senseless are told so, and remedies work when they are followed."""

import re
from pathlib import Path
from unittest import mock

import pytest

import cgo
from cgo._components.registry import rules
from cgo.extend import Relies, rule, sequence

BAD = Path(__file__).parent / "bad"
CLASSIC = 'include "classic"\n'
BOWL = cgo.Problem(lambda x: ((x - 1) ** 2).sum(axis=1), [(-5, 5)] * 2, vectorized=True)
TASKS = cgo.Multitask([BOWL, BOWL])
DE = """agents 10
cycles 10
agent best init uniform update keep_better from trial
view bests from best
DE = differential(best, bests) -> trial
"""
CLONING = DE + "peers others from best\nexchange cloning = clone from others to best\ncase A\nDE\nuse cloning\n"
IDLE = 'include "shade"\nbudget 1000\ncase A\nSHADE when after(0.5)'


@pytest.fixture(autouse=True)
def registry():
    with mock.patch.dict(rules()):
        yield


def codes(*arguments):
    return [each.code for each in cgo.check(*arguments)]


def quoted(fault):
    return re.findall("`(.*?)`", fault.remedy)


@pytest.mark.parametrize(
    ("rows", "by_cycles", "by_budget"),
    [
        ("DE1 when not after(0.5)\nDE2 when after(0.5)", [], []),
        ("DE1 when not after(0.4)\nDE2 when after(0.5)", ["W505"], ["W505"]),
        ("DE1 when not after(0.501)\nDE2 when after(0.509)", [], ["W505"]),
        ("DE1 when not after(0.5) and feasible", ["W505"], ["W505"]),
        ("DE1 when not after(1)", ["W505"], []),
        ("DE1\nDE2 when after(1)", [], ["W504"]),
        ("DE1 when after(0.005)", [], []),
        ("DE1\nDE2 when not after(0)", ["W504"], ["W504"]),
        ("DE1 weight 0\nDE2 when after(0.5)", ["W505"], ["W505"]),
        ("DE1 when stalled(best) and not stalled(best)", ["E311"], ["E311"]),
        ("DE1 when stalled(best, 5) and not stalled(best, 9)", [], []),
        ("DE1 when not after(0.5)\nPS when after(0.5)", ["W506"], ["W506"]),
        ("DE1 updates best, recent, previous when not after(0.5)\nPS when after(0.5)", [], []),
    ],
)
def test_phases(script, rows, by_cycles, by_budget):
    found = [codes(script(f"{CLASSIC}{length}\ncase A\n{rows}")) for length in ("cycles 100", "budget 10000")]
    assert found == [by_cycles, by_budget]


def test_a_later_phase_may_start_its_own_history_and_archive(script):
    text = 'include "shade"\nDE = differential(best, bests) -> trial\ncase A\n'
    assert codes(script(text + "DE when not after(0.5)\nSHADE when after(0.5)")) == []


def test_a_plugins_condition_declares_its_range(script):
    @rule("condition", holds=lambda arguments: (0, arguments["end"]))
    def before(site, end: float = 0.3):
        return lambda: site.search.progress[:, None] < end

    [fault] = cgo.check(script(CLASSIC + "case A\nDE1 when before\nDE2 when after(0.5)"))
    assert "from progress 0.3 to 0.5" in fault.message


def test_an_idle_run_is_no_success(script, cli):
    path = script(IDLE)
    with pytest.warns(RuntimeWarning, match="stopped idle after 100 evaluations"):
        assert cgo.solve(BOWL, path, seed=1).stop_reason == "idle"
    with pytest.warns(RuntimeWarning, match="idle"):
        assert not cgo.minimize(lambda x: x @ x, [(-1, 1)] * 2, algorithm=path, seed=1).success
    printed = cli("run", path, "cec2006/g08")
    assert (printed.status, printed.err.count("stopped idle")) == (1, 1)


def test_what_a_rule_relies_on(script):
    @rule("update")
    def mine(site):
        return sequence()

    @rule("generate", relies=Relies(("restart",)))
    def needy(site):
        return sequence()

    text = "agents 9\ncycles 9\ngroup all init uniform update keep_best from child\nG = {} -> child\ncase A\nG\n"
    assert codes(script(text.format("self_adaptive(all)") + "quality stochastic")) == ["W507"]
    assert codes(script(text.format("relay(all)") + "quality stochastic")) == []
    assert codes(script(text.format("self_adaptive(all, tournament)") + "quality stochastic")) == []
    assert (
        codes(
            script(
                DE.replace("differential(best, bests)", "relay(bests, anyone, own=best)").replace("keep_better", "mine")
                + "case A\nDE\nquality stochastic"
            )
        )
        == []
    )
    assert codes(script(text.format("formula(x = pick(all))") + "quality stochastic")) == []
    assert codes(script(DE + "N = needy -> trial\ncase A\nDE\nN")) == ["W507"]


def test_the_remedy_for_an_unsorted_chunk(script):
    text = DE + "GA = directed_pairs(best) -> trial\n{}\ncase A\nDE\nGA\n{}"
    [fault] = cgo.check(script(text.format("", "")))
    assert codes(script(text.format(*quoted(fault)))) == []


@pytest.mark.parametrize(
    ("text", "row"),
    [
        ((BAD / "W506-stale.cgo").read_text(), "PS"),
        (CLASSIC + "case A\nSC", "SC"),
        (CLASSIC + "view olds from previous\nR = relay(olds, own=best) -> candidate\ncase A\nR", "R"),
    ],
)
def test_the_remedy_for_a_chunk_that_is_not_updated(script, text, row):
    [fault] = cgo.check(script(text))
    assert f"the row {row} " in fault.remedy
    assert codes(script(re.sub(rf"(?m)^ *{row}\b(?! =)", f"{row} {quoted(fault)[0]}", text))) == []


def test_the_remedies_for_cloning(script):
    for problem, head in ((BOWL, ""), (BOWL, "groups per_task\n"), (None, "")):
        for fault in cgo.check(script(head + CLONING), problem):
            mended = head + CLONING
            for row in quoted(fault):
                mended = mended.replace(row, "")
            assert set(codes(script(mended), BOWL)) == {"W501"}
    assert all(each.remedy.startswith("add that row") for each in cgo.check(script(CLONING), TASKS))
    assert codes(script("groups per_task\n" + CLONING), TASKS) == []


def test_the_remedies_for_a_shared_chunk_across_tasks(script):
    front = DE + "shared front init empty update keep_front from trial\ncase A\nquality pareto(front)\nDE\n"
    [fault] = cgo.check(script(front + "groups per_task"))
    assert "remove the `groups` row" in fault.remedy
    assert codes(script(front), "cec17-mtmo/ci-hs") == []
    assert codes(script(f"{DE}case A\n{quoted(fault)[-1]}\nDE\ngroups per_task"), "cec17-mtmo/ci-hs") == []
    text = (
        DE
        + "shared top init uniform update keep_best from trial\nR = relay(top) -> trial\ncase A\ngroups per_task\nDE\nR"
    )
    [fault] = cgo.check(script(text), TASKS)
    assert codes(script(text.replace("shared top", quoted(fault)[0])), TASKS) == []


def test_the_remedy_for_a_missing_context(script):
    text = DE + "case A\ngroups per_variable\nDE\n"
    [fault] = cgo.check(script(text))
    assert codes(script(text + quoted(fault)[0]), BOWL) == []


def test_the_remedy_for_several_objectives(script):
    text = DE + "{}\ncase A\nDE\n{}"
    [fault] = cgo.check(script(text.format("", "")), "zdt/zdt1")
    assert codes(script(text.format(*quoted(fault))), "zdt/zdt1") == []

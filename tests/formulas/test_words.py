"""What the words of formulas do, worked out on paper or counted over many draws."""

import numpy as np
import pytest
from scipy import stats
from staging import Stage, plane

import cgo
from cgo._language.formulas.functions import FORMS
from cgo._language.terms import WORDS

MEMORY = "agent own init uniform update replace from trial\nview all from own\n"


def outputs(script, bindings, rows="", agents=6, width=4, cycles=400):
    """(cycle, agent[, variable]) of the numbers `a` to `d` and the vectors `u` to `y`, from a fixed population."""
    names = [name for name in "abcduvwy" if f"{name} = " in bindings]
    traits = "".join(f"trait {name}{'[dimension]' * (name > 'd')} init 0\n" for name in names)
    text = f"agents {agents}\ncycles {cycles}\n{traits}{MEMORY}{rows}\n"
    text += f"H = formula({bindings}, x = own) -> trial\ncase A\nH"
    stage, made = Stage(script(text), plane(width)), []
    stage.put("own", np.linspace(0, 1, agents)[:, None] + np.zeros(width), np.linspace(0, 1, agents))
    for _ in range(cycles):
        stage.cycle()
        made.append([stage.trait("candidates", name).copy() for name in names])
    return {name: np.array([each[place] for each in made]) for place, name in enumerate(names)}


def follows(sample, distribution):
    return stats.kstest(np.ravel(sample), distribution.cdf).pvalue > 1e-3


def test_a_draw_is_made_for_the_agent_each_variable_or_the_group(script):
    made = outputs(
        script, "u = rand(2, 5) + 0 * own, v = each(gauss(1, 2)), w = each(cauchy(0, 3)), a = once(rand(0, 1))"
    )
    assert not np.ptp(made["u"], axis=2).any() and follows(made["u"][..., 0], stats.uniform(2, 3))
    assert follows(made["v"], stats.norm(1, 2)) and follows(made["w"], stats.cauchy(0, 3))
    assert len(np.unique(made["v"])) == made["v"].size
    assert not np.ptp(made["a"], axis=1).any() and follows(made["a"][:, 0], stats.uniform())


def test_truncated_and_whole_draws(script):
    made = outputs(
        script, "a = truncated(gauss(0, 1), 0, 2), u = truncated(gauss(0 * own, 1), -1, 1), b = randint(2, 4)"
    )
    assert follows(made["a"], stats.truncnorm(0, 2)) and follows(made["u"], stats.truncnorm(-1, 1))
    assert np.ptp(made["u"], axis=2).all()
    assert np.bincount(made["b"].astype(int).ravel())[2:] == pytest.approx([800] * 3, rel=0.1)


def test_plain_picks_differ_and_are_otherwise_even(script):
    made = outputs(script, "u = each(pick(all).slot), a = pick(all).slot, b = pick(all).slot, v = each(pick(all).slot)")
    own = np.broadcast_to(np.arange(1, 7)[:, None], made["u"].shape)
    every = np.stack(np.broadcast_arrays(own, made["a"][..., None], made["b"][..., None], made["u"], made["v"]))
    assert np.diff(np.sort(every, axis=0), axis=0).all() and np.ptp(made["u"], axis=2).any()
    for name in "ab":
        assert np.bincount(made[name][:, 0].astype(int))[2:] == pytest.approx([80] * 5, rel=0.35)


def test_no_slot_of_a_group_chunk_is_an_agents_own(script):
    rows = "group memory[3] init uniform update keep_best from trial"
    made = outputs(script, "a = pick(memory).slot, u = each(pick(memory).slot)", rows)
    for slots in made.values():
        assert (slots[:, 0] == 1).mean() == pytest.approx(1 / 3, abs=0.08)


def test_picks_by_selection_weight_and_from_two_pools(script):
    rows = "group spare[3] init copy_of(all) update keep_best from trial\n"
    rows += "group none init empty update keep_beaten(trial) from own"
    bindings = "a = pick(all, weight=it.slot - 3).slot, u = each(pick(all, tournament(2)).slot), "
    made = outputs(
        script, bindings + "b = pick([all, spare]).f, c = pick(none).f, d = pick(all, least=-it.f).slot", rows
    )
    assert np.bincount(made["a"].astype(int).ravel())[1:] / 2400 == pytest.approx(
        [0, 0, 0, 1 / 6, 2 / 6, 3 / 6], abs=0.03
    )
    assert np.bincount(made["u"].astype(int).ravel())[1:] / 9600 == pytest.approx(np.arange(11, 0, -2) / 36, abs=0.02)
    assert np.ptp(made["u"], axis=2).any() and (made["d"] == 6).all() and np.isnan(made["c"]).all()
    assert (made["b"][5:, 0] == 0).mean() == pytest.approx(3 / 8, abs=0.07)  # the spare ones are all copies of the best


def test_crossovers(script):
    made = outputs(
        script, "u = binomial(0, 1, 0.25), v = binomial(0, 1, 0), w = exponential(0, 1, 0.5), y = binomial(0, 1, 1)"
    )
    assert made["u"].mean(axis=(0, 1)) == pytest.approx([1 / 4 + 3 / 16] * 4, abs=0.03) and made["y"].all()
    assert (made["v"].sum(axis=2) == 1).all() and made["v"].mean(axis=(0, 1)) == pytest.approx([1 / 4] * 4, abs=0.03)
    assert np.bincount(made["w"].sum(axis=2).astype(int).ravel()) / 2400 == pytest.approx(
        [0, 0.5, 0.25, 0.125, 0.125], abs=0.03
    )
    assert (np.abs(made["w"] - np.roll(made["w"], 1, axis=2)).sum(axis=2) <= 2).all()


def test_ways_of_mending(script):
    bindings = "z = index - 1.75, u = reflect(z), v = wrap(z), w = midway(z, 0.5), y = redraw(z), a = clip(3, 0, 2)"
    made = outputs(script, bindings, cycles=50)
    assert made["u"][0, 0].tolist() == [0.75, 0.25, 0.75, 0.25] and made["v"][0, 0].tolist() == [0.25] * 4
    assert made["w"][0, 0].tolist() == [0.25, 0.25, 0.75, 0.75] and (made["a"] == 2).all()
    assert (made["y"][..., 1] == 0.25).all() and follows(made["y"][..., [0, 2, 3]], stats.uniform())


@pytest.mark.parametrize(
    ("rule", "seen"),
    [
        ("ring(2)", {1, 2, 3, 8, 9}),
        ("grid", {1, 2, 9, 4, 7}),
        ("closest(2)", {1, 2, 3}),
        ("ring(99)", set(range(1, 10))),
    ],
)
def test_the_first_agent_sees_its_neighbours(script, rule, seen):
    made = outputs(
        script,
        "a = total(near, 2 ^ it.slot), b = member(near, 1).slot",
        f"view near from own within {rule}",
        9,
        cycles=1,
    )
    assert made["a"][0, 0] == sum(2**each for each in seen) and made["b"][0].tolist() == list(range(1, 10))


@pytest.mark.parametrize(("rule", "mutual"), [("teams(3, every=2)", True), ("informants(2, every=2)", False)])
def test_random_neighbours_last_as_long_as_they_should(script, rule, mutual):
    sets = outputs(
        script,
        "a = total(near, 2 ^ it.slot), b = member(near, 1).slot",
        f"view near from own within {rule}",
        9,
        cycles=6,
    )["a"]
    assert all(int(each).bit_count() == 3 for each in sets.flat) and (len(set(sets[0])) == 3) == mutual
    assert (sets[0::2] == sets[1::2]).all() and (sets[1] != sets[2]).any()


def test_a_shipped_rule_sees_a_neighbourhood_and_a_number_that_varies(script):
    text = f"""agents 9\ncycles 4\n{MEMORY}view near from own within ring(2)
        H = mutant(own, near, base=greedy, pull=if(agent > 4, progress, 1), f=1e-12, cr=1) -> trial\ncase A\nH"""
    stage, x = Stage(script(text), plane(1)), np.linspace(0.1, 0.9, 9)
    stage.put("own", x[:, None], x)
    best = x[[0, 0, 0, 1, 2, 3, 4, 0, 0]]
    assert stage.cycle()[:, 0] == pytest.approx(np.where(np.arange(9) > 3, x + 0.25 * (best - x), best))


def test_a_weight_follows_its_schedule(script):
    path = script(
        "agents 100\ncycles 100\nA = random -> t\nB = random -> t\ncase C\nA weight progress\nB weight 1 - progress"
    )
    history = cgo.solve(plane(1), path, seed=1).history
    assert history.spent["A"][history.evaluations == 5000] == pytest.approx(1275, rel=0.1)


@pytest.mark.parametrize("quality", ["penalty(if(progress < 0.5, 0, 10))", "relaxed(if(progress < 0.5, 10, 0))"])
def test_a_quality_rule_follows_its_schedule(script, quality):
    path = script(
        "agents 10\ncycles 200\nagent own init uniform update keep_better from t\nview all from own\n"
        "A = formula(x = own + 0.1 * each(gauss(0, 1))) -> t\n"
        f"case C\nquality {quality}\nA"
    )
    seen = []
    problem = cgo.Problem(lambda x: seen.append(x[0]) or x[0], [(0, 1)], inequalities=lambda x: 0.7 - x[0])
    cgo.solve(problem, path, seed=1)
    assert np.median(seen[800:1000]) < 0.1
    assert np.median(seen[-200:]) == pytest.approx(0.7, abs=0.05)


def test_the_manual_has_every_word():
    from pathlib import Path

    page = (Path(__file__).parents[2] / "docs" / "formulas.md").read_text(encoding="utf-8")
    assert [word for word in (*FORMS, *WORDS) if f"`{word}" not in page and f" {word}(" not in page] == []

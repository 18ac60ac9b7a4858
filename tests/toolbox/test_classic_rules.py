"""The rules of Xie, Liu and Wang (2014), and DE's other forms, each on a case worked out on paper."""

import math

import numpy as np
import pytest
from staging import Stage, plane

MEMORIES = """
    param N = 4
    agents N
    cycles 10
    agent previous   init uniform update replace             from recent
    agent recent     init uniform update replace             from child
    agent best       init uniform update keep_better         from child
    group pool[4]    init uniform update replace_worst(of=4) from recent
    H = {} -> child
    WATCHER = particle_swarm(previous, recent, best, pool) -> child
    case A
      H updates previous, recent, best, pool
      WATCHER when expensive    # never runs, but makes the case keep every chunk
"""


def staged(script, rule, dimension=1, agents=4000):
    return Stage(script(MEMORIES.format(rule)), plane(dimension), N=agents)


def test_differential_adds_two_differences_to_a_point_between_own_and_the_best(script):
    stage = staged(script, "differential(best, pool, f=0.5, cr=1, greed=0.5)")
    stage.put("best", [0.3])
    stage.put("pool", [[0.5], [0.5], [0.5], [0.6]], f=[1, 1, 1, 0])
    values, counts = np.unique(stage.cycle().round(9), return_counts=True)
    # Halfway to 0.6 is 0.45. A difference of two distinct members is 0.1, 0 or -0.1 with the odds 1 : 2 : 1.
    assert values == pytest.approx([0.35, 0.4, 0.45, 0.5, 0.55])
    assert counts / 4000 == pytest.approx(np.array([1, 4, 6, 4, 1]) / 16, abs=0.02)


def test_differential_always_crosses_one_variable_and_redraws_what_leaves_the_box(script):
    stage = staged(script, "differential(best, pool, cr=0.25)", dimension=5)
    stage.put("best", [0.2] * 5)
    stage.put("pool", [0.7] * 5)
    crossed = (stage.cycle() != 0.2).sum(axis=1)
    assert (crossed.min(), crossed.mean()) == pytest.approx((1, 1 + 4 * 0.25), abs=0.05)
    stage = staged(script, "differential(best, pool, f=1000, cr=1)")
    made = stage.cycle()
    assert (made.mean(), made.std()) == pytest.approx((0.5, math.sqrt(1 / 12)), abs=0.06)


def test_exponential_crossover_takes_one_run_of_variables(script):
    stage = staged(script, "mutant(best, pool, cr=0.5, crossover=exponential)", dimension=8)
    stage.put("best", [0.2] * 8)
    stage.put("pool", [0.7] * 8)
    crossed = stage.cycle() != 0.2
    assert ((crossed & ~np.roll(crossed, 1, axis=1)).sum(axis=1) <= 1).all()
    assert crossed.sum(axis=1).mean() == pytest.approx(2 - 0.5**7, abs=0.06)


def test_mutant_draws_donors_that_differ_from_the_base_and_the_agent(script):
    stage = staged(script, "mutant(best, pool, base=greedy, f=0.1, cr=1)", agents=4)
    stage.put("pool", [[0.1], [0.2], [0.4], [0.8]], f=[1, 1, 1, 0])
    assert np.abs(stage.cycle()[:3, 0] - 0.8) == pytest.approx([0.02, 0.03, 0.01])


def test_a_particle_is_constricted_and_crosses_the_wall(script):
    stage = staged(script, "particle_swarm(previous, recent, best, pool)")
    for name, x in {"previous": 0.7, "recent": 0.9, "best": 0.9, "pool": 0.1}.items():
        stage.put(name, [x])
    # The leader lies 0.2 ahead, round the ring. The move is 0.7298 * (0.2 + 2.05 U * 0.2), and wraps past 1.
    made = stage.cycle()
    assert (made.min(), made.max()) == pytest.approx((0.04597, 0.34520), abs=0.001)


@pytest.mark.parametrize(("own_f", "span"), [(1.0, (0.6, 1.0)), (-1.0, (0.3, 0.9))])
def test_social_cognition_draws_around_the_better_point_within_the_box(script, own_f, span):
    stage = staged(script, "social_cognition(recent, pool)")
    stage.put("recent", [0.6], f=own_f)
    stage.put("pool", [0.9])
    made = stage.cycle()
    assert (made.min(), made.max()) == pytest.approx(span, abs=0.001)


@pytest.mark.parametrize(
    ("selection", "shares"),
    [
        ("greedy", [1, 0, 0, 0]),
        ("anyone", [1 / 4] * 4),
        ("among_best(0.5)", [1 / 2, 1 / 2, 0, 0]),
        ("tournament(2)", np.array([7, 5, 3, 1]) / 16),
        ("tournament(2, worst=true)", np.array([1, 3, 5, 7]) / 16),
    ],
)
def test_selection(script, selection, shares):
    stage, levels = staged(script, f"relay(pool, {selection})"), [0.1, 0.2, 0.3, 0.4]
    stage.put("pool", np.array(levels[::-1])[:, None], f=levels[::-1])
    assert (stage.cycle() == levels).mean(axis=0) == pytest.approx(shares, abs=0.025)


def test_submissions_are_taken_before_any_update(script):
    stage = staged(script, "particle_swarm(previous, recent, best, pool)", agents=50)
    recent, best = stage.points("recent"), stage.points("best")
    made = stage.cycle()
    assert (stage.points("previous") == recent).all() and (stage.points("recent") == made).all()
    assert (stage.points("best") == np.minimum(best, made)).all()
    assert np.isin(stage.points("pool"), recent).all()


def test_a_tie_replaces(script):
    stage = staged(script, "differential(best, pool, cr=1)", dimension=2, agents=4)
    stage.put("best", [0.5, 0.1], f=0.5)
    stage.put("pool", [0.5, 0.9])
    stage.cycle()
    assert stage.points("best")[:, 1] == pytest.approx(0.9)


SETS = """
    agents 6
    cycles 10
    group kept[3] init {} update {} from child
    H = relay(kept, mutate=redraw) -> child
    case A
      H
"""


@pytest.mark.parametrize("update", ["keep_best", "keep_least_violating", "renew"])
def test_truncation(script, update):
    stage = Stage(script(SETS.format("uniform", update)), plane(1))
    stage.put("kept", [[0.0], [0.001], [0.999]], f=[0.0, 0.001, 0.999])
    made = stage.cycle().ravel().tolist()
    rivals = made if update == "renew" else [*made, 0.0, 0.001, 0.999]
    assert sorted(stage.points("kept").ravel()) == sorted(rivals)[:3]


def test_starts(script):
    stage = Stage(script(SETS.format("latin_hypercube", "keep_best")), plane(20))
    assert (np.sort(np.floor(3 * stage.points("kept")), axis=0).T == [0, 1, 2]).all()
    for init, size, cost in [("uniform", 3, 3), ("untried", 3, 0), ("empty", 0, 0)]:
        stage = Stage(script(SETS.format(init, "keep_best")), plane(2))
        assert (len(stage.points("kept")), stage.engine.results()[0].evaluations) == (size, cost)


@pytest.mark.parametrize(("bounds", "mended"), [("clip", 1.0), ("reflect", 0.8), ("wrap", 0.2), ("midway", 0.7)])
def test_ways_back_into_the_box(script, bounds, mended):
    stage = staged(script, f"mutant(best, pool, base=greedy, f=1, cr=1, bounds={bounds})", agents=400)
    stage.put("best", [0.4])
    stage.put("pool", [[0.9], [0.0], [0.3], [0.3]], f=[0, 1, 1, 1])
    assert set(stage.cycle().round(9).ravel()) == {0.6, 0.9, mended}  # 0.9 + 0.3 is outside

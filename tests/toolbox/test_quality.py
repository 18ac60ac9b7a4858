import numpy as np
import pytest
from staging import Stage

import cgo
from cgo.extend import COST, LEVEL, VIOLATION

STILL = """
    agents 4
    cycles 20
    quality {}
    agent best init uniform update keep_better from child
    view bests from best
    H = relay(bests, own=best) -> child
    case A
      H updates best
"""
LADDER = [[0.1], [0.2], [0.4], [0.8]]


def keys_by_cycle(script, quality, kind="equalities", cycles=12):
    """Four agents who stay at violations of 0.1, 0.2, 0.4 and 0.8, where f is minus the violation."""
    shift = 1e-3 if kind == "equalities" else 0.0
    problem = cgo.Problem(lambda x: -x[0], [(0, 1)], tolerance=1e-3, **{kind: lambda x: x[0] + shift})
    stage = Stage(script(STILL.format(quality)), problem)
    stage.put("best", LADDER, f=-np.ravel(LADDER))
    stage.chunks["best"].tags[0, 0, :, VIOLATION] = stage.chunks["best"].tags[0, 0, :, LEVEL] = np.ravel(LADDER)
    keys = []
    for _ in range(cycles):
        stage.cycle()
        keys.append(stage.chunks["candidates"].tags[0, 0][:, [LEVEL, COST]].copy())
    return np.array(keys)


def relaxed_by_cycle(*arguments, **options):
    return (keys_by_cycle(*arguments, **options)[..., 0] == 0).sum(axis=1).tolist()


def test_static_keys(script):
    assert keys_by_cycle(script, "natural")[0, :, 0] == pytest.approx([0.1, 0.2, 0.4, 0.8])
    assert keys_by_cycle(script, "relaxed(0.3)")[0, :, 0] == pytest.approx([0, 0, 0.4, 0.8])
    assert keys_by_cycle(script, "penalty(3)")[0] == pytest.approx(np.array([[0, 0.2], [0, 0.4], [0, 0.8], [0, 1.6]]))


def test_ratio_reaching_falls_to_its_goal_and_waits_for_the_agents(script):
    # From 0.8 to the goal of 0.01 in ten steps, a factor of 0.645 each: 0.8, 0.52, 0.33, 0.21, 0.14, 0.09.
    assert relaxed_by_cycle(script, "ratio_reaching(bests, ratio=0)")[1:6] == [3, 2, 2, 1, 0]
    # At 0.33 only half of the agents are within the level, so it holds until the tenth cycle is over.
    assert relaxed_by_cycle(script, "ratio_reaching(bests, ratio=0.5)")[1:] == [3] + [2] * 8 + [0, 0]


@pytest.mark.parametrize("quality", ["relax_equalities(bests)", "epsilon(bests, rank=1, until=0.5)"])
def test_only_equalities_are_relaxed(script, quality):
    assert max(relaxed_by_cycle(script, quality)) >= 3
    assert max(relaxed_by_cycle(script, quality, kind="inequalities")) == 0


def test_epsilon_follows_its_schedule(script):
    # 0.4 * (1 - t/10)^2 is 0.324, 0.256, 0.196, 0.144, 0.1, 0.064.
    counts = relaxed_by_cycle(script, "epsilon(bests, rank=0.75, until=0.5, power=2)")
    assert counts[:4] + counts[5:] == [2, 2, 1, 1] + [0] * 7


def test_a_stochastic_comparison_ignores_the_violation_at_its_rate(script):
    text = STILL.format("stochastic(0.3)").replace("agents 4", "agents 4000").replace("own=best", "mutate=redraw")
    stage = Stage(script(text), cgo.Problem(lambda x: -x[:, 0], [(0, 1)], inequalities=lambda x: x, vectorized=True))
    stage.put("best", [0.0])
    stage.cycle()
    assert (stage.points("best") > 0).mean() == pytest.approx(0.3, abs=0.025)

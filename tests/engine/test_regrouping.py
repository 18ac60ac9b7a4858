"""Blocks that are drawn anew in each cycle, and the weighting of DECC-G."""

import numpy as np
import pytest
from recording import Recorder, sphere
from staging import Stage

import cgo
from cgo.extend import F

SCRIPT = """
    groups random_blocks(3)
    agents 4
    cycles 60
    context {}
    agent best init uniform update keep_better from trial
    view bests from best
    shared elite[1] init empty update keep_best from trial
    DRAW = random -> trial
    case A
      DRAW updates best
"""
BOUNDS = [(-5, 5), (0, 1), (100, 300), (-1e-3, 0), (-5, 5), (2, 3), (7, 9)]


def test_each_cycle_deals_all_variables_anew_beside_the_best_point(script):
    f = Recorder(sphere)
    text = SCRIPT.format("best_point(elite)").replace(
        "DRAW = random", "DRAW = relay(bests, own=best, mutate=gaussian(genes=9))"
    )
    cgo.solve(cgo.Problem(f, BOUNDS), script(text), seed=1)
    points, together = np.array(f.points), np.zeros((7, 7))
    for cycle in range(60):
        blocks = []
        for first in 4 + 24 * cycle + 8 * np.arange(3):  # a turn evaluates the members again, and then their trials
            best = points[first - 1 - np.argmin(f.values[first - 1 :: -1])]  # of equals, the latest
            blocks.append(np.flatnonzero(~np.isclose(points[first : first + 8], best, rtol=0, atol=1e-11).all(axis=0)))
            together[np.ix_(blocks[-1], blocks[-1])] += 1
        dealt = np.concatenate(blocks).tolist()
        assert len(dealt) == len(set(dealt)) and (cycle > 3 or list(map(len, blocks)) == [3, 3, 1])
    assert together.all()


def test_regrouping_keeps_each_member_whole_and_integers_whole(script):
    text = SCRIPT.format("own_partners(bests)").replace("DRAW = random", "DRAW = relay(bests, own=best)")
    f = Recorder(sphere)
    cgo.solve(cgo.Problem(f, [*BOUNDS, (0, 9), (10, 19), (4, 4)], integers=[7, 8]), script(text), seed=1)
    points = np.array(f.points).reshape(-1, 4, 10)
    assert len(points) == 1 + 60 * 8 and np.allclose(points, points[0], rtol=1e-11, atol=1e-13)


def test_a_velocity_stays_with_its_variable(script):
    text = SCRIPT.format("own_partners(bests)").replace("keep_better", "replace")
    text = text.replace("DRAW = random", "DRAW = inertia_swarm(best, best, bests, inertia=1, c1=0, c2=0)")
    f = Recorder(sphere)
    stage = Stage(script(text), cgo.Problem(f, [(0, 1)] * 6))
    speeds, column = np.arange(1, 7) / 1000, stage.engine.memory.traits["velocity"]
    stage.chunks["best"].x[:] = 0.5
    stage.chunks["best"].tags[0, :, :, column : column + 3] = speeds.reshape(2, 1, 3)
    stage.engine.advance(5)
    assert f.points[-1] == pytest.approx(0.5 + 5 * speeds)


def test_weighting_costs_what_it_says_and_finds_the_scale_of_each_block(script):
    path, problem = (
        script('include "decc"\ncycles 2\ncase A extends DECC-G'),
        cgo.Problem(sphere, [(-5, 5)] * 60, vectorized=True),
    )
    params = {"N": 20, "SIZE": 30, "GENERATIONS": 40}
    weighted, plain = (cgo.solve(problem, f"{path}:{case}", params=params, seed=1) for case in ("A", "DECC-G-NW"))
    assert plain.evaluations == 20 + 2 * 2 * 20 * 41
    assert weighted.evaluations == plain.evaluations + 20 + 3 * 20 * 41
    assert weighted.f < plain.f / 1e6  # weights of 0 give the optimum


def test_decc_g_descends_on_a_shifted_function():
    problem = cgo.Problem(lambda x: sphere(x - np.linspace(-4, 4, 60)), [(-5, 5)] * 60, vectorized=True)
    result = cgo.solve(problem, "decc", params={"N": 20, "SIZE": 20, "GENERATIONS": 30}, budget=20_000, seed=1)
    assert result.f < result.history.f[0] / 1000


def test_sansde_learns_from_the_successes_of_a_period(script):
    path = script('include "decc"\ncase A extends DECC-G-NW\n  context own_partners(bests)')
    stage = Stage(path, cgo.Problem(sphere, [(-5, 5)] * 8, vectorized=True), N=10, GENERATIONS=1)
    traits, rows = stage.engine.memory.traits, []
    for _ in range(50):
        old = stage.chunks["best"].tags[0, 0, :, F].copy()
        stage.cycle()
        new = stage.chunks["candidates"].tags[0, 0]
        rows.append([old - new[:, F], *(new[:, traits[name]].copy() for name in ("by_rand", "by_gauss", "CR"))])
    gain, by_rand, by_gauss, cr = np.concatenate(rows, axis=1)
    for name, used in (("p", by_rand == 1), ("fp", by_gauss == 1)):
        first, second = (((gain[each] >= 0).sum() + 1) / (each.sum() + 2) for each in (used, ~used))
        assert stage.chunks[name].numbers.item() == pytest.approx(first / (first + second))
    assert stage.chunks["CRm"].numbers.item() == pytest.approx(np.average(cr[250:], weights=gain[250:].clip(0)))

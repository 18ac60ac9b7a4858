"""The objectives here are the variables themselves, so that fronts can be drawn on paper."""

import moocore
import numpy as np
import pytest
from staging import Stage

import cgo
from cgo.extend import COST, LEVEL, VIOLATION

SCRIPT = """
    param SIZE = 3
    param RADIUS = 0.5
    agents 4
    cycles 30
    SPEC-F
      quality pareto(archive=front, radius=RADIUS)
    SPEC-MP
      group  population[4] init uniform update renew              from child
      shared front[SIZE]   init empty   update keep_front(RADIUS) from child
      exchange extending = extend(clones=2, radius=RADIUS) from front to population
    SPEC-G
      COPY = relay(population, anyone) -> child
      DRAW = random -> child
    SPEC-MM
      case A
        COPY when not full(front)
        use extending
      case SEARCH
        DRAW
        COPY
"""
SQUARE = cgo.Problem(lambda x: x, [(0, 1)] * 2, objectives=2, vectorized=True)
THREE = [[0, 1], [0.5, 0.5], [1, 0]]


def keys_of(stage, points, violations=0.0):
    stage.put("candidates", points, points)
    candidates, site = stage.chunks["candidates"], stage.engine.site
    candidates.tags[0, 0, : len(points), VIOLATION] = violations
    site.at(work=stage.engine.memory.slots(candidates)).scoring(candidates)()
    return candidates.tags[0, 0, : len(points)][:, [LEVEL, COST]].T


def test_dominance_in_the_group_comes_before_the_rank_and_the_niche_count(script):
    stage = Stage(script(SCRIPT), SQUARE)
    stage.put("front", THREE, THREE)
    levels, counts = keys_of(stage, [[0.5, 0.6], [0.5, 0.8], [0.3, 1.0], [0.9, 0.0]])
    # A dominator in the group weighs 4, more than the whole archive. Shares are 1 - distance / 0.5.
    assert levels.tolist() == [1, 4 + 1, 1, 0]
    assert counts == pytest.approx([0.8, 0.4, 0.4, 0.8])


def test_less_violation_dominates(script):
    stage = Stage(script(SCRIPT), SQUARE)
    stage.put("front", THREE, THREE)
    levels, _ = keys_of(stage, [[0.0, 0.0], [0.1, 0.1], [0.2, 0.7]], violations=[2.0, 1.0, 0.0])
    assert levels.tolist() == [2 * 4 + 3, 4 + 3, 0]


def test_dynamic_sharing_scales_by_the_archives_range(script):
    stage = Stage(script(SCRIPT), SQUARE, RADIUS=0, SIZE=10)
    stage.put("front", [[0, 0.5], [0.1, 0]], [[0, 0.5], [0.1, 0]])
    # The point is (0.05, 0.05) from the first member once scaled, and the radius is sqrt(2) / 10.
    assert keys_of(stage, [[0.005, 0.475]])[1] == pytest.approx([0.5])


@pytest.mark.parametrize(
    ("offered", "kept"),
    [
        ([[0.5, 0.5], [0.5, 0.5], [0.6, 0.5]], [[0.5, 0.5]]),
        ([*THREE, [0.4, 0.0]], [[0, 1], [0.4, 0]]),
        # With (0.45, 0.55) the niche counts are 1.43, 1, 1.73 and 1.29, so the third goes.
        ([[0, 1], [1, 0], [0.2, 0.8], [0.45, 0.55]], [[0, 1], [0.45, 0.55], [1, 0]]),
        ([[0, 1], [1, 0], [0.45, 0.55], [0.2, 0.8]], [[0, 1], [0.45, 0.55], [1, 0]]),
        # There is room for the last point, but the discarded (0.8, 0.2) is known to be better.
        ([[1, 0], [0, 1], [0, 1], [0.8, 0.2], [0.55, 0.45], [0, 0.45], [0.9, 0.3]], [[0, 0.45], [1, 0]]),
    ],
)
def test_the_archive(script, offered, kept):
    assert cgo.solve(SQUARE, script(SCRIPT), x0=offered, budget=len(offered)).front.f.tolist() == kept


def test_a_roomy_archive_holds_exactly_the_points_that_nothing_dominates(script):
    seen = []
    cube = cgo.Problem(lambda x: seen.append(x.copy()) or x, [(0, 1)] * 3, objectives=3)
    front = cgo.solve(cube, f"{script(SCRIPT)}:SEARCH", params={"SIZE": 200}, budget=400, seed=1).front
    points = np.unique(seen, axis=0)
    assert front.f.tolist() == points[moocore.is_nondominated(points)].tolist()


@pytest.mark.parametrize(
    ("front", "radius", "sparsest"),
    [([[0, 1], [0.1, 0.9], [1, 0]], 0.5, [1, 0]), ([[0.7, 0.3], [0, 1], [1, 0]], 0.01, [0, 1])],
)
def test_the_least_crowded_member_is_cloned_over_the_worst(script, front, radius, sparsest):
    stage = Stage(script(SCRIPT), SQUARE, RADIUS=radius)
    stage.put("front", front, front)
    stage.put("population", [[0.1, 0.1], [0.4, 0.4], [0.2, 0.2], [0.3, 0.3]], [1, 4, 2, 3])
    stage.cycle()
    assert stage.points("population").tolist() == [[0.1, 0.1], sparsest, [0.2, 0.2], sparsest]


def test_nothing_is_cloned_until_the_archive_is_full(script):
    stage = Stage(script(SCRIPT), SQUARE, SIZE=5)
    stage.put("front", THREE, THREE)
    stage.put("population", [0.9, 0.9])
    assert stage.cycle().tolist() == [[0.9, 0.9]] * 4

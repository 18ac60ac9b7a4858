import numpy as np
import pytest
from recording import Recorder

import cgo

ALONE = """
    agents 1
    cycles 1
    agent best init untried update keep_better from child
    view bests from best
    H = {} -> child
    case A
      H updates best
"""


@pytest.fixture
def search(script):
    """One call of a local search from x0."""
    return lambda rule, problem, x0, **options: cgo.solve(problem, script(ALONE.format(rule)), x0=x0, seed=1, **options)


def test_sqp_meets_an_equality_and_an_inequality_and_pays_for_each_point_once(search):
    f = Recorder(lambda x: x @ x)
    problem = cgo.Problem(
        f, [(-5, 5)] * 3, equalities=lambda x: x.sum() - 3, inequalities=lambda x: 2 - x[0], tolerance=1e-9
    )
    result = search("sqp(relay(bests))", problem, [4, -3, 1])
    assert result.feasible and result.x == pytest.approx([2, 0.5, 0.5], abs=1e-6)
    searched = f.points[1:]  # the first call is x0's own
    assert result.evaluations == len(f.points) < 100 and len(set(map(tuple, searched))) == len(searched)


@pytest.mark.parametrize("scale", [1e-9, 1.0, 1e9])
def test_sqp_does_not_depend_on_scale(search, scale):
    problem = cgo.Problem(lambda x: scale * x.sum(), [(-2, 2)] * 2, inequalities=lambda x: (x @ x - 1) / scale)
    assert search("sqp(relay(bests))", problem, [1, 0.3]).x == pytest.approx([-np.sqrt(0.5)] * 2, abs=1e-5)


def test_sqp_holds_integers_and_reaches_a_bound_exactly(search):
    f = Recorder(lambda x: x[0] - x[1] + (x[2] - 0.3) ** 2)
    result = search("sqp(relay(bests))", cgo.Problem(f, [(0, 9), (0.1, 0.7), (0, 1)], integers=[0]), [4, 0.2, 0.9])
    assert {point[0] for point in f.points} == {4} and result.x == pytest.approx([4, 0.7, 0.3], abs=1e-6)


def test_sqp_steps_over_steps_and_noise(search):
    rng = np.random.default_rng(1)
    for rough in (lambda value: np.ceil(100 * value) / 100, lambda value: value + 1e-3 * rng.normal()):
        problem = cgo.Problem(lambda x, rough=rough: rough((x - 1) @ (x - 1)), [(-5, 5)] * 4)
        assert search("sqp(relay(bests))", problem, [4, 4, -3, 0]).f < 0.2
        assert search("sqp(relay(bests), rough=0)", problem, [4, 4, -3, 0]).f > 1


@pytest.mark.parametrize("reach", [2, 1e4, 1e9, 1e15])
def test_sqp_zooms_in_where_the_box_is_far_too_wide(search, reach):
    problem = cgo.Problem(lambda x: 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2, [(-reach, reach)] * 2)
    assert search("sqp(relay(bests))", problem, [-1.2, 1]).x == pytest.approx([1, 1], abs=1e-6)


def test_sqp_drops_its_margin_between_constraints_that_touch(search):
    problem = cgo.Problem(lambda x: x @ x, [(-5, 5)] * 3, inequalities=lambda x: [x.sum() - 3, 3 - x.sum()])
    assert search("sqp(relay(bests))", problem, [4, -3, 1]).violation < 1e-14


def test_a_callback_and_patience_can_stop_a_long_search(search):
    problem = cgo.Problem(lambda x: np.abs(x - 0.3) @ np.arange(1, 11), [(-5, 5)] * 10)
    whole = search("sqp(relay(bests))", problem, [4] * 10)
    called = search("sqp(relay(bests))", problem, [4] * 10, callback=lambda result: result.evaluations > 100)
    assert called.stop_reason == "callback" and called.evaluations < 140 < 500 < whole.evaluations
    assert search("sqp(relay(bests))", problem, [0.3] * 10, patience=5).stop_reason == "stagnation"


def test_sqp_keeps_off_a_bound_on_which_the_function_fails(search):
    problem = cgo.Problem(lambda x: np.nan if x.min() == 0 else x[0] + (x[1] - 0.5) ** 2, [(0, 1)] * 2)
    assert search("sqp(relay(bests))", problem, [0.9, 0.9]).f < 1e-9


def test_one_step_of_repair_projects_onto_linear_constraints(search):
    problem = cgo.Problem(lambda x: 0.0, [(0, 4)] * 2, equalities=lambda x: x[0] + x[1] - 2)
    result = search("repair(relay(bests), chance=1, steps=1)", problem, [3, 2])
    assert result.x == pytest.approx([1.5, 0.5], abs=1e-6) and result.evaluations == 5
    assert not search("repair(relay(bests), chance=0)", problem, [3, 2]).feasible


def test_a_gradient_step_halves_until_it_improves(search):
    # From 0.6, steps of 0.5 and 0.25 overshoot the optimum at 0.5 by too much, and 0.125 does not.
    result = search("gradient_step(best, length=0.5)", cgo.Problem(lambda x: (x[0] - 0.5) ** 2, [(0, 1)]), [0.6])
    assert result.x == pytest.approx([0.475]) and result.evaluations == 6


def test_bfgs_learns_the_curvature(search):
    problem = cgo.Problem(lambda x: x[0] ** 2 + 100 * (x[1] - x[0] / 2) ** 2, [(-5, 5)] * 2)
    few, many = (search(f"bfgs(relay(bests), iterations={count})", problem, [4, -3]).f for count in (1, 10))
    assert many < 1e-6 < 1 < few

"""What trips up users of optimisers, over every shipped algorithm: odd values, odd bounds and odd functions."""

import inspect
import math

import numpy as np
import pytest
from recording import BOX, CASES, Case, every_case, every_kind, sphere

import cgo
from cgo._components.registry import rules
from cgo._engine.engine import Engine

pytestmark = pytest.mark.filterwarnings("error")
NEAR = 0.15


def shifted(x):
    return (x[0] - 1) ** 2 + x[1] ** 2


def solve_half(case, posed):
    """Solve a problem that is undefined for x0 < 0. So is its gradient, and pure descent must begin elsewhere."""
    x0 = [3, 3] if case.only_descends else None
    run = case.solve(posed, x0, budget=3000, target=None if "objectives" in case.form else 1e-3)
    assert run.x == pytest.approx([1, 0], abs=NEAR) and run.own.feasible
    return run


@every_case
def test_nan_objective_ranks_last_and_is_counted(case):
    run = solve_half(case, case.pose(lambda x: math.nan if x[0] < 0 else shifted(x)))
    assert run.result.failures == sum(x[0] < 0 for x in run.points)


@every_case
def test_nan_constraint_is_infeasible_and_counted(case):
    # The objective is best where the constraint is undefined, and must not lure the result there.
    posed = case.pose(lambda x: -1.0 if x[0] < 0 else shifted(x), inequalities=lambda x: math.nan if x[0] < 0 else -1)
    run = solve_half(case, posed)
    assert run.result.failures == sum(x[0] < 0 for x in run.points)


@every_case
def test_nan_everywhere_is_infeasible(case):
    run = case.solve(case.pose(lambda x: math.nan), budget=300)
    assert not run.own.feasible and run.result.failures == len(run.points) > 0


@every_case
def test_inf_on_half_the_box_is_solved_and_leaves_adaptive_state_finite(case, monkeypatch):
    engines, results = [], Engine.results
    monkeypatch.setattr(Engine, "results", lambda engine: engines.append(engine) or results(engine))
    solve_half(case, case.pose(lambda x: math.inf if x[0] < 0 else shifted(x)))
    memory = engines[0].memory
    assert np.isfinite(engines[0].site.search.weights).all()
    for state in (memory.chunks[name] for name, chunk in case.plan.chunks.items() if not chunk.holds_points):
        assert all(np.isfinite(array).all() for array in state)


@every_case
def test_inf_everywhere_ends_and_says_so(case):
    run = case.solve(case.pose(lambda x: math.inf), budget=300)
    assert len(run.points) == run.result.evaluations <= 300
    assert np.isfinite(run.points).all() and "no finite value was seen" in run.result.message


@every_kind
def test_functions_may_spoil_their_point_and_reuse_their_buffer(case):
    buffer = np.empty(10_000)

    def spoiling(x):
        value = sphere(x)
        x[:] = 99
        return value

    def reusing(points):
        buffer[: len(points)] = spoiling(points)
        return buffer[: len(points)]

    def g(x):
        return 1 - x[..., 0] - x[..., 1]

    pure = case.solve(case.pose(inequalities=g), budget=250).result
    assert case.solve(case.pose(spoiling, inequalities=g), budget=250).result == pure
    assert case.solve(case.pose(reusing, inequalities=g, vectorized=True), budget=250).result == pure


def raising(x):
    if np.any(x[..., 0] < 0):
        raise ZeroDivisionError("the mesh collapsed")
    return sphere(x)


@every_kind
def test_a_raising_objective_stops_with_traceback_and_point_and_keeps_what_was_done(case):
    def tiring(x):
        if sum(len(each.points) for each in recorders) > 30:
            raise ZeroDivisionError("the mesh collapsed")
        return sphere(x)

    problem, recorders = case.pose(tiring)
    with pytest.raises(cgo.EvaluationError) as caught:
        case.solve((problem, recorders))
    error = caught.value
    assert "in tiring" in str(error) and "ZeroDivisionError: the mesh collapsed" in str(error)
    assert str(error.x.tolist()) in str(error) and any(error.x.tolist() in each.points[-1:] for each in recorders)
    assert isinstance(error.__cause__, ZeroDivisionError)
    assert error.result.evaluations == 30 and error.result.stop_reason == "error"
    # A front holds whole batches only.
    assert np.ravel(error.result.f)[0] in (recorders[0].values if error.result.front else [min(recorders[0].values)])


@every_kind
def test_on_request_a_raising_objective_counts_as_failed(case):
    options = {"x0": [-1, 1], "budget": 220}
    with pytest.warns(RuntimeWarning, match="failed at x = "):
        run = case.solve(case.pose(raising), on_failure="continue", **options)
    assert run.result.failures == sum(x[0] < 0 for x in run.points) > 0
    assert run.result == case.solve(case.pose(lambda x: math.nan if x[0] < 0 else sphere(x)), **options).result
    with pytest.warns(RuntimeWarning, match="failed at x = "):
        assert run.result == case.solve(case.pose(raising, vectorized=True), on_failure="continue", **options).result


@every_kind
def test_a_batch_objective_may_return_a_column(case):
    column = case.solve(case.pose(lambda points: sphere(points)[:, None], vectorized=True), budget=200)
    assert column.result == case.solve(budget=200).result


@every_kind
def test_a_batch_of_the_wrong_shape_is_refused(case):
    scalar = cgo.Problem(lambda points: 1.0, BOX, vectorized=True, objectives=2 if "objectives" in case.form else 1)
    params = {"N": 2} if case.plan.agents == 1 else None  # for a batch of one point, one number is right
    with pytest.raises(cgo.Error, match=r"returned shape \(\), but \(\d+, ?2?\) is expected"):
        case.solve((cgo.Multitask([scalar] * 2) if "tasks" in case.form else scalar, []), params=params)
    # With as many starting points as constraints, and no budget for more, every table is square.
    posed = case.pose(inequalities=lambda points: np.stack([points[:, 0]] * 3), vectorized=True)
    with pytest.raises(cgo.Error, match=r"returned shape \(3, 1\), but \(1, k\) is expected"):
        case.solve(posed, [[1, 1], [2, 2], [3, 3]], budget=6 if "tasks" in case.form else 3)


@every_case
def test_fixed_variables_and_one_variable(case):
    run = case.solve(case.pose(bounds=[(2, 2), (-1, 1)]))
    assert {x[0] for x in run.points} == {2} and abs(run.x[1]) < NEAR
    run = case.solve(case.pose(bounds=[(2, 2), (0.1, 0.1)]), budget=300)
    assert set(map(tuple, run.points)) == {(2, 0.1)} and run.f == sphere(np.array([2, 0.1]))
    assert case.solve(case.pose(lambda x: (x[0] - 1) ** 2, [(-5, 5)])).x == pytest.approx([1], abs=NEAR)


@pytest.mark.parametrize("pair", [(3, 1), (0, math.inf), (math.nan, 1)])
def test_bad_bounds_are_refused_by_name_before_any_algorithm_is_chosen(pair):
    with pytest.raises(cgo.Error, match="variable width "):
        cgo.Problem(sphere, {"height": (0, 1), "width": pair})
    with pytest.raises(cgo.Error, match=r"variable x\[1\] "):
        cgo.minimize(sphere, [(0, 1), pair])


@every_case
def test_no_call_leaves_the_box(case):
    run = case.solve(case.pose(lambda x: math.sqrt(x[0]) + math.sqrt(x[1]), [(0, 1)] * 2), budget=900)
    assert 0 <= np.min(run.points) <= np.max(run.points) <= 1 and run.f < 0.5


@every_case
def test_integers_are_whole_in_every_call(case):
    run = case.solve(case.pose(lambda x: -x[0], [(0, 3)], integers=[0]))
    assert {x[0] for x in run.points} <= {0, 1, 2, 3}
    # Descent holds integers fixed, so it can do no better than the best of the starts.
    assert run.x[0] == (max(run.recorder.points)[0] if case.only_descends else 3)


def test_an_integer_range_without_a_whole_number_is_refused():
    with pytest.raises(cgo.Error, match="variable k has an empty range"):
        cgo.Problem(sphere, {"k": (0.2, 0.8)}, integers=["k"])


@every_case
def test_without_a_feasible_point_the_least_violating_is_named(case):
    run = case.solve(case.pose(inequalities={"stress": lambda x: 6 - x[0]}))
    least = 6 - max(x[0] for x in run.recorder.points)
    assert not run.own.feasible and run.own.violation == least == 6 - run.x[0]
    assert run.own.violated == {"stress": least} and "stress" in run.own.message


def test_an_infeasible_run_stays_out_of_a_studys_mean():
    problem = cgo.Problem(sphere, BOX, inequalities=lambda x: 4 - x[0], name="edge")
    study = cgo.bench("classic:DE2", problem, runs=12, budget=5, seed=1)
    feasible = [each.f for each in study.results("classic:DE2", "edge") if each.feasible]
    assert 0 < len(feasible) < 12 and study.summary()[0]["mean"] == pytest.approx(np.mean(feasible))


def assert_best_feasible(case):
    run = case.solve(case.pose(inequalities=lambda x: 1 - x[0] - x[1]), budget=500)
    calls = zip(run.recorder.points, run.recorder.values, strict=True)
    assert run.own.feasible and run.f == min(f for x, f in calls if 1 - x[0] - x[1] <= 0)


@every_case
def test_the_result_is_the_best_feasible_point_evaluated(case):
    assert_best_feasible(case)


@pytest.mark.parametrize(
    "quality", [each for each in rules().values() if each.kind == "quality"], ids=lambda each: each.name
)
def test_the_result_is_the_best_feasible_point_under_every_quality_rule(quality, script):
    if "objectives" in quality.needs:
        return assert_best_feasible(CASES["ccea:CCEA"])
    needed = {
        name: "bests" if name == "feedback" else 0.5
        for name, each in quality.parameters.items()
        if each.default is inspect.Parameter.empty
    }
    arguments = ", ".join(f"{name}={value}" for name, value in needed.items())
    path = script(f'include "classic"\ncase mine extends DE2\n  quality {quality.name}({arguments})')
    return assert_best_feasible(Case(path, "single", None))


@every_kind
def test_a_constraint_that_returns_true_or_false_is_refused(case):
    with pytest.raises(cgo.Error, match=r"True or False.*g\(x\) <= 0"):
        case.solve(case.pose(inequalities=lambda x: x[0] + x[1] >= 1))

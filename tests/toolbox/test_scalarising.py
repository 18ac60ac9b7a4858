"""Local search on one form of several objectives, and the scan of one variable after another."""

import numpy as np
import pytest

import cgo


def bowls(**constraints):
    """The front is the segment from (0, 0) to (1, 0)."""
    return cgo.Problem(lambda x: [x @ x, (x[0] - 1) ** 2 + x[1] ** 2], [(-2, 2)] * 2, objectives=2, **constraints)


def searched(tmp_path, problem, search, start):
    """The candidate that one search gives, which is the only point that the agent ever takes."""
    (path := tmp_path / "own.cgo").write_text(f"""
        agents 1
        cycles 1
        agent own init untried update replace from new
        view scale from own
        S = {search.replace("START", f"formula(x = 0 * own + if(index == 1, {start[0]}, {start[1]}))")} -> new
        case only
          quality nondominated
          S
    """)
    return cgo.solve(problem, str(path), seed=1).front.x[0]


def test_weights_choose_the_point(tmp_path):
    found = searched(tmp_path, bowls(), "sqp(START, aim=weighted(scale, weights=[1, 3]))", (0.5, 1))
    assert found == pytest.approx([0.75, 0], abs=1e-3)  # both objectives are 1.25 at the start, so their units agree


def test_a_bounded_search_keeps_the_other_objective(tmp_path):
    found = searched(tmp_path, bowls(), "sqp(START, aim=bounded(scale, objective=1))", (1, 0.4))
    assert found == pytest.approx([0.6, 0], abs=1e-3)


def test_a_bounded_search_follows_an_equality(tmp_path):
    problem = bowls(equalities=lambda x: [x[1] - 0.3])
    found = searched(tmp_path, problem, "sqp(START, aim=bounded(scale, objective=1))", (1, 0.5))
    assert found == pytest.approx([0.6, 0.3], abs=1e-3)


def test_repair_keeps_to_the_limits(tmp_path):
    problem = bowls(equalities=lambda x: [x[0] + x[1] - 1])
    free, held = (
        searched(tmp_path, problem, f"repair(START, chance=1, steps=9{aim})", (0.6, 0.6))
        for aim in ("", ", aim=bounded(scale, objective=2)")
    )
    assert free == pytest.approx([0.5, 0.5], abs=1e-3) and held @ held <= 0.7201
    far = searched(tmp_path, problem, "repair(START, chance=1, steps=9, aim=bounded(scale, objective=1))", (0.9, -0.4))
    assert far.sum() == pytest.approx(1, abs=1e-3) and np.hypot(far[0] - 1, far[1]) <= np.hypot(0.1, 0.4) + 1e-3


@pytest.mark.parametrize(
    ("search", "said"),
    [
        ("sqp(START)", "aim=weighted"),
        ("sqp(START, aim=weighted(scale, weights=[1, 1, 1]))", "has 3 weights, but the problem has 2"),
        ("sqp(START, aim=weighted(scale, weights=[0, 0]))", "a weight above 0"),
        ("sqp(START, aim=bounded(scale, objective=3))", "names objective 3"),
    ],
)
def test_an_aim_that_does_not_fit_is_refused(tmp_path, search, said):
    with pytest.raises(cgo.ScriptError, match=said):
        searched(tmp_path, bowls(), search, (0, 0))


def test_one_scan_solves_a_separable_function_with_many_dips(tmp_path):
    (path := tmp_path / "own.cgo").write_text("agents 1\ncycles 1\nS = scan(random) -> new\ncase only\n  S")
    shift = np.array([1.3, -2.7, 0.4, 4.1, -0.9])
    problem = cgo.Problem(
        lambda x: ((x - shift) ** 2 + 10 - 10 * np.cos(2 * np.pi * (x - shift))).sum(axis=1),
        [(-5, 5)] * 5,
        vectorized=True,
    )
    results = cgo.repeat(problem, str(path), runs=5, seed=1)
    assert np.median([each.f for each in results]) < 1.1 and max(each.evaluations for each in results) < 350


def test_the_default_follows_a_frontier_on_an_equality():
    variances, returns = np.linspace(0.1, 0.4, 10) ** 2, np.linspace(0.03, 0.15, 10)
    problem = cgo.Problem(
        lambda w: np.column_stack([w**2 @ variances, w @ returns]),
        [(0, 1)] * 10,
        objectives=2,
        maximize=[False, True],
        equalities=lambda w: w.sum(axis=1) - 1,
        vectorized=True,
    )
    f = cgo.solve(problem, budget=6000, seed=1).front.f
    assert (f[0, 0], f[-1, 1]) == pytest.approx((0.003528, 0.15), rel=2e-3)
    assert np.diff(f[:, 1]).max() < 0.015


def test_the_default_converges_with_five_objectives():
    f = cgo.solve(cgo.benchmark("dtlz/dtlz2"), budget=6000, seed=1).front.f
    assert len(f) == 126 and np.mean(np.linalg.norm(f, axis=1) - 1) < 0.02 and f.max(axis=0).min() > 0.9

"""The `ccea` script, and other algorithms in its frame."""

from pathlib import Path

import numpy as np
import pytest

import cgo
from cgo._study.indicators import indicators

EXAMPLES = Path(__file__).parents[2] / "examples"


def medians(name, algorithm, runs=3, **options):
    problem = cgo.benchmark(name)
    found = [indicators(each.front.f, problem) for each in cgo.repeat(problem, algorithm, runs=runs, seed=1, **options)]
    return {key: np.median([each[key] for each in found]) for key in found[0]}


def test_ccea_comes_near_its_published_figures():
    found = medians("zdt/zdt1", "ccea")
    assert found["gd"] < 2 * 4.04e-4
    assert found["spacing"] < 1.3 * 0.1667


def test_random_representatives_alone_converge_far_worse():
    assert medians("zdt/zdt4", "ccea:C4", runs=1)["hvr"] < 0.9 < 0.98 < medians("zdt/zdt4", "ccea:C1", runs=1)["hvr"]


def test_bit_strings_escape_the_deceptive_front():
    assert medians("zdt/zdt5", "ccea", runs=1, budget=40_000, params={"RADIUS": 0.1})["gd"] < 1e-9


@pytest.mark.parametrize(("case", "cooperations"), [("CCEA", 2), ("C1", 1), ("C2", 2), ("C4", 1)])
def test_a_cycle_costs_what_the_paper_says(case, cooperations):
    result = cgo.solve("zdt/zdt1", f"ccea:{case}", seed=1, callback=lambda result: True)
    assert result.evaluations == 20 + 30 * 20 * cooperations


@pytest.mark.parametrize("case", ["WHOLE", "BLOCKS"])
def test_differential_evolution_works_in_the_same_frame(case):
    assert medians("zdt/zdt1", f"{EXAMPLES}/pareto_de.cgo:{case}", runs=1)["hvr"] > 0.95


@pytest.mark.parametrize("case", ["WHOLE", "BLOCKS"])
def test_a_constraint_can_be_the_front(case):
    """Maximise two variables within the unit circle. The other eight must all be near 0 to allow that."""
    ball = cgo.Problem(
        lambda x: x[:, :2],
        [(0, 1)] * 10,
        inequalities=lambda x: (x * x).sum(axis=1) - 1,
        objectives=2,
        maximize=True,
        vectorized=True,
    )
    front = cgo.solve(ball, f"{EXAMPLES}/pareto_de.cgo:{case}", budget=20_000, seed=1).front
    assert (ball.evaluate(front.x).violation == 0).all()
    assert np.median(np.hypot(*front.f.T)) > 0.9
    assert len(front.f) > 30
    assert np.ptp(front.f, axis=0).min() > 0.4


def test_ccea_keeps_the_feasible_part_of_a_front():
    def objective(x):
        g = 1 + x[:, 1:].sum(axis=1)
        return np.column_stack([x[:, 0], g - np.sqrt(g * x[:, 0])]), 0.1 - np.abs(x[:, 0] - 0.5)

    problem = cgo.Problem(objective, [(0, 1)] * 5, objectives=2, vectorized=True)
    first, second = cgo.solve(problem, "ccea", budget=20_000, seed=1).front.f.T
    assert 0.1 <= np.abs(first - 0.5).min() < 0.11
    assert np.ptp(first) > 0.95
    assert np.median(second - (1 - np.sqrt(first))) < 1e-3


def test_blocks_converge_on_a_thousand_variables():
    result = cgo.solve(f"{EXAMPLES}/thousand.py", EXAMPLES / "large_scale.cgo", budget=120_000, seed=1)
    assert result.evaluations == 120_000
    assert result.f < result.history.f[0] / 2000

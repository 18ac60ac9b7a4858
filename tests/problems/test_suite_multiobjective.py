"""ZDT, DTLZ, FON, KUR and TLK, and their true fronts."""

import moocore
import numpy as np
import pygmo
import pytest
from pymoo.problems import get_problem

from cgo._problems.compiled import evaluating
from cgo._problems.model import source_of, true_front_of, variables_of
from cgo._study.indicators import indicators
from cgo._suites import benchmark

ORACLES = {f"zdt/zdt{number}": get_problem(f"zdt{number}") for number in (1, 2, 3, 4, 6)} | {
    "dtlz/dtlz2": get_problem("dtlz2", n_var=14, n_obj=5),
    "dtlz/dtlz3": get_problem("dtlz3", n_var=14, n_obj=5),
    "moo/kur": get_problem("kursawe"),
}


def random_points(problem, count):
    return np.random.default_rng(0).uniform(*problem.bounds.T, (count, problem.dimension))


def tlk(points, deviates):
    """TLK with chosen noise."""
    values, tasks = np.empty((len(points), 2)), np.zeros(len(points), dtype=np.int64)
    noisy = np.hstack([points, deviates]).astype(float)
    evaluating([source_of(benchmark("moo/tlk"))], noisy)(tasks, noisy, values, len(points))
    return values


@pytest.mark.parametrize("name", ORACLES)
def test_agrees_with_pymoo(name):
    problem, oracle = benchmark(name), ORACLES[name]
    np.testing.assert_array_equal(problem.bounds, np.column_stack(oracle.bounds()))
    points = random_points(problem, 100)
    np.testing.assert_allclose(problem.evaluate(points).f, oracle.evaluate(points), rtol=1e-11, atol=1e-12)


def test_zdt5_agrees_with_pygmo_on_the_bits_of_its_variables():
    problem, oracle = benchmark("zdt/zdt5"), pygmo.problem(pygmo.zdt(5, 11))
    assert variables_of(problem).whole.all()
    for point in np.rint(random_points(problem, 100)).astype(int):
        bits = f"{point[0]:030b}" + "".join(f"{value:05b}" for value in point[1:])
        np.testing.assert_allclose(problem.evaluate(point).f, oracle.fitness(list(map(int, bits))))
    optimal = [[2**ones - 1] + [31] * 10 for ones in range(31)]
    np.testing.assert_allclose(problem.evaluate(optimal).f, true_front_of(problem)())


def test_fon_follows_its_formula():
    problem = benchmark("moo/fon")
    points = random_points(problem, 20) / 3
    expected = [1 - np.exp(-((points - sign / np.sqrt(8)) ** 2).sum(axis=1)) for sign in (1, -1)]
    np.testing.assert_allclose(problem.evaluate(points).f, np.transpose(expected))


def test_tlk_perturbs_each_variable_and_holds_the_first_in_its_bounds():
    values = tlk([[0.4, 2.8, 4.1], [0.1, 0, 0], [0.9, 0, 0]], [[1.0, 2, -1], [-1, 0, 0], [3, 0, 0]])
    at_3_4 = 1 + 25**0.25 * (np.sin(50 * 25**0.1) ** 2 + 1)
    np.testing.assert_allclose(values, [[0.5, at_3_4 / 0.5], [0.1, 10], [1, 1]])


def test_tlk_without_noise_reaches_its_front():
    values = tlk(np.outer(np.linspace(0.1, 1, 777), [1, 0, 0]), np.zeros((777, 3)))
    found = indicators(values, benchmark("moo/tlk"))
    assert found["gd"] < 1e-8
    assert found["spread"] == pytest.approx(1)


@pytest.mark.parametrize("name", ["zdt/zdt1", "zdt/zdt2", "zdt/zdt3", "zdt/zdt4", "zdt/zdt6", "moo/fon"])
def test_the_true_front_is_what_the_optimal_points_give(name):
    problem = benchmark(name)
    t = np.linspace(0, 1, 20011)[:, None]
    points = (2 * t - 1) * np.full(8, 8**-0.5) if name == "moo/fon" else t * np.eye(problem.dimension)[0]
    values = moocore.filter_dominated(problem.evaluate(points).f)
    found = indicators(values[:: len(values) // 100], problem)
    assert found["gd"] < 1e-7
    assert moocore.igd(values, ref=true_front_of(problem)()[::500]) < 2e-4
    assert moocore.is_nondominated(true_front_of(problem)()).all()


def test_a_search_of_kur_approaches_its_front_and_never_passes_it():
    problem, random = benchmark("moo/kur"), np.random.default_rng(0)
    front = true_front_of(problem)()
    points = np.vstack([random_points(problem, 20000), random.uniform(-1.3, 0, (20000, 3))])
    points *= random.random(points.shape) < 0.7  # the cusps at 0 matter, and no random point would hit them
    for step in (0.03, 0.01, 0.003, 0.001):
        values = problem.evaluate(points).f
        kept = moocore.is_nondominated(values)
        points, f1 = points[kept], values[kept, 0]
        bins = np.unique(np.rint(f1 * 100), return_index=True)[1]  # or the crowded first piece takes all the children
        parents = random.choice(points[bins], 30000)
        points = np.vstack([points, parents * random.normal(1, step, parents.shape)])
    values = moocore.filter_dominated(problem.evaluate(points).f)
    assert (values[:, 1] > np.interp(values[:, 0] + 1e-4, *front.T) - 1e-7).all()
    assert moocore.igd(values, ref=front[::100]) < 2e-3
    assert (np.diff(front[:, 0]) > 0.01).sum() == 3  # a lone point and three pieces


@pytest.mark.parametrize("name", ["dtlz/dtlz2", "dtlz/dtlz3"])
def test_the_optimal_points_of_dtlz_lie_on_the_sphere(name):
    problem = benchmark(name)
    points = random_points(problem, 50)
    points[:, 4:] = 0.5
    assert indicators(problem.evaluate(points).f, problem)["gd"] < 1e-15
    np.testing.assert_allclose(np.linalg.norm(true_front_of(problem)(), axis=1), 1)

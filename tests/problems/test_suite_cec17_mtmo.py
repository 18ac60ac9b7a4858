import numpy as np
import pytest

import cgo
from cgo._study.indicators import indicators


def sphere(z):
    return z @ z


def rastrigin(z):
    return (z**2 - 10 * np.cos(2 * np.pi * z) + 10).sum()


def ackley(z):
    return 20 + np.e - 20 * np.exp(-0.2 * np.sqrt(np.mean(z**2))) - np.exp(np.cos(2 * np.pi * z).mean())


def griewank(z):
    return 1 + z @ z / 4000 - np.cos(z / np.sqrt(np.arange(1, len(z) + 1))).prod()


def rosenbrock(z):
    return (100 * (z[:-1] ** 2 - z[1:]) ** 2 + (1 - z[:-1]) ** 2).sum()


def round_front(p, q):
    c, s = np.cos(np.pi * p / 2), np.sin(np.pi * p / 2)
    return q * np.array([c[0], s[0]] if len(p) == 1 else [c[0] * c[1], c[0] * s[1], s[0]])


def convex(p, q):
    return [p.mean(), q * (1 - np.sqrt(p.mean() / q))]


def concave(p, q):
    return [p.mean(), q * (1 - (p.mean() / q) ** 2)]


TASKS = [
    ("ci-hs", 0, round_front, sphere, [0] * 49),
    ("ci-hs", 1, concave, lambda z: 9 * np.abs(z).mean(), [0] * 49),
    ("ci-ls", 0, round_front, rastrigin, [0] * 49),
    ("ci-ls", 1, convex, ackley, [0] * 49),
    ("pi-hs", 0, convex, sphere, [0] * 49),
    ("pi-hs", 1, convex, rastrigin, [0] * 39 + [20] * 10),
    ("pi-ls", 0, round_front, griewank, [0] * 49),
    ("pi-ls", 1, round_front, ackley, [0] * 24 + [20] * 25),
    ("ni-hs", 0, round_front, lambda z: rosenbrock(z + 1), [1] * 49),
    ("ni-hs", 1, convex, sphere, [0] * 49),
    ("ni-ls", 0, round_front, griewank, [20] * 23),
    ("ni-ls", 1, concave, ackley, [0] * 48),
]


@pytest.mark.parametrize(("name", "place", "shape", "landscape", "best"), TASKS)
def test_the_values_follow_the_formulas_and_reach_the_true_front(name, place, shape, landscape, best):
    task, rng = cgo.benchmark(f"cec17-mtmo/{name}").tasks[place], np.random.default_rng(1)
    positions = rng.random((1000, task.dimension - len(best)))
    for p, z in zip(positions, rng.normal(size=(5, len(best))) / 4, strict=False):
        np.testing.assert_allclose(task.evaluate(np.r_[p, best + z]).f, shape(p, 1 + landscape(z)))
    measured = indicators(task.evaluate(np.hstack([positions, np.tile(best, (1000, 1))])).f, task)
    assert measured["gd"] < 1e-6 and measured["igd"] < 0.03

"""Evaluations a second of `classic:DE2` beside SciPy and pymoo: DE/best/2/bin, 60 members, one core.

Every figure is a median over rounds, of whole calls with their set-up, and with warm caches.

Each library is credited with every evaluation that it makes. CGO and pymoo report theirs. SciPy makes more than
one for each member and generation, so its are counted: it evaluates the whole population again in every generation
until one member is feasible, and it asks for a feasible point's objective in a call apart from the constraints. On a
compiled problem that call is a second whole evaluation, and counts; with NumPy functions it is the rest of the first.
"""

import os
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from common import SEED, paces, shown, table, use_one_core
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.optimize import minimize as pymoo_minimize
from pymoo.problems import get_problem
from scipy.optimize import NonlinearConstraint, differential_evolution

import cgo

MEMBERS, CYCLES, SLOW_CYCLES = 60, 2000, 200
"""The slower peers take fewer generations."""


def g07_objective(x: Any) -> Any:
    """One point, or one to a column."""
    a, b, c, d, e, f, g, h, i, j = x
    head = a * a + b * b + a * b - 14 * a - 16 * b + (c - 10) ** 2 + 4 * (d - 5) ** 2 + (e - 3) ** 2
    return head + 2 * (f - 1) ** 2 + 5 * g * g + 7 * (h - 11) ** 2 + 2 * (i - 10) ** 2 + (j - 7) ** 2 + 45


def g07_constraints(x: Any) -> Any:
    a, b, c, d, e, f, g, h, i, j = x
    return np.array(
        [
            4 * a + 5 * b - 3 * g + 9 * h - 105,
            10 * a - 8 * b - 17 * g + 2 * h,
            -8 * a + 2 * b + 5 * i - 2 * j - 12,
            3 * (a - 2) ** 2 + 4 * (b - 3) ** 2 + 2 * c * c - 7 * d - 120,
            5 * a * a + 8 * b + (c - 6) ** 2 - 2 * d - 40,
            a * a + 2 * (b - 2) ** 2 - 2 * a * b + 14 * e - 6 * f,
            0.5 * (a - 8) ** 2 + 2 * (b - 4) ** 2 + 3 * e * e - f - 30,
            -3 * a + 6 * b + 12 * (i - 8) ** 2 - 7 * j,
        ]
    )


def ours(problem: cgo.Problem, runs: int, cycles: int = CYCLES) -> Callable[[], int]:
    def work() -> int:
        results = cgo.repeat(problem, "classic:DE2", runs=runs, seed=SEED, params={"T": cycles})
        return sum(result.evaluations for result in results)

    return work


def run_scipy(objective: Any, constraints: Any, bounds: Any, vectorized: bool) -> None:
    start = np.random.default_rng(SEED).uniform(*np.transpose(bounds), (MEMBERS, len(bounds)))
    differential_evolution(
        objective,
        bounds,
        constraints=NonlinearConstraint(constraints, -np.inf, 0),
        strategy="best2bin",
        init=start,
        mutation=0.5,
        recombination=0.9,
        maxiter=SLOW_CYCLES,
        tol=0,
        polish=False,
        rng=SEED,
        vectorized=vectorized,
        updating="deferred" if vectorized else "immediate",  # each mode's default
    )


def with_scipy(objective: Any, constraints: Any, bounds: Any, vectorized: bool, whole: bool) -> Callable[[], int]:
    """`whole` says that the objective too evaluates the whole problem. An untimed run with the same seed counts."""
    made = 0

    def counted(function: Any, x: Any) -> Any:
        nonlocal made
        made += x.size // len(bounds)
        return function(x)

    def work() -> int:
        run_scipy(objective, constraints, bounds, vectorized)
        return made

    run_scipy(partial(counted, objective) if whole else objective, partial(counted, constraints), bounds, vectorized)
    return work


def with_scipy_on(problem: cgo.Problem) -> Callable[[], int]:
    def evaluate(x: Any) -> Any:
        return problem.evaluate(x.T)

    return with_scipy(lambda x: evaluate(x).f, lambda x: evaluate(x).g.T, problem.bounds, vectorized=True, whole=True)


def with_pymoo(number: int) -> int:
    algorithm = DE(pop_size=MEMBERS, variant="DE/best/2/bin", F=0.5, CR=0.9)
    return pymoo_minimize(
        get_problem(f"g{number}"), algorithm, ("n_gen", SLOW_CYCLES), seed=SEED
    ).algorithm.evaluator.n_eval


def compiled_row(number: int) -> list[str]:
    problem = cgo.benchmark(f"cec2006/g{number:02}")
    peers = with_scipy_on(problem), partial(with_pymoo, number)
    return [f"g{number:02}", *shown(paces(ours(problem, 1), *peers, rounds=5), (0, 1), (0, 2))]


def own_function_row(vectorized: bool) -> list[str]:
    bounds = [(-10.0, 10.0)] * 10
    functions = (
        (lambda x: g07_objective(x.T), lambda x: g07_constraints(x.T).T)
        if vectorized
        else (g07_objective, g07_constraints)
    )
    problem = cgo.Problem(functions[0], bounds, inequalities=functions[1], vectorized=vectorized)
    mine = ours(problem, 1, CYCLES if vectorized else SLOW_CYCLES)
    theirs = with_scipy(g07_objective, g07_constraints, bounds, vectorized, whole=False)
    return ["vectorized" if vectorized else "pointwise", *shown(paces(mine, theirs), (0, 1))]


def main() -> None:
    use_one_core()
    warnings.simplefilter("ignore")
    os.environ["CGO_KERNELS"] = "compiled"
    header = ["millions a second", "CGO, 1 run", "SciPy", "pymoo", "CGO / SciPy", "CGO / pymoo"]
    table(header, map(compiled_row, (1, 7, 9)))
    table(["g07 in NumPy, millions a second", "CGO, 1 run", "SciPy", "ratio"], map(own_function_row, (True, False)))


if __name__ == "__main__":
    main()

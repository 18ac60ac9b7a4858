"""`default` beside DESC-I and SciPy's differential evolution where gradients fail or mislead.

A run is judged by the noise-free value of the point that it returns; infeasible points rank last.
"""

import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from common import SEED, Floats, table
from scipy.optimize import NonlinearConstraint, differential_evolution
from scipy.stats import mannwhitneyu, rankdata
from variants import Rough, families

import cgo

RUNS = 10
Solver = Callable[[Rough, int], Floats]
"""Gives the point of each run."""


def with_script(script: str, problem: Rough, budget: int) -> Floats:
    posed = cgo.Problem(problem.observed(SEED), problem.bounds, integers=problem.integers(), vectorized=True)
    return np.array([result.x for result in cgo.repeat(posed, script, runs=RUNS, seed=SEED, budget=budget)])


def with_scipy(problem: Rough, budget: int) -> Floats:
    """Its default strategy and population, without the early stop. Whole generations may take it over the budget."""
    observed, members = problem.observed(SEED), 15 * len(problem.bounds)
    limits = NonlinearConstraint(lambda x: problem.true(np.atleast_2d(x.T))[1].T, -np.inf, 0)
    options: dict[str, Any] = {"tol": 0, "polish": False, "vectorized": True, "updating": "deferred"}
    options |= {"integrality": problem.integers(), "maxiter": -(-budget // members) - 1}
    options["constraints"] = limits if problem.true(problem.bounds.T)[1].size else ()
    runs = (
        differential_evolution(lambda x: observed(np.atleast_2d(x.T))[0], problem.bounds, rng=SEED + run, **options)
        for run in range(RUNS)
    )
    return np.array([found.x for found in runs])


def _ranks(solvers: list[Solver], budget: int, family: str, place: int) -> Floats:
    """(solver, run): each run's rank among all on one problem. Values that agree to six decimals tie."""
    warnings.simplefilter("ignore")
    problem = families()[family][place]
    f, g = problem.true(np.vstack([solve(problem, budget) for solve in solvers]))
    violation = np.where(np.isnan(f), np.inf, np.maximum(g, 0).sum(axis=1))  # a run may have evaluated nothing
    f = np.nan_to_num(f, nan=np.inf)
    return rankdata(np.where(violation > 0, len(f) + rankdata(violation), rankdata(f.round(6)))).reshape(
        len(solvers), -1
    )


def ranks(solvers: list[Solver], budget: int) -> dict[str, Floats]:
    """For each family: (problem, solver, run)."""
    with ProcessPoolExecutor() as pool:
        jobs = {
            name: pool.map(partial(_ranks, solvers, budget, name), range(len(members)))
            for name, members in families().items()
        }
        return {name: np.array(list(job)) for name, job in jobs.items()}


def tally(found: Floats, rival: int) -> str:
    """The first solver's wins, ties and losses over the problems, by a rank-sum test at 5%."""
    first, other = found[:, 0], found[:, rival]
    clear = np.nan_to_num(mannwhitneyu(first, other, axis=1).pvalue, nan=1.0) < 0.05
    wins = (clear & (first.mean(axis=1) < other.mean(axis=1))).sum()
    return f"{wins} / {(~clear).sum()} / {clear.sum() - wins}"


def comparison() -> None:
    solvers: list[Solver] = [partial(with_script, "default"), partial(with_script, "classic:DESC-I"), with_scipy]

    def rows() -> Iterator[list[str]]:
        for budget in (500, 5000, 50_000):
            found = ranks(solvers, budget)
            for name, each in (found | {"**all**": np.vstack(list(found.values()))}).items():
                yield [f"{budget:,}", name, tally(each, 1), tally(each, 2)]

    table(["budget", "problems", "against DESC-I", "against SciPy"], rows())


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    comparison()

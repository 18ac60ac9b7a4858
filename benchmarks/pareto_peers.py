"""pymoo's algorithms for several objectives, run on the problems named `pymoo/NAME`, and the measures of a front."""

import pickle
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import moocore
import numpy as np
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.core.problem import Problem
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.optimize import minimize
from pymoo.util.ref_dirs import get_reference_directions

from cgo._suites.pymoo import pymoo_problem

PARTITIONS = {2: 99, 3: 12, 5: 5, 8: 3}
"""By the number of objectives. They give 100, 91, 126 and 120 directions."""


def directions(objectives: int) -> np.ndarray:
    return get_reference_directions("das-dennis", objectives, n_partitions=PARTITIONS[objectives])


def _nsga2(objectives: int) -> Any:
    size, mutation = len(directions(objectives)), PM(eta=20, prob=1.0)
    algorithm = NSGA2(size, crossover=SBX(eta=20, prob=0.9), mutation=mutation, eliminate_duplicates=False)
    algorithm.tournament_type = "comp_by_rank_and_crowding"
    return algorithm


ALGORITHMS: dict[str, Callable[[int], Any]] = {
    # With the operators and settings of their papers.
    "NSGA-II": _nsga2,
    "NSGA-III": lambda m: NSGA3(directions(m), mutation=PM(eta=20, prob=1.0), eliminate_duplicates=False),
    "MOEAD": lambda m: MOEAD(directions(m), prob_neighbor_mating=1.0, mutation=PM(eta=20, prob=1.0)),
    # What a user of pymoo would run.
    "usual": lambda m: NSGA2() if m == 2 else NSGA3(directions(m)),
}


class _Coco(Problem):
    """A function of COCO's bbob-biobj, which pairs two rotated and shifted functions, in ten variables."""

    def __init__(self, number: str) -> None:
        import cocoex

        super().__init__(n_var=10, n_obj=2, xl=-5.0, xu=5.0)
        self._suite = cocoex.Suite("bbob-biobj", "", f"dimensions:10 function_indices:{number} instance_indices:1")
        self._function = self._suite[0]

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **options: Any) -> None:
        out["F"] = np.array([self._function(each) for each in x])


def problem_named(name: str) -> Any:
    return _Coco(name.removeprefix("biobj")) if name.startswith("biobj") else pymoo_problem(name)


def fronts(algorithm: str, name: str, budget: int, runs: int, keep: Path | None) -> list[np.ndarray]:
    """The feasible points of each run's last population that no other dominates. They are saved in `keep`."""
    saved = keep and keep / f"{algorithm}-{name}-{budget}-{runs}.pickle"
    if saved and saved.exists():
        return pickle.loads(saved.read_bytes())
    problem, found = problem_named(name), []
    for seed in range(1, runs + 1):
        last = minimize(problem, ALGORITHMS[algorithm](problem.n_obj), ("n_eval", budget), seed=seed).pop
        f = last.get("F")[last.get("CV")[:, 0] <= 0]
        found.append(f[moocore.is_nondominated(f)] if len(f) else f)
    if saved:
        saved.parent.mkdir(parents=True, exist_ok=True)
        saved.write_bytes(pickle.dumps(found))
    return found


@cache
def extent(name: str) -> tuple[np.ndarray, np.ndarray]:
    """The ideal and the nadir point of the true front. pymoo downloads the fronts that it cannot compute."""
    problem = pymoo_problem(name)
    zero = np.zeros(problem.n_obj)
    if name.startswith("wfg"):
        return zero, 2.0 * np.arange(1, problem.n_obj + 1)
    if name.startswith("dtlz"):
        return zero, zero + (0.5 if name.startswith("dtlz1") else 1.0)
    front = problem.pareto_front()
    return front.min(axis=0), front.max(axis=0)


def hypervolume(front: np.ndarray, ideal: np.ndarray, nadir: np.ndarray) -> float:
    """With the objectives scaled from the ideal to the nadir point, and the reference at 1.1."""
    return float(moocore.hypervolume((front - ideal) / (nadir - ideal), ref=1.1)) if len(front) else 0.0


def feasible_fronts(results: list[Any]) -> list[np.ndarray]:
    """The fronts of CGO's runs, as `fronts` gives pymoo's."""
    return [each.front.f[: None if each.feasible else 0] for each in results]

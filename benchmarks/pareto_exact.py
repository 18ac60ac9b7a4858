"""`default` on fronts that are known exactly: many objectives, a narrow feasible region, and equalities."""

import argparse

import moocore
import numpy as np
from common import SEED, table
from scipy.optimize import minimize

import cgo

VARIANCES, RETURNS = np.linspace(0.1, 0.4, 10) ** 2, np.linspace(0.03, 0.15, 10)
RADII = np.linspace(0.6, 1.4, 8)
CORNERS = np.array([np.cos(np.arange(8.0)), np.sin(2 * np.arange(8.0) + 1)]) * 1.5


def portfolio() -> cgo.Problem:
    """Risk and minus the return of ten assets, whose weights sum to 1."""
    return cgo.Problem(
        lambda w: np.column_stack([w**2 @ VARIANCES, -w @ RETURNS]),
        [(0, 1)] * 10,
        objectives=2,
        equalities=lambda w: w.sum(axis=1) - 1,
        vectorized=True,
    )


def ellipsoid() -> cgo.Problem:
    """The squared distances to two points, from the surface of an ellipsoid in eight variables."""
    return cgo.Problem(
        lambda x: np.square(x[:, None] - CORNERS).sum(axis=2),
        [(-2, 2)] * 8,
        objectives=2,
        equalities=lambda x: np.square(x / RADII).sum(axis=1) - 1,
        vectorized=True,
    )


def true_front(problem: cgo.Problem, start: np.ndarray, bounds: tuple[float, float]) -> np.ndarray:
    """SciPy's SLSQP on 1,001 weighted sums. Both fronts are convex, so these reach all of them."""
    found = []
    for weight in np.linspace(1e-9, 1 - 1e-9, 1001):
        start = minimize(
            lambda x, weight=weight: problem.evaluate(x[None]).f[0] @ (weight, 1 - weight),
            start,
            method="SLSQP",
            bounds=[bounds] * len(start),
            constraints={"type": "eq", "fun": lambda x: problem.evaluate(x[None]).h[0]},
            tol=1e-12,
        ).x
        found.append(problem.evaluate(start[None]).f[0])
    return np.array(found)


def share_of_hypervolume(front: np.ndarray, true: np.ndarray) -> float:
    low, span = true.min(axis=0), np.ptp(true, axis=0)
    return moocore.hypervolume((front - low) / span, ref=1.1) / moocore.hypervolume((true - low) / span, ref=1.1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--algorithm", default="default")
    parser.add_argument("--runs", type=int, default=10)
    parser.add_argument("--seed", type=int, default=SEED)
    given = parser.parse_args()

    def runs(problem: cgo.Problem, budget: int) -> list[cgo.Result]:
        return cgo.repeat(problem, given.algorithm, runs=given.runs, seed=given.seed, budget=budget)

    rows = []
    for m in (5, 8):
        gaps = [np.linalg.norm(each.front.f, axis=1) - 1 for each in runs(cgo.benchmark(f"pymoo/dtlz2-m{m}"), 40_000)]
        means, worst = [each.mean() for each in gaps], max(each.max() for each in gaps)
        rows.append(
            [f"DTLZ2, {m} objectives", f"mean distance {min(means):.4f} to {max(means):.4f}, worst {worst:.4f}"]
        )
    feasible = sum(each.feasible for each in runs(cgo.benchmark("pymoo/mw1"), 15_000))
    rows.append(["MW1", f"feasible in {feasible} of {given.runs}"])
    for make, start, bounds in ((portfolio, np.full(10, 0.1), (0, 1)), (ellipsoid, CORNERS[1] / 3, (-2, 2))):
        true, found = true_front(make(), start, bounds), runs(make(), 20_000)
        shares = [share_of_hypervolume(each.front.f, true) * each.feasible for each in found]
        ends = np.max([each.front.f.min(axis=0) for each in found], axis=0)
        said = f"{min(shares):.2%} to {max(shares):.2%}; worst ends {ends.round(6)}, true {true.min(axis=0).round(6)}"
        rows.append([make.__name__, said])
    table(["Problem", "Result"], rows)


if __name__ == "__main__":
    main()

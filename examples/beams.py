"""Six constrained tasks: the lightest stepped cantilever for each of six limits on its deflection."""

from pathlib import Path

import numpy as np

import cgo

SEGMENTS = 10
# What each segment adds to the deflection of the tip, from the wall outwards, at a height of 1.
WEIGHTS = np.diff(np.arange(SEGMENTS + 1) ** 3)[::-1] / SEGMENTS**3


def cantilever(limit: float) -> cgo.Problem:
    """The least mean height has a closed form, since the best heights go as the fourth root of the weights."""
    return cgo.Problem(
        lambda heights: heights.mean(axis=1),
        [(0.1, 5.0)] * SEGMENTS,
        inequalities=lambda heights: (WEIGHTS / heights**3).sum(axis=1) - limit,
        vectorized=True,
        name=f"limit {limit:.2f}",
        optimum=(WEIGHTS**0.25).sum() ** (4 / 3) / limit ** (1 / 3) / SEGMENTS,
    )


problem = cgo.Multitask([cantilever(limit) for limit in np.linspace(0.95, 1.05, 6)])

if __name__ == "__main__":
    script = Path(__file__).with_name("desc_cloning.cgo")
    for case in ("ALONE", "CLONING"):
        result = cgo.solve(problem, f"{script}:{case}", seed=1)
        excess = np.mean([found.f / task.optimum - 1 for found, task in zip(result.tasks, problem.tasks, strict=True)])
        print(f"{case}: {excess:.2%} above the optima after {result.evaluations} evaluations")

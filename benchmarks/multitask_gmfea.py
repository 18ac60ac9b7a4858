"""G-MFEA against MFEA, Gt-MFEA and Ga-MFEA, and MCEEA against SOEA, under the protocol of Ding et al. (2019).

A sign says how a rival fares against the first column by a rank-sum test at 0.05: + better, - worse, = neither.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from common import SEED, table
from scipy.stats import ranksums

import cgo

RUNS = 20
CASES = ("G-MFEA", "MFEA", "Gt-MFEA", "Ga-MFEA")
# Table III: the means of MCEEA and SOEA.
PUBLISHED = {
    "mce1": (0.0048, 20.59),
    "mce2": (71.56, 1.01e4),
    "mce3": (3.27, 68.49),
    "mce4": (1.14e3, 7.58e3),
    "mce5": (3.15e3, 2.55e8),
    "mce6": (25.11, 28.95),
    "mce7": (73.02, 77.10),
    "mce8": (839.62, 1.9e7),
    "real1": (-16.47, -16.27),
    "real2": (-15.20, -15.14),
}


def values(problem: str, case: str, **options: Any) -> np.ndarray:
    """The best f by task and run."""
    results = cgo.repeat(problem, f"mfea:{case}", runs=RUNS, seed=SEED, **options)
    return np.array([[task.f for task in each.tasks] for each in results]).T


def versus(rival: np.ndarray, first: np.ndarray) -> str:
    test = ranksums(rival, first)
    return f"{rival.mean():.4g} {'=' if test.pvalue >= 0.05 else '+' if test.statistic < 0 else '-'}"


def generalised() -> Iterator[list[str]]:
    for name in (f"f{number}" for number in range(1, 9)):
        first, *rivals = (values(f"gmfea/{name}", case, budget=50_000) for case in CASES)
        for task, ours in enumerate(first):
            yield [f"{name} {task + 1}", f"{ours.mean():.4g}", *(versus(rival[task], ours) for rival in rivals)]


def expensive() -> Iterator[list[str]]:
    for name, published in PUBLISHED.items():
        helped = values(f"mce/{name}", "MCEEA")[0]
        alone = values(f"mce/{name}", "SOEA", budget=3200, params={"N": 16})[0]
        yield [name, f"{helped.mean():.4g}", versus(alone, helped), *(f"{each:.4g}" for each in published)]


if __name__ == "__main__":
    table(["task", *CASES], generalised())
    table(["problem", "MCEEA", "SOEA", "paper's MCEEA", "paper's SOEA"], expensive())

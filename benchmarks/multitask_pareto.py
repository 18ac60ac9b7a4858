"""MO-MFEA on the suite cec17-mtmo, against itself without transfer and against NSGA-II on each task alone, by IGD."""

import argparse
from collections import Counter

import numpy as np
from common import SEED, table
from scipy.stats import mannwhitneyu

import cgo
from cgo._study.statistics import holm
from cgo._suites.cec17_mtmo import NAMES as PAIRS

# A script for one task solves each task of a pair on its own, with half of the budget.
ENTRANTS = {"MO-MFEA": ("mfea:MO-MFEA", {}), "RMP=0": ("mfea:MO-MFEA", {"RMP": 0}), "NSGA-II": ("nsga:NSGA-II", {})}
LEVEL = 0.05


def distances(pair: str, entrant: str, runs: int, budget: int) -> np.ndarray:
    """The IGD of each task and run."""
    algorithm, params = ENTRANTS[entrant]
    rows = cgo.bench(algorithm, f"cec17-mtmo/{pair}", params=params, runs=runs, seed=SEED, budget=2 * budget).rows()
    return np.array([[row[f"igd[{task}]"] for row in rows] for task in range(2)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=25)
    parser.add_argument("--budget", type=int, default=100_000, help="evaluations of each task")
    given = parser.parse_args()
    ours, *rivals = ENTRANTS
    igd = {each: np.vstack([distances(pair, each, given.runs, given.budget) for pair in PAIRS]) for each in ENTRANTS}
    tests = [mannwhitneyu(igd[ours], igd[rival], axis=1) for rival in rivals]
    corrected = np.reshape(holm(np.concatenate([test.pvalue for test in tests])), (len(rivals), -1))
    columns = [[f"{pair} {task}" for pair in PAIRS for task in range(2)]]
    columns.append([f"{each:.3g}" for each in np.median(igd[ours], axis=1)])
    totals = ["wins, ties, losses", ""]
    for rival, test, p in zip(rivals, tests, corrected, strict=True):
        outcomes = np.where(p > LEVEL, "tie", np.where(test.statistic < given.runs**2 / 2, "win", "loss")).tolist()
        columns.append([f"{each:.3g}" for each in np.median(igd[rival], axis=1)])
        columns.append([f"{outcome} ({each:.1g})" for outcome, each in zip(outcomes, p, strict=True)])
        totals += ["", "{win}, {tie}, {loss}".format_map(Counter(outcomes))]
    header = ["task", ours, *(name for rival in rivals for name in (rival, "MO-MFEA's outcome (p)"))]
    table(header, [*zip(*columns, strict=True), totals])


if __name__ == "__main__":
    main()

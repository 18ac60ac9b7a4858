"""`default` against pymoo's NSGA-II (two objectives) or NSGA-III, by the mean hypervolume of the final fronts."""

import argparse
from collections import Counter
from pathlib import Path

import moocore
import numpy as np
from common import SEED, table
from pareto_peers import extent, feasible_fronts, fronts, hypervolume, problem_named

import cgo

TIE = 0.01
_SCALABLE = ("dtlz1", "dtlz2", "dtlz3", "dtlz4", "wfg4", "wfg6", "wfg9")
TUNED_ON = {
    "MW 1 to 14": [f"mw{k}" for k in range(1, 15)],
    "CTP 1 to 8": [f"ctp{k}" for k in range(1, 9)],
    "DASCMOP 1 to 9": [f"dascmop{k}-5" for k in range(1, 10)],
    "DTLZ 1 to 4, WFG 4, 6, 9; three objectives": [f"{name}-m3" for name in _SCALABLE],
    "the same; five objectives": [f"{name}-m5" for name in _SCALABLE],
}
OTHERS = {
    "designs": ["welded_beam", "carside", "truss2d", "osy", "tnk", "kursawe"],
    "irregular fronts": ["zdt3", "dtlz5-m3", "dtlz7-m3", "dtlz7-m5", "wfg1-m3", "wfg2-m3", "wfg2-m5", "wfg3-m3"],
    "bbob-biobj": [f"biobj{k}" for k in range(3, 56, 5)],
}


def pooled_extent(found: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The ideal and nadir point of what all runs found together."""
    points = np.vstack(found)
    points = points[moocore.is_nondominated(points)]
    return points.min(axis=0), points.max(axis=0)


def lead(name: str, given: argparse.Namespace) -> float:
    """Our mean hypervolume less pymoo's."""
    theirs = fronts("usual", name, given.budget, given.runs, given.keep)
    ours = feasible_fronts(
        cgo.repeat(problem_named(name), given.algorithm, runs=given.runs, seed=given.seed, budget=given.budget)
    )
    scale = pooled_extent(ours + theirs) if given.others else extent(name)
    return float(np.mean([hypervolume(a, *scale) - hypervolume(b, *scale) for a, b in zip(ours, theirs, strict=True)]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--algorithm", default="default")
    parser.add_argument("--runs", type=int, default=10)
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument("--budget", type=int, default=10_000)
    parser.add_argument("--others", action="store_true", help="take the second set of problems")
    parser.add_argument("--keep", type=Path, help="a folder in which pymoo's fronts are kept for the next time")
    given, rows, total = parser.parse_args(), [], Counter[int]()
    for family, names in (OTHERS if given.others else TUNED_ON).items():
        leads = {name: lead(name, given) for name in names}
        counts = Counter((each > TIE) - (each < -TIE) for each in leads.values())
        losses = ", ".join(f"{name} by {-each:.3f}" for name, each in leads.items() if each < -TIE)
        rows.append([family, counts[1], counts[0], counts[-1], f"{np.median([*leads.values()]):.3f}", losses])
        total += counts
    table(
        ["Problems", "Wins", "Ties", "Losses", "Median lead", "Lost"],
        [*rows, ["all", total[1], total[0], total[-1], "", ""]],
    )


if __name__ == "__main__":
    main()

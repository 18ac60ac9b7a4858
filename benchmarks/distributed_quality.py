"""The fronts of DCCEA beside those of CCEA: medians of 10 runs of 120,000 evaluations."""

import numpy as np
from common import SEED, table

import cgo
from cgo._study.indicators import indicators

RUNS = 10
COLUMNS = {"CCEA": ("CCEA", {})} | {f"{peers} peers": ("DCCEA", {"PEERS": peers}) for peers in (2, 5, 10)}


def cell(problem: cgo.Problem, case: str, params: dict[str, int]) -> str:
    results = cgo.repeat(problem, f"ccea:{case}", runs=RUNS, seed=SEED, params=params)
    gd, spacing, hvr = np.median(
        [[indicators(each.front.f, problem)[key] for key in ("gd", "spacing", "hvr")] for each in results], axis=0
    )
    return f"{gd:.1e} / {spacing:.2f} / {hvr:.3f}"


if __name__ == "__main__":
    problems = [cgo.benchmark(f"zdt/zdt{number}") for number in (1, 2, 3, 4, 6)]
    rows = ([problem.name, *(cell(problem, *column) for column in COLUMNS.values())] for problem in problems)
    table(["GD / spacing / hypervolume ratio", *COLUMNS], rows)

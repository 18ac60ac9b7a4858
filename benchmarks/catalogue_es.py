"""The cases of `es` beside pycma on COCO's bbob functions, and beside the table of SRES's paper.

    python benchmarks/catalogue_es.py [cma] [sres] [--keep FILE]

pycma takes some minutes. With `--keep`, its numbers are written to FILE, and read from there the next time.
"""

import argparse
import contextlib
import json
import warnings
from pathlib import Path
from typing import Any

import cma
import cocoex
import numpy as np
from common import SEED, rank_sum, table
from scipy.stats import fisher_exact

import cgo

RUNS, PRECISION = 25, 1e-8
FUNCTIONS = {
    1: "sphere",
    5: "linear slope",
    6: "attractive sector",
    7: "step ellipsoid",
    8: "Rosenbrock",
    10: "rotated ellipsoid",
    12: "bent cigar",
    15: "rotated Rastrigin",
    16: "Weierstrass",
    17: "Schaffer F7",
    21: "Gallagher's 101 peaks",
}
TRIALS = [
    # case, pycma's options, variables, budget, functions
    ("CMA-ES", {}, 5, 4000, (1, 5, 6, 8, 10, 12)),
    ("IPOP", {"restarts": 9}, 5, 15_000, (7, 15, 16, 17, 21)),
    ("BIPOP", {"restarts": 9, "bipop": True}, 5, 15_000, (7, 15, 16, 17, 21)),
]
Outcome = tuple[float, int]
"""The error, which is no less than PRECISION, and the evaluations to reach that: the budget if it was not reached."""


class Over(Exception):
    """A run of pycma has reached the target or the budget."""


def instance(function: int, dimension: int, run: int) -> Any:
    """Each run has its own shift and rotation."""
    return cocoex.BareProblem("bbob", function, dimension, run + 1)


def outcome(values: list[float], optimum: float, budget: int) -> Outcome:
    errors = np.array(values) - optimum
    reached = np.flatnonzero(errors <= PRECISION)
    return (PRECISION, int(reached[0]) + 1) if len(reached) else (float(errors.min()), budget)


def run_ours(case: str, bbob: Any, budget: int, run: int) -> Outcome:
    values: list[float] = []
    problem = cgo.Problem(lambda x: values.append(bbob(x)) or values[-1], [(-5, 5)] * bbob.dimension)
    cgo.solve(problem, f"es:{case}", budget=budget, seed=SEED + run, target=bbob.best_value() + PRECISION)
    return outcome(values, bbob.best_value(), budget)


def run_pycma(restarts: dict[str, Any], bbob: Any, budget: int, run: int) -> Outcome:
    values, rng, optimum = [], np.random.default_rng(SEED + run), bbob.best_value()

    def objective(x: Any) -> float:
        values.append(bbob(x))
        if values[-1] - optimum <= PRECISION or len(values) == budget:
            raise Over
        return values[-1]

    options = {"bounds": [-5, 5], "seed": SEED + 100 * run, "verbose": -9}
    with contextlib.suppress(Over), warnings.catch_warnings(action="ignore"):
        cma.fmin2(objective, lambda: rng.uniform(-4, 4, bbob.dimension), 2, options, **restarts)
    return outcome(values, optimum, budget)


def verdict(ours: list[Outcome], theirs: list[Outcome]) -> list[str]:
    """Runs are ranked by their error, to PRECISION, and then by their evaluations."""
    ranks = np.unique(np.rint(np.array([*ours, *theirs]) / [PRECISION, 1]), axis=0, return_inverse=True)[1].ravel()
    word, p = rank_sum(ranks[: len(ours)], ranks[len(ours) :])
    return [f"{p:.2g}", word]


def summary(outcomes: list[Outcome]) -> str:
    errors, evaluations = np.array(outcomes).T
    solved = int((errors <= PRECISION).sum())
    return f"{np.median(evaluations):,.0f} ({solved})" if 2 * solved > RUNS else f"{np.median(errors):.1e} ({solved})"


def beside_pycma(keep: Path | None) -> None:
    kept = json.loads(keep.read_text()) if keep and keep.exists() else {}
    rows = []
    for case, restarts, dimension, budget, functions in TRIALS:
        for function in functions:
            problems = [instance(function, dimension, run) for run in range(RUNS)]
            key = f"{case} {function} {dimension} {budget}"
            if key not in kept:
                kept[key] = [run_pycma(restarts, each, budget, run) for run, each in enumerate(problems)]
                if keep:
                    keep.write_text(json.dumps(kept))
            ours = [run_ours(case, each, budget, run) for run, each in enumerate(problems)]
            name = f"f{function} {FUNCTIONS[function]}"
            rows.append([case, name, summary(ours), summary(kept[key]), *verdict(ours, kept[key])])
    table(["Case", "Function", "CGO", "pycma", "p", "CGO is"], rows)


SRES_MEDIANS = {  # model-recalled, and not checked against a copy of the paper
    "g01": "-15.000",
    "g02": "-0.785800",
    "g03": "-1.000",
    "g04": "-30665.539",
    "g05": "5127.372",
    "g06": "-6961.814",
    "g07": "24.357",
    "g08": "-0.095825",
    "g09": "680.641",
    "g10": "7372.613",
    "g11": "0.750",
    "g12": "-1.000000",
    "g13": "0.057006",
}
"""Of 30 runs with Pf = 0.45 (Runarsson and Yao, 2000), to the digits printed there."""


def beside_the_paper() -> None:
    rows = []
    for name, printed in SRES_MEDIANS.items():
        results = cgo.repeat(
            f"cec2006/{name}", "es:SRES", runs=RUNS, seed=SEED, budget=35_000 if name == "g12" else 350_000
        )
        digits = len(printed.partition(".")[2])
        values = np.round([each.f if each.feasible else np.inf for each in results], digits)
        counts = {"better": int((values < float(printed)).sum()), "worse": int((values > float(printed)).sum())}
        side = max(counts, key=counts.__getitem__)
        # Mood's median test: at most 15 of the paper's runs lie on either side of its median.
        p = min(1, 2 * fisher_exact([[counts[side], RUNS - counts[side]], [15, 15]], alternative="greater").pvalue)
        cells = f"{np.median(values):.{digits}f}", printed, "{better} / {worse}".format(**counts)
        rows.append([name, int(np.isfinite(values).sum()), *cells, side if p < 0.05 else "level"])
    table(["Problem", "Feasible runs", "CGO", "Paper", "Runs below / above it", "CGO is"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", default=["cma", "sres"])
    parser.add_argument("--keep", type=Path)
    arguments = parser.parse_args()
    parts = {"cma": lambda: beside_pycma(arguments.keep), "sres": beside_the_paper}
    for part in arguments.tables:
        parts[part]()

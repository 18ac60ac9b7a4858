"""NSGA-II, NSGA-III and MOEA/D against pymoo's, MOEA/D-DE against pygmo's, and MOPSO against a loop in NumPy."""

import argparse
from pathlib import Path

import moocore
import numpy as np
import pygmo
from common import SEED, table
from pareto_peers import directions, fronts, problem_named
from scipy.stats import false_discovery_control, ranksums

import cgo

ZDT = [f"zdt{k}" for k in (1, 2, 3, 4, 6)]
PROBLEMS = ZDT + [f"dtlz{k}-m{m}" for m in (3, 5) for k in (1, 2, 3, 4)]
BUDGETS = {"NSGA-II": 10_000, "NSGA-III": 10_000, "MOEAD": 6_000, "MOEAD-DE": 10_000, "MOPSO": 10_000}
"""pymoo's MOEA/D takes seven times as long for an evaluation as its others."""


def ours(algorithm: str, name: str, runs: int) -> list[np.ndarray]:
    problem = cgo.benchmark(f"zdt/{name}" if name in ZDT else f"pymoo/{name}")
    script = {"NSGA": "nsga", "MOEA": "moead", "MOPS": "mopso"}[algorithm[:4]]
    case = "MOEAD-PBI" if algorithm == "MOEAD" and problem.objectives > 2 else algorithm  # as pymoo chooses
    size = {"N": len(directions(problem.objectives))}
    results = cgo.repeat(problem, f"{script}:{case}", runs=runs, seed=SEED, budget=BUDGETS[algorithm], params=size)
    return [each.front.f for each in results]


def pygmo_moead(name: str, seed: int) -> np.ndarray:
    problem = pygmo.zdt(int(name[3:]), problem_named(name).n_var)
    algorithm = pygmo.algorithm(pygmo.moead(gen=BUDGETS["MOEAD-DE"] // 100 - 1, seed=seed))
    return algorithm.evolve(pygmo.population(problem, 100, seed=seed)).get_f()


def _cells(f: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each point, the number of its cell; and for each cell, its points."""
    grid = np.minimum((f - f.min(axis=0)) / np.maximum(np.ptp(f, axis=0), 1e-300) * 30, 29).astype(int)
    return np.unique(grid @ 30 ** np.arange(f.shape[1]), return_inverse=True, return_counts=True)[1:]


def numpy_mopso(name: str, seed: int) -> np.ndarray:
    problem, rng, size = problem_named(name), np.random.default_rng(seed), 100
    low, high, cycles = problem.xl, problem.xu, BUDGETS["MOPSO"] // size
    x = rng.uniform(low, high, (size, problem.n_var))
    f, v = problem.evaluate(x), np.zeros_like(x)
    best_x, best_f, kept_x, kept_f = x.copy(), f.copy(), x[:0], f[:0]
    for cycle in range(1, cycles + 1):
        kept_x, kept_f = np.vstack([kept_x, x]), np.vstack([kept_f, f])
        kept = np.flatnonzero(moocore.is_nondominated(kept_f))
        while len(kept) > size:
            cell, counts = _cells(kept_f[kept])
            kept = np.delete(kept, rng.choice(np.flatnonzero(counts[cell] == counts.max())))
        kept_x, kept_f = kept_x[kept], kept_f[kept]
        cell, counts = _cells(kept_f)
        odds = 1.0 / counts[cell] ** 2
        leaders = kept_x[rng.choice(len(kept_x), size, p=odds / odds.sum())]
        v = 0.4 * v + rng.random((size, 1)) * (best_x - x) + rng.random((size, 1)) * (leaders - x)
        x, v = np.clip(x + v, low, high), np.where((x + v < low) | (x + v > high), -v, v)
        share = (1 - cycle / cycles) ** 10
        for particle in np.flatnonzero(rng.random(size) < share):
            j = rng.integers(problem.n_var)
            reach = share * (high[j] - low[j])
            x[particle, j] = rng.uniform(max(low[j], x[particle, j] - reach), min(high[j], x[particle, j] + reach))
        f = problem.evaluate(x)
        better = (f <= best_f).all(axis=1) | (~(best_f <= f).all(axis=1) & (rng.random(size) < 0.5))
        best_x[better], best_f[better] = x[better], f[better]
    return kept_f


def theirs(algorithm: str, name: str, runs: int, keep: Path | None) -> list[np.ndarray]:
    if run := {"MOEAD-DE": pygmo_moead, "MOPSO": numpy_mopso}.get(algorithm):
        return [f[moocore.is_nondominated(f)] for f in (run(name, seed) for seed in range(runs))]
    return fronts(algorithm, name, BUDGETS[algorithm], runs, keep)


def igd(found: list[np.ndarray], name: str) -> list[float]:
    problem = problem_named(name)
    true = problem.pareto_front() if name in ZDT else problem.pareto_front(directions(problem.n_obj))
    return [moocore.igd(each, ref=true) for each in found]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("algorithms", nargs="*", default=list(BUDGETS))
    parser.add_argument("--runs", type=int, default=25)
    parser.add_argument("--keep", type=Path, help="a folder in which pymoo's fronts are kept for the next time")
    given, columns = parser.parse_args(), []
    for algorithm in given.algorithms:
        names = ZDT if algorithm in ("MOEAD-DE", "MOPSO") else PROBLEMS
        pairs = [
            (igd(ours(algorithm, name, given.runs), name), igd(theirs(algorithm, name, given.runs, given.keep), name))
            for name in names
        ]
        chances = [ranksums(*pair).pvalue for pair in pairs]
        marks = [
            "*" * ((p < 0.05) + int(q < 0.05)) for p, q in zip(chances, false_discovery_control(chances), strict=True)
        ]
        cells = [f"{np.median(a):.3g} / {np.median(b):.3g}{mark}" for (a, b), mark in zip(pairs, marks, strict=True)]
        columns.append(cells + [""] * (len(PROBLEMS) - len(cells)))
    table(["Problem", *given.algorithms], zip(PROBLEMS, *columns, strict=True))


if __name__ == "__main__":
    main()

"""Evaluations a second of each family of algorithms, as a multiple of those of its counterpart in C++, on one core.

    python benchmarks/families.py [pygmo] [wide] [numpy] [--only FAMILY]

The two sides have the same population and generations. They take turns, and a ratio is the median of those within a
round. Calls are timed whole, with their set-up, once the kernels have been compiled.
"""

import argparse
import math
import os
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pygmo
from common import SEED, paces, table, use_one_core

import cgo
from cgo._problems.compiled import Compiled

WIDE = 100


class Family(NamedTuple):
    script: str
    members: int | None
    """None for CMA-ES's usual number."""
    generations: int
    peer: Callable[..., Any]


FAMILIES = {
    "DE": Family("classic:DE2", 60, 2000, partial(pygmo.de, F=0.5, CR=0.9, variant=9, ftol=0, xtol=0)),
    "swarm": Family("classic:PS", 60, 2000, partial(pygmo.pso_gen, neighb_type=1)),
    "SHADE": Family("shade:SHADE", 100, 1000, partial(pygmo.sade, ftol=0, xtol=0)),
    "GA": Family("ga", 100, 1200, partial(pygmo.sga, crossover="sbx", eta_c=2, mutation="polynomial", param_m=20)),
    "CMA-ES": Family("es:CMA-ES", None, 1000, partial(pygmo.cmaes, sigma0=0.2, ftol=0, xtol=0, force_bounds=True)),
    "NSGA-II": Family("nsga:NSGA-II", 100, 250, partial(pygmo.nsga2, cr=0.9, eta_c=20, eta_m=20)),
}


def rosenbrock(x: Any, out: Any, data: Any) -> None:
    total = 0.0
    for j in range(WIDE - 1):
        total += 100 * (x[j + 1] - x[j] ** 2) ** 2 + (1 - x[j]) ** 2
    out[0] = total


def zdt1(x: Any, out: Any, data: Any) -> None:
    total = 0.0
    for j in range(1, WIDE):
        total += x[j]
    g = 1 + 9 * total / (WIDE - 1)
    out[0], out[1] = x[0], g * (1 - math.sqrt(x[0] / g))


def problems(family: str, wide: bool) -> dict[str, tuple[cgo.Problem, Any]]:
    """Each as CGO's and as pygmo's."""
    if family == "NSGA-II" and wide:
        return {"ZDT1": (cgo.Problem(Compiled(zdt1), [(0, 1)] * WIDE, objectives=2), pygmo.zdt(1, WIDE))}
    if family == "NSGA-II":
        dtlz2 = cgo.benchmark("dtlz/dtlz2"), pygmo.dtlz(2, dim=14, fdim=5)
        return {"ZDT1": (cgo.benchmark("zdt/zdt1"), pygmo.zdt(1, 30)), "DTLZ2": dtlz2}
    if wide:
        return {"Rosenbrock": (cgo.Problem(Compiled(rosenbrock), [(-5, 10)] * WIDE), pygmo.rosenbrock(WIDE))}
    theirs = {f"g{k:02}": pygmo.unconstrain(pygmo.cec2006(k), "kuri") for k in (1, 7, 9)}
    return {name: (cgo.benchmark(f"cec2006/{name}"), each) for name, each in theirs.items()}


def contenders(name: str, ours: cgo.Problem, theirs: Any) -> list[Callable[[], int]]:
    """25 runs of ours, one run, and pygmo's. In many variables the slowest two take a fifth of the generations."""
    family = FAMILIES[name]
    members = family.members or 4 + int(3 * math.log(ours.dimension))
    generations = family.generations // (5 if ours.dimension == WIDE and name in ("GA", "CMA-ES") else 1)
    rate = {"m": 1 / ours.dimension} if name in ("GA", "NSGA-II") else {}

    def mine(runs: int) -> int:
        results = cgo.repeat(ours, family.script, runs=runs, seed=SEED, budget=members * (generations + 1))
        return sum(each.evaluations for each in results)

    def peer() -> int:
        algorithm = pygmo.algorithm(family.peer(generations, seed=SEED, **rate))
        return algorithm.evolve(pygmo.population(theirs, members, seed=SEED)).problem.get_fevals()

    return [partial(mine, 25), partial(mine, 1), peer]


def ratios(works: list[Callable[[], int]], rounds: int) -> list[str]:
    """The nanoseconds for an evaluation of the first work and the last, and the pace of each against the last."""
    measured = paces(*works, rounds=rounds)
    times = 1e9 / np.median(measured, axis=0)
    return [
        f"{times[0]:,.0f}",
        f"{times[-1]:,.0f}",
        *(f"{each:.1f}" for each in np.median(measured.T[:-1] / measured[:, -1], 1)),
    ]


def beside_pygmo(names: list[str], wide: bool, rounds: int) -> None:
    rows = (
        [name, label, *ratios(contenders(name, *pair), rounds)]
        for name in names
        for label, pair in problems(name, wide).items()
    )
    table(["Family", "Problem", "CGO, ns", "pygmo, ns", "25 runs", "One run"], rows)


def on_numpy(dimension: int) -> dict[str, list[Callable[[], int]]]:
    """One run of each on Rosenbrock's function in NumPy, which is given whole generations and counts its points."""
    import minionpy
    from fcmaes import cmaescpp
    from scipy.optimize import Bounds

    bounds, made, members = [(-5.0, 10.0)] * dimension, [0], 4 + int(3 * math.log(dimension))

    def function(x: Any) -> np.ndarray:
        x = np.asarray(x)
        made[0] += len(x)
        return (100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (1 - x[:, :-1]) ** 2).sum(axis=1)

    def counted(run: Callable[..., Any], *arguments: Any) -> int:
        made[0] = 0
        run(*arguments)
        return made[0]

    def ours(script: str, budget: int) -> None:
        cgo.solve(cgo.Problem(function, bounds, vectorized=True), script, budget=budget, seed=SEED)

    def minion(budget: int) -> None:
        options = {"population_size": 18 * dimension, "convergence_tol": 0.0}
        minionpy.Minimizer(function, bounds, algo="LSHADE", maxevals=budget, seed=SEED, options=options).optimize()

    def fcmaes(budget: int) -> None:
        box, rng = Bounds(*np.transpose(bounds)), np.random.default_rng(SEED)
        strategy = cmaescpp.ACMA_C(dimension, box, input_sigma=0.2, popsize=members, max_evaluations=budget, rg=rng)
        for _ in range(budget // members):
            strategy.tell(function(strategy.ask()))

    long, short = 2000 * dimension, 400 * members
    return {
        "L-SHADE / minionpy": [partial(counted, ours, "shade:L-SHADE", long), partial(counted, minion, long)],
        "CMA-ES / fcmaes": [partial(counted, ours, "es:CMA-ES", short), partial(counted, fcmaes, short)],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", default=["pygmo", "wide", "numpy"])
    parser.add_argument("--only", action="append", choices=list(FAMILIES))
    parser.add_argument("--rounds", type=int, default=5)
    given, os.environ["CGO_KERNELS"] = parser.parse_args(), "compiled"
    use_one_core()
    for name in set(given.tables) - set(parser.get_default("tables")):
        parser.error(f"there is no table {name}")
    for name in given.tables:
        if name != "numpy":
            beside_pygmo(given.only or list(FAMILIES), name == "wide", given.rounds)
            continue
        rows = ([pair, n, *ratios(works, given.rounds)] for n in (10, 30, WIDE) for pair, works in on_numpy(n).items())
        table(["Ours / theirs", "Variables", "CGO, ns", "Theirs, ns", "Ratio"], rows)


if __name__ == "__main__":
    main()

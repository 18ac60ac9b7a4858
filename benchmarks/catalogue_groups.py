"""Islands, MFEA-II and DECC-G beside independent implementations, and MPEF-SHADE with and without translation.

`islands` needs pygmo, and `decc` the package of that name. `mfea` needs tqdm, PyYAML, and on PYTHONPATH a copy of
github.com/thanhbok26b/mfea-ii.
"""

import argparse
import contextlib
import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from common import SEED, rank_sum, table

import cgo

RUNS = 25
Function = Callable[[Any], Any]
# Each function of z = x - optimum, with the radius of its box.
FUNCTIONS: dict[str, tuple[Function, float]] = {
    "sphere": (lambda z: (z * z).sum(-1), 100),
    "Schwefel 1.2": (lambda z: (z.cumsum(-1) ** 2).sum(-1), 100),
    "Rosenbrock": (lambda z: (100 * (z[..., 1:] + 1 - (z[..., :-1] + 1) ** 2) ** 2 + z[..., :-1] ** 2).sum(-1), 30),
    "Rastrigin": (lambda z: (z * z + 10 - 10 * np.cos(2 * np.pi * z)).sum(-1), 5.12),
    "Ackley": (
        lambda z: 20 + np.e - 20 * np.exp(-0.2 * (z * z).mean(-1) ** 0.5) - np.exp(np.cos(2 * np.pi * z).mean(-1)),
        32,
    ),
}


def shifted(name: str, place: Any) -> Function:
    """A function on the unit cube, whose optimum of 0 lies at `place`."""
    function, radius = FUNCTIONS[name]
    return lambda x: function(2 * radius * (x - place))


def somewhere(dimension: int, seed: int) -> Any:
    return np.random.default_rng(seed).uniform(0.1, 0.9, dimension)


def posed(function: Function, dimension: int) -> cgo.Problem:
    return cgo.Problem(function, [(0, 1)] * dimension, vectorized=True)


def finals(problem: Any, algorithm: str, budget: int, **params: float) -> Any:
    """The best value of each run, with a column for each task if there are several."""
    results = cgo.repeat(problem, algorithm, runs=RUNS, seed=SEED, budget=budget, params=params)
    return np.array([[task.f for task in each.tasks] if each.tasks else each.f for each in results])


def cells(theirs: Any, *ours: Any) -> list[str]:
    """The medians, and for each of ours the verdict of a two-sided rank-sum test at the 5% level."""
    found = [f"{np.median(theirs):.3g}"]
    for each in ours:
        verdict, p = rank_sum(each, theirs)
        found.append(f"{np.median(each):.3g} {verdict} (p = {p:.1g})")
    return found


def islands() -> None:
    import pygmo

    count, size, interval, rounds = 8, 20, 10, 10

    def evolving(seed: int) -> Any:
        return pygmo.algorithm(pygmo.de(interval, F=0.5, CR=0.9, variant=7, ftol=0, xtol=0, seed=seed + 10**6))

    def theirs(problem: Any, seed: int) -> float:
        pygmo.set_global_rng_seed(seed)
        archipelago = pygmo.archipelago(t=pygmo.ring())
        for island in range(count):
            own = seed * count + island
            archipelago.push_back(algo=evolving(own), prob=problem, size=size, seed=own, udi=pygmo.thread_island())
        for _ in range(rounds):
            archipelago.evolve()
            archipelago.wait_check()
        return float(np.min(archipelago.get_champions_f()))

    def in_step(problem: Any, seed: int) -> float:
        """The same algorithms, with all islands migrating at one moment as ours do."""
        rng, seeds = np.random.default_rng(seed), range(seed * count, (seed + 1) * count)
        populations, algorithms = (
            [pygmo.population(problem, size, seed=each) for each in seeds],
            [*map(evolving, seeds)],
        )
        for _ in range(rounds):
            populations = [algorithm.evolve(each) for algorithm, each in zip(algorithms, populations, strict=True)]
            bests = [(each.champion_x, each.champion_f) for each in populations]
            for island, population in enumerate(populations):
                x, f = bests[(island + rng.choice((-1, 1))) % count]
                if f < population.get_f().max():
                    population.set_xf(population.worst_idx(), x, f)
        return min(f[0] for _, f in bests)

    rows, budget = [], count * size * (1 + interval * rounds)
    for number, name in {1: "elliptic", 2: "bent cigar", 4: "Rosenbrock", 7: "Griewank", 8: "Rastrigin"}.items():
        problem = pygmo.problem(pygmo.cec2014(number, 10))
        ours = finals(problem, "islands:RING", budget, INTERVAL=interval) - 100 * number
        found = np.array([[each(problem, seed) for seed in range(RUNS)] for each in (theirs, in_step)]) - 100 * number
        rows.append([f"F{number}, {name}", *cells(found[0], ours), *cells(found[1], ours)])
    table(["CEC 2014", "archipelago", "`islands:RING`", "pygmo in step", "`islands:RING`"], rows)


def mfea() -> None:
    from mfeaii import mfeaii

    dimension, size, generations = 10, 30, 60
    config = {"pop_size": size, "dimension": dimension, "num_iter": generations, "sbxdi": 15, "pmdi": 15, "pswap": 0.5}

    def theirs(functions: list[Function], seed: int) -> list[float]:
        np.random.seed(seed)
        history: list[Any] = []
        with contextlib.redirect_stderr(io.StringIO()):
            mfeaii(functions, config, history.append)
        return [each.fun for each in history[-1]]

    rows, first = [], somewhere(dimension, 1)
    pairs = {
        "the same": (("sphere", first), ("Rastrigin", first)),
        "near": (("Ackley", first), ("Rosenbrock", first + 0.02)),
        "apart": (("Schwefel 1.2", first), ("Rastrigin", somewhere(dimension, 2))),
    }
    for optima, pair in pairs.items():
        functions = [shifted(*each) for each in pair]
        problem = cgo.Multitask([posed(each, dimension) for each in functions])
        found = np.array([theirs(functions, seed) for seed in range(RUNS)])
        ours = finals(problem, "mfea:MFEA-II", 2 * size * (generations + 2), N=size)
        rows += [[optima, name, *cells(found[:, task], ours[:, task])] for task, (name, _) in enumerate(pair)]
    table(["optima", "task", "mfea-ii", "`mfea:MFEA-II`"], rows)


def decc() -> None:
    from decc.core import Problem
    from decc.optimizers.decc_g import DECCGOptimizer

    dimension, blocks, size, generations, cycles = 100, 4, 30, 40, 3
    budget, rows = size * (1 + generations * blocks * cycles), []
    params = {"N": size, "SIZE": dimension // blocks, "GENERATIONS": generations}

    def theirs(function: Function, seed: int) -> float:
        problem = Problem(function, dimension, 0, 1)
        optimizer = DECCGOptimizer(problem, seed, size, blocks, size * generations, 0, budget, ensure_evaluations=True)
        return float(optimizer.optimize()["best_fitness"])

    for name in FUNCTIONS:
        function = shifted(name, somewhere(dimension, 1))
        problem, refreshing = posed(function, dimension), size * blocks * cycles
        ours = [finals(problem, f"decc:{case}", budget, **params) for case in ("DECC-G", "DECC-G-NW")]
        ours.append(finals(problem, str(Path(__file__).with_name("decc_package.cgo")), budget + refreshing, **params))
        rows.append([name, *cells([theirs(function, seed) for seed in range(RUNS)], *ours)])
    table(["function", "decc", "`decc:DECC-G`", "`decc:DECC-G-NW`", "ours in its form"], rows)


def translation() -> None:
    rows = []
    for name in FUNCTIONS:
        problem = cgo.Multitask([posed(shifted(name, place), 20) for place in (0.25, 0.75)])
        rows.append(
            [name, *cells(*(finals(problem, f"mpef:MPEF-{case}", 60_000).sum(axis=1) for case in ("SHADE", "ALIGNED")))]
        )
    table(["both tasks", "`mpef:MPEF-SHADE`", "`mpef:MPEF-ALIGNED`"], rows)


if __name__ == "__main__":
    parts = {each.__name__: each for each in (islands, mfea, decc, translation)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all unless given")
    for part in parser.parse_args().parts or parts:
        parts[part]()

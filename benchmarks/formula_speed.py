"""Formulas beside the rule `mutant` and pygmo's `sade`, and the time that a new formula takes to compile."""

import os
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pygmo
from common import SEED, paces, shown, table, use_one_core
from speed import CYCLES, MEMBERS

import cgo

HEAD = f"""agents {MEMBERS}
cycles {CYCLES}
agent best init uniform update keep_better from trial
view bests from best
"""
RAND = "formula(x = reflect(binomial(best, pick(bests) + 0.5 * (pick(bests) - pick(bests)), 0.9)))"
LONG = " + ".join(f"0.01 * each(gauss(0, {k})) * sin({k} * (pick(bests, tournament(2)) - best))" for k in range(1, 21))


def script(folder: Path, name: str, rule: str) -> Path:
    (folder / f"{name}.cgo").write_text(f"{HEAD}ROW = {rule} -> trial\ncase only\n  ROW\n")
    return folder / f"{name}.cgo"


def ours(number: int, algorithm: Path | str, **options: object) -> Callable[[], int]:
    problem = cgo.benchmark(f"cec2006/g{number:02}")
    return lambda: sum(each.evaluations for each in cgo.repeat(problem, algorithm, runs=25, seed=SEED, **options))


def with_sade(number: int) -> int:
    """Variant 7 is rand/1/bin, and adaptation 1 is jDE's."""
    problem = pygmo.problem(pygmo.unconstrain(pygmo.cec2006(number), "kuri"))
    algorithm = pygmo.algorithm(pygmo.sade(CYCLES, variant=7, variant_adptv=1, ftol=0, xtol=0, seed=SEED))
    return algorithm.evolve(pygmo.population(problem, MEMBERS, seed=SEED)).problem.get_fevals()


def speed_row(folder: Path, number: int) -> list[str]:
    works = [
        ours(number, script(folder, "formula", RAND)),
        ours(number, script(folder, "rule", "mutant(best, bests)")),
        ours(number, "de:jDE", budget=MEMBERS * CYCLES, params={"N": MEMBERS}),
        partial(with_sade, number),
    ]
    return [f"g{number:02}", *shown(paces(*works), (0, 1), (2, 3))]


def compiling(folder: Path, rule: str) -> str:
    """Seconds for a run whose other kernels are loaded."""
    began = time.perf_counter()
    cgo.solve(cgo.benchmark("cec2006/g07"), script(folder, "new", rule), budget=10**5, seed=SEED)
    return f"{time.perf_counter() - began:.1f}"


def main() -> None:
    use_one_core()
    warnings.simplefilter("ignore")
    os.environ["CGO_KERNELS"] = "compiled"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        os.environ["NUMBA_CACHE_DIR"] = name  # so that the formulas are new
        header = ["millions a second", "formula", "`mutant`", "jDE", "`sade`", "formula / `mutant`", "jDE / `sade`"]
        table(header, (speed_row(folder, number) for number in (1, 7, 9)))
        new = {
            "DE/current-to-best/1/exp": "exponential(best, best + rand(0, 1) * (ranked(bests, 1) - best"
            " + pick(bests) - pick(bests)), 0.9)",
            "twenty terms, each with a selection and draws": f"best + {LONG}",
        }
        table(["a new formula", "seconds"], ([what, compiling(folder, f"formula(x = {x})")] for what, x in new.items()))


if __name__ == "__main__":
    main()

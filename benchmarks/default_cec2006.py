"""`default` under the CEC 2006 protocol, beside eDE and restarted SLSQP, on disguised copies, and on designs."""

import argparse
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from common import SEED, table
from scipy.optimize import minimize
from variants import disguised

import cgo
from cgo._suites.engineering import NAMES as DESIGNS

BUDGET, RUNS = 500_000, 25
PUBLISHED = {  # Takahama and Sakai (2006), Table V: mean evaluations to success
    **{"g01": 59308, "g02": 149825, "g03": 89407, "g04": 26216, "g05": 97431, "g06": 7381, "g07": 74303, "g08": 1139},
    **{"g09": 23121, "g10": 105234, "g11": 16420, "g12": 4124, "g13": 34738, "g14": 113439, "g15": 84216},
    **{"g16": 12986, "g17": 98861, "g18": 59153, "g19": 356350, "g21": 135143, "g23": 200765, "g24": 2952},
}
SMOOTH = [name for name in PUBLISHED if name != "g02"]
Successes = list[int | None]


class _Over(Exception):
    """The run succeeded or spent its budget."""


def restarted_slsqp(name: str, seed: int) -> int | None:
    """SciPy's SLSQP from random points in the unit box. Each distinct point is one evaluation."""
    problem, rng = cgo.benchmark(f"cec2006/{name}"), np.random.default_rng([SEED, seed])
    (lower, upper), known, spent = problem.bounds.T, dict[bytes, Any](), 0

    def at(u: Any) -> Any:
        nonlocal spent
        if u.tobytes() not in known:
            known[u.tobytes()] = values = problem.evaluate(lower + np.clip(u, 0, 1) * (upper - lower))
            spent += 1
            if values.violation == 0 and values.f - problem.optimum <= 1e-4:
                raise _Over(spent)
            if spent == BUDGET:
                raise _Over(None)
        return known[u.tobytes()]

    def room(u: Any) -> Any:
        return np.concatenate([-at(u).g - 1e-9, 0.99999e-4 - at(u).h, 0.99999e-4 + at(u).h])

    try:
        while True:
            known.clear()
            start = rng.random(problem.dimension)
            options = {"bounds": [(0, 1)] * len(start), "constraints": {"type": "ineq", "fun": room}}
            scale = max(1, abs(at(start).f))
            minimize(
                lambda u, s: at(u).f / s, start, scale, "SLSQP", options={"ftol": 1e-14, "maxiter": 200}, **options
            )
    except _Over as over:
        return over.args[0]


def successes(problem: Any, algorithm: str = "default", runs: int = RUNS, budget: int = BUDGET) -> Successes:
    results = cgo.repeat(problem, algorithm, runs=runs, seed=SEED, budget=budget, target="optimum", workers=-1)
    return [result.success_at for result in results]


def performance(runs: Successes) -> float:
    """Mean evaluations of the successful runs, divided by the success rate."""
    good = [each for each in runs if each]
    return float(np.mean(good)) * len(runs) / len(good) if good else np.inf


def shown(runs: Successes) -> str:
    good = [each for each in runs if each]
    mean = f"{np.mean(good):,.0f}" if good else "never"
    return mean if len(good) == len(runs) else f"{mean} ({len(good)} of {len(runs)})"


def geometric_mean(values: list[float]) -> str:
    return f"{np.exp(np.log(values).mean()):,.0f}" if np.isfinite(values).all() else ""


def protocol() -> None:
    few = {"g02": 3, "g22": 3}  # where SLSQP takes minutes for a run
    columns: dict[str, Callable[[str], Successes]] = {
        "default": lambda name: successes(f"cec2006/{name}"),
        "default, disguised": lambda name: [
            run for copy in range(5) for run in successes(disguised(f"cec2006/{name}", copy), runs=RUNS // 5)
        ],
        "restarted SLSQP": lambda name: [restarted_slsqp(name, seed) for seed in range(few.get(name, RUNS))],
        "epsilon_de": lambda name: successes(f"cec2006/{name}", "epsilon_de", few[name] if name == "g22" else RUNS),
    }
    measured: dict[str, list[Successes]] = {}

    def rows() -> Iterator[list[str]]:
        for name in sorted([*PUBLISHED, "g22"]):
            measured[name] = [column(name) for column in columns.values()]
            yield [name, *map(shown, measured[name]), f"{PUBLISHED[name]:,}" if name in PUBLISHED else "never"]
        for title, names in (("geometric mean without g22", PUBLISHED), ("without g02 and g22", SMOOTH)):
            means = [geometric_mean([performance(measured[name][k]) for name in names]) for k in range(len(columns))]
            yield [f"**{title}**", *means, geometric_mean([PUBLISHED[name] for name in names])]

    table(["", *columns, "eDE, published"], rows())


def engineering() -> None:
    def row(name: str) -> list[str]:
        problem = cgo.benchmark(f"engineering/{name}")
        target = problem.optimum * (1 + 1e-6)
        results = cgo.repeat(problem, runs=RUNS, seed=SEED, budget=BUDGET, target=target, workers=-1)
        return [
            name,
            shown([result.success_at for result in results]),
            f"{max(each.evaluations for each in results):,}",
        ]

    table(["design", "mean evaluations", "slowest run"], map(row, DESIGNS))


if __name__ == "__main__":
    parts = {"protocol": protocol, "engineering": engineering}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    warnings.simplefilter("ignore")
    parts[parser.parse_args().part]()

"""The scripts `de`, `swarm` and `annealing` beside other implementations: the tables of docs/catalogue.md.

    pip install minionpy && pip install --no-deps pypop7 mealpy
    python benchmarks/catalogue.py [--runs N] [--keep FOLDER] [CASE ...]

Where a peer departs from the paper, or we do, a further row changes our script to do as the peer does.
"""

import argparse
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib.resources import files
from pathlib import Path

import catalogue_peers as peers
import numpy as np
from common import SEED, rank_sum, table

import cgo

LEVEL = 0.05 / len(peers.FUNCTIONS)


@dataclass
class Comparison:
    """Each of the `experiments` maps pieces of the script's text to what replaces them."""

    case: str
    source: str
    peer: Callable[[peers.Shifted, int, int], float]
    budget: int = 10_000
    experiments: dict[str, dict[str, str]] = field(default_factory=dict)


def in_turn(first: str, second: str, updates: str = "") -> dict[str, str]:
    """Two phases that alternate by cycles become two loops over the members."""
    return {
        f"{name}{updates} when whether(mod(cycle, 2) == {parity})": (
            f"{name} take 1{updates} when whether(mod(cycle - 1, 2 * N) {half} N)"
        )
        for name, parity, half in ((first, 1, "<"), (second, 0, ">="))
    }


def one_at_a_time(heuristic: str) -> dict[str, str]:
    return {f"    {heuristic}\n": f"    {heuristic} take 1\n"}


AS_SADE = {
    "init 0.5\n": "init rand(0.1, 1)\n",
    "init 0.9\n": "init rand(0, 1)\n",
    "binomial(parent, pick(parents) + F * (pick(parents) - pick(parents)), CR)": (
        "redraw(binomial(parent, pick(parents) + F * (pick(parents) - pick(parents)), CR))"
    ),
}
AS_MINION = {
    "C * total(new.F ^ 2) / total(new.F)": "C * mean(new.F)",
    "midway(v, parent)": "clip(v) + each(rand(0, 1)) * (clip(v) - v)",
}
COMPARISONS = [
    Comparison("de:rand-1-bin", "pygmo `de`", peers.de),
    Comparison("de:jDE", "pygmo `sade`", peers.sade, experiments={"with its start and bounds": AS_SADE}),
    Comparison("de:JADE", "minionpy `JADE`", peers.jade, experiments={"with its mean and bounds": AS_MINION}),
    Comparison("de:jSO", "minionpy `jSO`", peers.jso),
    Comparison("de:CoDE", "pypop7 `CODE`", peers.code, 4000),
    Comparison("de:ODE", "our NumPy loop", peers.loop_ode),
    Comparison("de:crowding", "our NumPy loop", peers.loop_crowding, 4000, {"`take 1`": one_at_a_time("CROWD")}),
    Comparison("swarm:ring", "pypop7 `SPSOL`", peers.ring, 6000, {"`take 1`": one_at_a_time("FLY")}),
    Comparison("swarm:CLPSO", "our NumPy loop", peers.loop_clpso),
    Comparison("swarm:CSO", "our NumPy loop", peers.loop_cso),
    Comparison(
        "swarm:ABC",
        "pygmo `bee_colony`",
        peers.bee_colony,
        experiments={"`take 1`": in_turn("EMPLOYED", "ONLOOKER", " updates food")},
    ),
    Comparison("swarm:GWO", "pygmo `gwo`", peers.gwo, experiments={"`take 1`": one_at_a_time("HUNT")}),
    Comparison(
        "swarm:TLBO", "mealpy `OriginalTLO`", peers.by_mealpy, 2020, {"`take 1`": in_turn("TEACHER", "LEARNER")}
    ),
    Comparison("annealing:Metropolis", "our NumPy loop", peers.loop_metropolis),
    Comparison("annealing:Corana", "pygmo `simulated_annealing`", peers.annealing),
]


def ours(comparison: Comparison, changes: dict[str, str], runs: int, folder: Path) -> np.ndarray:
    """The errors of each function and run."""
    script, case = comparison.case.split(":")
    text = (files("cgo_toolbox.scripts") / f"{script}.cgo").read_text()
    for old, new in changes.items():
        assert old in text, f"{script} no longer has {old!r}"
        text = text.replace(old, new)
    (path := folder / f"{script}.cgo").write_text(text)
    problems = [
        cgo.Problem(f.many, np.transpose(f.get_bounds()), vectorized=True, name=f.name) for f in peers.FUNCTIONS
    ]
    study = cgo.bench(f"{path}:{case}", problems, runs=runs, budget=comparison.budget, seed=SEED)
    name = study.summary()[0]["algorithm"]
    return np.array([[run.f for run in study.results(name, f.name)] for f in peers.FUNCTIONS])


def theirs(comparison: Comparison, runs: int, folder: Path) -> np.ndarray:
    path = folder / f"{comparison.case.replace(':', '-')}-{comparison.budget}-{runs}.npy"
    if not path.exists():
        seeds = range(SEED, SEED + runs)
        np.save(path, [[comparison.peer(f, comparison.budget, seed) for seed in seeds] for f in peers.FUNCTIONS])
    return np.load(path)


def verdict(errors: np.ndarray, others: np.ndarray) -> str:
    """Our median, marked if the rank-sum test tells the two apart."""
    outcome = rank_sum(errors, others, LEVEL)[0]
    return f"{np.median(errors):.3g}" + ("" if outcome == "level" else f" **{outcome}**")


def rows(comparison: Comparison, runs: int, scratch: Path, kept: Path) -> list[list[object]]:
    others, name = theirs(comparison, runs, kept), f"`{comparison.case.split(':')[1]}`"
    found = [[name, comparison.budget, comparison.source, *(f"{each:.3g}" for each in np.median(others, axis=1))]]
    for label, changes in {"": {}, **comparison.experiments}.items():
        errors = ours(comparison, changes, runs, scratch)
        found.append(["", "", f"CGO, {label}".rstrip(", "), *map(verdict, errors, others)])
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", help="such as de:jDE; all unless given")
    parser.add_argument("--runs", type=int, default=25)
    parser.add_argument("--keep", type=Path, help="a folder in which the peers' results are kept for the next time")
    arguments = parser.parse_args()
    chosen = [each for each in COMPARISONS if each.case in arguments.cases or not arguments.cases]
    with tempfile.TemporaryDirectory() as scratch:
        (kept := arguments.keep or Path(scratch)).mkdir(parents=True, exist_ok=True)
        header = ["Case", "Budget", "By", *(f.name for f in peers.FUNCTIONS)]
        table(header, (row for each in chosen for row in rows(each, arguments.runs, Path(scratch), kept)))


if __name__ == "__main__":
    main()

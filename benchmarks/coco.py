"""A script beside restarted peers on COCO's suites: the per cent of (problem, target) pairs that each reaches.

There are 51 targets for the error, from 1e2 to 1e-8, and the instance is the seed. The script gets a run for each
budget. A peer runs once, and smaller budgets are read off its trace; a dash marks a row on which it is not run.
"""

import argparse
import json
import sys
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from coco_peers import PEERS, TARGETS, Meter, restarted
from common import Floats, table

import cgo
from cgo._suites._coco import Key

Trace = list[tuple[int, float]]
"""The number of each evaluation that lowered the error, and that error."""

BBOB = {"separable": 5, "moderate": 4, "ill-conditioned": 5, "multimodal": 5, "weak structure": 5}
CONSTRAINED = {"separable": 18, "ill-conditioned": 24, "multimodal": 12}
"""COCO's groups, each with its number of consecutive functions."""


class Bed(NamedTuple):
    """A suite in one dimension. Budgets are evaluations a variable, and `peers` has the largest for each peer."""

    suite: str
    dimension: int
    groups: dict[str, int]
    budgets: tuple[int, ...]
    peers: dict[str, int]

    def keys(self, instance: int) -> list[Key]:
        return [Key(self.suite, 1 + f, self.dimension, instance) for f in range(sum(self.groups.values()))]


BEDS = [
    Bed(
        "bbob",
        5,
        BBOB,
        (10, 30, 100, 2000),
        {"SLSQP": 2000, "COBYQA": 100, "CMA": 2000, "lq-CMA": 100, "DE": 2000, "random": 2000},
    ),
    Bed("bbob", 20, BBOB, (100, 2000), {"SLSQP": 100, "CMA": 2000, "DE": 100, "random": 2000}),
    Bed("bbob-mixint", 10, BBOB, (100, 1000), {"CMA": 1000, "DE": 1000, "random": 1000}),
    Bed("bbob-constrained", 5, CONSTRAINED, (30, 100, 1000), {"SLSQP": 1000, "CMA": 100, "DE": 100, "random": 1000}),
]


def peer_traces(peer: str, bed: Bed, instance: int, keep: Path | None) -> list[Trace]:
    """A trace for each function, from the folder `keep` if it has them."""
    budget = bed.peers[peer] * bed.dimension
    name = f"{peer}_{bed.suite}_d{bed.dimension}_i{instance}_{budget}"
    if keep and (keep / f"{name}.json").exists():
        return json.loads((keep / f"{name}.json").read_text())
    began, traces = time.process_time(), []
    for key in bed.keys(instance):
        meter = Meter(key, budget)
        restarted(PEERS[peer], meter, seed=instance)
        traces.append(meter.trace)
    print(f"{name}: {time.process_time() - began:.1f} s", file=sys.stderr)
    if keep:
        keep.mkdir(parents=True, exist_ok=True)
        (keep / f"{name}.part").write_text(json.dumps(traces))
        (keep / f"{name}.part").replace(keep / f"{name}.json")
    return traces


def script_trace(script: str, key: Key, budget: int) -> Trace:
    meter = Meter(key, budget)
    objective = meter.values if meter.constrained else lambda x: meter.values(x)[0]
    posed = cgo.Problem(objective, meter.bounds, integers=np.flatnonzero(meter.integers))
    x0 = meter.coco.initial_solution if meter.constrained else None
    result = cgo.solve(posed, script, budget=budget, seed=key.instance, x0=x0, target=meter.problem.optimum + 9e-9)
    if result.stop_reason == "interrupted":
        raise KeyboardInterrupt
    return meter.trace


def reached(traces: list[list[Trace]], budget: int) -> Floats:
    """For each function, the per cent of targets reached within the budget, over the instances."""
    least = [
        [min((error for spent, error in trace if spent <= budget), default=np.inf) for trace in instance]
        for instance in traces
    ]
    return 100 * (np.array(least)[..., None] <= TARGETS).mean(axis=(0, 2))


class Row(NamedTuple):
    """What the script, if it was run, and each peer reached on each function."""

    bed: Bed
    budget: int
    ours: Floats | None
    peers: dict[str, Floats]

    def best(self) -> str:
        return max(self.peers, key=lambda peer: self.peers[peer].mean())

    def title(self) -> list[str]:
        return [f"{self.bed.suite}, {self.bed.dimension}", f"{self.budget:,}"]


def measure(bed: Bed, asked: argparse.Namespace) -> Iterator[Row]:
    traces = {peer: [peer_traces(peer, bed, each, asked.keep) for each in asked.instances] for peer in bed.peers}
    for budget in bed.budgets:
        total, ours = budget * bed.dimension, None
        if budget <= asked.most:
            runs = [[script_trace(asked.script, key, total) for key in bed.keys(each)] for each in asked.instances]
            ours = reached(runs, total)
        peers = {peer: reached(traces[peer], total) for peer, most in bed.peers.items() if budget <= most}
        yield Row(bed, budget, ours, peers)


def _mean(shares: Floats | None, part: slice = slice(None)) -> str:
    return "-" if shares is None else f"{shares[part].mean():.1f}"


def totals(row: Row) -> list[str]:
    best = f"{row.best()} {_mean(row.peers[row.best()])}"
    return [*row.title(), _mean(row.ours), best, *(_mean(row.peers.get(peer)) for peer in PEERS)]


def by_group(row: Row) -> list[str]:
    cells, first = dict.fromkeys(BBOB, ""), 0
    for group, count in row.bed.groups.items():
        part, first = slice(first, first + count), first + count
        cells[group] = " / ".join(_mean(each, part) for each in (row.ours, row.peers["random"], row.peers[row.best()]))
    return [*row.title(), *cells.values()]


def main() -> None:
    suites = list(dict.fromkeys(bed.suite for bed in BEDS))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--script", default="default", help="SCRIPT or SCRIPT:CASE")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep the peers' traces here, and use those kept")
    parser.add_argument("--most", type=int, default=2000, help="run the script up to this many evaluations a variable")
    parser.add_argument("--suites", nargs="+", choices=suites, default=suites)
    parser.add_argument("--instances", nargs="+", type=int, default=[1, 2, 3, 4, 5])
    asked = parser.parse_args()
    warnings.simplefilter("ignore")
    rows = [row for bed in BEDS if bed.suite in asked.suites for row in measure(bed, asked)]
    heading = ["suite, variables", "evaluations a variable"]
    table([*heading, asked.script, "best peer", *PEERS], map(totals, rows))
    print(f"By COCO's groups: {asked.script} / random search / the row's best peer\n")
    table([*heading, *BBOB], map(by_group, rows))


if __name__ == "__main__":
    main()

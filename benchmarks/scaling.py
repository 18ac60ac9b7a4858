"""Growth with the size of a job, and what workers gain and a journal costs. Linux or macOS."""

import json
import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from common import SEED, best_time, burn, table

import cgo

BASE = {"runs": 10, "agents": 60, "variables": 10, "cycles": 1000}


def _peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def measure(runs: int, agents: int, variables: int, cycles: int) -> None:
    """In a process of its own: print the seconds of a job, its peak memory, and the peak before it."""
    sphere = cgo.Problem(lambda x: np.square(x - 1).sum(axis=1), [(-5, 5)] * max(variables, 1), vectorized=True)
    problem = sphere if variables else cgo.benchmark("cec2006/g07")
    cgo.solve(problem, "classic:DESC-I", budget=1000)
    before, params = _peak_megabytes(), {"N": agents, "T": cycles}
    seconds = best_time(lambda: cgo.repeat(problem, "classic:DESC-I", runs=runs, seed=SEED, params=params), 2)
    print(json.dumps([seconds, _peak_megabytes(), before]))


def _measured(size: dict[str, int]) -> list[float]:
    return json.loads(subprocess.check_output([sys.executable, __file__, json.dumps(size)]))


def growth() -> None:
    jobs = {"the base job": BASE} | {f"10 times the {key}": BASE | {key: 10 * value} for key, value in BASE.items()}
    figures = {title: _measured(size) for title, size in jobs.items()}
    base = figures["the base job"][0]
    rows = [
        [title, f"{took:.2f}", f"{took / base:.1f}", f"{peak:.0f}", f"{peak - idle:.0f}"]
        for title, (took, peak, idle) in figures.items()
    ]
    took, peak, idle = _measured({"runs": 500, "agents": 60, "variables": 0, "cycles": 2000})
    rows.append(["500 runs on g07", f"{took:.2f}", "", f"{peak:.0f}", f"{peak - idle:.0f}"])
    table(["DESC-I", "seconds", "times the base", "peak MB", "of which the job"], rows)


def busy(x: Any) -> float:
    burn(0.01)
    return float(x @ x)


def _study(count: int, runs: int = 32) -> None:
    problems = [f"cec2006/g{number:02}" for number in range(1, 14)]
    cgo.bench("classic:DESC-I", problems, runs=runs, seed=SEED, workers=count)


def _two_halves() -> None:
    """A control for how the cores slow each other down: two unrelated processes, each with half of the runs."""
    halves = [multiprocessing.get_context("fork").Process(target=_study, args=(1, 16)) for _ in range(2)]
    for half in halves:
        half.start()
    for half in halves:
        half.join()


def workers() -> None:
    problem = cgo.Problem(busy, [(-5, 5)] * 10)

    def solve(**options: Any) -> float:
        return best_time(lambda: cgo.solve(problem, "classic:DE2", budget=1200, seed=SEED, **options), 1)

    cgo.solve(problem, "classic:DE2", budget=2)
    with tempfile.TemporaryDirectory() as folder:
        alone, paired, stored = solve(), solve(workers=2), solve(store=Path(folder) / "journal.db")
    _study(1, 1)
    ways = partial(_study, 1), partial(_study, 2), _two_halves
    rounds = np.array([[best_time(way, 1) for way in ways] for _ in range(5)])
    spread, limit = np.median(rounds[:, :1] / rounds[:, 1:], axis=0)
    rows = [
        ["1,200 evaluations of 10 ms on two workers", f"{alone / paired:.2f} times as fast"],
        ["the same in one process, with a store", f"{stored / alone - 1:.1%} slower"],
        ["32 runs of DESC-I on each of g01 to g13, on two workers (median of 5)", f"{spread:.2f} times as fast"],
        ["the same runs halved between two unrelated processes", f"{limit:.2f} times as fast"],
    ]
    table(["job", "against one process"], rows)


if __name__ == "__main__":
    os.environ["CGO_KERNELS"] = "compiled"
    if len(sys.argv) > 1:
        measure(**json.loads(sys.argv[1]))
    else:
        growth()
        workers()

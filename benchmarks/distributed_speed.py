"""The speed-up of DCCEA on ZDT1 with a slow objective: `busy` takes processor time, and `asleep` waits."""

import argparse
import logging
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from common import SEED, burn, table
from distributed import Client, LocalCluster

import cgo

# Table IX of Tan, Yang and Goh (2006), for ZDT1 and 2 to 10 peers.
PUBLISHED = (1.52, 2.01, 2.25, 2.48, 2.81, 2.87, 3.38, 3.46, 3.46)


def slowed(delay: Callable[[], Any]) -> cgo.Problem:
    def zdt1(x: np.ndarray) -> list[float]:
        delay()
        g = 1 + 9 * x[1:].mean()
        return [x[0], g - np.sqrt(x[0] * g)]

    return cgo.Problem(zdt1, [(0, 1)] * 30, objectives=2)


def timed(problem: cgo.Problem, budget: int, peers: int, workers: Any) -> tuple[float, cgo.Result]:
    began = time.perf_counter()
    result = cgo.solve(problem, "ccea:DCCEA", budget=budget, seed=SEED, params={"PEERS": peers}, workers=workers)
    return time.perf_counter() - began, result


def busy(budget: int = 9000) -> None:
    """Two peers on one worker process and on two. The times include starting and closing them."""
    problem = slowed(lambda: burn(0.002))
    timed(problem, 100, 2, None)
    (one, first), (two, second) = (timed(problem, budget, 2, workers) for workers in (1, 2))
    row = [budget, f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}", "yes" if first == second else "NO"]
    table(["evaluations of 2 ms", "one worker, s", "two workers, s", "speed-up", "the same front"], [row])


def asleep(budget: int = 6000) -> None:
    """Up to ten peers on a running cluster of two processes with five threads each, against one peer without Dask."""
    problem = slowed(lambda: time.sleep(0.002))
    private = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        LocalCluster(n_workers=2, threads_per_worker=5, silence_logs=logging.ERROR, **private) as cluster,
        Client(cluster) as client,
    ):
        for workers in (None, client):
            timed(problem, 300, 10, workers)
        alone = timed(problem, budget, 1, None)[0]
        speed_ups = [alone / timed(problem, budget, peers, client)[0] for peers in range(2, 11)]
    limits = [30 / np.ceil(30 / peers) for peers in range(2, 11)]
    rows = {"CGO": speed_ups, "the limit for 30 groups": limits, "Table IX": PUBLISHED}
    table(["peers", *range(2, 11)], ([name, *(f"{each:.2f}" for each in row)] for name, row in rows.items()))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("objective", choices=["busy", "asleep"])
    parser.add_argument("--budget", type=int)
    options = parser.parse_args()
    measure = busy if options.objective == "busy" else asleep
    measure(options.budget) if options.budget else measure()

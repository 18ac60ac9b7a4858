"""What a larger archive costs: the time for an evaluation once it is full, and the time to sort into fronts."""

import os
import time

import numpy as np
from common import SEED, best_time, table

import cgo
from cgo_toolbox.sorting import room_for_fronts, sort_into_fronts

ALGORITHMS = {"default": "FRONT", "ccea": "ARCHIVE", "mopso": "ARCHIVE"}
MEASURED = 3000


def cost(algorithm: str, objectives: int, size: int) -> float:
    """Microseconds for an evaluation. No point dominates another, and the starts fill the archive."""
    starts, marks = np.random.default_rng(SEED).random((size, objectives - 1)), []

    def function(x: np.ndarray) -> np.ndarray:
        marks.append((time.perf_counter(), len(x)))
        return np.column_stack([x, -x.sum(axis=1)])

    problem = cgo.Problem(function, [(0, 1)] * (objectives - 1), objectives=objectives, vectorized=True)
    params = {ALGORITHMS[algorithm]: size, "N": 20 if algorithm == "ccea" else 60}
    result = cgo.solve(problem, algorithm, x0=starts, budget=size + MEASURED, params=params, seed=SEED)
    assert len(result.front.f) == size
    times, counts = np.array(marks[3:]).T
    return 1e6 * (times[-1] - times[0]) / counts[:-1].sum()


def sorting(objectives: int, size: int) -> float:
    """Milliseconds to sort points of one front, which is the hardest case."""
    points = np.random.default_rng(SEED).dirichlet(np.ones(objectives), size)
    points, room = np.column_stack([np.zeros(size), points]), room_for_fronts(size, objectives)
    return 1e3 * best_time(lambda: sort_into_fronts(points, room))


def main() -> None:
    os.environ["CGO_KERNELS"] = "compiled"
    rows = []
    for objectives, sizes in ((2, (100, 1000, 10_000)), (3, (100, 1000)), (5, (100, 1000))):
        for algorithm in ALGORITHMS:
            costs = [min(cost(algorithm, objectives, size) for _ in range(2)) for size in sizes]
            rows.append([objectives, algorithm, *(f"{each:.1f}" for each in costs), *[""] * (3 - len(sizes))])
    table(["Objectives", "Script", "100", "1,000", "10,000"], rows)
    sizes = (1000, 10_000, 100_000)
    table(["Objectives", *sizes], ([m, *(f"{sorting(m, n):.2f}" for n in sizes[: 3 - (m > 3)])] for m in (2, 3, 5)))


if __name__ == "__main__":
    main()

"""What the benchmark programs share."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

SEED = 1


def table(header: Sequence[Any], rows: Iterable[Sequence[Any]]) -> None:
    """Print a Markdown table."""
    print("| " + " | ".join(map(str, header)) + " |\n|" + "---|" * len(header))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()


def best_time(work: Callable[[], Any], repeats: int = 3) -> float:
    """The least of several timings in seconds, which is the one least disturbed."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def pace(work: Callable[[], int]) -> float:
    """Evaluations a second of a function that gives how many it made, called for at least a quarter of a second."""
    began, made = time.perf_counter(), 0
    while time.perf_counter() - began < 0.25:
        made += work()
    return made / (time.perf_counter() - began)


def paces(*works: Callable[[], int], rounds: int = 9) -> Any:
    """(round, work). The works take turns, so that a slow spell of the machine falls on all alike."""
    for work in works:
        pace(work)
    return np.array([[pace(work) for work in works] for _ in range(rounds)])


def shown(measured: Any, *pairs: tuple[int, int]) -> list[str]:
    """The median paces in millions, and the median ratio within a round of each pair."""
    ratios = (np.median(measured[:, first] / measured[:, second]) for first, second in pairs)
    return [*(f"{each / 1e6:.3g}" for each in np.median(measured, axis=0)), *(f"{each:.1f}" for each in ratios)]

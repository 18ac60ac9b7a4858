"""What the benchmark programs share."""

import os
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

SEED = 1
Floats = NDArray[np.float64]


def use_one_core() -> None:
    """Keep this process and its children on one core, where the system allows it."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def burn(seconds: float) -> None:
    """Use up so much processor time."""
    end = time.thread_time() + seconds
    while time.thread_time() < end:
        pass


def rank_sum(ours: Any, theirs: Any, level: float = 0.05) -> tuple[str, float]:
    """Whether our values, of which lower is better, are "better", "worse" or "level"; and the two-sided p-value."""
    from scipy.stats import mannwhitneyu

    test = mannwhitneyu(ours, theirs)
    lower = test.statistic < len(ours) * len(theirs) / 2
    return "level" if not test.pvalue < level else "better" if lower else "worse", test.pvalue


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

"""What the benchmark programs share."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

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

"""What the caller of a study chooses, checked before anything runs."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from cgo._engine.termination import seconds, whole_number
from cgo._errors import Error, pick_name
from cgo._execution.backends import count_of
from cgo._problems.model import flag

MOST_RUNS = 1_000_000
USUAL_RUNS = 10_000
"""The budget of a design, in runs, unless the user sets one."""
_SEED_BITS = 53
"""So that a seed survives JSON and spreadsheets."""


@dataclass
class Settings:
    """The arguments of `cgo.solve`, and how many runs to make."""

    runs: int = 1
    seed: int | None = None
    budget: int | None = None
    target: Any = None
    patience: int | None = None
    time_limit: float | None = None
    callback: Callable[[Any], Any] | None = None
    x0: Any = None
    workers: Any = None
    on_failure: str = "stop"
    timeout: float | None = None
    store: str | os.PathLike[str] | None = None
    tolerance: float | None = None
    """This and `data` have already shaped the problems, and are only recorded."""
    data: str | None = None
    coco_log: str | os.PathLike[str] | None = None
    cache: bool | None = None
    """None leaves it to each problem."""

    def __post_init__(self) -> None:
        self.runs = whole_number(self.runs, "runs", most=MOST_RUNS)
        if isinstance(self.seed, np.random.Generator | np.random.RandomState):
            self.seed = int.from_bytes(self.seed.bytes(6))
        self.seed = None if self.seed is None else whole_number(self.seed, "seed", 0, 2**128)
        self.budget = None if self.budget is None else whole_number(self.budget, "budget")
        self.patience = None if self.patience is None else whole_number(self.patience, "patience")
        self.time_limit, self.timeout = seconds(self.time_limit, "time_limit"), seconds(self.timeout, "timeout")
        self.on_failure = pick_name(str(self.on_failure), ("stop", "continue"), "choice for on_failure named")
        self.cache = None if self.cache is None else flag(self.cache, "cache")
        count_of(self.workers)
        if self.callback is not None and not callable(self.callback):
            raise Error(f"callback must be a function, not {self.callback!r:.60}")
        if not isinstance(self.store, str | os.PathLike | None):
            raise Error(f"store must be the path of a file, not {self.store!r:.60}")
        if not isinstance(self.coco_log, str | os.PathLike | None):
            raise Error(f"coco_log must be the path of a folder, not {self.coco_log!r:.60}")


def fresh_seed() -> int:
    """A seed from the system's entropy."""
    return int(np.random.SeedSequence().generate_state(1)[0])


def seed_of_run(seed: int, run: int) -> int:
    """Run 0 has the study's seed. Each other has one of its own, which repeats it alone."""
    if run == 0:
        return seed
    return int(np.random.SeedSequence(seed, spawn_key=(run,)).generate_state(1, np.uint64)[0]) >> (64 - _SEED_BITS)

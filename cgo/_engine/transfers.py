"""Counts who helped whom among tasks, period by period."""

import numpy as np

from cgo._components.arrays import Floats, Ints, Work, agents, lanes
from cgo._components.kernels import kernel
from cgo._engine.results import Transfers

PERIODS = 20


@kernel
def count_helpers(work: Work, home: Ints, helped: Ints) -> None:
    """Credit the group whose material went into each candidate that displaced a worse point."""
    for run, group in lanes(work):
        for agent in agents(work, run, group):
            helped[run, home[run, group, agent], group] += work.kept[run, group, agent]


class TransferLog:
    """`helped` counts the current period. Earlier ones are kept as the pairs that occurred."""

    def __init__(self, progress: Floats, spent: Ints, tasks: int) -> None:
        self._progress, self._spent = progress, spent
        self.helped = np.zeros((len(progress), tasks, tasks), dtype=np.int64)
        self._period = np.zeros(len(progress))
        self._rows: list[list[Ints]] = [[] for _ in progress]

    def _current(self, run: int) -> Ints:
        source, target = np.nonzero(self.helped[run])
        return np.array([np.full_like(source, self._spent[run]), source, target, self.helped[run, source, target]])

    def close_periods(self) -> None:
        period = np.floor(self._progress * PERIODS + 1e-9)
        for run in np.flatnonzero(period != self._period).tolist():
            self._rows[run].append(self._current(run))
            self.helped[run] = 0
        self._period = period

    def of(self, run: int) -> Transfers:
        return Transfers(*np.hstack([*self._rows[run], self._current(run)]))

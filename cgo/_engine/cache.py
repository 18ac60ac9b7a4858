"""The points that each run has evaluated, so that none is evaluated twice."""

from collections.abc import Callable
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cgo._components.arrays import Floats, Ints
from cgo._components.kernels import Step
from cgo._engine import ledger as accounts
from cgo._engine.ledger import Batch, Ledger, Specification
from cgo._engine.space import Space
from cgo._problems.model import AnyProblem, has_cache, tasks_of, variables_of

REPEATS, REPEATS_IN_REACH = 1000, 10_000
"""A run ends after so many batches of known points in a row. The second holds if its budget covers the whole space."""
_OVERHEAD = 160
"""About the most bytes that Python needs for an entry, besides its numbers."""
_NAN = b"\xff"
"""Eight of these bytes are a NaN."""

Known = dict[bytes, bytes]
"""The values at each of the user's points."""


def bytes_of_cache(problem: AnyProblem, budget: int) -> int:
    """About the most that one run's cache can take, constraints aside."""
    cached = [task for task in tasks_of(problem) if has_cache(task)]
    points = int(min(budget, sum(variables_of(task).combinations() for task in cached)))
    return points * max((_OVERHEAD + 8 * (task.dimension + task.objectives) for task in cached), default=0)


class Lookup(NamedTuple):
    """What the cache knows of a batch."""

    places: list[tuple[Known, bytes]]
    """For each row, where its values are or will be, and under which key."""
    new: Ints
    """The rows to evaluate."""
    others: Ints
    spending: dict[int, bool]
    """For each run with points that count against the budget, whether any of those is new."""

    def values(self, width: int) -> Floats:
        """Each row's values, or NaN. A row that was kept before the constraints showed themselves is filled up."""
        rows = bytearray().join([known.get(key, b"").ljust(8 * width, _NAN) for known, key in self.places])
        return np.frombuffer(rows).reshape(-1, width)


class Cache:
    """The caches of a batch of runs. It also ends a run that has nothing new to evaluate."""

    def __init__(self, space: Space, ledger: Ledger, spec: Specification) -> None:
        self._ledger, tasks, runs = ledger, space.tasks, range(len(ledger.runs))
        self._homes = [None if not has_cache(task) else 0 if spec.scores else k for k, task in enumerate(tasks)]
        """For each task, the one whose points it uses: its own, unless an evaluation gives every task's value."""
        self._lengths = [8 * task.dimension for task in tasks]
        self._charged = (spec.tasks[:, accounts.CHARGE] > 0).tolist()
        sizes = {
            home: np.inf if home is None else variables_of(task).combinations()
            for task, home, charged in zip(tasks, self._homes, self._charged, strict=True)
            if charged
        }
        self._size, self._counted = sum(sizes.values()), [home for home in sizes if home is not None]
        self._turns = len(space.box.width) if space.grouping.block else 1
        self.known: list[list[Known]] = [[{} for _ in tasks] for _ in runs]
        """By run and task."""
        self.repeats = np.zeros((len(runs), 2), dtype=np.int64)
        """(run, 2): the batches since the last new point, and the cycle of the first of them."""

    def without_limit(self, bind: Callable[[Ledger], Step]) -> Step:
        """The step that `bind` makes, to which every run's budget seems endless."""
        runs, endless = self._ledger.runs, self._ledger.runs.copy()
        endless[:, accounts.LIMIT] = accounts.NEVER
        step = bind(self._ledger._replace(runs=endless))

        def take() -> object:
            endless[:, accounts.STATUS] = runs[:, accounts.STATUS]
            return step()

        return take

    def look_up(self, batch: Batch, count: int, slots: int) -> Lookup:
        """Find the new points among the first `count` rows, as far as the budget goes. A lane has `slots` slots."""
        points, stride = (batch.points[:count] + 0.0).tobytes(), batch.points.strides[0]  # -0.0 becomes 0.0
        places, firsts, spending = [], dict[tuple[int, bytes], int](), dict[int, bool]()
        for row, (run, task) in enumerate(zip(batch.run[:count].tolist(), batch.task[:count].tolist(), strict=True)):
            home, key = self._homes[task], points[row * stride : row * stride + self._lengths[task]]
            known = {} if home is None else self.known[run][home]
            places.append((known, key))
            is_new = key not in known and firsts.setdefault((id(known), key), row) == row
            if self._charged[task]:
                spending[run] = is_new or spending.get(run, False)
        new, others = self._affordable(list(firsts.values()), batch, slots), np.ones(count, dtype=np.bool_)
        others[new] = False
        return Lookup(places, new, np.flatnonzero(others), spending)

    def _affordable(self, new: list[int], batch: Batch, slots: int) -> Ints:
        """Where a run's budget ends within these rows, what is left goes to a point of each group in turn."""
        rows, runs = np.array(new, dtype=np.int64), self._ledger.runs
        if not new or len(new) <= (left := runs[:, accounts.LIMIT] - runs[:, accounts.SPENT]).min():
            return rows
        lanes, kept = batch.slot[rows] // slots, []
        turns = np.arange(len(rows)) - np.searchsorted(lanes, lanes)
        for row in rows[np.argsort(turns, kind="stable")].tolist():
            if (charge := self._charged[batch.task[row]]) <= left[batch.run[row]]:
                left[batch.run[row]] -= charge
                kept.append(row)
        return np.array(sorted(kept), dtype=np.int64)

    def keep(self, lookup: Lookup, values: Floats, done: NDArray[np.bool_]) -> None:
        """Take in the values of the new rows. A failure is kept too."""
        for row, found, finished in zip(lookup.new.tolist(), values, done, strict=False):
            if finished:
                known, key = lookup.places[row]
                known[key] = found.tobytes()

    def is_full(self, run: int) -> bool:
        """Whether a run has evaluated every point of the tasks that count against its budget."""
        return sum(len(self.known[run][home]) for home in self._counted) >= self._size

    def review(self, lookup: Lookup) -> None:
        """After a batch, end the runs that have used up their space, or have long proposed nothing new."""
        for run, spent in lookup.spending.items():
            account, repeats = self._ledger.runs[run], self.repeats[run]
            if spent:
                repeats[0] = 0
                if self.is_full(run) and account[accounts.STATUS] in (accounts.RUNNING, accounts.BUDGET):
                    account[accounts.STATUS] = accounts.EXHAUSTED
                continue
            if repeats[0] == 0:
                repeats[1] = account[accounts.CYCLE]
            repeats[0] += 1
            most = REPEATS_IN_REACH if self._size <= account[accounts.LIMIT] else REPEATS
            over = repeats[0] >= most * self._turns or account[accounts.CYCLE] - repeats[1] >= most
            if over and account[accounts.STATUS] == accounts.RUNNING:
                account[accounts.STATUS] = accounts.REPETITION

    def pool(self, peers: list["Cache"]) -> None:
        """Let this cache and those of the peers, which all were alike before, have the points that any has gained."""
        ours, gained = self.known[0][0], dict[bytes, bytes]()
        for theirs in (peer.known[0][0] for peer in peers):
            gained.update(islice(reversed(theirs.items()), len(theirs) - len(ours)))
        for each in (self, *peers):
            each.known[0][0].update(gained)

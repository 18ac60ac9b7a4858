"""The record of finished evaluations, from which a run is replayed."""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from cgo._problems.functions import Output


class Entry(NamedTuple):
    """One finished evaluation. `x` is the point's bytes; a failure has no values."""

    seed: int
    task: int
    x: bytes
    output: Output


class Strayed(Exception):
    """A replay has left the course in its journal, as happens where another version or machine rounds differently."""


class Journal:
    """The evaluations of an earlier attempt at some runs, each to be replayed once, and a way to `write` new ones.

    If an earlier replay raised `Strayed`, the run was begun again from the points that it had evaluated by then. Their
    entries are `inherited`.
    """

    def __init__(
        self, write: Callable[[list[Entry]], Any], entries: Iterable[Entry] = (), inherited: Iterable[Entry] = ()
    ) -> None:
        self.write, self.inherited = write, list(inherited)
        self.recalled: list[Entry] | None = None
        """If it is a list, each entry that is replayed is added to it."""
        self._known: dict[tuple[int, int, bytes], list[Output]] = {}
        self._unused: Counter[int] = Counter()
        self.put_back([*self.inherited, *entries])
        self._own_entries = Counter(self._unused)
        self._own_entries.subtract(entry.seed for entry in self.inherited)

    def put_back(self, entries: list[Entry]) -> None:
        """Have these replayed, before any others at their points."""
        for entry in reversed(entries):
            self._known.setdefault(entry[:3], []).append(entry.output)
            self._unused[entry.seed] += 1

    @property
    def replaying(self) -> bool:
        """Whether any entry has yet to be replayed."""
        return bool(self._known)

    def recall(self, seed: int, task: int, x: bytes) -> Output | None:
        """The oldest output for a point that has not been replayed yet."""
        if (outputs := self._known.get((seed, task, x))) is None:
            return None
        output = outputs.pop()
        if not outputs:
            del self._known[seed, task, x]
        self._unused[seed] -= 1
        if self.recalled is not None:
            self.recalled.append(Entry(seed, task, x, output))
        return output

    def expect_used(self, seeds: Iterable[int]) -> None:
        """Raise Strayed if one of these runs, which needs a new evaluation, still has entries to replay.

        Only a run's last batch can have gaps in the journal, so a faithful replay has used every entry by then.
        """
        if any(self._unused[seed] and self._own_entries[seed] for seed in seeds):
            raise Strayed

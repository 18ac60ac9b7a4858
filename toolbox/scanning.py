"""Coordinate search in which each line search is global: what solves a separable function, however many dips it has."""

from typing import Annotated

import numpy as np

from cgo.extend import Floats, Generator, Ints, Site, Step, rule, sequence

from .neighbourhood import Neighbourhood, searching
from .scalarising import Scalarisation

_GLANCE = 8
_ROUNDS = 5
_KEPT = 2
"""After so many rounds of refining, each further one drops the worse half of the dips."""


class _Line:
    """What is known along one variable through a point, in the order of the variable."""

    def __init__(self, around: Neighbourhood, point: Floats, variable: int, known: tuple[float, float]) -> None:
        self._around, self._point, self._variable = around, point, variable
        self.table = np.array([[point[variable], *known]])
        """A row for each point: its place, its violation and its f."""

    def add(self, places: Floats) -> None:
        places = np.setdiff1d(places, self.table[:, 0])
        if len(places):
            points = np.repeat(self._point[None], len(places), axis=0)
            points[:, self._variable] = places
            table = np.vstack([self.table, np.column_stack([places, self._around.judge(points)])])
            self.table = table[table[:, 0].argsort()]

    def sample(self, count: int, rng: "np.random.Generator") -> None:
        """One point in each of so many equal stretches."""
        low, high = self._around.low[self._variable], self._around.high[self._variable]
        self.add(low + (np.arange(count) + rng.uniform(0.25, 0.75, count)) * ((high - low) / count))

    def dips(self) -> Ints:
        """The rows that are better than their neighbours, best first."""
        order = np.lexsort((self.table[:, 2], self.table[:, 1]))
        rank = np.concatenate([[len(order)], order.argsort(), [len(order)]])
        return order[(rank[order] > rank[order + 1]) & (rank[order + 2] > rank[order + 1])]

    @np.errstate(all="ignore")
    def refine(self, dips: Ints) -> None:
        """In each dip try the bottom of a parabola, or else the middle of its wider side; at an end, the bound."""
        ends = np.full((2, 3), np.nan)
        ends[:, 0] = self._around.low[self._variable], self._around.high[self._variable]
        padded = np.vstack([ends[0], self.table, ends[1]])
        before, here, after = padded[dips].T, padded[dips + 1].T, padded[dips + 2].T
        a, b, c = before[0], here[0], after[0]
        fa, fb, fc = (np.where(here[1] > 0, each[1], each[2]) for each in (before, here, after))
        left, right = (fb - fa) / (b - a), (fc - fb) / (c - b)
        bottom = (a + b) / 2 - left * (c - a) / (2 * (right - left))
        sound = (bottom > a) & (bottom < c) & ((here[1] > 0) | (before[1] + after[1] == 0))
        middle = np.where(c - b > b - a, b + c, a + b) / 2
        self.add(
            np.where(sound, bottom, np.where(np.isnan(fa) & (a < b), a, np.where(np.isnan(fc) & (c > b), c, middle)))
        )


def _scan(around: Neighbourhood, samples: int) -> None:
    rng, point = around.generator(), around.start.copy()
    known = tuple(around.judge(point[None])[0])
    for variable in rng.permutation(len(point)):
        line = _Line(around, point, variable, known)
        line.sample(_GLANCE, rng)
        if len(line.dips()) > 1 and samples > _GLANCE:
            line.sample(samples, rng)
        for turn in range(_ROUNDS):
            dips = line.dips()
            line.refine(dips[: max(1, len(dips) >> max(0, turn + 1 - _KEPT))])
        point[variable], *known = line.table[line.dips()[0]]


@rule("generate", needs=("one objective",))
def scan(
    site: Site,
    start: Generator,
    samples: Annotated[int, {"minimum": 8, "maximum": 1000}] = 24,
    aim: Scalarisation | None = None,
) -> Step:
    """From the candidate of `start`, move each real variable in turn to the best value found in its whole range.

    Eight points are tried along it. If they show several dips, `samples` more follow, and parabolas then sound each
    dip. With several objectives, `aim` says which form of them is minimised.
    """
    return sequence(start(site), searching(site, lambda around: _scan(around, samples), aim=aim))

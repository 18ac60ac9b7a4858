"""A peers view that shows other tasks' points in the frame of the task that reads them."""

from typing import NamedTuple

import numpy as np

from cgo._components.arrays import Floats, Ints, States, Work, copy_row, lanes, stream
from cgo._components.kernels import Step, kernel, sequence
from cgo._components.random import below
from cgo._engine.memory import Memory
from cgo._language import limits


class Frame(NamedTuple):
    """How each group sees the points of other tasks through a peers view. A frame rule writes it.

    For a partner's point x, the reader's variable j shows `x[k] + leaving[k] + arriving[j]`, where `k = variable[j]`.
    Each cycle begins with no change, and the rules of the view then alter the arrays.

    Attributes
    ----------
    partner : Ints
        (run, group, place): the groups that its agents may see in this cycle. Rules only read this.
    variable : Ints
        (run, group, place, variable): the partner's variable that stands here, or -1 for this variable of a random
        member of the reader's own group.
    leaving : Floats
        (run, group, place, variable): a shift, by the partner's variables.
    arriving : Floats
        (run, group, place, variable): a shift, by the reader's variables.
    """

    partner: Ints
    variable: Ints
    leaving: Floats
    arriving: Floats


class FramedView:
    """Copies in the reader's frame. They have a few groups for each real one, so memory grows as the tasks do."""

    def __init__(self, memory: Memory, stored: States, work: Work) -> None:
        self.stored, self._work = stored, work
        (runs, groups), width = memory.lanes, stored.x.shape[3]
        shape = runs, groups, max(1, min(groups - 1, memory.plan.agents, limits.PARTNERS))
        partner, variable = np.zeros(shape, dtype=np.int64), np.zeros((*shape, width), dtype=np.int64)
        self.frame = Frame(partner, variable, np.zeros(variable.shape), np.zeros(variable.shape))
        self.partners = stored.home.copy()
        """(run, group, agent): the real group that the agent sees."""
        self._home = stored.home * shape[2]
        self._copies: dict[int, tuple[States, States]] = {}
        self.view = self.show(stored)
        memory.framed[id(self.view.x)] = self

    def show(self, chunk: States) -> States:
        """A chunk of the same partners, in the same frames."""
        if id(chunk.x) not in self._copies:
            arrays = [np.repeat(each, self.frame.partner.shape[2], axis=1) for each in chunk[:3]]
            self._copies[id(chunk.x)] = chunk, States._make([*arrays, self._home])
        return self._copies[id(chunk.x)][1]

    def step(self, rules: list[Step]) -> Step:
        """Once the partners are drawn: deal them to the agents, let `rules` set the frames, and make the copies."""
        work, frame = self._work, self.frame
        copying = [_copy.bind(work, frame, self.stored, *pair) for pair in self._copies.values()]
        return sequence(_begin.bind(work, frame, self._home, self.partners), *rules, *copying)


@kernel
def _begin(work: Work, frame: Frame, home: Ints, partners: Ints) -> None:
    places = frame.partner.shape[2]
    for run, group in lanes(work):
        for agent in range(home.shape[2]):
            place = below(stream(work, run, group), places)
            home[run, group, agent] = group * places + place
            partners[run, group, agent] = frame.partner[run, group, place]
        for place in range(places):
            for j in range(frame.variable.shape[3]):
                at = run, group, place, j
                frame.variable[at], frame.leaving[at], frame.arriving[at] = j, 0.0, 0.0


@kernel
def _copy(work: Work, frame: Frame, own: States, chunk: States, shown: States) -> None:
    for run, group in lanes(work):
        for place, partner in enumerate(frame.partner[run, group]):
            at, home = (run, group, place), group * frame.partner.shape[2] + place
            variable, leaving, arriving = frame.variable[at], frame.leaving[at], frame.arriving[at]
            shown.size[run, home] = chunk.size[run, partner]
            for slot in range(chunk.size[run, partner]):
                x, seen = chunk.x[run, partner, slot], shown.x[run, home, slot]
                member = own.x[run, group, below(stream(work, run, group), own.size[run, group])]
                for j, k in enumerate(variable):
                    seen[j] = member[j] if k < 0 else x[k] + (leaving[k] + arriving[j])
                copy_row(chunk.tags[run, partner, slot], shown.tags[run, home, slot])

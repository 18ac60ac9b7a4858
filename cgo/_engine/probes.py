"""Evaluates the points that searches ask about, as one batch with the candidates that are waiting."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cgo._components.arrays import MAKER, VIOLATION, Floats, Ints, States, Work, agents, copy_row, copy_state, lanes
from cgo._components.kernels import kernel, sequence
from cgo._engine.door import Probe
from cgo._engine.evaluation import EvaluationSteps
from cgo._engine.ledger import RUNNING, STATUS
from cgo._engine.memory import Memory
from cgo._engine.site import bound


class Request(NamedTuple):
    run: int
    group: int
    x: Floats
    maker: int


class _Table:
    """Room for so many complete points in each lane, with the steps that complete and evaluate them."""

    def __init__(self, memory: Memory, evaluation: EvaluationSteps, slots: int) -> None:
        self.slots, self.states, self.turn = slots, memory.states(slots, True, False), memory.work(1)
        self.asked = np.zeros_like(self.states.size)
        """(run, lane): how many of the points are searches'. The candidates follow."""
        work, site = memory.slots(self.states, whole=True), evaluation.site
        self.turn.live[0] = 1
        contexts = memory.plan.contexts[:1]
        self.complete = sequence(
            *(bound(memory, each)(site.at(work=self.turn, target=self.states)) for each in contexts)
        )
        self.put = _put.entry(self.states, self.asked, 0, 0, 0, np.zeros((2, 2)), 0)
        self._evaluate = evaluation.of_whole(self.states, work, offered=work._replace(counts=self.asked))
        self._common, self._nobody = (work, self.states, self.asked, memory.candidates), memory.work(1)
        self._fill, self._hand_back = (each.entry(*self._common, self._nobody) for each in (_fill, _hand_back))

    def evaluate(self, crew: Work | None) -> None:
        self._fill(*self._common, crew or self._nobody)
        self._evaluate()
        if crew:
            self._hand_back(*self._common, crew)


class Probes:
    """Answers the requests of searches."""

    def __init__(self, memory: Memory, evaluation: EvaluationSteps) -> None:
        self._memory, self._evaluation, self._door = memory, evaluation, evaluation.door
        self._table: _Table | None = None
        self._groups = list(zip(memory.space.box.task.tolist(), memory.space.box.start.tolist(), strict=True))
        self.watch: Callable[[int], None] | None = None
        """Called for each run that had points evaluated."""

    def goes_on(self, run: int) -> bool:
        return bool(self._door.ledger.runs[run, STATUS] == RUNNING)

    def answer(self, requests: Sequence[Request], crew: Work | None = None) -> list[Probe | None]:
        """Evaluate the requests, and the waiting candidates of `crew`, in one batch. A run that ends gets no answer."""
        table, places = self._lay_out(requests)
        table.evaluate(crew)
        door, (x, tags) = self._door, table.states[:2]
        if self.watch:
            for run in dict.fromkeys(each.run for each in requests):
                self.watch(run)
        answers: list[Probe | None] = []
        for (run, group, points, _), (lane, first) in zip(requests, places, strict=True):
            if not self.goes_on(run):
                answers.append(None)
                continue
            (task, start), (count, width) = self._groups[group], points.shape
            row = door.slots.searchsorted((run * x.shape[1] + lane) * table.slots + first)
            g, h = door.constraints(task, door.values[row : row + count].copy())
            own = run, lane, slice(first, first + count)
            answers.append(Probe(x[own][:, start : start + width].copy(), tags[own].copy(), g, h))
        return answers

    def _lay_out(self, requests: Sequence[Request]) -> tuple[_Table, list[tuple[int, int]]]:
        """Put the points in a table, and give the lane and first slot of each request."""
        in_parts, places, filled = self._evaluation.in_parts, [], dict[tuple[int, int], int]()
        for run, group, x, _ in requests:
            lane = 0 if in_parts else group
            places.append((lane, first := filled.get((run, lane), 0)))
            filled[run, lane] = first + len(x)
        table, wanted = self._table, max(filled.values()) + self._memory.plan.agents
        if table is None or wanted > table.slots:
            table = self._table = _Table(self._memory, self._evaluation, wanted + wanted // 4)
        table.asked.fill(0)
        for (run, group, x, maker), (lane, _) in zip(requests, places, strict=True):
            if in_parts:  # the first context completes the points, which come one request at a time
                table.turn.lanes[0], table.turn.counts[run, group] = (run, group), 1
                table.complete()
                table.states.x[run, lane, 1 : len(x)] = table.states.x[run, lane, 0]
            maker = maker if maker >= 0 else len(self._memory.plan.rows)
            table.put(table.states, table.asked, run, lane, self._groups[group][1], x, maker)
        return table, places


@kernel
def _put(table: States, asked: Ints, run: int, lane: int, start: int, x: Floats, maker: int) -> None:
    for row in range(len(x)):
        slot = asked[run, lane] + row
        copy_row(x[row], table.x[run, lane, slot, start : start + x.shape[1]])
        table.tags[run, lane, slot] = np.nan
        table.tags[run, lane, slot, MAKER] = maker
    asked[run, lane] += len(x)


@kernel
def _fill(work: Work, table: States, asked: Ints, candidates: States, crew: Work) -> None:
    """List the lanes in which anything was asked, and add the waiting candidates of `crew` in those."""
    work.live[0] = 0
    for run in range(asked.shape[0]):
        for lane in range(asked.shape[1]):
            table.size[run, lane] = asked[run, lane]
            if asked[run, lane] > 0:
                work.lanes[work.live[0], 0], work.lanes[work.live[0], 1] = run, lane
                work.live[0] += 1
    for run, lane in lanes(work):
        for agent in agents(crew, run, lane):
            if np.isnan(candidates.tags[run, lane, agent, VIOLATION]):
                copy_state(candidates, (run, lane, agent), table, (run, lane, table.size[run, lane]))
                table.size[run, lane] += 1


@kernel
def _hand_back(work: Work, table: States, asked: Ints, candidates: States, crew: Work) -> None:
    for run, lane in lanes(work):
        slot = asked[run, lane]
        for agent in agents(crew, run, lane):
            if np.isnan(candidates.tags[run, lane, agent, VIOLATION]):
                copy_state(table, (run, lane, slot), candidates, (run, lane, agent))
                slot += 1

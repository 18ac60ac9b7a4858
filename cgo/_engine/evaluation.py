"""From a group's points to their keys: completed by the context, through the door, to shared chunks, then scored."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from cgo._components.arrays import VIOLATION, Box, Floats, States, Work, agents, copy_row, dominates, lanes
from cgo._components.kernels import Step, kernel, sequence
from cgo._engine.door import Door
from cgo._engine.formulas.steps import starting_traits
from cgo._engine.islands import sharing
from cgo._engine.ledger import note_gains
from cgo._engine.memory import Memory
from cgo._engine.regrouping import Regrouping
from cgo._engine.site import Landscape, Site, bound


class EvaluationSteps:
    """Makes the steps that evaluate chunks. `attach` must be called first."""

    site: Site
    landscape: Landscape

    def __init__(self, memory: Memory, door: Door) -> None:
        self._memory, self.door = memory, door
        self.in_parts = memory.space.in_parts
        self.regrouping = Regrouping(memory) if memory.space.grouping.regroup else None

    def attach(self, site: Site) -> None:
        """Set up the quality rule."""
        memory, self.site = self._memory, site
        self.landscape = bound(memory, memory.plan.quality)(site) if memory.plan.quality else Landscape()
        memory.chance[0], memory.for_slot = self.landscape.chance, self.landscape.for_slot

    def remembered(self) -> list[States]:
        """The chunks that the quality rule scores. Under coevolution, shared chunks keep their natural keys."""
        return self._memory.chunks_of_points("agent", "group", *(() if self.in_parts else ("shared",)))

    def scoring(self, chunks: list[States], work: Work) -> Step:
        """A step that gives keys to the points of some chunks, in the lanes of `work`."""
        score, together = self.landscape.score, self.landscape.together
        if together:
            return sequence(*map(together, self._ranked_together(chunks, work)))
        return sequence(*(score(states, work) for states in chunks)) if score else sequence()

    def _ranked_together(self, chunks: list[States], work: Work) -> Iterator[list[tuple[States, Work]]]:
        """Each shared chunk alone. Any other with all of its group's chunks, and of new points only those listed."""
        memory = self._memory
        own, shared = memory.chunks_of_points("agent", "group"), memory.chunks_of_points("shared")
        apart = [each for each in chunks if any(each.tags is other.tags for other in shared)]
        yield from ([(each, memory.slots(each, work))] for each in apart)
        new = [each for each in chunks if not any(each.tags is other.tags for other in own + shared)]
        if len(apart) < len(chunks):
            yield [(each, memory.slots(each, work)) for each in own] + [(each, work) for each in new]

    def starting_traits(self, states: States, work: Work, whole: bool) -> Step | None:
        """A step that gives points the traits that no rule has set. Where groups hold parts, only those have any."""
        return starting_traits(self.site, states, work) if whole != self.in_parts else None

    def of(self, states: States, work: Work) -> Step:
        """A step that evaluates the groups' points that await it."""
        step = self._cooperation(states, work) if self.in_parts else self.of_whole(states, work)
        step = sequence(self.starting_traits(states, work, whole=False), step)
        if self.landscape.relative:
            others = [each for each in self.remembered() if each.tags is not states.tags]
            return sequence(step, self.scoring([states, *others], work))
        return sequence(step, self.scoring([states], work)) if self.in_parts else step

    def of_whole(self, states: States, work: Work, exact: Floats | None = None, offered: Work | None = None) -> Step:
        """A step that evaluates complete points, and submits them, or only those `offered`, to every shared chunk."""
        memory, offered = self._memory, offered or work
        restore, posed = self.regrouping.restoring(states, work) if self.regrouping else (None, states)
        steps = [self.starting_traits(states, work, whole=True), restore, self.door.evaluation(posed, work, exact)]
        if not self.in_parts and not self.landscape.relative:
            steps.append(self.scoring([states], work))
        if memory.space.grouping.senders and memory.chunks_of_points("shared"):
            return sequence(*steps, sharing(memory, self.scoring, self._submission, states, offered))
        return sequence(*steps, self._submission(states, offered))

    def _submission(self, states: States, work: Work) -> Step:
        memory, steps = self._memory, list[Step]()
        for name, chunk in memory.plan.chunks.items():
            if chunk.tier == "shared" and chunk.update:
                offered = work._replace(kept=np.zeros_like(work.kept))
                site = self.site.at(work=offered, box=memory.space.whole, source=states, target=memory.chunks[name])
                steps.append(bound(memory, chunk.update)(site))
                if self.door.spec.objectives > 1 and site.target is memory.front:
                    steps += [self.noting_gains(site), partial(offered.kept.fill, False)]
        return sequence(*steps)

    def noting_gains(self, site: Site) -> Step:
        """A step that counts what the update at `site` has kept."""
        return note_gains.bind(site.work, site.source, site.box, self.door.ledger, self.door.spec)

    def at_start(self, states: States, work: Work) -> Step:
        """As `of`. There are no representatives yet, so the same slot of every group makes up one complete point."""
        if not self.in_parts:
            return self.of(states, work)
        whole = self._memory.states(states.x.shape[2], whole=True, lasting=False)
        evaluate = self.of_whole(whole, self._memory.slots(whole, whole=True))

        def join() -> None:
            side_by_side = states.x.transpose(0, 2, 1, 3).reshape(*whole.x.shape[:3], -1)
            whole.x[:], whole.tags[:], whole.size[:] = (
                side_by_side[..., : whole.x.shape[3]],
                states.tags[:, :1],
                states.size[:, :1],
            )
            waiting = np.isnan(states.tags[..., VIOLATION, None])
            evaluate()
            np.copyto(states.tags, whole.tags, where=waiting)

        return sequence(join, self.starting_traits(states, work, whole=False), self.scoring([states], work))

    def _cooperation(self, states: States, work: Work) -> Step:
        """Evaluate each part in every context. A later one prevails only if it dominates."""
        memory, slots = self._memory, states.x.shape[2]
        whole, joined, turn = memory.states(slots, True, False), memory.work(slots, whole=True), memory.work(slots)
        evaluate, steps = self.of_whole(whole, joined), []
        for place, context in enumerate(memory.plan.contexts):
            steps += [
                bound(memory, context)(self.site.at(work=turn, target=whole)),
                _embed.bind(turn, memory.space.box, states, joined, whole),
                evaluate,
                _adopt.bind(turn, whole, states, self.door.spec.objectives, place == 0),
            ]
        narrow, cooperate = _narrow.entry(work, states, turn, 0), sequence(*steps)

        def each_group() -> None:
            for group in dict.fromkeys(work.lanes[: work.live[0], 1].tolist()):
                narrow(work, states, turn, group)
                cooperate()

        return each_group

    def again(self, among: Work) -> Step:
        """A step that evaluates a group's memories again, since the context has changed."""
        steps: list[Any] = []
        for states in self.remembered():
            work = self._memory.slots(states, among)
            steps += [_unsettle.bind(work, states), self.of(states, work)]
        return sequence(*steps)


@kernel
def _narrow(work: Work, states: States, turn: Work, wanted: int) -> None:
    """List in `turn` the points of one group that await evaluation."""
    turn.live[0] = 0
    for run, group in lanes(work):
        if group == wanted:
            turn.lanes[turn.live[0], 0], turn.lanes[turn.live[0], 1] = run, group
            turn.live[0] += 1
            turn.counts[run, group] = 0
            for agent in agents(work, run, group):
                turn.agents[run, group, turn.counts[run, group]] = agent
                turn.counts[run, group] += np.isnan(states.tags[run, group, agent, VIOLATION])


@kernel
def _embed(turn: Work, box: Box, parts: States, joined: Work, whole: States) -> None:
    """Put each agent's part into the point that the context prepared for it."""
    joined.live[0] = turn.live[0]
    for lane, (run, group) in enumerate(lanes(turn)):
        joined.lanes[lane, 0], joined.counts[run, 0] = run, turn.counts[run, group]
        for place, agent in enumerate(agents(turn, run, group)):
            joined.agents[run, 0, place] = agent
            part = parts.x[run, group, agent]
            for j in range(box.width[group]):
                part[j] = min(part[j], box.upper[group, j]) if part[j] >= box.lower[group, j] else box.lower[group, j]
                whole.x[run, 0, agent, box.start[group] + j] = part[j]
            copy_row(parts.tags[run, group, agent], whole.tags[run, 0, agent])
            whole.tags[run, 0, agent, VIOLATION] = np.nan


@kernel
def _adopt(turn: Work, whole: States, parts: States, objectives: int, first: bool) -> None:
    for run, group in lanes(turn):
        for agent in agents(turn, run, group):
            if first or dominates(whole.tags[run, 0, agent], parts.tags[run, group, agent], objectives):
                copy_row(whole.tags[run, 0, agent], parts.tags[run, group, agent])


@kernel
def _unsettle(work: Work, states: States) -> None:
    for run, group in lanes(work):
        for slot in agents(work, run, group):
            states.tags[run, group, slot, VIOLATION] = np.nan

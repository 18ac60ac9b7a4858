"""The chunks of a batch of runs: their arrays, and the lists of work that steps serve."""

from typing import Any

import numpy as np

from cgo._components.arrays import MAKER, F, Floats, Neighbours, States, Work
from cgo._components.random import streams
from cgo._engine.door import Door
from cgo._engine.guards import Guards
from cgo._engine.space import Space
from cgo._language.plan import Plan


class Memory:
    """`arrays` lists everything that lasts from cycle to cycle, so that a run can move to another process."""

    def __init__(self, plan: Plan, space: Space, door: Door, seeds: list[int]) -> None:
        self.plan, self.space = plan, space
        self.arrays: list[Any] = [*door.ledger[:-1], *([door.cache.repeats] if door.cache else [])]
        self.lanes = len(seeds), len(space.box.width)
        self.plain_columns = F + door.spec.objectives + door.spec.scores
        self.traits, self._columns = self._lay_out_traits()
        self.population = self.array(fill=plan.agents)
        self._own_home = np.broadcast_to(np.arange(self.lanes[1])[:, None], (*self.lanes, plan.agents)).copy()
        drawn = streams(seeds, self.lanes[1] + 1)
        self._streams, self._whole_streams = self.keep(drawn[:, :-1].copy()), self.keep(drawn[:, -1:].copy())
        self.chance = np.zeros(1)
        self.for_slot: Any = None
        """That of the quality rule's Landscape."""
        self.candidates = self.states(plan.agents)._replace(size=self.population)
        self.chunks: dict[str, Any] = {}
        self.neighbours: dict[str, Neighbours] = {}
        self.guards = Guards(plan, door.evaluator.handling.warn)
        self.links: Floats | None = None
        """What `Site.links` gives, if it has been asked for."""
        self.framed: dict[int, Any] = {}
        """The FramedView behind each peers view that has frames, by the id of its points."""

    def _declared_traits(self) -> dict[str, int | str]:
        declared = {name: size for call in self.plan.calls() for name, size in call.rule.traits.items()}
        return declared | {name: "variables" if trait.wide else 1 for name, trait in self.plan.traits.items()}

    def _lay_out_traits(self) -> tuple[dict[str, int], int]:
        columns, traits = self.plain_columns, {}
        for name, size in self._declared_traits().items():
            traits[name] = columns
            columns += self.space.box.lower.shape[1] if size == "variables" else int(size)
        return traits, columns

    @property
    def vector_traits(self) -> list[int]:
        """The first columns of the traits that have a number for each variable."""
        return [self.traits[name] for name, size in self._declared_traits().items() if size == "variables"]

    def keep(self, array: Any) -> Any:
        self.arrays.append(array)
        return array

    def array(self, *shape: int, fill: Any = 0.0) -> Any:
        return self.keep(np.full((*self.lanes, *shape), fill))

    def states(self, slots: int, whole: bool = False, lasting: bool = True) -> States:
        """A chunk of the groups' points or, with `whole`, of complete points. Its points rank last until replaced."""
        box = self.space.whole if whole else self.space.box
        shape = self.lanes[0], len(box.width), slots
        x = np.broadcast_to(box.lower[:, None], (*shape, box.lower.shape[1])).copy()
        tags = np.full((*shape, self._columns), np.nan)
        tags[..., : self.plain_columns], tags[..., MAKER] = np.inf, len(self.plan.rows)
        home = np.zeros_like(self._own_home) if box is not self.space.box else self._own_home
        size = np.full(shape[:2], slots)
        if lasting:
            self.arrays += [x, tags, size]
        return States(x, tags, size, home)

    def work(self, slots: int, whole: bool = False) -> Work:
        """Work with no lanes and no agents yet."""
        apart = whole and self.space.in_parts
        shape = self.lanes[0], 1 if apart else self.lanes[1]
        return Work(
            np.zeros((shape[0] * shape[1], 2), dtype=np.int64),
            np.zeros(1, dtype=np.int64),
            np.broadcast_to(np.arange(slots), (*shape, slots)).copy(),
            np.zeros(shape, dtype=np.int64),
            self._whole_streams if apart else self._streams,
            np.zeros((*shape, slots), dtype=np.bool_),
            self.chance,
        )

    def slots(self, states: States, among: Work | None = None, whole: bool = False) -> Work:
        """Work that lists the filled slots of a chunk, in the lanes of `among` or else in all."""
        work = self.work(states.x.shape[2], whole)._replace(counts=states.size)
        if among is not None:
            return work._replace(lanes=among.lanes, live=among.live)
        work.lanes[:], work.live[0] = np.indices(states.size.shape).reshape(2, -1).T, len(work.lanes)
        return work

    def chunks_of_points(self, *tiers: str) -> list[States]:
        listed = self.plan.chunks.values()
        return [self.chunks[chunk.name] for chunk in listed if chunk.tier in tiers and chunk.holds_points]

    @property
    def front(self) -> States:
        """With several objectives, the chunk that holds the result: the first shared one, or else the first of all."""
        return (self.chunks_of_points("shared") or self.chunks_of_points("agent", "group") or [self.candidates])[0]

    def linked(self) -> Floats:
        """The links between groups. They start as the islands' topology, or else join every two groups."""
        if self.links is None:
            groups, senders = range(self.lanes[1]), self.space.grouping.senders
            first = [np.isin(groups, each) for each in senders] if senders else 1 - np.eye(len(groups))
            self.links = self.array(len(groups), fill=np.array(first, dtype=np.float64))
        return self.links

    def showing(self, states: States) -> States:
        """A peers view of a chunk: the same points, with a partner of its own for each agent."""
        return states._replace(home=self.keep(self._own_home.copy()))

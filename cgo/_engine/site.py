"""What a rule is given: the arrays that it serves, and the engine's services."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from cgo._components.arrays import Box, Floats, Ints, States, Work
from cgo._components.declarations import PER_AGENT
from cgo._components.kernels import Kernel, Step, kernel, sequence
from cgo._components.random import word
from cgo._engine.door import Probe
from cgo._engine.memory import Memory
from cgo._language.plan import Call, ChunkName, Formula, RowName


class Parents(NamedTuple):
    """Copies of each agent's parents. A recombination may change them."""

    x: Floats
    """(run, group, agent, parent, variable)."""
    group: Ints
    """(run, group, agent, parent): the group that each came from."""
    origin: Ints
    """Empty, or if variables were rearranged, for each entry of `x`: its group * the width + its variable there."""


@dataclass(frozen=True)
class Landscape:
    """What a quality rule gives. The default is the natural comparison."""

    score: Callable[[States, Work], Step] | None = None
    """Makes a step that sets LEVEL and COST in every filled slot of a chunk, in the lanes of the work."""
    move: Callable[[], bool] | None = None
    """Called before each cycle. If it says that the landscape moved, every chunk is scored again."""
    relative: bool = False
    """Keys depend on other points, so a lane's chunks are scored again after every evaluation."""
    chance: float = 0.0
    """How often a comparison ignores LEVEL."""
    together: Callable[[list[tuple[States, Work]]], Step] | None = None
    """In place of `score`: makes a step that ranks the listed points of several chunks among one another."""
    for_slot: tuple[Kernel, Any] | None = None
    """If keys depend on the slot: a helper and its data. `helper(data, run, group, tags, slot)` sets the keys."""


@dataclass(frozen=True)
class Search:
    """Facts of the whole search. The engine keeps the arrays up to date; rules only read them."""

    objectives: int
    """Of the task that has the most. The tags of a task with fewer have 0 for the rest."""
    cycle: Ints
    """One number, counted from 1."""
    progress: Floats
    """(run): from 0 to 1, by cycles or by budget."""
    population: Ints
    """(run, group): how many agents there are. Only an exchange may change it."""
    spent: Ints
    """(run, task, maker): the evaluations of each heuristic."""
    gains: Ints
    """(run, task, maker): how many of those improved the best point or, with several objectives, joined the front."""
    best: Floats
    """(run, task, 2): the violation and f of the best point so far; NaN before the first."""
    constraints: Ints
    """(task, 2): how many inequalities and equalities. For a user's function, known after its first call."""
    may_have_equalities: bool
    tolerance: Floats
    """(task)."""
    expensive: NDArray[np.bool_]
    """(task)."""
    scores: int
    """If not 0, the column of the tags from which every task's value of the point stands."""
    helped: Ints
    """(run, source, target): an exchange adds 1 when a point of one task displaces a worse one of another."""
    weights: Floats
    """(run, group, heuristic). Only a weights rule may change it."""
    takes: Ints
    """(heuristic): how many agents each row takes, or 0 if agents choose it by weight."""
    written: Floats
    """(run, group, heuristic): the weights as the script gives them at this moment."""
    open: NDArray[np.bool_]
    """(run, group, heuristic): whether the row's conditions hold, or a search of it is under way."""
    paused: NDArray[np.bool_]
    """(run, group, heuristic): whether a search of the row is under way."""
    records: Floats
    """(run, task, maker, 2): the violation and f with which each heuristic last improved the best point, or inf."""
    left: Callable[[int], int]
    """Given a run, how many evaluations it has left; a huge number if it has no budget."""


class Services(NamedTuple):
    """What the engine does for rules. The methods of `Site` with the same names say what each is."""

    evaluation: Callable[[States, Work], Step]
    scoring: Callable[[list[States], Work], Step]
    restart: Callable[[Any, "Site"], Step]
    probe: Callable[[int, int, Floats, int], Probe]
    warn: Callable[[str], Any]
    varying: Callable[["Site", "Varying"], tuple[Floats, Step | None]]
    """The array for an argument that may vary, and the step that fills it."""


@dataclass(frozen=True)
class Site:
    """The first argument of a rule. A rule runs once, to bind its kernels to these arrays, and returns a step."""

    _memory: Memory
    _services: Services
    search: Search
    work: Work
    box: Box
    target: Any
    """The chunk that the rule writes: the candidates, unless the row names another."""
    source: Any = None
    """What follows `from`; for a selection, the pool."""
    maker: int = -1
    """The place of the row in its case, within a heuristic or its conditions."""
    picks: Any = None
    """(run, group, agent): where a selection writes the slot that it chose."""
    parents: Any = None
    """The Parents, for a recombination."""
    pools: tuple[States, ...] = field(default=())
    """For a recombination: where the first parent and its mates came from."""
    _candidates: States | None = None
    """In a search that may outlast its cycle: its own copy of the candidates."""

    def at(self, **changes: Any) -> Self:
        """This site with some fields changed, for a nested rule."""
        return replace(self, **changes)

    @property
    def candidates(self) -> States:
        """What the heuristics generated last."""
        return self._candidates or self._memory.candidates

    @property
    def agent_chunks(self) -> list[States]:
        """Every chunk of points that agents hold."""
        return self._memory.chunks_of_points("agent")

    def array(self, *shape: int, fill: Any = 0.0) -> Any:
        """An array with the axes (run, group, *shape). Keep in these whatever must last from cycle to cycle."""
        return self._memory.array(*shape, fill=fill)

    def states(self, slots: int) -> tuple[States, Work]:
        """A new chunk of points, and work that lists its filled slots in the lanes of this site."""
        states = self._memory.states(slots)
        return states, self._memory.slots(states, self.work)

    def links(self) -> Floats:
        """(run, group, other): the odds that a group's peers views show another. A rule may change them."""
        return self._memory.linked()

    def beside(self, pool: States, chunk: States) -> States:
        """`chunk` in the frame of `pool`, such as an archive that goes with it. Read it at `matching_group`."""
        theirs, its = (self._memory.framed.get(id(each.x)) for each in (pool, chunk))
        stored = its.stored if its else chunk
        return theirs.show(stored) if theirs else stored

    def trait(self, name: str) -> int:
        """The first column in the tags of a trait that a rule declared. It is NaN until a rule sets it."""
        return self._memory.traits[name]

    def evaluation(self, states: States, work: Work) -> Step:
        """A step that evaluates, at the budget's cost, the listed points whose VIOLATION is NaN."""
        return self._services.evaluation(states, work)

    def scoring(self, states: States) -> Step:
        """A step that gives a chunk's points their keys under the quality rule."""
        return self._services.scoring([states], self.work)

    def restart(self, chunk: Any) -> Step:
        """A step that initialises a chunk again, in the lanes of this site."""
        return self._services.restart(chunk, self)

    def probe(self, run: int, group: int, x: Floats) -> Probe:
        """Evaluate points, one to a row, at the budget's cost. Raises `Finished` when the search is to end.

        In a heuristic the points join the next batch, and other heuristics may act before this returns.
        """
        return self._services.probe(run, group, x, self.maker)

    def settle(self, run: int, group: int, agent: int, probe: Probe, row: int = 0) -> None:
        """Make a probed point an agent's candidate, so that it is not evaluated again. Its traits stay."""
        known = self._memory.plain_columns
        self.target.x[run, group, agent, : probe.x.shape[1]] = probe.x[row]
        self.target.tags[run, group, agent, :known] = probe.tags[row, :known]

    def warn(self, message: str) -> None:
        """Give the user a warning, from wherever the run is."""
        self._services.warn(message)

    def each(self) -> Iterator[tuple[int, int, Ints]]:
        """(run, group, agents) for each lane that has agents to serve: the loop of a rule written in NumPy."""
        work = self.work
        for run, group in work.lanes[: work.live[0]].tolist():
            if count := work.counts[run, group]:
                yield run, group, work.agents[run, group, :count]

    def generator(self, run: int, group: int) -> "np.random.Generator":
        """A NumPy generator seeded from the lane's stream. Use no other, or runs cannot be repeated."""
        return generator_of(self.work, run, group)


def generator_of(work: Work, run: int, group: int) -> "np.random.Generator":
    """A NumPy generator seeded from a lane's stream."""
    return np.random.Generator(np.random.SFC64(_next_word(work.streams[run, group])))


def memory_of(site: Site) -> Memory:
    """The chunks behind a site, for the rules that are part of the engine."""
    return site._memory


@kernel
def _next_word(rng: Any) -> np.uint64:
    return word(rng)


@dataclass(frozen=True)
class Varying:
    """An argument that a script may give as a formula, with the range in which it is kept."""

    value: float | Formula
    limits: tuple[float, float]
    per_agent: bool


@dataclass(frozen=True)
class Part:
    """A nested rule with its arguments. Call it with a site to get its step."""

    function: Callable[..., Any]
    arguments: dict[str, Any] = field(default_factory=dict)
    parents: int = 2
    """How many parents it, or a rule that it wraps, recombines."""

    def __call__(self, site: Site) -> Any:
        varying = {k: site._services.varying(site, v) for k, v in self.arguments.items() if isinstance(v, Varying)}
        made = self.function(site, **self.arguments | {name: array for name, (array, _) in varying.items()})
        if not (steps := [step for _, step in varying.values() if step]):
            return made
        if not isinstance(made, Landscape):
            return sequence(*steps, made)
        vary = sequence(*steps, made.move)
        return replace(made, move=lambda: (vary(), True)[1])


def bound(memory: Memory, call: Call) -> Part:
    """A rule with its arguments turned into the chunks, rows and nested rules that they name."""
    arguments = {name: _argument(memory, value) for name, value in call.arguments.items()}
    for name, parameter in call.rule.parameters.items():
        if parameter.varies and (value := arguments.get(name, parameter.default)) is not None:
            schema: Any = parameter.meaning
            low = (
                np.nextafter(schema["exclusiveMinimum"], np.inf) if "exclusiveMinimum" in schema else schema["minimum"]
            )
            arguments[name] = Varying(value, (float(low), float(schema["maximum"])), call.rule.kind in PER_AGENT)
    return Part(memory.guards.function_of(call), arguments, max(each.rule.parents for each in call.calls()))


def _argument(memory: Memory, value: Any) -> Any:
    match value:
        case list():
            return [_argument(memory, each) for each in value]
        case Call():
            return bound(memory, value)
        case ChunkName():
            return memory.chunks.get(value.name, memory.candidates)
        case RowName():
            return [row.name for row in memory.plan.rows].index(value.name)
    return value

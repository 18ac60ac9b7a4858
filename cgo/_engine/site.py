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
    """Copies of each agent's parents, which a recombination finds at `site.parents`. It may change them.

    Attributes
    ----------
    x : Floats
        (run, group, agent, parent, variable): the points.
    group : Ints
        (run, group, agent, parent): the group that each came from.
    origin : Ints
        Empty, unless the variables were rearranged. Then each entry of `x` has one here that says where it came from,
        as `group * width + variable`.
    """

    x: Floats
    group: Ints
    origin: Ints


@dataclass(frozen=True)
class Landscape:
    """How points are compared: what a quality rule returns.

    Points sort by two keys in their tags, `LEVEL` and then `COST`, lower first. With no arguments, these are the
    violation and f: the natural comparison.

    Parameters
    ----------
    score : callable, optional
        Takes a `States` and a `Work`, and returns a step that sets the keys of every filled slot in the work's lanes.
    move : callable, optional
        Called before each cycle. If it returns True, every chunk is scored again.
    relative : bool, default False
        Whether keys depend on other points. A lane's chunks are then scored again after every evaluation.
    chance : float, default 0
        The probability that a comparison ignores `LEVEL`.
    together : callable, optional
        In place of `score`. Takes a list of (`States`, `Work`) pairs, and returns a step that ranks the listed points
        of all those chunks among one another.
    for_slot : tuple, optional
        If keys depend on the slot: an `inline` helper and its data. `helper(data, run, group, tags, slot)` sets the
        keys that a point would have in that slot.
    """

    score: Callable[[States, Work], Step] | None = None
    move: Callable[[], bool] | None = None
    relative: bool = False
    chance: float = 0.0
    together: Callable[[list[tuple[States, Work]]], Step] | None = None
    for_slot: tuple[Kernel, Any] | None = None


@dataclass(frozen=True)
class Search:
    """The state of the runs, at `site.search`. The engine keeps the arrays up to date, and rules only read them.

    A maker is a heuristic's place in its case. The last maker stands for points that no heuristic made.

    Attributes
    ----------
    objectives : int
        How many the task with the most has. The tags of a task with fewer have 0 for the rest.
    cycle : Ints
        One number, counted from 1.
    progress : Floats
        (run): from 0 to 1, by cycles or by budget.
    population : Ints
        (run, group): how many agents there are. An exchange may change it.
    spent : Ints
        (run, task, maker): the evaluations of each heuristic.
    gains : Ints
        (run, task, maker): how many of those improved the best point or, with several objectives, joined the front.
    best : Floats
        (run, task, 2): the violation and f of the best point so far; NaN before the first.
    constraints : Ints
        (task, 2): how many inequalities and equalities. For a user's function, known after its first call.
    may_have_equalities : bool
        False only if it is known beforehand that no task has any.
    tolerance : Floats
        (task): how far from 0 an equality may be.
    expensive : numpy.ndarray of bool
        (task): whether the problem lists it as expensive.
    scores : int
        If not 0, the column of the tags from which every task's value of the point stands.
    helped : Ints
        (run, source, target): an exchange adds 1 when a point of one task displaces a worse one of another.
    weights : Floats
        (run, group, heuristic): the odds with which agents choose each row. A weights rule may change them.
    takes : Ints
        (heuristic): how many agents each row takes, or 0 if agents choose it by weight.
    written : Floats
        (run, group, heuristic): the weights as the script gives them at this moment.
    open : numpy.ndarray of bool
        (run, group, heuristic): whether the row's conditions hold, or a search of it is under way.
    paused : numpy.ndarray of bool
        (run, group, heuristic): whether a search of the row is under way.
    records : Floats
        (run, task, maker, 2): the violation and f with which each heuristic last improved the best point, or inf.
    left : callable
        Takes a run, and returns how many evaluations it has left: a huge number if it has no budget.
    """

    objectives: int
    cycle: Ints
    progress: Floats
    population: Ints
    spent: Ints
    gains: Ints
    best: Floats
    constraints: Ints
    may_have_equalities: bool
    tolerance: Floats
    expensive: NDArray[np.bool_]
    scores: int
    helped: Ints
    weights: Floats
    takes: Ints
    written: Floats
    open: NDArray[np.bool_]
    paused: NDArray[np.bool_]
    records: Floats
    left: Callable[[int], int]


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
    """The first argument of a rule: the arrays that it works on, and the services of the engine.

    The engine makes it, and calls the rule once. The rule returns a step, which works on these arrays in place in each
    cycle. Many runs advance at once, so most arrays begin with the axes (run, group). One such pair is a lane.

    Attributes
    ----------
    search : Search
        The state of the runs: `cycle`, `progress`, the `best` so far, the evaluations `spent`, and more.
    work : Work
        The lanes and agents to serve, which change from cycle to cycle.
    box : Box
        The bounds.
    target : States or other
        What the rule writes: the candidates, unless the script names another chunk.
    source : States or None
        The chunk that follows `from` in the script. For a selection, the pool.
    maker : int
        Within a heuristic or its conditions, the place of that row in its case. Otherwise -1.
    picks : Ints or None
        (run, group, agent): where a selection writes the slot that it chose.
    parents : Parents or None
        For a recombination, each agent's parents.
    pools : tuple of States
        For a recombination, the chunks from which the first parent and its mates came.
    candidates : States
        The points that the heuristics generated last.
    agent_chunks : list of States
        Every chunk of points that agents hold.
    """

    _memory: Memory
    _services: Services
    search: Search
    work: Work
    box: Box
    target: Any
    source: Any = None
    maker: int = -1
    picks: Any = None
    parents: Any = None
    pools: tuple[States, ...] = field(default=())
    _candidates: States | None = None
    """In a search that may outlast its cycle: its own copy of the candidates."""

    def at(self, **changes: Any) -> Self:
        """Copy this site with some attributes changed, to hand to a nested rule.

        Parameters
        ----------
        **changes : any
            The new values by name, such as `target=` or `work=`.

        Returns
        -------
        Site
            The copy. It shares the other arrays with this site.
        """
        return replace(self, **changes)

    @property
    def candidates(self) -> States:
        """The points that the heuristics generated last."""
        return self._candidates or self._memory.candidates

    @property
    def agent_chunks(self) -> list[States]:
        """Every chunk of points that agents hold."""
        return self._memory.chunks_of_points("agent")

    def array(self, *shape: int, fill: Any = 0.0) -> Any:
        """Make an array for whatever the rule must remember from cycle to cycle.

        Unlike an array of your own, it moves with its run to another process.

        Parameters
        ----------
        *shape : int
            The axes that follow (run, group).
        fill : number or array_like, default 0.0
            The first contents, which also decide the type of the entries.

        Returns
        -------
        numpy.ndarray
            With the axes (run, group, *shape).
        """
        return self._memory.array(*shape, fill=fill)

    def states(self, slots: int) -> tuple[States, Work]:
        """Make a chunk of points for the rule's own use.

        Parameters
        ----------
        slots : int
            How many points it holds in each lane.

        Returns
        -------
        tuple of States and Work
            The chunk, and work that lists its filled slots in the lanes of this site.
        """
        states = self._memory.states(slots)
        return states, self._memory.slots(states, self.work)

    def links(self) -> Floats:
        """Get the odds with which each group's peers views show each other group.

        Returns
        -------
        Floats
            (run, group, other). A rule may change them.
        """
        return self._memory.linked()

    def beside(self, pool: States, chunk: States) -> States:
        """Get a chunk that goes with a pool, such as its archive, in the same frame as the pool.

        Parameters
        ----------
        pool : States
            The pool that agents read.
        chunk : States
            The other chunk.

        Returns
        -------
        States
            Read it at the group that `matching_group` gives.
        """
        theirs, its = (self._memory.framed.get(id(each.x)) for each in (pool, chunk))
        stored = its.stored if its else chunk
        return theirs.show(stored) if theirs else stored

    def trait(self, name: str) -> int:
        """Find a trait in the tags. A trait is a number or vector that travels with a point.

        Parameters
        ----------
        name : str
            As a rule declared it in `traits`.

        Returns
        -------
        int
            Its first column, which holds NaN until a rule sets it.
        """
        return self._memory.traits[name]

    def evaluation(self, states: States, work: Work) -> Step:
        """Make a step that evaluates some points, at the cost of the budget.

        Parameters
        ----------
        states : States
            A chunk of points.
        work : Work
            Lists the slots. Only those whose `VIOLATION` is NaN are evaluated.

        Returns
        -------
        Step
            The step.
        """
        return self._services.evaluation(states, work)

    def scoring(self, states: States) -> Step:
        """Make a step that sets the sort keys of a chunk's points, under the script's quality rule.

        Parameters
        ----------
        states : States
            A chunk of points.

        Returns
        -------
        Step
            The step, which serves the lanes of this site.
        """
        return self._services.scoring([states], self.work)

    def restart(self, chunk: Any) -> Step:
        """Make a step that fills a chunk again, by its `init` rule.

        Parameters
        ----------
        chunk : States or other
            One of the script's chunks.

        Returns
        -------
        Step
            The step, which serves the lanes of this site.
        """
        return self._services.restart(chunk, self)

    def probe(self, run: int, group: int, x: Floats) -> Probe:
        """Evaluate points in the middle of a step, as a local search does. Each costs an evaluation.

        In a heuristic the points join the next batch, and other heuristics may act before this returns. It raises
        `Finished` when the search is to end.

        Parameters
        ----------
        run : int
            The lane's run.
        group : int
            The lane's group.
        x : Floats
            One point, or one to a row.

        Returns
        -------
        Probe
            The points as they were evaluated, and their values.
        """
        return self._services.probe(run, group, x, self.maker)

    def settle(self, run: int, group: int, agent: int, probe: Probe, row: int = 0) -> None:
        """Make a probed point an agent's candidate, so that it is not evaluated again. Its traits stay.

        Parameters
        ----------
        run : int
            The lane's run.
        group : int
            The lane's group.
        agent : int
            The agent.
        probe : Probe
            What `probe` returned.
        row : int, default 0
            Which of its points.
        """
        known = self._memory.plain_columns
        self.target.x[run, group, agent, : probe.x.shape[1]] = probe.x[row]
        self.target.tags[run, group, agent, :known] = probe.tags[row, :known]

    def warn(self, message: str) -> None:
        """Give the user a warning. It reaches them even if the run is on a worker.

        Parameters
        ----------
        message : str
            What to say.
        """
        self._services.warn(message)

    def each(self) -> Iterator[tuple[int, int, Ints]]:
        """Loop over the lanes that have agents to serve now, in a step that is written in NumPy.

        Returns
        -------
        iterator of tuples
            For each such lane: its run, its group, and an array of those agents.
        """
        work = self.work
        for run, group in work.lanes[: work.live[0]].tolist():
            if count := work.counts[run, group]:
                yield run, group, work.agents[run, group, :count]

    def generator(self, run: int, group: int) -> "np.random.Generator":
        """Make a NumPy random generator from a lane's stream. Use no other, or runs cannot be repeated.

        Parameters
        ----------
        run : int
            The lane's run.
        group : int
            The lane's group.

        Returns
        -------
        numpy.random.Generator
            A new generator at each call.
        """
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
    """A rule that a script gave as an argument of another, with its own arguments filled in.

    Call it with a `Site`, perhaps changed by `Site.at`, to get its step.

    Attributes
    ----------
    function : callable
        The rule's function.
    arguments : dict
        Its arguments by name.
    parents : int
        How many parents it, or a rule within it, recombines.
    """

    function: Callable[..., Any]
    arguments: dict[str, Any] = field(default_factory=dict)
    parents: int = 2

    def __call__(self, site: Site) -> Any:
        """Set the nested rule up.

        Parameters
        ----------
        site : Site
            Where it is to work.

        Returns
        -------
        Step
            Its step, or whatever else its kind of rule returns.
        """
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

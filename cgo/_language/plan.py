"""A checked case with every name and number resolved: all that the engine needs."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from cgo._components.declarations import POINTS, Rule
from cgo._language.diagnostics import Where
from cgo._language.terms import Term, terms_in


@dataclass(frozen=True)
class Facts:
    """What a script, a `groups` rule or a rule's `fits` may know of a problem.

    Attributes
    ----------
    known : bool
        False if the script is checked without a problem. The other attributes are then only stand-ins.
    dimension : int
        The number of variables, of the task that has the most.
    tasks : int
        The number of tasks.
    objectives : int
        The number of objectives, of the task that has the most.
    multitask : bool
        Whether the problem is a `Multitask`.
    reals : int
        How many variables are neither whole, from a set, nor fixed.
    """

    known: bool = False
    dimension: int = 10
    tasks: int = 2
    objectives: int = 1
    multitask: bool = False
    reals: int = 10


@dataclass(frozen=True)
class ChunkName:
    name: str
    where: Where


@dataclass(frozen=True)
class RowName:
    name: str


@dataclass(frozen=True)
class Formula:
    """Checked equations. A generator's outputs are `x` and traits; any other formula has one, its `value`."""

    text: str
    where: Where
    outputs: dict[str, Term]
    named: tuple[Any, ...] = ()
    """The ChunkNames that it reads, and the Calls of its selections."""
    traits: frozenset[str] = frozenset()
    """Those that it reads or sets."""

    @property
    def value(self) -> Term:
        return self.outputs["value"]


@dataclass(frozen=True)
class Trait:
    """A number, or if `wide` one for each variable, that travels with a point."""

    wide: bool
    start: Formula


@dataclass(frozen=True)
class Call:
    """A rule with the script's arguments: numbers, words, ChunkNames, RowNames, Formulas, Calls and lists of them."""

    rule: Rule
    arguments: dict[str, Any]
    where: Where

    @property
    def needs(self) -> tuple[str, ...]:
        """Those of the rule. One that is given a way to turn several objectives into one needs no more."""
        aimed = any(isinstance(each, Call) and each.rule.kind == "scalarise" for each in self.arguments.values())
        return tuple(need for need in self.rule.needs if not (aimed and need == "one objective"))

    def values(self) -> list[Any]:
        """The arguments, with lists taken apart, and with the chunks and rules that formulas name."""
        given = [each for value in self.arguments.values() for each in (value if isinstance(value, list) else [value])]
        return given + [each for formula in self.formulas() for each in formula.named]

    def formulas(self) -> list[Formula]:
        """The arguments that are formulas."""
        return [value for value in self.arguments.values() if isinstance(value, Formula)]

    def calls(self) -> Iterator["Call"]:
        """This call and every one nested in it."""
        yield self
        for value in self.values():
            if isinstance(value, Call):
                yield from value.calls()

    def reads(self) -> list[ChunkName]:
        """The chunks that this call and those nested in it name."""
        return [value for call in self.calls() for value in call.values() if isinstance(value, ChunkName)]


@dataclass(frozen=True)
class Chunk:
    """A row of SPEC-MP. Views have no rules of their own."""

    name: str
    tier: str
    source: str
    size: int
    init: Call | None = None
    update: Call | None = None
    among: str | None = None
    within: Call | None = None
    """The neighbourhood of a view, whose `size` is then the most agents that one sees."""
    frames: tuple[Call, ...] = ()

    @property
    def holds_points(self) -> bool:
        return self.init is None or self.init.rule.kind == "init"

    @property
    def type(self) -> str:
        return POINTS if self.init is None or self.holds_points else self.init.rule.name


@dataclass(frozen=True)
class Timing:
    """A row applies in every `every`-th cycle, in the lanes where each test gives the wanted answer."""

    every: int = 1
    tests: tuple[tuple[Call, bool], ...] = ()


@dataclass(frozen=True)
class Row:
    """An executive row. If `take` is not 0, that many agents follow it in a cycle; the others choose by weight."""

    name: str
    call: Call
    weight: float
    take: int
    updates: tuple[str, ...]
    timing: Timing
    schedule: Formula | None = None
    """The weight, if it changes during the run."""

    def sets(self) -> set[str]:
        """The outputs that every candidate of this row has, if it is a formula."""
        return {name for each in self.call.formulas() if "x" in each.outputs for name in each.outputs}


@dataclass(frozen=True)
class Exchange:
    name: str
    call: Call
    source: ChunkName | None
    targets: tuple[ChunkName, ...]
    timing: Timing


@dataclass(frozen=True)
class Plan:
    """`chunks` holds those that the case uses, in the order of initialising; `updating` gives the order of updates."""

    case: str
    agents: int
    cycles: int | None
    budget: int | None
    groups: Call | None
    quality: Call | None
    contexts: tuple[Call, ...]
    policy: Call | None
    rows: tuple[Row, ...]
    exchanges: tuple[Exchange, ...]
    chunks: dict[str, Chunk] = field(default_factory=dict)
    updating: tuple[str, ...] = ()
    traits: dict[str, Trait] = field(default_factory=dict)
    """Those of the script that the case's formulas use."""

    @property
    def layout(self) -> str:
        """`tasks`, `blocks`, `islands`, or "" for a single group."""
        return self.groups.rule.needs[0] if self.groups else ""

    def calls(self) -> list[Call]:
        """Every call of the case, nested ones included."""
        timed: tuple[Row | Exchange, ...] = (*self.rows, *self.exchanges)
        outer = [self.groups, self.quality, *self.contexts, self.policy, *(each.call for each in timed)]
        outer += [test for each in timed for test, _ in each.timing.tests]
        outer += [call for chunk in self.chunks.values() for call in (chunk.init, chunk.update, chunk.within)]
        outer += [call for chunk in self.chunks.values() for call in chunk.frames]
        return [call for each in outer if each is not None for call in each.calls()]

    def formulas(self) -> list[Formula]:
        """Every formula of the case."""
        schedules = [row.schedule for row in self.rows if row.schedule]
        return schedules + [formula for call in self.calls() for formula in call.formulas()]

    def read_by_rules(self, heuristics: bool = True) -> set[str]:
        """The chunks that are handed to a rule, or to one outside the heuristics: as its argument, or as the pool of a
        formula's selection."""
        left_out = {id(call) for row in self.rows if not heuristics for call in row.call.calls()}
        calls = [call for call in self.calls() if id(call) not in left_out]
        formulas = [row.schedule for row in self.rows if row.schedule] + [each for c in calls for each in c.formulas()]
        roots = (term for formula in formulas for term in formula.outputs.values())
        selected = {term.data[0].names[0] for term in terms_in(roots) if term.op == "selected"}
        given = (value for call in calls for value in replace(call, arguments=_plain(call)).values())
        return selected | {each.name for each in given if isinstance(each, ChunkName)}


def _plain(call: Call) -> dict[str, Any]:
    return {name: value for name, value in call.arguments.items() if not isinstance(value, Formula)}

"""A rule is one annotated function. Its schema, its help and what the checker knows of it all come from that."""

import inspect
import os
import types
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any, Literal, TypedDict, TypeVar, Unpack

from cgo._components import first_release
from cgo._errors import Error, pick_name, suggest

KINDS = {
    "groups": "divides the agents into groups",
    "quality": "compares states",
    "context": "completes a group's part of a point",
    "frame": "changes how a peers view shows another task's points",
    "init": "fills a chunk of points",
    "chunk": "is a chunk type that holds something other than points, and its own `init`",
    "neighbourhood": "says whom each agent sees through a view",
    "update": "updates a chunk",
    "exchange": "changes chunks between cycles",
    "generate": "generates candidates",
    "select": "selects a parent",
    "recombine": "recombines parents",
    "mutate": "mutates a child",
    "scalarise": "turns several objectives into one, for a local search",
    "condition": "says when a row applies",
    "weights": "adapts the weights of a case",
}
NEEDS = {
    "tasks": "`groups per_task`",
    "blocks": "`groups per_variable` or `groups per_block`",
    "islands": "`groups islands`",
    "one objective": "a problem with one objective",
    "objectives": "a problem with several objectives",
}
POINTS = "points"
ANY_TYPE = "anything"
"""As the `type` of `Reads`: the chunk may hold points or anything else."""
SOCIAL = ("group", "view", "peers", "shared")
TIERS = ("generated", "agent", *SOCIAL)
GENUINE = ("agent", "group", "shared")
REQUIRED: Any = inspect.Parameter.empty


class Schema(dict[str, Any]):
    """JSON Schema keywords that can be hashed, as an annotation must be to take part in `X | None`."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self.items()))


class Varies(Schema):
    """The range of a number that may be a formula, and so change during the run. The rule receives an array."""


PER_AGENT = ("generate", "select", "recombine", "mutate")
"""The kinds of rule whose varying numbers have the axes (run, group, agent). For the others they are (run, group)."""


@dataclass(frozen=True)
class Bindings:
    """Marks the one argument of a rule as all the NAME = FORMULA pairs of its call."""


@dataclass(frozen=True)
class Equation:
    """Marks an argument as a formula. Its role decides its type, and the names that it may use."""

    role: Literal["acceptance", "landing", "filter", "summary", "start", "condition"]


@dataclass(frozen=True)
class Reads:
    """Says which chunks a rule accepts: in `Annotated[States, Reads(...)]`, or as its `source` or `target`.

    The aliases `State`, `StateSet` and `Candidate` cover the usual cases.

    Parameters
    ----------
    tiers : tuple of str, default ("group", "view", "peers", "shared")
        The tiers that the chunk may be in. The other two are "generated" and "agent".
    type : str, default "points"
        What it must hold: points, the name of a chunk type, or `ANY_TYPE`.
    least : int, default 1
        The fewest slots that it may have.
    whole : bool, default False
        Whether the rule copes with a shared chunk under coevolution, which holds complete points where the other
        chunks hold parts.
    common : bool, default False
        Whether the rule needs one pool for the whole group, and so refuses a neighbourhood. That is implied if `tiers`
        lacks "peers".

    Examples
    --------
    >>> from typing import Annotated
    >>> from cgo.extend import Reads, States
    >>> Donors = Annotated[States, Reads(("group", "view"), least=4)]
    """

    tiers: tuple[str, ...] = SOCIAL
    type: str = POINTS
    least: int = 1
    whole: bool = False
    common: bool = False


@dataclass(frozen=True)
class Nested:
    """Marks an argument as another rule, in `Annotated[Part, Nested(kind)]`.

    The aliases `Generator`, `Selection`, `Recombination` and `Mutation` cover the usual cases.

    Parameters
    ----------
    kind : str
        The kind of rule that a script must give, as `rule` names them.
    """

    kind: str


@dataclass(frozen=True)
class RowOfCase:
    """Marks an argument as a heuristic of the case. The rule receives its place."""


@dataclass(frozen=True)
class Relies:
    """Names the rules without which a rule has no effect. The checker warns of a case that has none of them.

    Give it to `rule` as `relies`.

    Parameters
    ----------
    on : tuple of str
        The rules' names. One of them is enough.
    chunk : str, optional
        An argument of the rule. Only the rules that write the chunk which it names then count.
    others : bool, default False
        Whether any plugin's rule, or any rule newer than CGO's first release, counts too.
    also : callable, optional
        Takes a rule's name and the dict of arguments that the script gave it, and says whether it counts too.
    """

    on: tuple[str, ...]
    chunk: str | None = None
    others: bool = False
    also: Callable[[str, dict[str, Any]], bool] | None = None


@dataclass(frozen=True)
class Parameter:
    """One argument of a rule. `meaning` is a marker, or the JSON Schema of a value; `many` makes it a list of them."""

    name: str
    meaning: Reads | Nested | RowOfCase | Bindings | Equation | dict[str, Any]
    default: Any
    many: bool
    varies: bool = False


@dataclass(frozen=True)
class Rule:
    """What the checker and the engine know of a rule."""

    kind: str
    function: Callable[..., Any]
    source: Reads | None = None
    """What may follow `from`, for an update or an exchange."""
    target: Reads | None = None
    """What it may fill, for an init, an update or an exchange."""
    needs: tuple[str, ...] = ()
    """Keys of NEEDS. A `groups` rule names here the kind of groups that it makes."""
    traits: Mapping[str, int | Literal["variables"]] = field(default_factory=dict)
    """Numbers that it attaches to its candidates, which travel with them: how many of each."""
    parents: int = 2
    """How many parents it takes, for a recombination."""
    check: Callable[[dict[str, Any]], str | None] | None = None
    """Given the arguments, says what is wrong with them taken together."""
    members: Callable[[dict[str, Any]], int] | None = None
    """For a neighbourhood: given the arguments, the most agents that one sees, itself included."""
    relies: Relies | None = None
    holds: Callable[[dict[str, Any]], tuple[float, float]] | None = None
    """For a condition on progress alone: given the arguments, from where it holds, and from where it no longer does."""
    governs: bool = False
    """For a weights rule: it is asked before every batch of evaluations, and a search waits while its weight is 0."""
    fits: Callable[[dict[str, Any], Any], str | None] | None = None
    """Given the arguments and a problem's Facts, says why they do not go together, in words that follow its name."""

    @property
    def shipped(self) -> bool:
        """Whether it comes with CGO, as a word of the language or from the toolbox."""
        return (self.function.__module__ or "").partition(".")[0] in ("cgo", "cgo_toolbox")

    @property
    def name(self) -> str:
        return self.function.__name__

    @property
    def doc(self) -> str:
        return inspect.getdoc(self.function) or ""

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        """The arguments that a script gives: all but the first, which the engine supplies."""
        hints = typing.get_type_hints(self.function, include_extras=True)
        declared = list(inspect.signature(self.function).parameters.values())[1:]
        return {each.name: _parameter(self.name, each, hints.get(each.name, float)) for each in declared}


_JSON_TYPES = {float: "number", int: "integer", bool: "boolean"}


def _parameter(rule_name: str, declared: inspect.Parameter, hint: Any) -> Parameter:
    if typing.get_origin(hint) in (typing.Union, types.UnionType):
        hint = next(each for each in typing.get_args(hint) if each is not type(None))
    many = typing.get_origin(hint) is list
    hint = typing.get_args(hint)[0] if many else hint
    hint, *marks = typing.get_args(hint) if typing.get_origin(hint) is Annotated else (hint,)
    mark = marks[-1] if marks else {}
    if isinstance(mark, Varies) and not many:
        return Parameter(declared.name, {"type": "number", **mark}, declared.default, False, varies=True)
    if isinstance(mark, Reads | Nested | RowOfCase | Bindings | Equation):
        return Parameter(declared.name, mark, declared.default, many)
    if typing.get_origin(hint) is Literal:
        return Parameter(declared.name, {"enum": list(typing.get_args(hint))}, declared.default, many)
    if hint not in _JSON_TYPES or not isinstance(mark, dict):
        raise Error(f"rule `{rule_name}`: annotate `{declared.name}` as a number, a Literal, a chunk or a rule")
    return Parameter(declared.name, {"type": _JSON_TYPES[hint], **mark}, declared.default, many)


declared_rules: dict[str, Rule] = {}
shipped_rules: dict[str, Rule] = {}
"""Our own, with those whose names a plugin has taken."""
_Function = TypeVar("_Function", bound=Callable[..., Any])
_DEFAULT_ENDS: dict[str, dict[str, Any]] = {
    "init": {"target": Reads(GENUINE)},
    "update": {"source": Reads(("generated", "agent")), "target": Reads(("agent",))},
    "exchange": {"target": Reads(("agent", "group"))},
}


def _check(new: Rule) -> None:
    """Refuse a faulty declaration where it is made, and not in the middle of someone's run."""
    arguments = inspect.signature(new.function).parameters.values()
    if not new.name.isidentifier() or not arguments or any("VAR_" in each.kind.name for each in arguments):
        raise Error(f"rule `{new.name}` must be a named function of a site and then of named arguments")
    for need in set(new.needs) - set(NEEDS):
        raise Error(f"rule `{new.name}` needs `{need}`, which is unknown; {suggest(need, NEEDS)}")
    if new.kind == "groups" and new.needs[:1] not in (("tasks",), ("blocks",), ("islands",)):
        raise Error(f'rule `{new.name}` must say what it makes: needs=("tasks",), ("blocks",) or ("islands",)')
    if new.kind == "neighbourhood" and new.members is None:
        raise Error(f"rule `{new.name}` must say how many agents one sees: members=lambda arguments: ...")
    if new.kind not in (*PER_AGENT, "update", "exchange", "quality") and any(
        each.varies for each in new.parameters.values()
    ):
        raise Error(f"rule `{new.name}` {KINDS[new.kind]}, so its numbers cannot vary")
    for mark in (new.source, new.target, *(each.meaning for each in new.parameters.values())):
        for tier in set(mark.tiers) - set(TIERS) if isinstance(mark, Reads) else ():
            raise Error(f"rule `{new.name}` names the tier `{tier}`; give a tuple of {', '.join(TIERS)}")
        if isinstance(mark, Nested):
            pick_name(mark.kind, KINDS, "kind of rule")
    if new.relies and not (isinstance(new.relies, Relies) and new.relies.chunk in (None, *new.parameters)):
        raise Error(f'rule `{new.name}` must say relies=Relies(("RULE", ...)), and any `chunk` must be its argument')
    old = declared_rules.get(new.name)
    gives_way = old is not None and old.shipped != new.shipped and new.name not in first_release.RULES
    if old is not None and _home(old) != _home(new) and not gives_way:
        raise Error(f"a rule named `{new.name}` already exists in {_home(old)}; choose another name")


def _home(declared: Rule) -> str:
    """Where a rule is declared. A file may be loaded again, under any module name, and so may a notebook's cell."""
    namespace = getattr(inspect.unwrap(declared.function), "__globals__", {})
    return os.path.realpath(namespace["__file__"]) if namespace.get("__file__") else declared.function.__module__


class Details(TypedDict, total=False):
    """The fields of `Rule` that a declaration may give, for type checkers."""

    source: Reads | None
    target: Reads | None
    needs: tuple[str, ...] | str
    traits: Mapping[str, int | str]
    parents: int
    check: Callable[[dict[str, Any]], str | None] | None
    members: Callable[[dict[str, Any]], int] | None
    relies: Relies | None
    holds: Callable[[dict[str, Any]], tuple[float, float]] | None
    governs: bool
    fits: Callable[[dict[str, Any], Any], str | None] | None


def rule(kind: str, **details: Unpack[Details]) -> Callable[[_Function], _Function]:
    """Declare a function as a rule: an operator that scripts can name.

    The function's name, docstring and annotations are all that the checker and `cgo explain` need. It takes a `Site`
    and then the script's arguments, is called once before the run, and returns a `Step` that is called in each cycle.
    docs/writing-a-rule.md lists the annotations, and the few kinds of rule that take or return something else.

    Parameters
    ----------
    kind : str
        What the rule does: "generate", "select", "recombine", "mutate", "init", "update", "exchange", "chunk",
        "neighbourhood", "condition", "weights", "quality", "scalarise", "groups", "context" or "frame".
    **details : optional
        What else the checker and the engine must know. Each function here takes the dict of a script's arguments.

        - `source`, `target` (`Reads`): what may follow `from`, and what the rule may fill.
        - `needs` (tuple of str): any of "tasks", "blocks", "islands", "one objective" and "objectives".
        - `traits` (dict): by name, how many numbers travel with each candidate; "variables" is one for each variable.
        - `parents` (int): how many a recombination takes; 2 unless given.
        - `check` (function): says what is wrong with the arguments together, or returns None.
        - `fits` (function): takes the problem's `Facts` too, and says why they do not go together, or returns None.
        - `members` (function): for a neighbourhood, the most agents that one sees.
        - `holds` (function): for a condition on progress alone, the progress at which it starts and stops holding.
        - `relies` (`Relies`): the rules without which this one has no effect.
        - `governs` (bool): whether a weights rule is asked before every batch, and so can pause searches.

    Returns
    -------
    callable
        A decorator, which registers the function and returns it unchanged.

    Examples
    --------
    >>> from pathlib import Path
    >>> from cgo.extend import Positive, Site, State, Step, rule
    >>> @rule("generate")
    ... def wander(site: Site, own: State, size: Positive = 0.1) -> Step:
    ...     "Leave `own` by a normal step."
    ...     def step():
    ...         for run, group, listed in site.each():
    ...             x = own.x[run, group, listed]
    ...             site.target.x[run, group, listed] = site.generator(run, group).normal(x, size)
    ...     return step
    >>> _ = Path("mine.cgo").write_text('''
    ... agents 10
    ... cycles 30
    ... agent best init uniform update keep_better from new
    ... WANDER = wander(best, size=0.2) -> new
    ... case only
    ...   WANDER
    ... ''')
    >>> cgo.solve(cgo.Problem(lambda x: x @ x, [(-1, 1)] * 2), "mine.cgo", seed=1).f < 0.01
    True
    """
    if not isinstance(kind, str):
        raise Error(f'give the kind of the rule, as in @rule("generate"); the kinds are {", ".join(KINDS)}')
    kind, known = pick_name(kind, KINDS, "kind of rule"), Details.__annotations__
    given: dict[str, Any] = {pick_name(name, known, "detail of a rule named"): value for name, value in details.items()}
    if isinstance(given.get("needs"), str):
        given["needs"] = (given["needs"],)

    def declare(function: _Function) -> _Function:
        ends = {"target": Reads(("group",), function.__name__)} if kind == "chunk" else _DEFAULT_ENDS.get(kind, {})
        new = Rule(kind, function, **(ends | given))
        _check(new)
        if new.shipped:
            shipped_rules[new.name] = new
        if not new.shipped or declared_rules.get(new.name, new).shipped:
            declared_rules[new.name] = new
        return function

    return declare

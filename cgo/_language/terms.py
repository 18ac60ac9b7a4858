"""A checked formula is a tree of typed terms. It holds no text of the script, only values and names of chunks."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

NUMBER, TRUTH, STATE = "number", "truth", "state"
GROUP, AGENT = 0, 1
"""The outer scopes. Loops over a pool's members, and redrawing, open further ones, numbered by their depth."""
AGE = "(age)"
"""The trait in which the engine counts how often a slot has kept its state."""
WORDS = {
    "progress": (False, GROUP),
    "cycle": (False, GROUP),
    "lower": (True, GROUP),
    "upper": (True, GROUP),
    "index": (True, GROUP),
    "variables": (False, GROUP),
    "constraints": (False, GROUP),
    "equalities": (False, GROUP),
    "agents": (False, GROUP),
    "agent": (False, AGENT),
}
"""The numbers that the engine knows: whether each is a vector, and its scope."""
FIXED_WORDS = ("dimension", "reals", "tasks", "objectives", "budget", "pi")
"""The numbers that are known before a run, so that params may use them."""


@dataclass(frozen=True, eq=False)
class Term:
    """One value. A term that is `wide` has a value for each variable: a vector is a wide number."""

    op: str
    kind: str
    wide: bool
    scopes: frozenset[int]
    """The loops in whose turns it changes. It is worked out once for each turn of the innermost."""
    operands: tuple["Term", ...] = ()
    data: Any = None

    @property
    def scope(self) -> int:
        return max(self.scopes, default=GROUP)

    @property
    def is_constant(self) -> bool:
        return self.op == "constant"

    @property
    def described(self) -> str:
        """Its type, as a message says it."""
        if self.kind == NUMBER:
            return "a vector" if self.wide else "a number"
        return f"a {self.kind}" + " for each variable" * self.wide


@dataclass(frozen=True)
class Pool:
    """One or several chunks whose members a formula chooses from or loops over."""

    names: tuple[str, ...]
    scopes: frozenset[int]


def constant(value: float | bool) -> Term:
    """A value that the checker knows."""
    return Term("constant", TRUTH if isinstance(value, bool) else NUMBER, False, frozenset(), data=value)


def combined(
    op: str, kind: str, *operands: Term, wide: bool = False, scopes: Iterable[int] = (), data: Any = None
) -> Term:
    """A term that changes whenever one of its operands does, and is wide if one is."""
    every = frozenset(scopes).union(*(each.scopes for each in operands))
    return Term(op, kind, wide or any(each.wide for each in operands), every, operands, data)


def terms_in(roots: Iterable[Term]) -> Iterator[Term]:
    """Every term of some trees, once each, operands first."""
    seen: set[Term] = set()

    def visit(term: Term) -> Iterator[Term]:
        if term not in seen:
            seen.add(term)
            for operand in term.operands:
                yield from visit(operand)
            yield term

    for root in roots:
        yield from visit(root)

"""Finds a common slip: one random number that is added to all the variables of a candidate."""

from collections.abc import Iterator

from cgo._language.terms import Term, terms_in

_DRAWS = ("uniform", "normal", "cauchy")
_MENDS = ("clip", "reflect", "wrap", "redraw", "midway")


def diagonal_sums(candidate: Term) -> Iterator[Term]:
    """The sums that move the candidate along a diagonal. Within a crossover or an `if`, only some variables move."""
    waiting, seen = [candidate], set()
    while waiting:
        if (term := waiting.pop()) in seen:
            continue
        seen.add(term)
        if term.op in ("kept", "each", *_MENDS):
            waiting += term.operands[:1]
        elif term.op in ("+", "-"):
            left, right = term.operands
            waiting += term.operands
            if _is_diagonal(left, right) or (term.op == "+" and _is_diagonal(right, left)):
                yield term


def _is_diagonal(start: Term, step: Term) -> bool:
    """Whether `start` is made of points, and `step` is random but always has one direction."""
    parts = list(terms_in([step]))
    vectors = {each.op for each in parts if each.wide and not any(operand.wide for operand in each.operands)}
    in_the_box = step.op == "+" and step.operands[0].op == "lower"  # a point of its own, and judged as one
    if in_the_box or not (vectors <= {"lower", "upper"} and any(each.op in _DRAWS for each in parts)):
        return False
    return start.wide and any(each.op in ("point", "lower") for each in terms_in([start]))

"""Problems with several objectives, from pymoo: MW, CTP, DASCMOP, DTLZ, WFG and ZDT.

A name is pymoo's, as in pymoo/mw1. DASCMOP takes a difficulty, 5 unless given, as in pymoo/dascmop7-9. DTLZ and WFG
take a number of objectives, 3 unless given, as in pymoo/dtlz2-m5. A range, as in pymoo/dtlz1..4-m5, names several
problems, and no number, as in pymoo/mw, a whole family.
"""

import math
import re
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from cgo._components.arrays import Floats
from cgo._errors import Error, pick_name
from cgo._problems.adapters import describe_foreign
from cgo._problems.model import Problem, TrueFront, as_borrowed, with_true_front
from cgo._suites._borrowed import NUMBERS, library, numbers_among, spelt
from cgo._suites._fronts import Sphere

_FRONT_POINTS = 10_000
_FRONTS_BY_DIRECTIONS = ("mw1", "mw2", "mw3", "mw4", "mw6", "mw8", "mw12", "dtlz1")
"""pymoo computes these, and ZDT's. It would download most others, and WFG's it only samples at random."""
_SPHERES = ("dtlz2", "dtlz3", "dtlz4")


class _Variant(NamedTuple):
    """What may follow a problem's number: a dash, `mark` and one of `known`."""

    what: str
    mark: str
    known: range
    usual: int


_OBJECTIVES = _Variant("number of objectives", "m", range(2, 21), 3)
_FAMILIES: dict[str, tuple[range, _Variant | None]] = {
    "mw": (range(1, 15), None),
    "ctp": (range(1, 9), None),
    "dascmop": (range(1, 10), _Variant("difficulty", "", range(1, 17), 5)),
    "dtlz": (range(1, 8), _OBJECTIVES),
    "wfg": (range(1, 10), _OBJECTIVES),
    "zdt": (range(1, 7), None),
}
_NAME = re.compile(f"([a-z]+)({NUMBERS})?(?:-(m?)({NUMBERS}))?")

FORMS = tuple(
    f"{family}{spelt(numbers)}" + (f"-{variant.mark}{spelt(variant.known)}" if variant else "")
    for family, (numbers, variant) in _FAMILIES.items()
)


def select(written: str) -> list[str]:
    """The problems that a name such as dtlz1..4-m5 stands for."""
    if not written:
        return [name for family in _FAMILIES for name in select(family)]
    unknown = Error(f"there is no pymoo problem `{written}`; choose from {', '.join(FORMS)}")
    if not (match := _NAME.fullmatch(written.lower())):
        raise unknown
    family = pick_name(match[1], _FAMILIES, "pymoo family")
    known, variant = _FAMILIES[family]
    numbers = numbers_among(match[2] or spelt(known), known, f"pymoo/{family}", "problem")
    if match[4] and (variant is None or match[3] != variant.mark):
        raise unknown
    if variant is None:
        return [f"{family}{number}" for number in numbers]
    variants = numbers_among(match[4] or str(variant.usual), variant.known, f"pymoo/{family}", variant.what)
    return [f"{family}{number}-{variant.mark}{each}" for each, number in product(variants, numbers)]


def build(name: str) -> Problem:
    """The problem with a name that `select` gave."""
    theirs = pymoo_problem(name)
    bits: dict[str, Any] = {"integers": True} if name == "zdt5" else {}  # pymoo declares its bits as real numbers
    problem = as_borrowed(Problem(**describe_foreign(theirs) | bits), f"pymoo/{name}")
    front = _true_front(name, theirs.n_obj)
    return with_true_front(problem, front) if front else problem


def pymoo_problem(name: str) -> Any:
    """pymoo's object. DTLZ and WFG have as many variables as their authors recommend."""
    get_problem = library("pymoo.problems", "pymoo", "pymoo").get_problem
    base, _, variant = name.partition("-")
    if not variant:
        return get_problem(base)
    if not variant.startswith(_OBJECTIVES.mark):
        return get_problem(base, int(variant))
    objectives = int(variant[1:])
    if base.startswith("wfg"):
        return get_problem(base, n_var=max(4, 2 * (objectives - 1)) + 20, n_obj=objectives)
    return get_problem(base, n_var=objectives - 1 + {"dtlz1": 5, "dtlz7": 20}.get(base, 10), n_obj=objectives)


def _true_front(name: str, objectives: int) -> TrueFront | None:
    base = name.partition("-")[0]
    if base in _SPHERES:
        return Sphere(objectives)
    return _Front(name) if base in _FRONTS_BY_DIRECTIONS or base.startswith("zdt") else None


@dataclass(frozen=True)
class _Front:
    """The true front that pymoo computes, less any dominated points."""

    name: str

    def __call__(self) -> Floats:
        import moocore

        theirs = pymoo_problem(self.name)
        if self.name.startswith("zdt"):
            points = theirs.pareto_front(31 if self.name == "zdt5" else _FRONT_POINTS)  # ZDT5's has only 31
        else:
            with np.errstate(divide="ignore"):
                points = theirs.pareto_front(_directions(theirs.n_obj))
        return points[moocore.is_nondominated(points)]


def _directions(objectives: int) -> Floats:
    """The finest simplex lattice with at most _FRONT_POINTS points."""
    from pymoo.util.ref_dirs import get_reference_directions

    partitions = 1
    while math.comb(partitions + objectives, objectives - 1) <= _FRONT_POINTS:
        partitions += 1
    return get_reference_directions("das-dennis", objectives, n_partitions=partitions)

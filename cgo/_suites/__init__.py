"""The benchmark suites, by name.

A suite is a module with `NAMES`, its problems in order, and `build(name)`. One that can read official data from the
user's folder has `build_from(name, folder)` too. Its docstring describes it in `cgo explain`.

A borrowed suite takes its functions from the library that owns them, and has too many to list. In place of `NAMES` it
has `FORMS`, which show how names are written, and `select(text)`, which gives the names that a text stands for.
"""

import re
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from cgo._errors import Error, find_name, pick_name
from cgo._problems.model import with_tolerance

COMPILED = ("cec2006", "engineering", "cec17-mtso", "collaborative", "gmfea", "mce", "zdt", "dtlz", "moo", "cec17-mtmo")
BORROWED = ("bbob", "bbob-constrained", "bbob-mixint", "pymoo")
SUITES = COMPILED + BORROWED


def suite(name: str) -> ModuleType:
    """The module of a suite."""
    return import_module(f"{__name__}.{pick_name(name, SUITES, 'suite').replace('-', '_')}")


def refuse_near_miss(name: str) -> None:
    """Raise an Error that suggests a problem, if `name` is that problem's without its suite or its leading zeros."""

    def bare(text: str) -> str:
        return re.sub(r"(?<!\d)0+(?=\d)", "", text.casefold())

    first, slash, member = name.partition("/")
    for each in [each for each in COMPILED if not slash or each == first.casefold()]:
        for known in (known for known in suite(each).NAMES if bare(known) == bare(member if slash else first)):
            raise Error(f"there is no problem `{name}`; did you mean `{each}/{known}`?")


def members(name: str) -> list[str]:
    """The full names of the problems that `SUITE` or `SUITE/NAME` stands for. A borrowed suite's NAME may be many."""
    suite_name, _, member = name.partition("/")
    if not find_name(suite_name, SUITES):
        refuse_near_miss(name)
    suite_name = pick_name(suite_name, SUITES, "suite")
    module = suite(suite_name)
    if suite_name in BORROWED:
        chosen = module.select(member)
    elif member:
        if not find_name(member, module.NAMES):
            refuse_near_miss(name)
        chosen = [pick_name(member, module.NAMES, f"{suite_name} problem")]
    else:
        chosen = module.NAMES
    return [f"{suite_name}/{each}" for each in chosen]


def extent(name: str, count: int) -> str:
    """For a message: says that `name` stands for `count` problems, or for a whole suite."""
    return f"`{name}` stands for {count:,} problems" if "/" in name.rstrip("/") else f"`{name}` is a whole suite"


def benchmark(name: str, *, tolerance: float | None = None, data: str | Path | None = None) -> Any:
    """Get a built-in test problem by its name.

    `solve`, `repeat` and `bench` also take such a name directly. The command `cgo list` shows the suites, and
    `cgo explain SUITE` their problems.

    Parameters
    ----------
    name : str
        `SUITE/NAME`, such as "cec2006/g07", "zdt/zdt1", "bbob/f8-d5-i1" or "pymoo/mw1". The last two suites need
        CGO's extras `coco` and `pymoo`.
    tolerance : float, optional
        How far from 0 an equality may be, in place of 1e-4. The known optimum of a problem with equalities then no
        longer holds, and `optimum` is None.
    data : str or pathlib.Path, optional
        For the suite cec17-mtso, a folder with its official files. Without it, CGO's own rotations are used.

    Returns
    -------
    Problem or Multitask
        A `Multitask` if the suite's problems have several tasks.

    Examples
    --------
    >>> problem = cgo.benchmark("cec2006/g06")
    >>> problem.dimension, round(problem.optimum, 2)
    (2, -6961.81)
    >>> print(problem.evaluate([15, 5]).f)
    -3250.0
    """
    first, *others = members(str(name))
    if others:
        raise Error(f"{extent(str(name), 1 + len(others))}; name one of its problems, such as {first}")
    suite_name, _, member = first.partition("/")
    module = suite(suite_name)
    if data is not None and not hasattr(module, "build_from"):
        raise Error(f"the suite {suite_name} reads no data files")
    problem = module.build(member) if data is None else module.build_from(member, Path(data))
    problem.name = first
    return problem if tolerance is None else with_tolerance(problem, tolerance)

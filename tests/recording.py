"""Every case of every shipped script, and one function posed in the form that each needs, with its calls recorded."""

import contextlib
from dataclasses import dataclass

import numpy as np
import pytest

import cgo
from cgo._components.registry import shipped_scripts
from cgo._engine.searches import probes_points
from cgo._language.algorithm import Algorithm
from cgo._language.plan import Facts, Plan

BOX = [(-5, 5)] * 2
_FORMS = {
    "single": Facts(True, 2, 1),
    "tasks": Facts(True, 2, 2, multitask=True),
    "objectives": Facts(True, 2, 1, objectives=2),
    "tasks with objectives": Facts(True, 2, 2, objectives=2, multitask=True),
}
BENCHMARKS = {
    "single": "cec2006/g05",
    "tasks": cgo.Multitask([cgo.benchmark("cec2006/g09"), cgo.benchmark("cec2006/g08")]),
    "objectives": "moo/tlk",
    "tasks with objectives": cgo.Multitask([cgo.benchmark("moo/kur"), cgo.benchmark("moo/fon")]),
}
"""A cheap one for each form."""


def sphere(x):
    return (x * x).sum(axis=-1)


class Recorder:
    """A function that keeps its points and values. Each of the `copies` objectives that it returns is the same."""

    def __init__(self, function, copies=1):
        self.function, self.copies, self.points, self.values = function, copies, [], []

    def __call__(self, x):
        self.points += np.atleast_2d(x).tolist()
        value = self.function(x)
        self.values += np.ravel(value).tolist()
        return (
            value
            if self.copies == 1
            else np.stack([np.squeeze(value)] * self.copies, axis=-1).reshape(*x.shape[:-1], -1)
        )


@dataclass
class Run:
    """`result` is what `solve` gave. `own` is its first task, and `recorder` saw that task's calls."""

    result: cgo.Result
    recorders: list[Recorder]

    def __post_init__(self):
        self.own = self.result.tasks[0] if self.result.tasks else self.result
        self.x, self.f, self.recorder = self.own.x, np.ravel(self.own.f)[0], self.recorders[0]
        self.points = [point for each in self.recorders for point in each.points]


@dataclass
class Case:
    """A shipped algorithm. One for tasks gets the problem twice over, and one for fronts gets the objective twice."""

    name: str
    form: str
    plan: Plan

    @property
    def only_descends(self):
        """It moves along gradients alone, so it stays where it starts if there is none."""
        return all(row.call.rule.name == "gradient_step" for row in self.plan.rows)

    @property
    def has_peers(self):
        return self.plan.groups is not None and self.plan.groups.arguments.get("peers", 1) > 1

    def pose(self, function=sphere, bounds=BOX, **described):
        copies = 2 if "objectives" in self.form else 1
        recorders = [Recorder(function, copies) for _ in range(2 if "tasks" in self.form else 1)]
        problems = [cgo.Problem(each, bounds, objectives=copies, **described) for each in recorders]
        return cgo.Multitask(problems) if "tasks" in self.form else problems[0], recorders

    def solve(self, posed=None, x0=None, **options):
        problem, recorders = posed or self.pose()
        x0 = [x0, x0] if "tasks" in self.form else x0
        return Run(cgo.solve(problem, self.name, x0=x0, **{"budget": 600, "seed": 1} | options), recorders)


def _case(name):
    for form, facts in _FORMS.items():
        with contextlib.suppress(cgo.ScriptError):
            return Case(name, form, Algorithm(name).plan(facts))
    return Case(name, "single", None)  # its own tests fail and say why; the others are still collected


CASES = {
    name: _case(name)
    for script in shipped_scripts()
    for name in (f"{script}:{case}" for case in Algorithm(script).script.own_cases())
}
every_case = pytest.mark.parametrize("case", CASES.values(), ids=CASES)


def _kind(case):
    if case.plan is None:
        return case.name
    searches = any(probes_points(row.call) for row in case.plan.rows)
    return case.form, case.plan.layout, case.has_peers, searches, bool(case.plan.exchanges), bool(case.plan.traits)


_SOME = {_kind(case): case for case in reversed(CASES.values())}.values()
every_kind = pytest.mark.parametrize("case", _SOME, ids=[case.name for case in _SOME])
"""For tests of the engine and not of rules: of the cases that use the same parts of it, the first stands for all."""

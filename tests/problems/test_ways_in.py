"""The forms in which users give their functions, and the messages for what they get wrong."""

import time
from collections import namedtuple

import numba
import numpy as np
import pandas as pd
import pygmo
import pytest
from pymoo.core import variable
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.problem import Problem as PymooProblem
from pymoo.problems.single import G5
from recording import BOX, Recorder, sphere

import cgo
from cgo._execution import jitted
from cgo._problems.model import variables_of
from cgo._study.identity import fingerprint


def solve(problem, **options):
    return cgo.solve(problem, **{"algorithm": "classic:DE2", "budget": 1500, "seed": 1} | options)


def g(x):
    return 1 - x[..., 0]


def h(x):
    return x[..., 1] - 2


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(
    "together", [lambda x: (sphere(x), g(x), h(x)), lambda x: {"f": sphere(x), "G": g(x), "h": h(x)}]
)
def test_objective_and_constraints_together(together, vectorized):
    apart = solve(cgo.Problem(sphere, BOX, inequalities=[g], equalities=h))
    assert solve(cgo.Problem(together, BOX, vectorized=vectorized)) == apart


def test_names_integers_and_sets():
    recorder = Recorder(lambda x: sphere(x - [0.3, 2.4, 0.6]))
    bounds = {"real": (0, 1), "count": (0.5, 9), "size": {0.1, 0.5, 2}}
    problem = cgo.Problem(recorder, bounds, integers=["count"], inequalities=lambda x: {"never": 1.0, "ever": -1.0})
    result = solve(problem, x0={"size": 2, "count": 9, "real": 1})
    assert recorder.points[0] == [1, 9, 2] and result.violated == {"never": 1}
    assert {x[1] for x in recorder.points} == set(range(1, 10)) and {x[2] for x in recorder.points} == bounds["size"]
    assert result.variables == {"real": pytest.approx(0.3, abs=0.01), "count": 2, "size": 0.5}


def test_a_front_holds_true_values_in_the_users_signs():
    problem = cgo.Problem(
        lambda x: (sphere(x), -sphere(x - 1)), BOX, objectives=2, maximize=[False, True], integers=[0]
    )
    front = solve(problem, algorithm="ccea").front
    assert len(front.f) > 10 and (problem.evaluate(front.x).f == front.f).all() and front.f[:, 1].max() > -0.01


@pytest.mark.filterwarnings("ignore:the evaluation failed")
def test_the_loop_around_numba_functions_gives_the_same_run(monkeypatch):
    @numba.njit
    def together(x):
        if x[0] < -4.5:
            raise ValueError("too far")
        return x[0] * x[0] + x[1] * x[1], (1 - x[0], -1), None

    plain = solve(cgo.Problem(together.py_func, BOX), on_failure="continue")
    monkeypatch.setattr(jitted, "WORTH_COMPILING", 0)
    assert solve(cgo.Problem(together, BOX), on_failure="continue") == plain and plain.failures
    assert jitted._loop(together).signatures


def test_separate_numba_functions_fill_their_own_columns(monkeypatch):
    f, floor = numba.njit(lambda x: x[0] * x[0] + x[1] * x[1]), numba.njit(lambda x: 1 - x[0])
    monkeypatch.setattr(jitted, "WORTH_COMPILING", 0)
    plain = solve(cgo.Problem(sphere, BOX, inequalities=g))
    assert solve(cgo.Problem(f, BOX, inequalities=floor)) == plain and jitted._loop(floor).signatures


def test_pymoo_and_pygmo_keep_their_values_and_kinds_of_constraint():
    theirs, other = G5(), pygmo.problem(pygmo.cec2006(5))
    for given in (theirs, other, pygmo.cec2006(5)):
        result = solve(given, budget=200)
        f, inequalities, equalities = theirs.evaluate(result.x, return_values_of=["F", "G", "H"])
        missed = np.maximum([*inequalities, *(np.abs(equalities) - 1e-4)], 0).sum()
        assert (result.f, result.violation) == pytest.approx((f[0], missed))


def test_pymoo_variables_of_every_kind():
    class Mixed(ElementwiseProblem):
        def _evaluate(self, x, out):
            out["F"] = abs(x["real"] - 1) - x["whole"] - x["flag"] + len(x["metal"]) + x["size"]

    class Flags(PymooProblem):
        def _evaluate(self, x, out):
            out["F"] = (~x).sum(axis=1)

    kinds = {"real": variable.Real(bounds=(0, 2)), "whole": variable.Integer(bounds=(0, 3)), "flag": variable.Binary()}
    kinds |= {"metal": variable.Choice(options=["steel", "tin"]), "size": variable.Choice(options=[8, 5, 6])}
    assert solve(Mixed(vars=kinds), budget=900).x == pytest.approx([1, 3, 1, 1, 5], abs=0.05)
    assert solve(Flags(n_var=4, vtype=bool)).x.tolist() == [1] * 4


def test_a_users_pygmo_class_with_integers_and_two_objectives():
    class Own:
        def fitness(self, x):
            return [x[0] + x[1], 1 - x[0] + x[1], 0.5 - x[1]]

        def get_bounds(self):
            return [0, 0], [1, 5]

        get_nobj, get_nic, get_nix = (lambda self: 2), (lambda self: 1), (lambda self: 1)

    for given in (Own(), pygmo.problem(Own())):
        assert set(solve(given, algorithm="ccea", budget=600).front.x[:, 1]) == {1}


def test_each_way_to_stop_says_which():
    problem, flat = cgo.Problem(sphere, BOX), cgo.Problem(lambda x: 1, BOX)
    assert solve(problem, budget=None, params={"T": 3}).stop_reason == "cycles"
    reached = solve(problem, target=0.01)
    assert reached.stop_reason == "target" and reached.f <= 0.01 and reached.success_at <= reached.evaluations < 1500
    stalled = solve(flat, patience=200)
    assert stalled.stop_reason == "stagnation" and 200 < stalled.evaluations <= 261
    called = solve(problem, callback=lambda result: result.cycles == 2)
    assert (called.stop_reason, called.evaluations) == ("callback", 180)


def test_the_time_limit_cuts_a_batch_short_and_the_front_keeps_what_was_done():
    slow = cgo.Problem(lambda x: time.sleep(0.05) or [x[0], -x[0]], BOX, objectives=2)
    result = solve(slow, algorithm="ccea", time_limit=0.12)
    assert result.stop_reason == "time" and 1 <= len(result.front.f) == result.evaluations <= 3


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"bounds": (0, 1)}, r"x\[0\] needs a \(lower, upper\) pair"),
        ({"bounds": ["01"]}, "pair of finite numbers"),
        ({"bounds": [{"steel", "tin"}]}, "must be finite numbers"),
        ({"integers": [2]}, "numbered 0 to 1"),
        ({"integers": 0.5}, "numbered 0 to 1"),
        ({"bounds": {"count": (0, 1)}, "integers": ["cuont"]}, "did you mean `count`"),
        ({"maximize": "no"}, "maximize must be True"),
        ({"vectorized": "no"}, "vectorized must be True"),
        ({"tolerance": -1}, "tolerance must be"),
        ({"inequalities": [0.5]}, "inequalities must be a function"),
        ({"objective": lambda x: None}, "returned None"),
        ({"objective": lambda x: x}, "say objectives=2"),
        ({"objective": lambda x: 1j}, "real numbers"),
        ({"inequalities": lambda x: [0.0] * (1 + (x[0] > 0))}, "constraints changed between calls"),
    ],
)
def test_mistakes_in_a_problem_are_named(mistake, message):
    with pytest.raises(cgo.Error, match=message):
        solve(cgo.Problem(**{"objective": sphere, "bounds": BOX} | mistake))


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"budget": 0}, "budget must be a whole number"),
        ({"budget": "many"}, "budget must be a whole number"),
        ({"seed": -1}, "seed must be"),
        ({"target": "low"}, "target must be"),
        ({"target": "optimum"}, "no optimum of sphere is known"),
        ({"time_limit": 0}, "positive number of seconds"),
        ({"on_failure": "contine"}, "did you mean `continue`"),
        ({"workers": 0}, "workers must be"),
        ({"x0": [1, 2, 3]}, "the problem has 2 variables"),
        ({"callback": 1}, "callback must be a function"),
        ({"buget": 10}, "buget"),
    ],
)
def test_mistakes_in_a_call_are_named(mistake, message):
    with pytest.raises((cgo.Error, TypeError), match=message):
        solve(cgo.Problem(sphere, BOX), **mistake)


def test_a_python_file_names_what_it_lacks(cli, script):
    path = script("import cgo\ndef f(x): return 1 / 0\nbeam = cgo.Problem(f, [(0, 1)])", "beam.py")
    for name, message in [("baem", "did you mean `beam`"), ("f", "wrap a function"), ("beam", "line 2, in f")]:
        printed = cli("run", "classic", f"{path}:{name}")
        assert printed.status == 1 and message in printed.err


Turned = namedtuple("Turned", "h f")


def test_a_named_tuple_is_read_by_its_names_even_from_numba(monkeypatch):
    monkeypatch.setattr(jitted, "WORTH_COMPILING", 0)
    turned = numba.njit(lambda x: Turned(x[1] - 2, x[0] * x[0] + x[1] * x[1]))
    assert solve(cgo.Problem(turned, BOX), budget=130) == solve(cgo.Problem(sphere, BOX, equalities=h), budget=130)


def test_flags_by_name_or_place_mark_only_the_true_ones():
    def whole(integers):
        return variables_of(cgo.Problem(sphere, {"a": (0, 1), "b": (0, 1)}, integers=integers)).whole.tolist()

    assert whole({0: True, 1: False}) == whole({"a": True, "b": False}) == [True, False]
    assert whole(np.True_) == [True, True]
    for mask in ({"a": 1, "b": 0}, pd.Series({"a": 0, "b": 1})):
        with pytest.raises(cgo.Error, match="ambiguous"):
            whole(mask)


@pytest.mark.parametrize("mask", [np.array([True, False, False]), [1, 0, 0]])
def test_a_mask_of_expensive_tasks_is_not_read_as_places(mask):
    with pytest.raises(cgo.Error, match="expensive"):
        cgo.Multitask([cgo.Problem(sphere, BOX)] * 3, expensive=mask)


def test_the_sense_can_be_changed_later():
    problem = cgo.Problem(sphere, BOX)
    problem.maximize = True
    assert solve(problem, budget=70) == solve(cgo.Problem(sphere, BOX, maximize=True), budget=70)


def test_likely_slips_are_pointed_out():
    with pytest.warns(UserWarning, match="constraints are never called"):
        cgo.Problem(None, BOX, inequalities=g)
    with pytest.warns(UserWarning, match="fix both variables"):
        cgo.Problem(sphere, ([-5, -5], [5, 5]))


def test_evaluate_does_not_mix_up_constraints_that_change_places():
    problem = cgo.Problem(sphere, BOX, inequalities=lambda x: {"a": 1, "b": 2} if x[0] else {"b": 2, "a": 1})
    with pytest.raises(cgo.Error, match="constraints changed"):
        problem.evaluate([[0, 0], [1, 1]])


def test_shared_tasks_take_bounds_that_can_be_read_only_once():
    shared = cgo.Multitask.shared(sphere, [abs, abs], zip([0, 1], [2, 3], strict=True))
    assert shared.tasks[1].bounds.tolist() == [[0, 2], [1, 3]]


def test_a_store_sees_no_change_in_a_problem_that_was_evaluated():
    before = fingerprint(problem := cgo.Problem(sphere, BOX))
    problem.evaluate([0, 0])
    assert fingerprint(problem) == before

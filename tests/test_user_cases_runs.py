"""What trips up users of optimisers, over every shipped algorithm: budgets, seeds, starts, workers and stores."""

import gc
import random
import tracemalloc

import numpy as np
import psutil
import pytest
from recording import BOX, Case, every_case, every_kind, sphere

import cgo
from cgo._engine.searches import probes_points

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@every_case
@pytest.mark.parametrize("budget", [7, 20, 103])
def test_the_budget_is_exact_and_the_result_is_the_best_call(case, budget):
    run = case.solve(budget=budget)
    assert len(run.points) == run.result.evaluations == budget and run.result.stop_reason == "budget"
    assert sphere(run.x) == run.f == min(run.recorder.values)


@every_kind
def test_maximising_keeps_the_users_sign(case):
    posed = case.pose(lambda x: 3 - sphere(x), maximize=True)
    if "objectives" in case.form:  # no one number says when a front is good enough
        with pytest.raises(cgo.Error, match="a target needs a problem with one objective"):
            case.solve(posed, target=2.99)
        run = case.solve(posed, budget=3000)
    else:
        run = case.solve(posed, target=2.99, budget=20_000)
        assert run.result.stop_reason == "target"
    assert 2.99 <= run.f == max(run.recorder.values) == run.own.history.f[-1]
    assert run.own.history.f[0] == run.recorder.values[0] and (np.diff(run.own.history.f) >= 0).all()


@every_case
def test_seeds(case):
    before = np.random.get_state()[1].tolist(), np.random.get_state()[2], random.getstate()
    assert case.solve(seed=0, budget=130).points == case.solve(seed=0, budget=130).points
    one, other = case.solve(seed=None, budget=130), case.solve(seed=None, budget=130)
    assert one.points != other.points
    assert case.solve(seed=one.result.seed, budget=130).points == one.points
    assert before == (np.random.get_state()[1].tolist(), np.random.get_state()[2], random.getstate())


@every_kind
def test_a_closure_on_two_workers_gives_the_same_run_and_leaves_no_process(case):
    centre, before = np.array([1.0, 2.0]), set(psutil.Process().children(recursive=True))
    posed = case.pose(lambda x: sphere(x - centre))
    budget = 40 if case.only_descends else 260  # descent sends its points one or two at a time
    assert case.solve(posed, budget=budget, workers=2).result == case.solve(posed, budget=budget).result
    assert set(psutil.Process().children(recursive=True)) <= before


class Killed(BaseException):
    """Nothing catches it, so the run leaves no result. tests/study/test_resume_signals.py kills real processes."""


@every_kind
def test_killed_and_resumed_and_carried_on(case, tmp_path):
    store, fuse = tmp_path / "run.db", iter(range(133))

    def mortal(x):
        if next(fuse, None) is None:
            raise Killed
        return sphere(x)

    with pytest.raises(Killed):
        case.solve(case.pose(mortal), store=store, budget=230)
    fuse = iter(range(10_000))
    resumed, unbroken = case.solve(case.pose(mortal), store=store, budget=230), case.solve(budget=230)
    assert resumed.result == unbroken.result and len(resumed.points) == 230 - 133
    fuse = iter(range(10_000))
    further = case.solve(case.pose(mortal), store=store, budget=330)
    assert further.result.evaluations == 330 and len(further.points) == 100 and further.f <= unbroken.f


@every_kind
def test_a_changed_problem_or_script_is_refused_by_name(case, tmp_path, script):
    store, (shipped, name) = tmp_path / "run.db", case.name.split(":")
    text = f'include "{shipped}"\nparam UNREAD = 1\ncase mine extends {name}\n'
    mine = Case(script(text), case.form, case.plan)
    mine.solve(store=store, budget=20)
    with pytest.raises(cgo.StoreError, match="its objective changed"):
        mine.solve(mine.pose(lambda x: sphere(x) + 1), store=store, budget=20)
    with pytest.raises(cgo.StoreError, match="its bounds changed"):
        mine.solve(mine.pose(bounds=[(-5, 6)] * 2), store=store, budget=20)
    script(text.replace("= 1", "= 2"))
    with pytest.raises(cgo.StoreError, match="`param UNREAD = 1` is now `param UNREAD = 2`"):
        mine.solve(store=store, budget=20)


@every_kind
def test_ten_times_the_cycles_take_no_more_memory(case, monkeypatch):
    monkeypatch.setenv("CGO_KERNELS", "compiled")  # a switch on the way would load machine code
    held = {}

    def measure(result):
        if result.cycles == 1:
            gc.freeze()  # so that collecting looks at new objects only, and is quick
            tracemalloc.start()
        if result.cycles in (2, 20):
            gc.collect()
            held[result.cycles] = tracemalloc.get_traced_memory()[0]
        return result.cycles == 20

    width = 2 if "objectives" in case.form else 1
    problem = cgo.Problem(lambda points: np.abs(points[:, :width] - 1), BOX, objectives=width, vectorized=True)
    problem = cgo.Multitask([problem] * 2) if "tasks" in case.form else problem
    try:
        # DCCEA is watched between intervals only, and those are made one cycle long.
        params = {"SYNCHRONISE": 1} if case.has_peers else None
        params = {"GENERATIONS": 1} if case.name.startswith("decc:") else params  # or one cycle outlasts the budget
        cgo.solve(problem, case.name, params=params, budget=100_000, seed=1, callback=measure)
    finally:
        tracemalloc.stop()
        gc.unfreeze()
    # A population kept from each cycle would take 20 kB. A search is allowed what its first probe sets up.
    assert held[20] - held[2] < (100_000 if any(probes_points(row.call) for row in case.plan.rows) else 12_000)


@every_case
def test_starting_points(case):
    best = [1e-9, -1e-9]
    run = case.solve(x0=best, budget=150)
    assert run.recorder.points[0] == best and run.f <= sphere(np.array(best))
    many = np.random.default_rng(1).uniform(-5, 5, (130, 2)).tolist()
    run = case.solve(x0=[*many, best], budget=400)
    assert run.recorder.points[:131] == [*many, best] and run.f <= sphere(np.array(best))
    problem, recorders = case.pose(bounds={"height": (0, 1), "width": (0, 1)})
    with pytest.raises(cgo.Error, match="variable width the value 7, which is outside its bounds"):
        case.solve((problem, recorders), [0.5, 7])
    assert not recorders[0].points


@every_case
def test_three_agents_are_refused_with_the_number_needed_or_run_to_the_end(case, script):
    shipped, name = case.name.split(":")
    few = Case(script(f'include "{shipped}"\ncase few extends {name}\n  param N = 3\n'), case.form, case.plan)
    errors = [each for each in cgo.check(few.name, few.pose()[0]) if each.severity == "error"]
    if case.name.startswith("classic:DE"):
        assert errors
    if errors:
        assert all(each.code == "E206" and "at least" in each.message + each.remedy for each in errors)
        with pytest.raises(cgo.ScriptError):
            few.solve()
    else:
        assert few.solve(budget=200).result.evaluations == 200


def test_rows_in_a_tuple_are_warned_of_since_a_square_one_is_read_as_columns():
    rows = cgo.Problem(lambda x: tuple(x), [(0, 1)] * 2, objectives=2, vectorized=True)
    with pytest.warns(RuntimeWarning, match="Return a list or an array"):
        assert rows.evaluate(np.eye(3, 2)).f.tolist() == np.eye(3, 2).tolist()


def test_a_benchmarks_noise_that_the_seed_does_not_fix_is_warned_of():
    own = cgo.Problem(lambda x: x, [(0, 1)] * 2, objectives=2)
    with pytest.warns(RuntimeWarning, match="noise of moo/tlk is not drawn from the seed"):
        cgo.solve(cgo.Multitask([cgo.benchmark("moo/tlk"), own]), "mfea:MO-MFEA", budget=20)

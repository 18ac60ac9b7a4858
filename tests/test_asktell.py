"""Ask and tell makes the run that `solve` makes."""

import gc
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from recording import BOX, every_kind, sphere

import cgo

OPEN = cgo.Problem(None, BOX)


@pytest.fixture(autouse=True)
def no_thread_is_left():
    yield
    assert not [each for each in threading.enumerate() if each.name == "cgo-ask-tell"]


def drive(optimizer, turns=10**6):
    """Answer with the sphere, and give the points that were asked."""
    asked = []
    while not optimizer.done and (turns := turns - 1) >= 0:
        asked += optimizer.ask().tolist()
        optimizer.tell(sphere(optimizer.ask()))
    return asked


@every_kind
def test_any_script_makes_the_same_run(case):
    problem, _ = posed = case.pose(inequalities={"floor": lambda x: 1 - x[0]})
    optimizer = cgo.Optimizer(problem, case.name, budget=260, seed=1)
    while not optimizer.done:
        values = getattr(problem, "tasks", [problem])[optimizer.task].evaluate(optimizer.ask())
        optimizer.tell(values.f, g={"floor": values.g})
    assert optimizer.result == case.solve(posed, budget=260).result


@pytest.mark.parametrize("algorithm", ["collaborative:C-GA", "collaborative:GA"])
def test_tasks_that_share_a_heavy_function_are_told_its_output(algorithm):
    problem = cgo.Multitask.shared(sphere, [lambda y: y, lambda y: abs(y - 4)], BOX)
    optimizer = cgo.Optimizer(problem, algorithm, budget=60, seed=1)
    assert len(drive(optimizer)) == 60 and optimizer.result == cgo.solve(problem, algorithm, budget=60, seed=1)


def test_a_store_keeps_what_was_told(tmp_path):
    options = {"algorithm": "classic:DE2", "budget": 500, "seed": 1, "store": tmp_path / "run.db"}
    with cgo.Optimizer(OPEN, **options) as optimizer:
        first = drive(optimizer, turns=3)
        assert optimizer.result.f == sphere(np.array(first)).min()
    assert optimizer.done and optimizer.result.stop_reason == "interrupted"
    with cgo.Optimizer(OPEN, **options) as optimizer:
        assert len(first + drive(optimizer)) == 500
    assert optimizer.result == cgo.solve(cgo.Problem(sphere, BOX), **options | {"store": None})


def test_a_wrong_answer_can_be_put_right():
    with cgo.Optimizer(OPEN, "classic:DE2", budget=200) as optimizer:
        f = sphere(optimizer.ask())
        with pytest.raises(cgo.Error, match=r"shape \(59,\), but \(60,\)"):
            optimizer.tell(f[1:])
        optimizer.tell(np.where(f > 20, np.nan, f))
        assert optimizer.result.failures == (f > 20).sum()
        with pytest.raises(cgo.Error, match="call `ask` before"):
            optimizer.tell(f)
        optimizer.ask()
        with pytest.raises(cgo.Error, match="the constraints were"):
            optimizer.tell(f, g=f)
        drive(optimizer)
        with pytest.raises(cgo.Error, match="the run is over"):
            optimizer.ask()


def test_an_optimizer_may_be_closed_unused_or_dropped():
    with cgo.Optimizer(OPEN, "classic:DE2") as unused:
        pass
    with pytest.raises(cgo.Error, match="nothing has been told"):
        _ = unused.result
    drive(cgo.Optimizer(OPEN, "classic:DE2"), turns=1)
    gc.collect()


def test_mistakes_are_named():
    with pytest.raises(cgo.Error, match="workers does not apply"):
        cgo.Optimizer(OPEN, workers=2)
    with pytest.raises(cgo.ScriptError):
        cgo.Optimizer(OPEN, "clasic")
    with pytest.raises(cgo.Error, match="ask and tell"):
        cgo.solve(OPEN)


def test_a_new_optimizer_takes_over_the_store_of_an_open_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    options = {"algorithm": "classic:DE2", "budget": 500, "seed": 1}
    old = cgo.Optimizer(OPEN, **options, store="run.db")
    first, pending = drive(old, turns=3), old.ask()
    new = cgo.Optimizer(OPEN, **options, store=tmp_path / "run.db")
    with pytest.raises(cgo.Error, match="a newer Optimizer has taken over"):
        old.tell(sphere(pending))
    assert old.result.evaluations == len(first) and (new.ask() == pending).all()
    assert len(first + drive(new)) == 500 and new.result == cgo.solve(cgo.Problem(sphere, BOX), **options)


def test_a_refused_optimizer_leaves_the_open_one_going(tmp_path):
    options = {"algorithm": "classic:DE2", "budget": 300, "seed": 1}
    old = cgo.Optimizer(OPEN, **options, store=tmp_path / "run.db")
    drive(old, turns=2)
    pending = old.ask()
    with pytest.raises(cgo.StoreError, match="seed 1, not 2"):
        cgo.Optimizer(OPEN, **options | {"seed": 2}, store=tmp_path / "run.db")
    old.tell(sphere(pending))
    drive(old)
    assert old.result == cgo.solve(cgo.Problem(sphere, BOX), **options)


def test_nothing_else_takes_the_store_of_an_open_optimizer(tmp_path, monkeypatch):
    monkeypatch.setattr("cgo._study.locking.PATIENCE", 0.01)
    options = {"algorithm": "classic:DE2", "budget": 200, "store": tmp_path / "run.db"}
    with cgo.Optimizer(OPEN, **options) as optimizer, ThreadPoolExecutor(1) as other:
        for use in (lambda: cgo.Study.load(options["store"]), other.submit(cgo.Optimizer, OPEN, **options).result):
            with pytest.raises(cgo.StoreError, match=r"in this same program; call close\(\) on the Optimizer"):
                use()
        assert len(drive(optimizer)) == 200

"""Real SIGKILLs and Ctrl-Cs."""

import itertools
import json
import os
import signal
import sys
import time

import pytest
from child_processes import forked, gone, note, notes, wait_until
from recording import BOX, sphere

import cgo
from cgo._cli import main
from cgo._study.store import Store

BUDGET = 400


def noted(path, pause=0.0):
    """The sphere, with each call noted in a file as it ends."""

    def objective(x):
        time.sleep(pause)
        note(path, json.dumps([os.getpid(), sphere(x)]))
        return sphere(x)

    return cgo.Problem(objective, BOX)


def calls(path):
    return [json.loads(line) for line in notes(path)]


def solve(problem, **options):
    return cgo.solve(problem, **{"algorithm": "classic:DESC-I", "budget": BUDGET, "seed": 1} | options)


@pytest.mark.parametrize(("algorithm", "workers"), [("default", 1), ("classic:DESC-I", 2)])
def test_a_run_killed_at_several_moments_repeats_only_what_was_in_flight(tmp_path, algorithm, workers):
    log, store = tmp_path / "calls", tmp_path / "run.db"
    unbroken, options = solve(cgo.Problem(sphere, BOX), algorithm=algorithm), {"algorithm": algorithm, "store": store}
    problem = noted(log, 0.004 if workers > 1 else 0.0005)
    moments = [store.exists, *(lambda count=count: len(notes(log)) >= count for count in (1, 60, 170))]
    for moment in moments:
        with forked(lambda: solve(problem, workers=workers, **options)) as process:
            wait_until(moment)
        assert process.exitcode == -signal.SIGKILL
        wait_until(lambda: all(map(gone, {pid for pid, _ in calls(log)})))
    assert solve(problem, **options) == unbroken
    # One point is in flight in each process. A worker's is so until the parent has read its answer.
    assert BUDGET <= len(notes(log)) <= BUDGET + len(moments) * (1 if workers == 1 else 12)


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_ends_with_the_best_so_far_saved(tmp_path, workers):
    log, store = tmp_path / "calls", tmp_path / "run.db"
    problem, unbroken = noted(log, 0.0005), solve(cgo.Problem(sphere, BOX))
    for count in (70, 190):
        with forked(lambda: note(tmp_path / "best", solve(problem, store=store, workers=workers).f)) as process:
            wait_until(lambda count=count: len(notes(log)) >= count)
            os.killpg(process.pid, signal.SIGINT)
            process.join()
        (saved,) = cgo.Study.load(store).results("classic:DESC-I", "objective")
        assert process.exitcode == 0 and saved.stop_reason == "interrupted"
        assert (
            saved.f
            == float(notes(tmp_path / "best")[-1])
            <= min(f for _, f in calls(log)[: saved.evaluations - 60 + 1])
        )
        assert all(map(gone, {pid for pid, _ in calls(log)}))
    assert solve(problem, store=store) == unbroken


def test_ctrl_c_at_any_call_within_a_run_loses_nothing(tmp_path):
    """A profiler raises the signal on entry to the n-th function after the first evaluation, for n far and wide."""
    values, ticks = [], iter(())

    def objective(x):
        values.append(sphere(x))
        return values[-1]

    def tick(frame, event, argument):
        if event == "call" and len(values) > 1 and next(ticks, None) == 0:
            signal.raise_signal(signal.SIGINT)

    options, problem = {"budget": 12, "algorithm": "classic:DE2", "params": {"N": 6}}, cgo.Problem(objective, BOX)
    unbroken = solve(cgo.Problem(sphere, BOX), **options)
    for count in itertools.count(0, 13):
        store, ticks = tmp_path / f"{count}.db", iter(range(count, -1, -1))
        values.clear()
        sys.setprofile(tick)
        try:
            result = solve(problem, store=store, **options)
        finally:
            sys.setprofile(None)
        assert result.f == min(values[: result.evaluations]) and result.evaluations >= len(values) - 1
        assert cgo.Study.load(store).results("classic:DE2 N=6", "objective") == [result]
        if result.stop_reason == "budget":
            break
    assert count > 200 and result == unbroken and signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_function_that_swallows_ctrl_c_cannot_spoil_the_journal(tmp_path):
    fuse = iter(range(100, -BUDGET, -1))

    def careless(x):
        try:
            if next(fuse) == 0:
                signal.raise_signal(signal.SIGINT)
            return sphere(x)
        except BaseException:
            return -1.0

    problem, store = cgo.Problem(careless, BOX), tmp_path / "run.db"
    assert solve(problem, store=store).evaluations == 100
    assert solve(problem, store=store) == solve(cgo.Problem(sphere, BOX))


def test_ctrl_c_during_a_replay_gives_the_best_of_the_journal(tmp_path, monkeypatch):
    problem, store, journal = cgo.Problem(sphere, BOX), tmp_path / "run.db", Store.journal
    first = solve(problem, store=store)
    monkeypatch.setattr(Store, "journal", lambda *arguments: signal.raise_signal(signal.SIGINT) or journal(*arguments))
    second = solve(problem, store=store, budget=2 * BUDGET)
    assert (second.f, second.evaluations, second.stop_reason) == (first.f, BUDGET, "interrupted")


def test_ctrl_c_on_the_command_line_prints_and_saves_a_compiled_run(tmp_path, capfd):
    store, solved = tmp_path / "run.db", solve("cec2006/g07")
    command = ["run", "classic:DESC-I", "cec2006/g07", "--budget", "1e10", "--seed", "1", "--store", str(store)]

    def run():
        signal.signal(signal.SIGVTALRM, lambda *_: os.kill(os.getpid(), signal.SIGINT))
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.5)  # of processor time, however busy the machine is
        main(command)

    with forked(run) as process:
        process.join()
    printed, (saved,) = capfd.readouterr(), cgo.Study.load(store).results("classic:DESC-I", "cec2006/g07")
    assert process.exitcode == 130 and "resume" in printed.err
    assert "stopped on interrupted" in printed.out and f"{saved.f:.12g}" in printed.out and saved.f < solved.f

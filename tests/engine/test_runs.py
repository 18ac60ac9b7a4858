"""What holds for a run of any script, and what the shipped ones achieve."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from recording import BENCHMARKS, CASES, Recorder, every_case, sphere

import cgo


@every_case
def test_a_run_is_bit_for_bit_the_same_alone_and_in_a_batch(case):
    problem, budget = BENCHMARKS[case.form], 50 if "MCEEA" in case.name else 700
    batch = cgo.repeat(problem, case.name, runs=3, seed=5, budget=budget)
    assert batch[0] == cgo.solve(problem, case.name, seed=5, budget=budget)
    assert batch[2] == cgo.solve(problem, case.name, seed=batch[2].seed, budget=budget)
    assert batch[0].x.tolist() != batch[2].x.tolist()


@pytest.mark.parametrize("algorithm", ["classic:DESC-I", "default"])
def test_runs_that_end_at_different_times_are_the_same_on_two_workers(algorithm):
    options = {"runs": 6, "seed": 3, "target": "optimum"}
    here = cgo.repeat("cec2006/g08", algorithm, **options)
    assert len({result.evaluations for result in here}) > 2
    assert here == cgo.repeat("cec2006/g08", algorithm, workers=2, **options)
    assert here[5] == cgo.solve("cec2006/g08", algorithm, seed=here[5].seed, target="optimum")


@settings(max_examples=25)
@given(budget=st.integers(1, 900), name=st.sampled_from([name for name in CASES if CASES[name].form == "single"]))
def test_the_history_is_the_running_best_of_the_calls(budget, name):
    f = Recorder(sphere)
    history = cgo.solve(cgo.Problem(f, [(-5, 5)] * 3), name, budget=budget, seed=budget).history
    assert history.evaluations[-1] == budget and (np.diff(history.evaluations) > 0).all()
    assert (history.f == np.minimum.accumulate(f.values)[history.evaluations - 1]).all()
    assert (sum(history.spent.values()) == history.evaluations).all()


def test_only_the_chunks_that_a_case_uses_are_initialised():
    starts = {
        case: cgo.solve("cec2006/g06", f"classic:{case}", params={"T": 1}).evaluations - 60
        for case in ("DE2", "PS", "SC", "DESC-I")
    }
    assert starts == {"DE2": 60, "PS": 180, "SC": 300, "DESC-I": 360}


def test_agents_choose_by_weight(script):
    path = script('include "classic"\ncase Mine\n  DE1 weight 3\n  DE2 weight 1\n  PS weight 0')
    spent = cgo.solve("cec2006/g06", path, seed=1, params={"T": 200}).history.spent
    assert [spent[name][-1] / 12000 for name in ("DE1", "DE2")] == pytest.approx([0.75, 0.25], abs=0.015)


@pytest.mark.parametrize("number", [3, 4, 5, 6, 7, 8, 9, 11, 12, 13])
def test_desc_i_solves_what_its_paper_solves(number):
    problem = cgo.benchmark(f"cec2006/g{number:02}")
    results = cgo.repeat(problem, "classic:DESC-I", runs=3, seed=1)
    assert all(result.feasible for result in results)
    assert np.mean([result.f for result in results]) == pytest.approx(problem.optimum, abs=1e-5)


def test_a_tighter_tolerance_moves_the_optimum():
    problem = cgo.benchmark("cec2006/g11", tolerance=1e-8)
    assert cgo.solve(problem, "classic:DESC-I", seed=1).f == pytest.approx(0.75 - 1e-8, abs=1e-10)


@pytest.mark.parametrize("name", [name for name in (f"g{n:02}" for n in range(1, 25)) if name not in ("g02", "g20")])
def test_default_solves_cec2006_in_few_evaluations(name):
    assert cgo.solve(f"cec2006/{name}", seed=1, budget=30_000, target="optimum").stop_reason == "target"


@pytest.mark.parametrize(
    "name", ["welded-beam", "pressure-vessel", "tension-spring", "speed-reducer", "three-bar-truss"]
)
def test_default_finds_the_engineering_optima(name):
    problem = cgo.benchmark(f"engineering/{name}")
    assert cgo.solve(problem, seed=1, target=problem.optimum * (1 + 1e-6)).stop_reason == "target"


def test_default_descends_among_many_variables():
    problem = cgo.Problem(lambda x: np.square(x - 0.3).sum(axis=1), [(-5, 5)] * 400, vectorized=True)
    assert cgo.solve(problem, budget=4000, seed=1).f < 1e-6


@pytest.mark.parametrize(
    ("algorithm", "name"), [("epsilon_de", "g13"), ("epsilon_de", "g09"), ("ga", "g01"), ("shade", "g04")]
)
def test_other_scripts_solve_a_constrained_problem(algorithm, name):
    assert cgo.solve(f"cec2006/{name}", algorithm, seed=1, target="optimum").stop_reason == "target"

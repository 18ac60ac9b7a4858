"""The multitask scripts, and algorithms from no paper that are assembled from the same rules."""

import runpy
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import cgo

EXAMPLES = Path(__file__).parents[2] / "examples"
PAIRS = [("GA", "C-GA"), ("PSO", "C-PSO"), ("GD", "C-GD-I"), ("GD", "C-GD-II")]


def means(problem, algorithm, runs=2, **options):
    results = cgo.repeat(problem, algorithm, runs=runs, seed=1, **options)
    return np.mean([[task.f for task in each.tasks] for each in results], axis=0)


def bowl(centre, dimension=10, seen=None):
    def objective(x):
        if seen is not None:
            seen.extend(x.tolist())
        return ((x - centre) ** 2).sum(axis=1)

    return cgo.Problem(objective, [(-1, 1)] * dimension, vectorized=True)


def recorded_set(dimension):
    """Set 1 or 2, as a user would pose it, and the points of its heavy calls."""
    seen, task = [], np.arange(9)[:, None]
    slopes = np.where(np.arange(dimension) == 0, 10, 10 - 2.5 * task)

    def heavy(x):
        seen.append(tuple(x))
        y = x + task / 8
        return (10 * (np.cos(2 * np.pi * y) - 1) - y * y + slopes * y).sum(axis=1)

    lights = [lambda values, k=k: values[k] for k in range(9)]
    return cgo.Multitask.shared(heavy, lights, [(-5.12, 5.12)] * dimension, maximize=True), seen


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("pair", PAIRS, ids="/".join)
def test_collaboration_wins_from_the_same_start_for_the_same_heavy_calls(pair, dimension):
    values, starts, budget = [], [], 198 * dimension
    for case in pair:
        problem, seen = recorded_set(dimension)
        values.append(means(problem, f"collaborative:{case}", runs=4, budget=budget).mean())
        starts.append(seen[:9])
        assert len(seen) == 4 * budget
    assert starts[0] == starts[1]
    assert values[1] > values[0]


def test_the_yardstick_starts_where_the_others_do():
    starts = set()
    for case in ("GA", "PSO", "MFEA"):
        problem, seen = recorded_set(2)
        cgo.solve(problem, f"collaborative:{case}", seed=1, budget=36)
        starts.add(tuple(seen))
    assert len(starts) == 1


def test_transfer_solves_what_shade_alone_does_not():
    together, alone = (means("cec17-mtso/ci-hs", each, runs=1, budget=100_000)[1] for each in ("mpef", "shade"))
    assert together < 1e-3 < 100 < alone


def test_mpef_works_around_another_engine(script):
    alone = script('include "mpef"\nSPEC-MM\ncase ALONE\nDE')
    assert means("cec17-mtso/ci-hs", "mpef:MPEF-DE", runs=4)[1] < means("cec17-mtso/ci-hs", alone, runs=1)[1] / 2


def test_mfea_beats_soea_on_related_tasks():
    assert means("cec17-mtso/ci-hs", "mfea:MFEA")[1] * 1.3 < means("cec17-mtso/ci-hs", "mfea:SOEA")[1]


def test_a_single_task_script_solves_each_task_on_its_own():
    def first_task(other):
        return cgo.solve(cgo.Multitask([bowl(0.5, 3), other]), "classic:DE2", params={"T": 60}, seed=1)

    result = first_task(bowl(-0.5, 6))
    assert [len(task.x) for task in result.tasks] == [3, 6]
    assert max(task.f for task in result.tasks) < 1e-3
    assert result.transfers.count.sum() == 0
    assert first_task(bowl(0.1, 6)).tasks[0] == result.tasks[0]


def test_transfers_show_which_tasks_are_related():
    problem = cgo.Multitask([bowl(0.5), bowl(0.5), bowl(-0.5)])
    transfers, totals = cgo.solve(problem, "mfea", budget=60_000, seed=1).transfers, Counter()
    for source, target, count in zip(transfers.source, transfers.target, transfers.count, strict=True):
        totals[source, target] += count
    assert {pair for pair, _ in totals.most_common(2)} == {(0, 1), (1, 0)}
    assert (np.diff(transfers.evaluations) >= 0).all()
    assert len(set(transfers.evaluations)) > 1


def test_mceea_spends_its_budget_on_the_expensive_task_alone():
    dear, cheap = [], []
    problem = cgo.Multitask([bowl(0.3, 20, dear), bowl(0.3, 20, cheap), bowl(0.3, 15)], expensive=[0])
    helped = cgo.solve(problem, "mfea:MCEEA", budget=320, seed=1)
    assert len(dear) == helped.evaluations == 320
    assert len(cheap) == helped.tasks[1].evaluations > 45 * 320
    assert helped.f < cgo.solve(problem, "mfea:SOEA", budget=320, params={"N": 16}, seed=1).f / 10


def test_g_mfea_does_not_mind_which_tasks_are_expensive():
    tasks = [bowl(0.5), bowl(-0.5, 5), bowl(0.1)]
    plain = cgo.solve(cgo.Multitask(tasks), "mfea:G-MFEA", budget=3000, seed=1)
    marked = cgo.solve(cgo.Multitask(tasks, expensive=[0]), "mfea:G-MFEA", budget=1000, seed=1)
    assert set(plain.transfers.source) == set(marked.transfers.source) == {0, 1, 2}


def test_learning_by_bfgs_is_counted_and_pays_on_a_bowl():
    seen = []
    problem = cgo.Multitask([bowl(0.5, seen=seen), bowl(-0.5, seen=seen)])
    assert means(problem, "mfea:MFEA-BFGS", runs=1, budget=2000).max() < 1e-9
    assert len(seen) == 2000


def test_de_with_translation_and_shuffling():
    helped, alone = (means("gmfea/f6", f"{EXAMPLES}/de_translated.cgo:{case}", runs=1) for case in ("DE-G", "ALONE"))
    assert helped[1] < alone[1] / 10


def test_desc_with_cloning_on_constrained_tasks():
    problem = runpy.run_path(str(EXAMPLES / "beams.py"))["problem"]
    helped, alone = (
        means(problem, f"{EXAMPLES}/desc_cloning.cgo:{case}", runs=4, budget=12_000)
        / [task.optimum for task in problem.tasks]
        - 1
        for case in ("CLONING", "ALONE")
    )
    assert helped.min() > 0  # or a point of another task was taken for feasible here
    assert helped.mean() < alone.mean() / 2


def test_a_swarm_with_an_adaptive_transfer_rate():
    helped, alone = (
        means("cec17-mtso/ci-hs", f"{EXAMPLES}/swarm_transfer.cgo:{case}") for case in ("ADAPTIVE", "ALONE")
    )
    assert helped[1] < alone[1] / 2


def test_a_higher_carbon_tax_slows_the_waterflood():
    example = runpy.run_path(str(EXAMPLES / "waterflood.py"))
    before_breakthrough = example["simulate"](np.array([0.2, 0, 0, 0]))
    assert before_breakthrough.oil == pytest.approx(before_breakthrough.water, rel=1e-3)
    result = cgo.solve(example["problem"], "collaborative:C-GA", params={"T": 3}, seed=1)
    assert (len(result.tasks), result.evaluations) == (11, 11 * 8 * 4)
    assert result.tasks[-1].x.sum() < result.tasks[5].x.sum() < result.tasks[0].x.sum()

"""Tasks with several objectives: each has its own front, whatever the other tasks are."""

import csv
import json
from pathlib import Path

import moocore
import numpy as np
import pytest
from scipy.stats import mannwhitneyu

import cgo


def corners(x, count):
    return np.column_stack([((x - corner) ** 2).sum(axis=1) for corner in np.eye(x.shape[1])[:count]])


def two(x):
    return corners(x, 2) * [1, -1]


def three(x):
    return corners(x, 3)


def one(x):
    return -((x - 0.5) ** 2).sum(axis=1)


def mixed(**options):
    """Tasks of 2, 3 and 1 objectives, whose constraints follow them at different places."""
    options |= {"vectorized": True}
    return cgo.Multitask(
        [
            cgo.Problem(
                two,
                [(-2, 2)] * 3,
                objectives=2,
                maximize=[False, True],
                inequalities=lambda x: 0.3 - x[:, 2],
                **options,
            ),
            cgo.Problem(three, dict.fromkeys("abcd", (-1, 3)), objectives=3, **options),
            cgo.Problem(one, [(0, 4)] * 2, maximize=True, inequalities=lambda x: 1 - x[:, 0], **options),
        ]
    )


def assert_true_front(task, result):
    again = task.evaluate(result.front.x)
    np.testing.assert_allclose(again.f, result.front.f)
    assert result.feasible and not again.violation.any()
    assert moocore.is_nondominated(result.front.f, maximise=task.maximize).all()
    assert result.f.tolist() in result.front.f.tolist() and task.evaluate(result.x).violation == 0


@pytest.mark.parametrize("algorithm", ["mfea", "default", "nsga:NSGA-II", "nsga:NSGA-III", "moead:MOEAD-PBI", "mopso"])
def test_each_task_has_a_front_of_its_own_objectives(algorithm):
    problem = mixed()
    result = cgo.solve(problem, algorithm, budget=6000, seed=1)
    for task, own in zip(problem.tasks[:2], result.tasks, strict=False):
        assert_true_front(task, own)
        assert own.front.f.shape[1] == task.objectives and len(own.front.f) >= 10
    assert np.median(result.tasks[0].front.x[:, 2]) == pytest.approx(0.3, abs=0.15)
    alone = result.tasks[2]
    assert alone.front is None and alone.feasible and alone.f == pytest.approx(-0.25, abs=0.05)
    assert sum(each[-1] for each in alone.history.gains.values()) < 60
    assert result.front == result.tasks[0].front and "front of" in repr(result)


@pytest.mark.parametrize(
    "algorithm", ["nsga:NSGA-II", "mopso", str(Path(__file__).parents[2] / "examples/pareto_de.cgo")]
)
def test_separate_tasks_do_not_disturb_each_other(algorithm):
    """Not so under `default`, whose searches take as much of the common budget as their task's values call for."""

    def beside(offset):
        tasks = [lambda x: corners(x, 2), lambda x: corners(x, 2) + offset]
        problem = cgo.Multitask([cgo.Problem(each, [(0, 1)] * 2, objectives=2, vectorized=True) for each in tasks])
        return cgo.solve(problem, algorithm, budget=4000, seed=1).tasks[0].front

    assert beside(-8.0) == beside(8.0)


def test_a_task_that_is_never_feasible_names_what_it_misses():
    never = cgo.Problem(two, [(0, 1)] * 2, objectives=2, inequalities={"far": lambda x: 2 - x[:, 0]}, vectorized=True)
    result = cgo.solve(cgo.Multitask([mixed().tasks[1], never]), "mfea", budget=600, seed=1).tasks[1]
    assert result.violated == {"far": pytest.approx(2 - result.x[0])} and len(result.f) == 2


def test_the_cache_and_ask_and_tell_make_the_same_run():
    problem, options = mixed(), {"budget": 900, "seed": 2}
    optimizer = cgo.Optimizer(problem, "mfea", **options)
    while not optimizer.done:
        values = problem.tasks[optimizer.task].evaluate(optimizer.ask())
        optimizer.tell(values.f, values.g if values.g.size else None)
    assert optimizer.result == cgo.solve(problem, "mfea", **options)
    cached = cgo.solve(mixed(cache=True), "mfea", **options)
    for task, own in zip(problem.tasks[:2], cached.tasks, strict=False):
        assert_true_front(task, own)


def test_a_store_resumes_and_tells_the_tasks_objectives_apart(tmp_path):
    store = tmp_path / "run.db"
    cgo.solve(mixed(), "mfea", budget=600, seed=1, store=store)
    longer = cgo.solve(mixed(), "mfea", budget=1200, seed=1, store=store)
    assert longer.tasks[1].front == cgo.solve(mixed(), "mfea", budget=1200, seed=1).tasks[1].front
    study = cgo.Study.load(store)
    assert study.results("mfea", "multitask") == [longer]
    assert [row.get("hvr") for row in study.summary()] == [1, 1, None]
    assert study.summary()[2]["best"] == study.rows()[0]["f[2]"] == longer.tasks[2].f

    def pair(*counts):
        return cgo.Multitask([cgo.Problem(lambda x, m=m: x[:m], [(0, 1)] * 3, objectives=m) for m in counts])

    cgo.solve(pair(2, 3), "mfea", budget=10, store=tmp_path / "pair.db")
    with pytest.raises(cgo.Error, match=r"number of objectives changed from \[2, 3\] to \[3, 2\]"):
        cgo.solve(pair(3, 2), "mfea", budget=10, store=tmp_path / "pair.db")


def test_what_compares_by_one_objective_is_refused(script):
    first_has_one = cgo.Multitask(mixed().tasks[::-1])
    with pytest.raises(cgo.Error, match="a target needs"):
        cgo.solve(first_has_one, "mfea", target=0)
    with pytest.raises(cgo.Error, match=r"(?s)a task has 3 objectives.*`quality nondominated`"):
        cgo.solve(first_has_one, "mfea:G-MFEA")
    with pytest.raises(cgo.Error, match="each task has one"):
        cgo.solve(cgo.benchmark("gmfea/f1"), "mfea:MO-MFEA")
    rows = "peers all from own\nexchange dealing = swap from all to own\ncase A extends MOEAD\nuse dealing"
    with pytest.raises(cgo.Error, match="swap adds up one value"):
        cgo.solve(first_has_one, script(f'include "moead"\ngroups per_task\n{rows}'))


@pytest.mark.parametrize("case", ["G-MFEA", "MFEA-II\nuse cloning", "MO-MFEA\nuse cloning"])
def test_other_transfers_work_under_a_ranking_by_fronts(script, case):
    rows = f"exchange cloning = clone(5) from others to population\ncase A extends {case}\nquality nondominated"
    problem = mixed()
    result = cgo.solve(problem, script(f'include "mfea"\n{rows}'), budget=3000, seed=1)
    assert_true_front(problem.tasks[0], result.tasks[0])
    assert result.transfers.count[result.transfers.source != result.transfers.target].sum() > 0


def test_without_mating_across_tasks_nothing_is_transferred():
    log = cgo.solve(mixed(), "mfea:MO-MFEA", params={"RMP": 0}, budget=900, seed=1).transfers
    assert not log.count[log.source != log.target].any()


def test_the_front_violates_no_more_than_the_best_point(script):
    path = script('include "nsga"\ncase A extends NSGA-II\nquality nondominated(relax=relaxed(10))')
    problem = cgo.Problem(
        lambda x: [x[0] + x[1], 1 - x[0] + x[1]], [(0, 1)] * 2, objectives=2, inequalities=lambda x: 0.9 - x[1]
    )
    assert_true_front(problem, cgo.solve(problem, path, budget=1000, seed=1))


def test_the_written_fronts_come_back_as_another_tool(tmp_path, cli):
    source, front, store = tmp_path / "tasks.py", tmp_path / "mine.csv", tmp_path / "run.db"
    source.write_text(f"import runpy\nproblem = runpy.run_path({__file__!r})['mixed']()")
    words = ["run", "mfea", f"{source}:problem", "--budget", "900", "--seed", "1", "--store", str(store)]
    assert "a front of" in cli(*words, "--front", front).out
    tasks = json.loads(cli(*words, "--json").out)["runs"][0]["result"]["tasks"]
    rows = list(csv.DictReader(front.read_text().splitlines()))
    assert [[float(row[name]) for name in "abcd"] for row in rows if row["task"] == "1"] == tasks[1]["front"]["x"]
    assert (rows[-1]["task"], float(rows[-1]["f[0]"]), rows[-1]["f[1]"], rows[-1]["a"]) == ("2", tasks[2]["f"], "", "")

    study = cgo.Study.load(store)
    label, lines = study.rows()[0]["problem"], front.read_text().splitlines()
    lines = [f"problem,{lines[0]}", *(f"{label},{line}" for line in lines[1:])]
    front.write_text("\n".join(lines))
    ours, theirs = study.with_csv(front).rows()
    assert all(ours[key] == theirs[key] is not None for key in ("hvr[0]", "spacing[1]", "f[2]"))
    front.write_text("\n".join(lines[:-1]))
    with pytest.raises(cgo.Error, match=r"0 rows of .* task 2"):
        study.with_csv(front)


# MO-MFEA as one population with skill factors, written from its definition and sharing nothing with the engine.


def places(f):
    """Each point's place by front, and then by crowding."""
    fronts, crowding = moocore.pareto_rank(f), np.zeros(len(f))
    for members in (np.flatnonzero(fronts == each) for each in np.unique(fronts)):
        for column in f.T:
            order = members[column[members].argsort()]
            crowding[order[1:-1]] += (column[order[2:]] - column[order[:-2]]) / (np.ptp(column[order]) or 1)
            crowding[order[[0, -1]]] = np.inf
    return np.lexsort((-crowding, fronts)).argsort()


def crossed(rng, a, b):
    low, high, u = np.minimum(a, b), np.maximum(a, b), rng.random(a.shape)
    gap, children = np.maximum(high - low, 1e-14), []
    for side, room in ((-1, low), (1, 1 - high)):
        v = u * (2 - (1 + 2 * room / gap) ** -21)
        children.append((low + high + side * gap * np.where(v <= 1, v, 1 / (2 - v)) ** (1 / 21)) / 2)
    children = np.where(rng.random(a.shape) < 0.5, children, children[::-1])
    return np.where((rng.random(a.shape) < 0.5) & (rng.random((len(a), 1)) < 0.9), children, [a, b]).clip(0, 1)


def mutated(rng, x):
    u = rng.random(x.shape)
    down = (2 * u + (1 - 2 * u) * (1 - x) ** 21) ** (1 / 21) - 1
    up = 1 - (2 * (1 - u) + (2 * u - 1) * x**21) ** (1 / 21)
    return (x + np.where(u < 0.5, down, up) * (rng.random(x.shape) < 1 / x.shape[-1])).clip(0, 1)


def reference(rng, functions, size, dimension, generations, rmp):
    x, skill = rng.random((2 * size, dimension)), np.repeat([0, 1], size)
    for generation in range(generations):
        place = np.empty(len(x))
        for task, function in enumerate(functions):
            place[skill == task] = places(function(x[skill == task]))
        x, skill, place = x[place < size], skill[place < size], place[place < size]
        if generation < generations - 1:
            first, second = rng.integers(len(x), size=(2, 2, size))
            parents = np.where(place[first] < place[second], first, second)
            mate = (skill[parents[0]] == skill[parents[1]]) | (rng.random(size) < rmp)
            children = mutated(rng, np.where(mate[:, None], crossed(rng, *x[parents]), x[parents]))
            imitated = np.where(mate & (rng.random((2, size)) < 0.5), parents[::-1], parents)
            x, skill = np.vstack([x, *children]), np.append(skill, skill[imitated])
    return [function(x[skill == task]) for task, function in enumerate(functions)]


def test_mo_mfea_converges_as_its_definition_does():
    def task(centre):
        return lambda x: np.column_stack([x[:, 0], 1 - x[:, 0]]) + ((x[:, 1:] - centre) ** 2).sum(axis=1)[:, None]

    def lag(fronts):
        return sum(f.sum(axis=1).min() - 1 for f in fronts)

    functions, rng, found = [task(0.3), task(0.32)], np.random.default_rng(1), []
    problem = cgo.Multitask([cgo.Problem(each, [(0, 1)] * 20, objectives=2, vectorized=True) for each in functions])
    for rmp in (0.9, 0):
        runs = cgo.repeat(problem, "mfea:MO-MFEA", params={"N": 20, "RMP": rmp}, runs=30, budget=40 * 25, seed=1)
        found.append([lag(each.front.f for each in result.tasks) for result in runs])
        expected = [lag(reference(rng, functions, 20, 20, 25, rmp)) for _ in range(30)]
        assert mannwhitneyu(found[-1], expected).pvalue > 0.01
    assert mannwhitneyu(*found, alternative="less").pvalue < 1e-4

"""Sorting into fronts, the measures of spacing, and the archives, against definitions written out in NumPy."""

import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cgo
from cgo_toolbox.directions import directions
from cgo_toolbox.sorting import room_for_fronts, sort_into_fronts
from cgo_toolbox.spacing import contribution, crowding, room_for_thinning


def peeled(points):
    """Front numbers by the definition."""
    violation, f = points[:, 0], points[:, 1:]
    leads = (f[:, None] <= f).all(axis=2) & (f[:, None] < f).any(axis=2)
    beats = (violation[:, None] < violation) | ((violation[:, None] == violation) & leads)
    number, left = np.zeros(len(points), dtype=int), np.ones(len(points), dtype=bool)
    while left.any():
        left &= beats[left].any(axis=0)
        number += left
    return number


@given(st.integers(2, 5), st.integers(0, 70) | st.just(270), st.sampled_from([2, 5, 1000]), st.integers(0, 2**32))
def test_fronts_are_those_of_the_definition(objectives, count, values, seed):
    rng = np.random.default_rng(seed)
    points = rng.integers(values, size=(count, 1 + objectives)).astype(float)
    points[:, 0] = rng.choice([0, 0, 0, 1, 2], count)
    points[points == 4] = np.inf
    room = room_for_fronts(count + 3, objectives)
    total = sort_into_fronts(points, room)
    assert room.number[:count].tolist() == peeled(points).tolist()
    assert total == len(set(room.number[:count]))
    for front in range(total):
        members = room.order[room.starts[front] : room.starts[front + 1]]
        assert sorted(members) == np.flatnonzero(room.number[:count] == front).tolist()
        assert points[members, 1].tolist() == sorted(points[members, 1])


def front_of(objectives, count, seed):
    f = np.random.default_rng(seed).dirichlet(np.ones(objectives), count) ** 0.7
    return np.column_stack([np.zeros(count), f[f[:, 0].argsort()]])


@pytest.mark.parametrize("objectives", [2, 3, 5])
def test_crowding_is_pymoo_s(objectives):
    theirs = pytest.importorskip("pymoo.operators.survival.rank_and_crowding.metrics").calc_crowding_distance
    points, costs = front_of(objectives, 30, 1), np.zeros(30)
    crowding(points, np.arange(30), np.zeros(60, dtype=np.int64), costs)
    assert costs == pytest.approx(1 / (1 + objectives * theirs(points[:, 1:])))


@given(st.integers(3, 25), st.integers(0, 2**32))
def test_two_objectives_lose_the_least_hypervolume_each_time(count, seed):
    points, costs, left = front_of(2, count, seed), np.zeros(count), list(range(count))
    contribution(points, np.arange(count), 2, room_for_thinning(count, 2), costs)
    for gone in np.argsort(-costs)[: count - 2]:
        assert gone == left[moocore.hv_contributions(points[left, 1:], ref=1e6).argmin()]
        left.remove(gone)
    assert left == [0, count - 1]


def test_more_objectives_lose_laggards_and_twins_but_no_end():
    lattice = directions(3, 15)
    f = np.vstack([lattice, lattice[7] + [0.2, 0.2, -0.01], lattice[6] + [1e-3, -1e-3, 0], [50, 50, -1e-6]])
    points, costs = np.column_stack([np.zeros(18), f]), np.zeros(18)
    contribution(points, np.arange(18), 15, room_for_thinning(18, 3), costs)
    assert set(np.flatnonzero(costs)) in ({15, 16, 17}, {6, 15, 17})


@pytest.mark.parametrize(("objectives", "count"), [(2, 100), (3, 91), (3, 100), (8, 156), (10, 275), (5, 3)])
def test_directions_are_distinct_points_of_the_simplex(objectives, count):
    found = directions(objectives, count)
    assert len(np.unique(found.round(9), axis=0)) == count
    assert found.sum(axis=1) == pytest.approx(1) and found.min() >= 0


def test_directions_have_the_two_layers_of_nsga3():
    inner = directions(8, 156)[120:]
    assert set(inner.round(6).ravel()) == {1 / 16, 1 / 16 + 1 / 4, 1 / 16 + 1 / 2}


def on_a_line(**constraints):
    return cgo.Problem(
        lambda x: np.column_stack([x[:, 0], 1 - x[:, 0] + x[:, 1]]),
        [(0, 1)] * 2,
        objectives=2,
        vectorized=True,
        **constraints,
    )


def script(tmp_path, text):
    (path := tmp_path / "own.cgo").write_text(text if "cycles" in text else "cycles 1000" + text)
    return str(path)


@pytest.mark.parametrize("update", ["keep_spread", "keep_grid(10)"])
def test_an_archive_spreads_over_the_front(tmp_path, update):
    text = f"""
        agents 20
        shared front[20] init empty update {update} from new
        NEW = formula(x = if(index == 1, rand(0, 1) ^ 4, 0)) -> new
        case only
          quality nondominated
          NEW updates front
    """
    f = cgo.solve(on_a_line(), script(tmp_path, text), budget=2000, seed=1).front.f
    assert len(f) == 20
    assert np.diff(f[:, 0]).max() < 0.2 and np.median(f[:, 0]) > 0.3  # the median of what is offered is 0.06


def test_leaders_come_from_sparse_cells(tmp_path):
    text = """
        agents 400
        shared front[10] init empty update keep_grid from new
        LEAD = relay(front, sparse_cell(2)) -> new
        case only
          quality nondominated
          LEAD
    """
    seen, starts = [], np.array([[0, 0], [0.1, 0], [0.2, 0], [1, 0]])
    problem = on_a_line(inequalities=lambda x: (seen.extend(x[:, 0]), -x[:, 0])[1])
    cgo.solve(problem, script(tmp_path, text), x0=starts, budget=1204, seed=1)
    assert np.mean(np.array(seen[4:]) == 1) == pytest.approx(1 / (1 + 1 / 3), abs=0.04)


@pytest.mark.parametrize("quality", ["nondominated", "reference_directions", "decomposition"])
def test_relaxed_constraints_let_the_population_in(tmp_path, quality):
    def median_gap(relax):
        text = f"""
            agents 20
            agent own init uniform update keep_better from new
            view all from own
            DE = formula(x = own + 0.7 * (pick(all) - pick(all))) -> new
            case only
              quality {quality}({relax})
              DE
        """
        seen = []
        problem = on_a_line(inequalities=lambda x: (seen.extend(x[:, 1]), 0.6 - x[:, 1])[1])
        result = cgo.solve(problem, script(tmp_path, text), budget=1500, seed=1)
        assert result.feasible and result.front.x[:, 1].min() >= 0.6
        return np.median(seen[-200:])

    assert median_gap("relax=relaxed(0)") > 0.55
    assert median_gap("relax=relaxed(0.4)") == pytest.approx(0.2, abs=0.1)


@pytest.mark.parametrize("algorithm", ["nsga:NSGA-III", "moead:MOEAD"])
def test_an_infeasible_start_leaves_no_mark_on_the_ideal_point(algorithm):
    problem = cgo.Problem(
        lambda x: np.column_stack([x[:, 0], 1 - x[:, 0]]) + 50 * x[:, 1:].sum(axis=1, keepdims=True).clip(0, 5.5),
        [(0, 1)] * 7,
        objectives=2,
        inequalities=lambda x: 5.5 - x[:, 1:].sum(axis=1),
        vectorized=True,
    )
    result = cgo.solve(problem, algorithm, params={"N": 10}, budget=1000, seed=1)
    assert result.history.violation[9] > 0
    assert len(result.front.x) >= 8 and np.diff(result.front.x[:, 0]).std() < 0.12


@pytest.mark.parametrize(
    ("name", "case", "quality"), [("nsga", "NSGA-III", "reference_directions"), ("moead", "MOEAD", "decomposition")]
)
def test_points_that_are_no_longer_forgiven_leave_the_ideal_point(tmp_path, name, case, quality):
    """Infeasible points are far better in one objective. Seen from them, all directions would miss the front."""
    problem = cgo.Problem(
        lambda x: np.column_stack([x[:, 0] + 50 * np.minimum(x[:, 1], 0.5), 1 - x[:, 0]]),
        [(0, 1)] * 2,
        objectives=2,
        inequalities=lambda x: 0.5 - x[:, 1],
        vectorized=True,
    )
    text = f'include "{name}"\ncase A extends {case}\n  quality {quality}(relax=relaxed(if(progress < 0.05, 10, 0)))'
    (path := tmp_path / "relaxing.cgo").write_text(text)
    results = cgo.repeat(problem, path, params={"N": 10}, budget=400, runs=4, seed=1)
    assert np.median([np.diff([0, *each.front.x[:, 0], 1]).max() for each in results]) < 0.22


def test_accept_judges_a_child_by_each_neighbour_s_direction(tmp_path):
    """The child costs 0.5 in its own direction, but 0.25 in the middle one, whose point costs 0.45."""
    text = """
        agents 3
        cycles 1
        agent own init uniform update accept(better(new, old), at=near) from new
        view near from own within closest_directions(3)
        SAME = formula(x = if(index == 1, 0.5, 0) + 0 * own) -> new
        case only
          quality decomposition
          SAME take 1
    """
    starts = np.array([[0, 0.01], [0.1, 0], [0.9, 0]])
    front = cgo.solve(on_a_line(), script(tmp_path, text), x0=starts, seed=1).front
    assert 0.5 in front.x[:, 0] and 0.9 not in front.x[:, 0]


@pytest.mark.parametrize(
    ("algorithm", "most"),
    [("nsga:NSGA-II", 0.03), ("nsga:NSGA-III", 0.05), ("moead:MOEAD", 0.2), ("moead:MOEAD-PBI", 0.3)],
)
def test_the_published_algorithms_near_zdt1_s_front(algorithm, most):
    f = cgo.solve(cgo.benchmark("zdt/zdt1"), algorithm, budget=10_000, seed=1).front.f
    true = np.linspace(0, 1, 200)
    assert moocore.igd(f, ref=np.column_stack([true, 1 - np.sqrt(true)])) < most


def test_nsga3_gives_each_direction_a_point_whatever_the_units():
    def scaled(x):
        return np.column_stack([x[:, 0] * x[:, 1], x[:, 0] * (1 - x[:, 1]), 1 - x[:, 0]]) * [1, 100, 10_000]

    problem = cgo.Problem(scaled, [(0, 1)] * 2, objectives=3, vectorized=True)
    f = cgo.solve(problem, "nsga:NSGA-III", params={"N": 15}, budget=6000, seed=1).front.f
    assert moocore.igd(f / [1, 100, 10_000], ref=directions(3, 15)) < 0.03


def test_patience_counts_what_a_population_keeps():
    result = cgo.solve(cgo.benchmark("zdt/zdt1"), "nsga", budget=3000, patience=300, seed=1)
    assert result.stop_reason == "budget" and result.history.gains["CROWDED"][-1] > 500


def test_groups_of_variables_need_an_archive_for_the_front(tmp_path):
    text = 'include "nsga"\ncycles 3\ncase A extends NSGA-II\ngroups per_variable\ncontext best_partners(population)'
    with pytest.raises(cgo.ScriptError, match="the front needs a shared chunk"):
        cgo.solve(on_a_line(), script(tmp_path, text))

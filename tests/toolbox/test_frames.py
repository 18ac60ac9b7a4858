"""Every member of a task is one point here. `sbx(rate=0)` returns the first parent, and `difference(cr=1)` the mate."""

import numpy as np
import pytest
from staging import Stage, plane

import cgo

SCRIPT = """
    groups per_task
    agents 200
    cycles 10
    SPEC-MP
      group pool[5] init uniform     update keep_best from child
      group shift   init translation update aim_at_centre(pool, after=0.25, period=0.2) from child
      peers others from pool
    SPEC-G
      G = relay(pool, anyone, {}, mates=others) -> child
    SPEC-MM
      case A
        G
"""
SMALL, LARGE = np.array([0.1, 0.2, 0.0, 0.0]), np.array([0.5, 0.6, 0.7, 0.8])
SHIFTS = np.array([[0.01, 0.02, 0.03, 0.04], [-0.1, -0.2, -0.3, -0.4]])


def mated(script, rule, dimensions=(2, 4)):
    """The children of the two tasks."""
    stage = Stage(script(SCRIPT.format(rule)), cgo.Multitask(map(plane, dimensions)))
    stage.put("pool", SMALL)
    stage.put("pool", LARGE, group=1)
    if "shift" in stage.chunks:
        stage.chunks["shift"].shift[0] = SHIFTS
    return stage.cycle().round(12), stage.points("candidates", 1).round(12)


def distinct(children):
    return set(map(tuple, children))


def test_the_shift_points_from_the_best_members_to_the_centre(script):
    stage = Stage(script(SCRIPT.format("translate(sbx, by=shift)")), cgo.Multitask([plane(1), plane(1)]))
    shifts = []
    for _ in range(6):
        stage.put("pool", [[0.9], [0.1], [0.8], [0.3], [0.7]], [-1, -5, -2, -4, -3])
        stage.cycle()
        shifts.append(stage.chunks["shift"].shift[0, 0, 0])
    # The best 40% have the mean 0.2. The shift is refreshed in cycle 3, the first after 0.25, and then in 4 and 6.
    assert shifts == pytest.approx([1.25 * (cycle / 10) ** 2 * (0.5 - 0.2) for cycle in (0, 0, 3, 4, 4, 6)])


def test_a_translated_child_moves_back_as_the_nearer_parent(script):
    assert distinct(mated(script, "translate(difference(cr=1), by=shift)")[0]) == {tuple(LARGE)}


def test_or_as_the_first_parent(script):
    small, _ = mated(script, "translate(difference(cr=1), by=shift, nearest=false)")
    assert distinct(small) == {(0.39, 0.38, 0.37, 0.36)}  # LARGE + its shift - the shift of SMALL


@pytest.mark.parametrize(
    "rule", ["translate(sbx(rate=0), by=shift)", "shuffle(sbx(rate=0))", "shuffle(translate(sbx(rate=0), by=shift))"]
)
def test_the_round_trip_gives_the_parent_back(script, rule):
    small, large = mated(script, rule)
    assert distinct(small[:, :2]) == {(0.1, 0.2)}
    assert distinct(large) == {tuple(LARGE)}


def test_shuffling_writes_the_smaller_point_to_any_places_of_the_larger(script):
    small, large = mated(script, "shuffle(difference(cr=1))")
    places = [(i, j) for i in range(4) for j in range(4) if i != j]
    assert distinct(large) == {tuple({i: 0.1, j: 0.2}.get(k, LARGE[k]) for k in range(4)) for i, j in places}
    assert distinct(small[:, :2]) == {(LARGE[i], LARGE[j]) for i, j in places}


def test_a_shuffled_variable_takes_its_own_shift_along(script):
    small, _ = mated(script, "shuffle(translate(difference(cr=1), by=shift, nearest=false))")
    assert distinct(small[:, :2]) == {(0.39, 0.38)}  # every variable of LARGE moves to 0.4


def test_tasks_of_one_dimension_are_not_shuffled(script):
    assert distinct(mated(script, "shuffle(difference(cr=1))", (4, 4))[0]) == {tuple(LARGE)}


def test_shuffle_must_be_outermost(script):
    assert "outermost" in cgo.check(script(SCRIPT.format("translate(shuffle(sbx), by=shift)")))[0].message


@pytest.mark.parametrize("rule", ["translate(sbx(siblings={}), by=shift)", "shuffle(sbx(siblings={}))"])
def test_siblings_cannot_mate_across_tasks(script, rule):
    def refusals(siblings):
        return [each for each in cgo.check(script(SCRIPT.format(rule.format(siblings)))) if "siblings" in each.message]

    assert refusals("true") and not refusals("false")

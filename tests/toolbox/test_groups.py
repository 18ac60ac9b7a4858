import numpy as np
import pytest
from staging import Stage

import cgo

SCRIPT = """
    param STAY = 1
    agents 8
    cycles 1
    groups per_variable
    SPEC-F
      context best_partners(pool)
    SPEC-MP
      group pool[2] init uniform update keep_best from child
    SPEC-G
      BEST = relay(pool, greedy) -> child
    SPEC-MM
      case BEST
        BEST
      case RANDOM extends BEST
        context random_partners(pool)
      case BLOCKS extends BEST
        groups per_block(size=2, stay=STAY, refresh=true)
"""


def recorded(dimension):
    seen = []
    return cgo.Problem(lambda x: seen.append(tuple(x)) or 9.0, [(0, 1)] * dimension), seen


@pytest.mark.parametrize(
    ("case", "first_turn"),
    [
        ("BEST", {(0.1, 0.4, 0.5)}),
        ("RANDOM", {(0.1, 0.3, 0.5), (0.1, 0.3, 0.6), (0.1, 0.4, 0.5), (0.1, 0.4, 0.6)}),
    ],
)
def test_a_part_is_completed_by_the_other_groups(script, case, first_turn):
    problem, seen = recorded(3)
    stage = Stage(f"{script(SCRIPT.replace('agents 8', 'agents 40'))}:{case}", problem)
    for group, (x, f) in enumerate([([0.1, 0.2], [1, 2]), ([0.3, 0.4], [2, 1]), ([0.5, 0.6], [1, 2])]):
        stage.put("pool", np.transpose([x]), f, group)
    seen.clear()
    stage.cycle()
    assert len(seen) == 3 * 40
    assert set(seen[:40]) == first_turn


def test_a_turn_refreshes_the_memories_and_stays(script):
    problem, seen = recorded(5)
    cgo.solve(problem, f"{script(SCRIPT)}:BLOCKS", params={"STAY": 3}, seed=1)
    # Two points start the run. Each of three blocks, the last of one variable, then refreshes 2 and generates 3 * 8.
    assert len(seen) == 2 + 3 * (2 + 3 * 8)
    varied = [np.flatnonzero(np.ptp(turn, axis=0)).tolist() for turn in np.reshape(seen[2:], (3, -1, 5))]
    assert varied == [[0, 1], [2, 3], [4]]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [("peers=3, speeds=[1, 2]", "3 peers but 2 speeds"), ("peers=2, speeds=[1, 2], deal=measured", "either")],
)
def test_speeds_are_checked(script, arguments, said):
    faults = cgo.check(script(SCRIPT.replace("per_variable", f"per_variable({arguments})")))
    assert said in faults[0].message

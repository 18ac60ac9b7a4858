"""Task k wants x at GOALS[k]. Only the exchange acts, since the heuristic's period is never reached."""

import numpy as np
import pytest
from staging import Stage

import cgo
from cgo.extend import MAKER, VIOLATION, F

SCRIPT = """
    groups per_task
    agents 1
    cycles 1
    SPEC-MP
      agent point init uniform update keep_better from child
      peers others from point
      exchange cloning  = clone from others to point
      exchange swapping = swap  from others to point
    SPEC-G
      IDLE = random -> child
    SPEC-MM
      case CLONE
        IDLE updates point every 9
        use cloning
      case SWAP
        IDLE updates point every 9
        use swapping
"""
GOALS = (0.125, 0.25, 1.0)
LIGHTS = [lambda x, goal=goal: (x[0] - goal) ** 2 for goal in GOALS]


def exchanged(script, case, problem, starts):
    """The points after the exchange, the evaluations that it cost, and the (source, target) pairs that helped."""
    stage = Stage(f"{script(SCRIPT)}:{case}", problem)
    point, site = stage.chunks["point"], stage.engine.site
    point.x[0, :, 0, 0], point.tags[..., VIOLATION:MAKER], point.tags[..., F:] = starts, np.nan, np.nan
    site.evaluation(point, stage.engine.memory.slots(point))()
    before = stage.engine.results()[0].evaluations
    stage.cycle()
    result = stage.engine.results()[0]
    helped = set(zip(result.transfers.source.tolist(), result.transfers.target.tolist(), strict=True))
    return point.x.ravel().tolist(), result.evaluations - before, helped


def shared():
    return cgo.Multitask.shared(lambda x: x, LIGHTS, [(0, 1)])


def separate(count=3):
    return cgo.Multitask([cgo.Problem(light, [(0, 1)]) for light in LIGHTS[:count]])


def test_with_a_shared_heavy_function_each_task_gets_the_best_of_all_for_nothing(script):
    assert exchanged(script, "CLONE", shared(), [0.5, 0.75, 0.2]) == ([0.2, 0.2, 0.75], 0, {(2, 0), (2, 1), (1, 2)})


def test_otherwise_a_clone_costs_an_evaluation_and_stays_only_if_better(script):
    assert exchanged(script, "CLONE", separate(2), [0.5, 0.2]) == ([0.2, 0.2], 2, {(1, 0)})


@pytest.mark.parametrize(("problem", "cost"), [(shared, 0), (separate, 6)])
def test_swapping_deals_each_point_to_one_task_for_the_best_sum(script, problem, cost):
    # Squared distances on a line are least when points and goals are in the same order.
    assert exchanged(script, "SWAP", problem(), [0.5, 0.75, 0.2]) == ([0.2, 0.5, 0.75], cost, {(2, 0), (0, 1), (1, 2)})

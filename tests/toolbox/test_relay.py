import numpy as np
import pytest
from relaying import children
from staging import Stage, plane

SCRIPT = """
    agents 3
    cycles 1
    SPEC-MP
      agent own      init uniform update replace   from child
      group mates[2] init uniform update keep_best from child
    SPEC-G
      G = relay(mates, anyone, difference(cr=0), own=own, mates=mates, select_mates=greedy) -> child
    SPEC-MM
      case A
        G
"""


def test_the_first_parent_is_the_agents_own_and_mates_have_their_own_selection(script):
    stage = Stage(script(SCRIPT), plane(2))
    stage.put("own", [[0.1, 0.1], [0.2, 0.2], [0.3, 0.3]])
    stage.put("mates", [[0.8, 0.8], [0.9, 0.9]], [2, 1])
    assert np.sort(stage.cycle()).tolist() == [[0.1, 0.9], [0.2, 0.9], [0.3, 0.9]]


def test_without_a_recombination_the_child_is_a_copy(script):
    assert (children(script, plane(2), "mutate=gaussian(genes=0)", [0.1, 0.2], [0.8, 0.9]) == [0.1, 0.2]).all()


def test_every_mutation_of_a_list_applies(script):
    made = children(script, plane(1), "mutate=[gaussian(0.03), gaussian(0.04)]", [0.5])
    assert made.std() == pytest.approx(0.05, rel=0.05)


@pytest.mark.parametrize(("bounds", "ends"), [("clip", {0, 1}), ("midway", {0.1, 0.6})])
def test_a_child_is_brought_back_into_the_box(script, bounds, ends):
    assert set(children(script, plane(1), f"mutate=gaussian(1e9), bounds={bounds}", [0.2]).ravel()) == ends

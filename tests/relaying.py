"""One generation of a relay whose first parents are all one point and whose mates are all another."""

import numpy as np
from staging import Stage

SCRIPT = """
    agents 4000
    cycles 1
    SPEC-MP
      group first[1] init uniform update keep_best from child
      group mates[1] init uniform update keep_best from child
    SPEC-G
      G = relay(first, anyone, {}, mates=mates) -> child
    SPEC-MM
      case A
        G
"""


def children(script, problem, rules, first, mate=None):
    stage = Stage(script(SCRIPT.format(rules)), problem)
    stage.put("first", np.array(first, dtype=float))
    stage.put("mates", np.array(first if mate is None else mate, dtype=float))
    return stage.cycle()

"""Views in which each agent sees only its neighbours.

Formulas follow the lists of neighbours. Other rules get copies, laid out as if each agent's neighbourhood were a group
of its own, to which `home` points. So a rule that can read a peers view can read a neighbourhood.
"""

import numpy as np

from cgo._components.arrays import Neighbours, States, Work, agents, copy_state, lanes
from cgo._components.kernels import Step, kernel, sequence
from cgo._engine.memory import Memory
from cgo._engine.site import Site, bound
from cgo._language.plan import Chunk


def allocate(memory: Memory, chunk: Chunk) -> States:
    """Make a neighbourhood's lists, and give the room for its copies."""
    (runs, groups), size, shown = memory.lanes, memory.plan.agents, memory.chunks[chunk.source]
    near = memory.neighbours[chunk.name] = Neighbours(
        memory.array(size, chunk.size, fill=0), memory.array(size, fill=1)
    )
    near.slots[..., 0] = np.arange(size)
    shape = runs, groups * size * (chunk.name in memory.plan.read_by_rules()), chunk.size
    home = np.broadcast_to(np.arange(groups * size).reshape(groups, size), (runs, groups, size)).copy()
    x, tags = (np.zeros((*shape, each.shape[3])) for each in shown[:2])
    return States(x, tags, near.counts.reshape(runs, -1), home)


def refreshing(memory: Memory, site: Site, acting: Work) -> tuple[Step, Step]:
    """Steps that bring every neighbourhood up to date: one before the agents choose their rows, and one after.

    Copies that only heuristics read are made afterwards, and only for the agents who are `acting`.
    """
    plan, before, after = memory.plan, list[Step](), list[Step]()
    read_by_others = plan.read_by_rules(heuristics=False)
    for name, chunk in plan.chunks.items():
        if chunk.within:
            shown, near, copies = memory.chunks[chunk.source], memory.neighbours[name], memory.chunks[name]
            before.append(bound(memory, chunk.within)(site.at(source=shown, target=near)))
            if copies.x.size and name in read_by_others:
                before.append(_copy_neighbours.bind(memory.slots(shown, site.work), shown, near, copies))
            elif copies.x.size:
                after.append(_copy_neighbours.bind(acting, shown, near, copies))
    return sequence(*before), sequence(*after)


@kernel
def _copy_neighbours(work: Work, shown: States, near: Neighbours, copies: States) -> None:
    for run, group in lanes(work):
        for agent in agents(work, run, group):
            home = copies.home[run, group, agent]
            for place in range(near.counts[run, group, agent]):
                copy_state(shown, (run, group, near.slots[run, group, agent, place]), copies, (run, home, place))

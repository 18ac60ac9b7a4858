"""Whose memories each agent sees through a peers view."""

import numpy as np

from cgo._components.arrays import Floats, Ints, Work, lanes, stream
from cgo._components.kernels import Step, kernel, sequence
from cgo._components.random import other_than, spin, uniform
from cgo._engine.memory import Memory
from cgo._engine.site import Site, bound


def partners_of(memory: Memory, name: str) -> Ints:
    """(run, group, agent): the group whose points the agent sees in a peers view."""
    framed = memory.framed.get(id(memory.chunks[name].x))
    return framed.partners if framed else memory.chunks[name].home


def peers_steps(memory: Memory, site: Site) -> tuple[Step, Step]:
    """A step that draws the partners, and one that fills the views with frames. Make them after the rules' steps."""
    grouping, drawing, showing = memory.space.grouping, [], []
    if grouping.rewire:
        links = memory.linked()
        drawing.append(_rewire.bind(site.work, links, links[0].cumsum(axis=1)))
    for name, chunk in memory.plan.chunks.items():
        if framed := chunk.frames and memory.framed[id(memory.chunks[name].x)]:
            drawing.append(_drawing(memory, site, framed.frame.partner, chunk.among))
            showing.append(framed.step([bound(memory, each)(site.at(target=framed.frame)) for each in chunk.frames]))
        elif chunk.tier == "peers":
            drawing.append(_drawing(memory, site, memory.chunks[name].home, chunk.among))
    return sequence(*drawing), sequence(*showing)


def _drawing(memory: Memory, site: Site, home: Ints, among: str | None) -> Step:
    expensive = site.search.expensive
    allowed = np.ones_like(expensive) if among is None else expensive == (among == "expensive")
    if memory.space.grouping.senders or memory.links is not None:
        return _draw_linked.bind(site.work, home, memory.linked(), allowed * 1.0, np.zeros(len(allowed)))
    places = np.where(allowed, np.cumsum(allowed) - 1, -1)
    return _draw_any.bind(site.work, home, np.flatnonzero(allowed).copy(), places)


@kernel
def _draw_any(work: Work, home: Ints, eligible: Ints, places: Ints) -> None:
    """Give each agent another group, at random among `eligible`. `places` says where each group stands in that."""
    for run, group in lanes(work):
        rng = stream(work, run, group)
        for agent in range(home.shape[2]):
            if len(eligible) == 0 or (len(eligible) == 1 and eligible[0] == group):
                home[run, group, agent] = other_than(rng, len(places), group)
            else:
                home[run, group, agent] = eligible[other_than(rng, len(eligible), places[group])]


@kernel
def _draw_linked(work: Work, home: Ints, links: Floats, allowed: Floats, bounds: Floats) -> None:
    """Give each agent a group with the odds of the links, an allowed one if possible. Without links it is its own."""
    for run, group in lanes(work):
        rng, preferred, total = stream(work, run, group), 0.0, 0.0
        for other in range(len(bounds)):
            preferred += links[run, group, other] * allowed[other]
        for other in range(len(bounds)):
            total += links[run, group, other] * (allowed[other] if preferred > 0 else 1.0)
            bounds[other] = total
        for agent in range(home.shape[2]):
            home[run, group, agent] = spin(bounds, len(bounds), uniform(rng)) if total > 0 else group


@kernel
def _rewire(work: Work, links: Floats, bounds: Floats) -> None:
    for run, group in lanes(work):
        links[run, group, :] = 0.0
        if bounds[group, -1] > 0:
            links[run, group, spin(bounds[group], bounds.shape[1], uniform(stream(work, run, group)))] = 1.0

"""The relay macro that selects, recombines and mutates; the generator that needs no memory; and the best of several."""

from typing import Annotated

import numpy as np

from cgo.extend import (
    Box,
    Generator,
    Ints,
    Mending,
    Mutation,
    Parents,
    Recombination,
    Selection,
    Site,
    State,
    States,
    StateSet,
    Step,
    Work,
    agents,
    as_good,
    copy_row,
    copy_state,
    kernel,
    lanes,
    mend_row,
    mending_code,
    origin_of,
    rule,
    sequence,
    stream,
)

from .selection import tournament
from .starts import uniform


@rule("generate")
def random(site: Site) -> Step:
    """A point drawn at random within the bounds (R_GE^RND)."""
    return uniform(site)


@kernel
def _fetch(work: Work, pool: States, picks: Ints, parents: Parents, place: int) -> None:
    for run, group in lanes(work):
        for agent in agents(work, run, group):
            home = pool.home[run, group, agent]
            parents.group[run, group, agent, place] = origin_of(pool, home)
            copy_row(pool.x[run, home, picks[run, group, agent]], parents.x[run, group, agent, place])


@kernel
def _inherit(work: Work, parents: Parents, out: States) -> None:
    for run, group in lanes(work):
        for agent in agents(work, run, group):
            copy_row(parents.x[run, group, agent, 0], out.x[run, group, agent])


@kernel
def _confine(work: Work, box: Box, parents: Parents, out: States, mending: int) -> None:
    for run, group in lanes(work):
        rng = stream(work, run, group)
        for agent in agents(work, run, group):
            child, parent = out.x[run, group, agent, : box.width[group]], parents.x[run, group, agent, 0]
            mend_row(rng, mending, child, parent, box.lower[group], box.upper[group])


def _room_for_parents(site: Site, count: int) -> Parents:
    family = np.zeros((*site.target.x.shape[:3], count), dtype=np.int64)
    return Parents(np.zeros((*family.shape, site.target.x.shape[3])), family, np.zeros((0,) * 5, dtype=np.int64))


@rule("generate")
def relay(
    site: Site,
    pool: StateSet,
    select: Selection | None = None,
    recombine: Recombination | None = None,
    mutate: list[Mutation] | None = None,
    mates: StateSet | None = None,
    select_mates: Selection | None = None,
    own: State | None = None,
    bounds: Mending = "clip",
) -> Step:
    """Select parents from `pool`, recombine them, and mutate the child. Without `recombine` the child starts as a copy.

    `select` is a tournament of 2 unless given. If `own` is given, it is the first parent. If `mates` is given, the
    other parents come from there, by `select_mates` or else by `select`. `mutate` is one rule, or a list of them.
    """
    runs, groups, size, _ = site.target.x.shape
    count = recombine.parents if recombine else 1
    parents = _room_for_parents(site, count)
    picks, selves = np.zeros((2, runs, groups, size), dtype=np.int64)
    selves[:] = np.arange(size)
    steps = [_fetch.bind(site.work, own, selves, parents, 0)] if own else []
    for place in range(len(steps), count):
        source, choose = (mates or pool, select_mates or select) if place else (pool, select)
        steps += [
            (choose or tournament)(site.at(source=source, picks=picks)),
            _fetch.bind(site.work, source, picks, parents, place),
        ]
    confine = _confine.bind(site.work, site.box, parents, site.target, mending_code(bounds))
    if recombine:
        steps += [recombine(site.at(parents=parents, pools=(pool, mates or pool))), confine]
    else:
        steps.append(_inherit.bind(site.work, parents, site.target))
    return sequence(*steps, *(step for each in mutate or () for step in (each(site), confine)))


@kernel
def _remember(work: Work, out: States, parents: Parents) -> None:
    for run, group in lanes(work):
        for agent in agents(work, run, group):
            copy_row(out.x[run, group, agent], parents.x[run, group, agent, 0])


@rule("generate")
def mutated(site: Site, start: Generator, by: list[Mutation], bounds: Mending = "clip") -> Step:
    """The candidate of `start`, such as a formula, changed by one mutation or by a list of them."""
    parents = _room_for_parents(site, 1)
    confine = _confine.bind(site.work, site.box, parents, site.target, mending_code(bounds))
    mutations = (step for each in by for step in (each(site), confine))
    return sequence(start(site), _remember.bind(site.work, site.target, parents), *mutations)


@kernel
def _prepare(work: Work, candidates: States, trial: States) -> None:
    for run, group in lanes(work):
        for agent in agents(work, run, group):
            copy_state(candidates, (run, group, agent), trial, (run, group, agent))


@kernel
def _take_if_better(work: Work, trial: States, candidates: States, first: bool) -> None:
    for run, group in lanes(work):
        rng = stream(work, run, group)
        for agent in agents(work, run, group):
            at = run, group, agent
            if first or not as_good(work, rng, candidates.tags[at], trial.tags[at]):
                copy_state(trial, at, candidates, at)


@rule("generate", check=lambda arguments: None if arguments["of"] else "give at least one generator")
def fittest(site: Site, of: list[Generator], times: Annotated[int, {"minimum": 1, "maximum": 100}] = 1) -> Step:
    """Make a candidate with each generator, `times` over, evaluate them all at a cost, and give the best."""
    blank, trial = (site.states(site.target.x.shape[2])[0]._replace(size=site.target.size) for _ in range(2))
    evaluate, clear = site.evaluation(trial, site.work), _prepare.bind(site.work, blank, trial)
    steps = [_prepare.bind(site.work, site.target, blank)]
    for place, generate in enumerate([each(site.at(target=trial)) for each in of] * times):
        steps += [clear, generate, evaluate, _take_if_better.bind(site.work, trial, site.target, place == 0)]
    return sequence(*steps)

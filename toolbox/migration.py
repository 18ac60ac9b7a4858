"""Exchanges between tasks: the collaborative operations of Angga et al."""

from typing import Annotated, Any

import numpy as np

from cgo.extend import (
    MAKER,
    VIOLATION,
    Count,
    F,
    Facts,
    Ints,
    Reads,
    Site,
    States,
    Step,
    Work,
    agents,
    copy_state,
    inline,
    kernel,
    lanes,
    rank,
    rule,
    sequence,
)

from .updates import truncation

_PEERS = Reads(("peers",))


@inline
def _admit(pool: States, at: tuple[int, int, int], arrivals: States, to: tuple[int, int, int], maker: float) -> None:
    """Copy a point of another task, to be evaluated on this one."""
    copy_state(pool, at, arrivals, to)
    arrivals.tags[to][VIOLATION], arrivals.tags[to][MAKER] = np.nan, maker


@kernel
def _best_for_us(work: Work, pool: States, arrivals: States, origins: Ints, scores: int, maker: int) -> None:
    """Every point carries its value on every task, so look through all the other groups."""
    for run, group in lanes(work):
        held, filled, worst = arrivals.tags[run, group], 0, 0
        for other in range(pool.x.shape[1]):
            for slot in range(pool.size[run, other] if other != group else 0):
                if (
                    filled == len(held)
                    and not pool.tags[run, other, slot, scores + group] < held[worst, scores + group]
                ):
                    continue
                place = filled if filled < len(held) else worst
                filled = max(filled, place + 1)
                _admit(pool, (run, other, slot), arrivals, (run, group, place), maker)
                origins[run, group, place] = other
                for each in range(filled):
                    worst = each if held[each, scores + group] > held[worst, scores + group] else worst
        arrivals.size[run, group] = filled


@kernel
def _best_of_partner(work: Work, pool: States, arrivals: States, origins: Ints, order: Ints, maker: int) -> None:
    for run, group in lanes(work):
        other = pool.home[run, group, 0]
        arrivals.size[run, group] = min(len(order), pool.size[run, other])
        rank(pool, run, other, order, len(order))
        for place in range(arrivals.size[run, group]):
            _admit(pool, (run, other, order[place]), arrivals, (run, group, place), maker)
            origins[run, group, place] = other


@kernel
def _thank(work: Work, origins: Ints, helped: Ints) -> None:
    for run, group in lanes(work):
        for place in agents(work, run, group):
            helped[run, origins[run, group, place], group] += work.kept[run, group, place]
            work.kept[run, group, place] = False


@rule("exchange", source=_PEERS, needs=("tasks",))
def clone(site: Site, count: Count = 1) -> Step:
    """Copy the `count` most promising points of other tasks over the worst of the target, where they are better.

    If the tasks share a heavy function, these are the best for the receiving task among all the others' points, and
    cost nothing. Otherwise they are the best of one other task, drawn at random, and each costs an evaluation.
    """
    search, count = site.search, min(count, site.target.x.shape[2])
    (arrivals, listed), origins = site.states(count), site.array(count, fill=0)
    if search.scores:
        fetch = _best_for_us.bind(site.work, site.source, arrivals, origins, search.scores, len(search.takes))
    else:
        order = np.zeros(count, dtype=np.int64)
        fetch = _best_of_partner.bind(site.work, site.source, arrivals, origins, order, len(search.takes))
    keep = truncation(listed, arrivals, site.target, grows=site.target.size is not search.population)
    return sequence(fetch, site.evaluation(arrivals, listed), keep, _thank.bind(listed, origins, search.helped))


@kernel
def _offer_all(work: Work, pool: States, offers: States, slot: int, maker: int) -> None:
    for run, group in lanes(work):
        for other in range(pool.x.shape[1]):
            if other == group:
                copy_state(pool, (run, other, slot), offers, (run, group, other))
            else:
                _admit(pool, (run, other, slot), offers, (run, group, other), maker)


def _one_value_each(arguments: dict[str, Any], facts: Facts) -> str | None:
    return "adds up one value of each task, but a task has several objectives" if facts.objectives > 1 else None


@rule("exchange", source=_PEERS, target=Reads(("agent",)), needs=("tasks",), fits=_one_value_each)
def swap(site: Site, agent: Annotated[int, {"minimum": 1}] = 1) -> Step:
    """Deal the tasks' points out again, one to each task, so that the sum of their values is the best possible.

    It acts on one `agent` of each group. Trying every point on every task is free if they share a heavy function, and
    costs evaluations otherwise.
    """
    from scipy.optimize import linear_sum_assignment

    target, tasks = site.target, site.target.x.shape[1]
    (offers, listed), slot = site.states(tasks), min(agent, target.x.shape[2], site.source.x.shape[2]) - 1

    def deal() -> None:
        due = site.work.lanes[: site.work.live[0]]
        for run in np.unique(due[:, 0]):
            groups = due[due[:, 0] == run, 1]
            tags = offers.tags[run][np.ix_(groups, groups)]
            usable = (tags[..., VIOLATION] == 0) & np.isfinite(tags[..., F])
            barred = 2 * len(groups) * np.abs(tags[..., F][usable]).max(initial=0) + 1 - np.eye(len(groups)) / 2
            givers = groups[linear_sum_assignment(np.where(usable, tags[..., F], barred))[1]]
            site.search.helped[run, givers, groups] += (
                offers.tags[run, groups, givers, F] < target.tags[run, groups, slot, F]
            )
            target.x[run, groups, slot] = offers.x[run, groups, givers]
            target.tags[run, groups, slot] = offers.tags[run, groups, givers]

    offer = _offer_all.bind(site.work, site.source, offers, slot, len(site.search.takes))
    return sequence(offer, site.evaluation(offers, listed), deal)

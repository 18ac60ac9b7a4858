"""Weight policies: they change a case's weights after each cycle."""

from typing import Annotated

import numpy as np

from cgo.extend import (
    MAKER,
    VIOLATION,
    F,
    Floats,
    Fraction,
    Heuristic,
    Ints,
    Positive,
    Site,
    States,
    Step,
    Work,
    agents,
    inline,
    kernel,
    lanes,
    rule,
    sequence,
)


@kernel
def _transfer_rate(
    work: Work, candidates: States, weights: Floats, shares: Floats, row: int, c: float, target: float
) -> None:
    for run, group in lanes(work):
        tried = kept = tried_transfers = kept_transfers = 0
        for agent in agents(work, run, group):
            transfers = candidates.tags[run, group, agent, MAKER] == row
            tried, kept = tried + 1, kept + work.kept[run, group, agent]
            tried_transfers += transfers
            kept_transfers += transfers and work.kept[run, group, agent]
        if kept >= target * tried:
            continue
        rate, success = weights[run, group, row], kept / tried
        if tried_transfers == 0:
            rate += c * (1 - success)
        else:
            helpful = kept_transfers / tried_transfers
            rate += c * helpful if helpful > success else -c * (1 - helpful)
        rate = min(max(rate, 1e-9), 1 - 1e-9)  # so that an agent is left a row if conditions close the others
        for other in range(len(shares)):
            weights[run, group, other] = rate if other == row else (1 - rate) * shares[other]


@rule("weights")
def transfer_rate(site: Site, row: Heuristic, c: Fraction = 0.3, below: Fraction = 0.2) -> Step:
    """MPEF's adaptive rmp (Li, Zhang and Gao, 2018): each group's chance of following `row`, which starts as written.

    While fewer than `below` of a group's candidates succeed, the chance rises by the step `c` if `row` was not tried
    or succeeded more often than the average, and falls otherwise. The other rows share what is left.
    """
    weights = site.search.weights
    if site.search.takes[row] or not np.delete(site.search.takes == 0, row).any():
        return sequence()  # the row is not drawn against any other
    weights /= weights[0, 0].sum()
    shares = np.where(np.arange(weights.shape[2]) == row, 0.0, weights[0, 0])
    shares = shares / shares.sum() if shares.any() else np.ones_like(shares) / max(1, len(shares) - 1)
    return _transfer_rate.bind(site.work, site.candidates, weights, shares, row, c, below)


@rule("weights", needs=("one objective",))
def credit(site: Site, floor: Annotated[float, {"minimum": 0, "maximum": 1}] = 0.3, memory: Positive = 0.3) -> Step:
    """Share the evaluations among the rows by their recent gain per evaluation spent.

    The weights as written are shares of evaluations, not of calls, and each row keeps at least `floor` times its own.
    A gain is an improvement of the best point, measured against the recent ones. Gains fade over `memory` times the
    evaluations so far. A row that takes agents sits out while it is ahead of its share.
    """
    search = site.search
    prior = search.weights[0, 0] / search.weights[0, 0].sum()
    rows, lanes_ = site.array(5, len(prior)), site.array(3, fill=np.inf)
    facts = search.spent, search.best, site.box.task, search.takes
    return _credit.bind(site.work, site.candidates, search.weights, facts, (rows, lanes_), prior, (floor, memory))


_GAIN, _COST, _COUNTED, _OWED, _NEW = range(5)
_VIOLATION, _F, _USUAL = range(3)
_NEGLIGIBLE = 1e-9


@inline
def _improvement(tags: Floats, before: Floats) -> float:
    """The fall in f, or -1 for a notable fall in violation, which has no common scale with it."""
    if tags[VIOLATION] != before[_VIOLATION]:
        return -1.0 if tags[VIOLATION] < 0.9 * before[_VIOLATION] else 0.0
    fall = before[_F] - tags[F]
    return fall if fall > _NEGLIGIBLE * abs(tags[F]) else 0.0


@inline
def _reward(falls: Floats, before: Floats) -> None:
    """Turn each row's fall into a reward from 0 to 1: a half if it is as large as has been usual."""
    largest = 0.0
    for row in range(len(falls)):
        fall = falls[row]
        largest = max(largest, fall if fall < np.inf else 0.0)
        known = 0 < fall < np.inf and before[_USUAL] < np.inf
        falls[row] = fall / (fall + before[_USUAL]) if known else 1.0 * (fall != 0)
    if largest > 0:
        before[_USUAL] = largest if before[_USUAL] == np.inf else before[_USUAL] ** 0.8 * largest**0.2


@inline
def _apportion(
    book: Floats, spent: Ints, takes: Ints, weights: Floats, prior: Floats, floor: float, memory: float
) -> None:
    total = recent = rates = gains = 0.0
    for row in range(len(prior)):
        total, recent = total + spent[row], recent + spent[row] - book[_COUNTED, row]
    fade = np.exp(-recent / (memory * total + 1))
    for row in range(len(prior)):
        book[_GAIN, row] = fade * book[_GAIN, row] + book[_NEW, row]
        book[_COST, row] = fade * book[_COST, row] + spent[row] - book[_COUNTED, row]
        rates, gains = rates + book[_GAIN, row] / (book[_COST, row] + 1), gains + book[_GAIN, row]
    trust = (1 - floor) * gains / (gains + 1)
    for row in range(len(prior)):
        share = (1 - trust) * prior[row] + (
            trust * book[_GAIN, row] / (book[_COST, row] + 1) / rates if rates > 0 else 0.0
        )
        book[_OWED, row] = fade * book[_OWED, row] + share * recent - (spent[row] - book[_COUNTED, row])
        book[_COUNTED, row] = spent[row]
        weights[row] = share if takes[row] == 0 or book[_OWED, row] >= 0 or recent == 0 else 0.0


@kernel
def _credit(
    work: Work,
    candidates: States,
    weights: Floats,
    facts: tuple[Ints, Floats, Ints, Ints],
    state: tuple[Floats, Floats],
    prior: Floats,
    rates: tuple[float, float],
) -> None:
    spent, best, task, takes = facts
    for run, group in lanes(work):
        book, before = state[0][run, group], state[1][run, group]
        book[_NEW] = 0.0
        for agent in agents(work, run, group):
            tags = candidates.tags[run, group, agent]
            fall, row = _improvement(tags, before), int(tags[MAKER])
            if fall < 0 or 0 <= book[_NEW, row] < fall:
                book[_NEW, row] = fall
        _reward(book[_NEW], before)
        if not np.isnan(best[run, task[group], 0]):
            before[_VIOLATION], before[_F] = best[run, task[group], 0], best[run, task[group], 1]
        _apportion(book, spent[run, task[group]], takes, weights[run, group], prior, rates[0], rates[1])

"""A policy that shares the evaluations among a case's rows, batch by batch, by what each has lately gained."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from cgo.extend import Floats, Ints, NonNegative, Positive, Site, Step, Work, inline, kernel, lanes, rule

# The rows of a lane's book, which has a column for each heuristic.
_GAIN, _COST, _COUNTED, _NEW, _PRIOR, _SHARE, _OWED, _GUARANTEED, _JOINED, _FRUITLESS = range(10)
# The columns of a lane's state.
_VIOLATION, _F, _USUAL, _SPENT_IN = range(4)
_NEGLIGIBLE = 1e-9
_LEAD = 30
_BOOST = 10.0
"""The row that gains fastest counts for up to this much more than its weight."""
_PATIENCE = 6
"""A search that has improved the best point goes on alone until so many of its batches in a row have not."""


class _Facts(NamedTuple):
    """The parts of `site.search` that the policy reads."""

    objectives: int
    spent: Ints
    gains: Ints
    best: Floats
    records: Floats
    written: Floats
    open: Any
    paused: Any
    cycle: Ints
    task: Ints


class _Terms(NamedTuple):
    floor: float
    memory: float
    lead: float


@rule("weights", governs=True)
def credit(
    site: Site,
    floor: Annotated[float, {"minimum": 0, "maximum": 1}] = 0.3,
    memory: Positive = 0.3,
    lead: NonNegative | None = None,
) -> Step:
    """Share the evaluations among the open rows by their recent gain per evaluation spent.

    The weights as written are shares of evaluations, not of calls. A row that is ahead of its share sits out, and a
    search of it waits. A gain is a fall in the best point's violation or f, measured against the recent ones, and fades
    over `memory` times the evaluations so far. A search goes on alone for as long as it keeps improving the best point.
    With several objectives, a gain is a point that joins the front.

    For the first `lead` evaluations (30 for each variable, unless given) the rows act one at a time, the first in the
    case first, and no search is paused. Of all later ones, each row gets at least `floor` times its written share while
    it is open, to within a few batches. A row that finds nothing to evaluate in its turn loses that claim.
    """
    search = site.search
    facts = _Facts._make([*(getattr(search, name) for name in _Facts._fields[:-1]), site.box.task])
    book, state = site.array(_FRUITLESS + 1, len(search.takes)), site.array(4, fill=np.array([np.inf] * 3 + [0.0]))
    book[..., _FRUITLESS, :] = _PATIENCE
    lead = _LEAD * site.box.lower.shape[1] if lead is None else lead
    return _credit.bind(site.work, facts, search.weights, book, state, _Terms(floor, memory, float(lead)))


@inline
def _improvement(record: Floats, before: Floats) -> float:
    """The fall in f, or -1 for a notable fall in violation, which has no common scale with it."""
    if record[0] != before[_VIOLATION]:
        return -1.0 if record[0] < 0.9 * before[_VIOLATION] else 0.0
    fall = before[_F] - record[1] if record[1] < before[_F] else 0.0
    return fall if fall > _NEGLIGIBLE * abs(record[1]) else 0.0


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
def _enter(book: Floats, spent: Ints, total: float, recent: float, terms: _Terms) -> None:
    """Enter the evaluations since the last decision, which made the shares that are in the book."""
    fade = math.exp(-recent / (terms.memory * total + 1))
    for row in range(book.shape[1]):
        own = spent[row] - book[_COUNTED, row]
        book[_GAIN, row] = fade * book[_GAIN, row] + book[_NEW, row]
        book[_COST, row] = fade * book[_COST, row] + own
        book[_OWED, row] = fade * book[_OWED, row] + book[_SHARE, row] * recent - own
        book[_GUARANTEED, row] += terms.floor * book[_PRIOR, row] * min(recent, max(0.0, total - terms.lead))
        book[_FRUITLESS, row] = 0.0 if book[_NEW, row] > 0 else book[_FRUITLESS, row] + (own > 0)
        book[_COUNTED, row] = spent[row]


@inline
def _share_out(book: Floats, written: Floats, is_open: Any, floor: float) -> None:
    """A row earns in proportion to its prior too, or a hill climber's many small gains would starve a population."""
    priors = fastest = gains = total = 0.0
    for row in range(book.shape[1]):
        book[_PRIOR, row] = written[row] if is_open[row] else 0.0
        book[_SHARE, row] = book[_GAIN, row] / (book[_COST, row] + 1) if book[_PRIOR, row] > 0 else 0.0
        priors, fastest = priors + book[_PRIOR, row], max(fastest, book[_SHARE, row])
        gains += book[_GAIN, row] if book[_PRIOR, row] > 0 else 0.0
    for row in range(book.shape[1] if priors > 0 else 0):
        book[_PRIOR, row] /= priors
        merit = gains / (gains + 1) * book[_SHARE, row] / fastest if fastest > 0 else 0.0
        book[_SHARE, row] = book[_PRIOR, row] * (1 + _BOOST * merit)
        total += book[_SHARE, row]
    for row in range(book.shape[1] if priors > 0 else 0):
        book[_SHARE, row] = floor * book[_PRIOR, row] + (1 - floor) * book[_SHARE, row] / total


@inline
def _pass_over(book: Floats, weights: Floats) -> None:
    """The rows whose turn it was go to the back of the queue."""
    least = 0.0
    for owed in book[_OWED]:
        least = min(least, owed)
    for row in range(len(weights)):
        if weights[row] > 0:
            book[_OWED, row], book[_GUARANTEED, row] = least - 1, min(book[_GUARANTEED, row], book[_COUNTED, row])


@inline
def _decide(book: Floats, paused: Any, weights: Floats, leading: bool) -> None:
    most, leader, any_short = -1, -1, False
    for row in range(len(weights)):
        if book[_PRIOR, row] > 0:
            most = row if most < 0 or book[_OWED, row] > book[_OWED, most] else most
            leader = row if leader < 0 and paused[row] and (leading or book[_FRUITLESS, row] < _PATIENCE) else leader
            any_short |= book[_COUNTED, row] < book[_GUARANTEED, row]
    for row in range(len(weights)):
        if any_short:
            acts = book[_COUNTED, row] < book[_GUARANTEED, row]
        elif leader >= 0:
            acts = row == leader
        else:
            acts = row == most or (book[_OWED, row] >= 0 and not leading)
        weights[row] = max(book[_SHARE, row], 1e-9) if acts and book[_PRIOR, row] > 0 else 0.0


@kernel
def _credit(work: Work, facts: _Facts, weights: Floats, books: Floats, states: Floats, terms: _Terms) -> None:
    for run, group in lanes(work):
        book, state, task = books[run, group], states[run, group], facts.task[group]
        spent, total, recent = facts.spent[run, task], 0.0, 0.0
        for row in range(book.shape[1]):
            total, recent = total + spent[row], recent + spent[row] - book[_COUNTED, row]
            book[_NEW, row] = _improvement(facts.records[run, task, row], state)
            if facts.objectives > 1:
                book[_NEW, row], book[_JOINED, row] = (
                    facts.gains[run, task, row] - book[_JOINED, row],
                    facts.gains[run, task, row],
                )
        if recent > 0:
            if facts.objectives == 1:
                _reward(book[_NEW], state)
            _enter(book, spent, total, recent, terms)
            state[_SPENT_IN] = facts.cycle[0]
        if not math.isnan(facts.best[run, task, 0]):
            state[_VIOLATION], state[_F] = facts.best[run, task, 0], facts.best[run, task, 1]
        _share_out(book, facts.written[run, group], facts.open[run, group], terms.floor)
        if facts.cycle[0] - state[_SPENT_IN] > 2:  # a search takes a cycle to hand over its point
            _pass_over(book, weights[run, group])
            state[_SPENT_IN] = facts.cycle[0] - 1
        _decide(book, facts.paused[run, group], weights[run, group], total < terms.lead)

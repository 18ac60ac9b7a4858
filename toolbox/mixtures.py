"""The rates at which tasks mate, learnt from how far their populations overlap (Bali, Ong, Gupta and Tan, 2020)."""

import math
from typing import Annotated

import numpy as np

from cgo.extend import (
    Box,
    Floats,
    Fraction,
    Heuristic,
    Reads,
    Site,
    States,
    Step,
    Work,
    between,
    inline,
    kernel,
    lanes,
    normal,
    rule,
    sequence,
    stream,
)

_MEAN, _PRECISION, _LOG_DEVIATION = range(3)
_HALVINGS = 14


@kernel
def _fit(work: Work, box: Box, pool: States, models: Floats, padding: float) -> None:
    """A normal distribution for each variable, of the members and some random points, by Welford's sums."""
    for run, group in lanes(work):
        rng, size = stream(work, run, group), pool.size[run, group]
        count = size + int(padding * size + 1e-9)
        for j in range(box.dimension[group]):
            mean = squares = 0.0
            for slot in range(count):
                x = (
                    pool.x[run, group, slot, j]
                    if slot < size
                    else between(rng, box.lower[group, j], box.upper[group, j])
                )
                step = x - mean
                mean += step / (slot + 1)
                squares += step * (x - mean)
            deviation, model = max(math.sqrt(squares / max(1, count - 1)), 1e-100), models[run, group]
            model[_MEAN, j], model[_PRECISION, j], model[_LOG_DEVIATION, j] = mean, 1 / deviation, math.log(deviation)


@inline
def _surprise(x: Floats, model: Floats) -> float:
    """Minus the logarithm of the density, but for a constant."""
    total = 0.0
    for j in range(len(x)):
        gap = (x[j] - model[_MEAN, j]) * model[_PRECISION, j]
        total += 0.5 * gap * gap + model[_LOG_DEVIATION, j]
    return total


@inline
def _likeliest(ratios: Floats, most: float) -> float:
    """The rate that maximises the sum of log(1 - w + w * ratio), where w = `most` * rate. The sum is concave."""
    low, high = 0.0, 1.0
    for _ in range(_HALVINGS):
        rate, slope = 0.5 * (low + high), 0.0
        for ratio in ratios:
            slope += (ratio - 1) / (1 + most * rate * (ratio - 1))
        low, high = (rate, high) if slope > 0 else (low, rate)
    return 0.5 * (low + high)


@kernel
def _learn(work: Work, box: Box, pool: States, models: Floats, rates: Floats, ratios: Floats, noise: float) -> None:
    tasks = rates.shape[1]
    for run, group in lanes(work):
        for other in range(group + 1, tasks):
            common, count = min(box.dimension[group], box.dimension[other]), 0
            for own, foreign in ((group, other), (other, group)):
                for slot in range(pool.size[run, own]):
                    x = pool.x[run, own, slot, :common]
                    lead = _surprise(x, models[run, own]) - _surprise(x, models[run, foreign])
                    ratios[count] = math.exp(min(lead, 600.0))
                    count += 1
            rate = _likeliest(ratios[:count], 0.5 * (tasks - 1) / tasks) + noise * normal(stream(work, run, group))
            rates[run, group, other] = rates[run, other, group] = min(max(rate, 0.0), 1.0)


@kernel
def _weigh(work: Work, rates: Floats, weights: Floats, shares: Floats, row: int) -> None:
    for run, group in lanes(work):
        chance = 0.0
        for rate in rates[run, group]:
            chance += rate / rates.shape[1]
        for other in range(len(shares)):
            weights[run, group, other] = max(chance, 1e-9) if other == row else (1 - chance) * shares[other]


@rule("weights", needs=("tasks",))
def mixture_rates(
    site: Site,
    row: Heuristic,
    pool: Annotated[States, Reads(("group", "view"))],
    padding: Fraction = 0.1,
    noise: Fraction = 0.01,
) -> Step:
    """MFEA-II's matrix of rates, learnt after each cycle: how often `row` is followed, and whom peers views show.

    Each task's `pool`, with a `padding` of random points, gives a normal model. The rate of two tasks is that of the
    mixture of their models under which their members are likeliest, plus normal `noise`. An agent meets any of the
    tasks with equal chance, and follows `row` with another at their rate. The other rows share what is left.
    """
    weights, rates, models = site.search.weights, site.links(), site.array(3, pool.x.shape[3])
    shares = np.where(np.arange(weights.shape[2]) == row, 0.0, weights[0, 0])
    return sequence(
        _fit.bind(site.work, site.box, pool, models, padding),
        _learn.bind(site.work, site.box, pool, models, rates, np.zeros(2 * pool.x.shape[2]), noise),
        _weigh.bind(site.work, rates, weights, shares / (shares.sum() or 1.0), row),
    )

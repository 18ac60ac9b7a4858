"""The normal distribution of CMA-ES, and drawing from it (Hansen, The CMA Evolution Strategy: A Tutorial, 2016).

`covariance_update` adapts the model, and `covariance_restarts` starts it again.
"""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from cgo.extend import (
    VIOLATION,
    Box,
    Count,
    Floats,
    Ints,
    Reads,
    Site,
    States,
    Step,
    Stream,
    Work,
    agents,
    best_of,
    inline,
    kernel,
    lanes,
    normal,
    rule,
    sequence,
    stream,
    uniform,
)

from .folding import bends, fold, unfold
from .matrices import correlate, whiten

MODEL = Reads(("group",), "gaussian_model")
Guide = Annotated[States, Reads(("group", "view"))]
TRAITS: dict[str, int | str] = {"deviates": "variables", "squared_length": 1, "estimate": 2}
"""A sample's y = (x - mean) / sigma, in shares of the ranges, and the squared length of the z that it was made from.

An estimate, if it has one, is the violation and f by which it is to be ranked.
"""
LEAST_DEVIATION = 1e-100
_REMEMBERED = 1024

# The columns of `Model.state`. These last for the whole run:
FREE, USUAL_SIZE, MOST_SIZE, USUAL_STEP, STARTS = range(5)
# these are chosen for each start, which may spend ALLOWANCE evaluations, or any number if that is 0:
SIZE, FIRST_STEP, ALLOWANCE = range(5, 8)
# and these begin at 0. SIGMA stays so until the model is placed, and FACTORED is the generation that made the factor.
SIGMA, GENERATION, SPENT, FACTORED, SINGULAR = range(8, 13)
# The rows of `Model.ranges`, of `Model.paths`, and the columns of `Model.history`.
LOW, HIGH, LEVELS, BEND = range(4)
STEP_PATH, SHAPE_PATH = range(2)
BEST, MEDIAN, FLAT = 0, 2, 4


class Model(NamedTuple):
    """A normal distribution over the variables that are free to vary, which stand first on every axis of variables."""

    variables: Ints
    """Where each stands in a point."""
    ranges: Floats
    mean: Floats
    """It may lie outside the bounds: see `folding`."""
    covariance: Floats
    """C, in shares of the ranges: see `matrices`."""
    factor: Floats
    paths: Floats
    state: Floats
    gathered: Ints
    """How many samples the generation has so far."""
    history: Floats
    """A ring of generations: the violation and f of the best and of the median sample, and whether the best tied."""


def _too_few(given: dict[str, Any]) -> str | None:
    return "a generation needs at least 2 samples" if given.get("size") == 1 else None


@rule("chunk", target=MODEL, check=_too_few)
def gaussian_model(
    site: Site,
    step: Annotated[float, {"exclusiveMinimum": 0, "maximum": 1}] = 0.2,
    size: Count | None = None,
    full: Count = 500,
) -> Model:
    """The normal distribution of CMA-ES, which starts with a deviation of `step` times each range.

    A generation has at least `size` samples: 4 + 3 ln(n) for n free variables, unless given. With more than `full`
    variables the covariance is diagonal (Ros and Hansen, 2008), and a sample costs time in proportion to n.
    """
    box, width = site.box, site.box.lower.shape[1]
    free = (np.arange(width) < box.dimension[:, None]) & (box.upper > box.lower) & (box.levels != 1)
    counts, variables = free.sum(axis=1), np.argsort(~free, axis=1, kind="stable")
    ranges = [np.take_along_axis(each, variables, axis=1) for each in (box.lower, box.upper, box.levels)]
    ranges.append(bends(*ranges))
    state = site.array(SINGULAR + 1)
    state[..., FREE] = counts
    state[..., SIZE] = state[..., USUAL_SIZE] = size or [4 + int(3 * math.log(max(1, n))) for n in counts]
    state[..., MOST_SIZE] = max(512, size or 0, site.target.x.shape[2])
    state[..., FIRST_STEP] = state[..., USUAL_STEP] = step
    shape = width if width <= full else 1, width
    return Model(
        site.array(width, fill=variables),
        site.array(4, width, fill=np.stack(ranges, axis=1)),
        site.array(width),
        site.array(*shape),
        site.array(*shape),
        site.array(2, width),
        state,
        site.array(fill=0),
        site.array(_REMEMBERED, FLAT + 1),
    )


@inline
def _place(rng: Stream, model: Model, lane: tuple[int, int]) -> None:
    """Start round, at a random point of the middle four fifths of the box."""
    state, ranges, covariance = model.state[lane], model.ranges[lane], model.covariance[lane]
    state[SIGMA] = max(state[FIRST_STEP], LEAST_DEVIATION)
    state[STARTS] += 1
    for j in range(int(state[FREE])):
        model.mean[lane][j] = ranges[LOW, j] + (0.1 + 0.8 * uniform(rng)) * (ranges[HIGH, j] - ranges[LOW, j])
        model.paths[lane][STEP_PATH, j] = model.paths[lane][SHAPE_PATH, j] = 0.0
        for i in range(len(covariance)):
            covariance[i, j] = model.factor[lane][i, j] = 1.0 if i == j or len(covariance) == 1 else 0.0


@inline
def unfolded(model: Model, lane: tuple[int, int], x: Floats, j: int) -> float:
    """Free variable j of a point, as the model sees it from its mean."""
    ranges = model.ranges[lane]
    return unfold(x[model.variables[lane][j]], ranges[LOW, j], ranges[HIGH, j], ranges[BEND, j], model.mean[lane][j])


@inline
def as_deviates(model: Model, lane: tuple[int, int], x: Floats, y: Floats, z: Floats) -> float:
    """Write the y and z that would have given a point, and give the squared length of z."""
    ranges, n = model.ranges[lane], int(model.state[lane][FREE])
    for j in range(n):
        move = unfolded(model, lane, x, j) - model.mean[lane][j]
        y[j] = z[j] = move / (ranges[HIGH, j] - ranges[LOW, j]) / model.state[lane][SIGMA]
    return whiten(model.factor[lane], z, n)


@kernel
def _place_at_best(work: Work, model: Model, start: States, always: bool) -> None:
    for run, group in lanes(work):
        rng, lane, state = stream(work, run, group), (run, group), model.state[run, group]
        if state[SIGMA] == 0 and work.counts[lane] > 0 and start.size[lane] > 0 and (always or state[STARTS] == 0):
            _place(rng, model, lane)
            best = best_of(work, rng, start, run, group)
            for j in range(int(state[FREE]) if start.tags[run, group, best, VIOLATION] < np.inf else 0):
                model.mean[run, group, j] = unfolded(model, lane, start.x[run, group, best], j)


@inline
def _fill_normal(rng: Stream, z: Floats, n: int) -> float:
    """Draw n standard normals, and give the sum of their squares."""
    square = 0.0
    for j in range(n):
        z[j] = normal(rng)
        square += z[j] * z[j]
    return square


@kernel
def _sample(work: Work, box: Box, model: Model, out: States, traits: tuple[int, int], z: Floats) -> None:
    for run, group in lanes(work):
        rng, lane, state = stream(work, run, group), (run, group), model.state[run, group]
        if state[SIGMA] == 0 and work.counts[lane] > 0:
            _place(rng, model, lane)
        n, sigma, mean, ranges = int(state[FREE]), state[SIGMA], model.mean[lane], model.ranges[lane]
        factor, variables = model.factor[lane], model.variables[lane]
        for agent in agents(work, run, group):
            x, y, inside = out.x[run, group, agent], out.tags[run, group, agent, traits[0] :], True
            out.tags[run, group, agent, traits[1]] = _fill_normal(rng, z, n)
            correlate(factor, z, y, n)  # Eq. 39
            for j in range(n):
                low, high, bend = ranges[LOW, j], ranges[HIGH, j], ranges[BEND, j]
                x[variables[j]] = value = mean[j] + sigma * y[j] * (high - low)  # Eq. 40
                inside &= (low + bend <= value) & (value <= high - bend)
            for j in range(0 if inside else n):
                x[variables[j]] = fold(x[variables[j]], ranges[LOW, j], ranges[HIGH, j], ranges[BEND, j])
            for j in range(n, box.width[group]):
                x[variables[j]] = ranges[LOW, j] + 0.5 * (ranges[HIGH, j] - ranges[LOW, j])


def trait_columns(site: Site) -> tuple[int, int]:
    """Where the `TRAITS` stand in the tags."""
    return site.trait("deviates"), site.trait("squared_length")


@rule("generate", traits=TRAITS)
def sample(site: Site, model: Annotated[Model, MODEL], start: Guide | None = None, always: bool = False) -> Step:
    """Draw a point from a `gaussian_model`. Bounds reflect, smoothly, as in pycma.

    The model starts at a random point, or at the best of `start` if that has been evaluated, as the user's x0 has.
    After a restart it does so only with `always`.
    """
    z = np.zeros(site.box.lower.shape[1])
    draw = _sample.bind(site.work, site.box, model, site.target, trait_columns(site), z)
    return draw if start is None else sequence(_place_at_best.bind(site.work, model, start, always), draw)

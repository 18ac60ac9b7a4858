"""Forms of several objectives as one, for a local search. Objectives are measured by their range in a pool."""

from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

import numpy as np

from cgo.extend import (
    VIOLATION,
    Count,
    F,
    Facts,
    Floats,
    Fraction,
    Ints,
    Nested,
    NonNegative,
    Part,
    Reads,
    Site,
    States,
    rule,
)

Scalarisation = Annotated[Part, Nested("scalarise")]
Scale = Annotated[States, Reads(("group", "view", "shared"), whole=True)]
_LEAST_WEIGHT = 1e-4
"""An objective with no weight at all could be left worse than it need be."""
_SLACK = 1e-7
"""A limit lies this share of the range beyond the start, which may be the least value there is."""


class Aim(NamedTuple):
    """Minimise `weights` times the objectives, while those that `limited` lists stay within `limits`."""

    weights: Floats
    limited: Ints
    limits: Floats
    constrained: bool = True
    """Whether the problem's own constraints count."""


Aiming = Callable[[int, int, Floats], Aim]
"""What a rule of this kind gives: from the run, the group and the tags of a search's start, its aim."""


def _units(site: Site, pool: States, run: int, group: int, start: Floats) -> Floats:
    """Each objective's range in the pool and the start. Where there is none, its size at the start serves."""
    home, m = pool.home[run, group, 0], site.search.objectives
    f = np.vstack([pool.tags[run, home, : pool.size[run, home], F : F + m], start[F : F + m]])
    f = f[np.isfinite(f).all(axis=1)]
    if len(f) == 0:
        return np.ones(m)
    ranges, sizes = np.ptp(f, axis=0), np.abs(f).max(axis=0)
    return np.where(sizes > 1e-100, np.where(ranges > 1e-6 * sizes, ranges, sizes), 1.0)


def _some_weight(arguments: dict[str, Any]) -> str | None:
    return "give some objective a weight above 0" if not any(arguments.get("weights") or [1]) else None


def _a_weight_each(arguments: dict[str, Any], facts: Facts) -> str | None:
    count = len(arguments.get("weights", range(facts.objectives)))
    return (
        None if count == facts.objectives else f"has {count} weights, but the problem has {facts.objectives} objectives"
    )


def _known_objective(arguments: dict[str, Any], facts: Facts) -> str | None:
    named = arguments.get("objective", 1)
    return None if named <= facts.objectives else f"names objective {named}, but the problem has {facts.objectives}"


@rule("scalarise", needs=("objectives",), check=_some_weight, fits=_a_weight_each)
def weighted(
    site: Site, pool: Scale, weights: list[NonNegative] | None = None, ends: Fraction = 0.0, constrained: bool = True
) -> Aiming:
    """The weighted sum of the objectives, each in units of its range in `pool`. It finds only convex parts.

    Unless `weights` are given, each search draws its own; with the chance `ends`, it takes one objective alone, each in
    turn. With `constrained=false` the search ignores the constraints, and so can cross infeasible ground.
    """
    m, turns = site.search.objectives, site.array(fill=0)

    def aim(run: int, group: int, start: Floats) -> Aim:
        rng = site.generator(run, group)
        alone = rng.random() < ends
        drawn = np.eye(m)[turns[run, group] % m] if alone else rng.dirichlet(np.ones(m))
        turns[run, group] += alone
        shares = drawn if weights is None else np.divide(weights, sum(weights))
        units = _units(site, pool, run, group, start)
        return Aim(np.maximum(shares, _LEAST_WEIGHT) / units, np.zeros(0, dtype=np.int64), np.zeros(0), constrained)

    return aim


@rule("scalarise", needs=("objectives",), fits=_known_objective)
def bounded(site: Site, pool: Scale, objective: Count | None = None) -> Aiming:
    """Minimise one `objective`, counted from 1, while no other gets worse than at the start (epsilon constraints).

    Unless one is named, it is the sum of all that is minimised from a feasible start, with none getting worse (Benson,
    1978), and a random one from any other start. Objectives are in units of their range in `pool`.
    """
    m = site.search.objectives

    def aim(run: int, group: int, start: Floats) -> Aim:
        units, shares, limited = _units(site, pool, run, group, start), np.ones(m), np.arange(m)
        if objective or start[VIOLATION] > 0:
            free = objective - 1 if objective else site.generator(run, group).integers(m)
            shares, limited = np.where(limited == free, 1.0, _LEAST_WEIGHT), np.delete(limited, free)
        return Aim(shares / units, limited, start[F + limited] + _SLACK * units[limited])

    return aim

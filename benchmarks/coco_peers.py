"""The solvers that coco.py sets beside a script, and the meter that counts for all of them.

Each peer is one start. The first begins at COCO's initial solution, later ones at a random point, and they follow one
another until the meter ends the run.
"""

import contextlib
import itertools
import math
from collections.abc import Callable
from typing import Any

import cma
import numpy as np
from common import Floats
from scipy.optimize import NonlinearConstraint, differential_evolution, minimize

import cgo
from cgo._suites._coco import Key

TARGETS = np.logspace(2, -8, 51)


class Over(Exception):
    """The budget is spent, or the last target is reached."""


class Meter:
    """One of COCO's problems, with the trace of its least error. f and g at one point are one evaluation."""

    def __init__(self, key: Key, budget: int) -> None:
        self.problem = cgo.benchmark("{}/f{}-d{}-i{}".format(*key))
        self.coco, self._suite = key.open()
        self.bounds, self.constrained = self.problem.bounds, self.coco.number_of_constraints > 0
        self.integers = np.arange(key.dimension) < self.coco.number_of_integer_variables
        self.budget, self.spent, self.least = budget, 0, math.inf
        self.trace: list[tuple[int, float]] = []
        self.known: dict[bytes, Any] = {}

    def values(self, x: Floats) -> tuple[float, Any]:
        """f and g. The error is the excess of f plus the summed violation."""
        f, g = self.coco(x), self.coco.constraint(x) if self.constrained else ()
        self.spent += 1
        error = max(f - self.problem.optimum, 0.0)
        if self.constrained and error < self.least:
            error += np.maximum(g, 0).sum()
        if error < self.least:
            self.least = error
            self.trace.append((self.spent, float(error)))
        return f, g

    def _paid(self, x: Floats) -> tuple[float, Any]:
        if self.spent >= self.budget or self.least <= TARGETS[-1]:
            raise Over
        return self.values(x)

    def _once(self, x: Floats) -> tuple[float, Any]:
        """A peer asks for f and g apart, and pays once."""
        if (key := x.tobytes()) not in self.known:
            self.known[key] = self._paid(x)
        return self.known[key]

    def f(self, x: Floats) -> float:
        return (self._once if self.constrained else self._paid)(x)[0]

    def g(self, x: Floats) -> Floats:
        return self._once(x)[1]


Peer = Callable[[Meter, Floats, int, np.random.Generator], Any]
"""Takes the meter, a point to start from, the number of starts before this one, and the run's random numbers."""


def restarted(peer: Peer, meter: Meter, seed: int) -> None:
    """Later starts lie in the middle four fifths of the box, where COCO puts its optima."""
    rng, x0, (low, high) = np.random.default_rng(seed), meter.coco.initial_solution, meter.bounds.T
    with contextlib.suppress(Over):
        for earlier in itertools.count():
            meter.known.clear()
            if meter.constrained and not earlier:
                meter.f(x0)
            peer(meter, x0, earlier, rng)
            x0 = low + (high - low) * rng.uniform(0.1, 0.9, len(low))


def slsqp(meter: Meter, x0: Floats, earlier: int, rng: np.random.Generator) -> None:
    limits = {"type": "ineq", "fun": lambda x: -meter.g(x)} if meter.constrained else ()
    options = {"ftol": 1e-12, "maxiter": 1000}
    minimize(meter.f, x0, method="SLSQP", bounds=meter.bounds, constraints=limits, options=options)


def cobyqa(meter: Meter, x0: Floats, earlier: int, rng: np.random.Generator) -> None:
    options = {"initial_tr_radius": 2.0, "final_tr_radius": 1e-8}
    minimize(meter.f, x0, method="COBYQA", bounds=meter.bounds, options=options)


def _strategy(meter: Meter, x0: Floats, earlier: int, rng: np.random.Generator) -> Any:
    """A step of a fifth of the box, and a population that doubles. As is usual on bbob, only integers need bounds."""
    low, high = meter.bounds.T
    options = {"seed": int(rng.integers(1, 2**31)), "verbose": -9, "tolfun": 1e-10, "tolfunhist": 1e-10}
    options |= {"popsize": (4 + int(3 * math.log(len(x0)))) * 2**earlier, "maxiter": math.inf}
    if not meter.integers.any():
        return cma.CMAEvolutionStrategy(x0, (high - low).max() / 5, options)
    low, high = low - 0.49 * meter.integers, high + 0.49 * meter.integers
    options |= {"bounds": [low, high], "CMA_stds": (high - low) / 5}
    options["integer_variables"] = np.flatnonzero(meter.integers).tolist()
    return cma.CMAEvolutionStrategy(x0, 1.0, options)


def ipop_cma(meter: Meter, x0: Floats, earlier: int, rng: np.random.Generator) -> None:
    """Constraints enter by pycma's augmented Lagrangian."""
    strategy = _strategy(meter, x0, earlier, rng)
    fitness = cma.ConstrainedFitnessAL(meter.f, meter.g, logging=0) if meter.constrained else meter.f
    while not strategy.stop():
        points = strategy.ask()
        strategy.tell(points, [fitness(x) for x in points])
        if meter.constrained:
            fitness.update(strategy)


def lq_cma(meter: Meter, x0: Floats, earlier: int, rng: np.random.Generator) -> None:
    strategy, surrogate = _strategy(meter, x0, earlier, rng), cma.fitness_models.SurrogatePopulation(meter.f)
    while not strategy.stop():
        points = strategy.ask()
        strategy.tell(points, surrogate(points))
        strategy.inject([surrogate.model.xopt])


def scipy_de(meter: Meter, x0: Floats, earlier: int, rng: np.random.Generator) -> None:
    """Its default strategy, until all values agree. Three members a variable did best on bbob-mixint's instance 6."""
    options: dict[str, Any] = {"popsize": 3, "tol": 0, "atol": 1e-10, "maxiter": meter.budget, "polish": False}
    options["constraints"] = NonlinearConstraint(meter.g, -np.inf, 0) if meter.constrained else ()
    differential_evolution(meter.f, meter.bounds, x0=x0, integrality=meter.integers, rng=rng, **options)


def random_search(meter: Meter, x0: Floats, earlier: int, rng: np.random.Generator) -> None:
    low, high = meter.bounds.T
    points = rng.uniform(low, high + meter.integers, (1000, len(low)))
    for x in np.where(meter.integers, np.floor(points), points):
        meter.f(x)


PEERS: dict[str, Peer] = {
    "SLSQP": slsqp,
    "COBYQA": cobyqa,
    "CMA": ipop_cma,
    "lq-CMA": lq_cma,
    "DE": scipy_de,
    "random": random_search,
}

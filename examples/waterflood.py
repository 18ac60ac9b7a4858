"""One waterflood simulation, valued under eleven carbon tax rates: the setting of Angga et al.'s fourth problem set.

Water pushes oil along a line of cells (the Buckley-Leverett equation, solved by upwind differences). The variables are
the injection rates of four periods. The field and its prices are made up.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

import cgo

CELLS, PERIODS, STEPS = 12, 4, 15
MOST_RATE = 0.4
"""Pore volumes in a period. At this rate no wave crosses a whole cell in one step."""
VISCOSITY_RATIO = 3.0
OIL_PRICE, WATER_COST, DISCOUNT = 400.0, 15.0, 0.1
TAXES = np.linspace(0, 525, 11)


class Outcome(NamedTuple):
    """Discounted totals, for a pore volume of 1."""

    oil: float
    water: float
    carbon: float


def simulate(rates: np.ndarray) -> Outcome:
    """The heavy function."""
    saturation, totals = np.zeros(CELLS), np.zeros(3)
    for period, rate in enumerate(rates):
        for _ in range(STEPS):
            water, oil = saturation**2, (1 - saturation) ** 2 / VISCOSITY_RATIO
            flow, volume = water / (water + oil), rate / STEPS
            pressure = rate * np.mean(1 / (water + oil))  # Darcy's law; the pumps' work is what emits
            saturation += volume * CELLS * (np.append(1.0, flow[:-1]) - flow)
            totals += volume * np.array([1 - flow[-1], 1, 0.25 * pressure]) / (1 + DISCOUNT) ** period
    return Outcome(*totals)


def value(tax: float, outcome: Outcome) -> float:
    """A light function."""
    return OIL_PRICE * outcome.oil - WATER_COST * outcome.water - tax * outcome.carbon


problem = cgo.Multitask.shared(
    simulate, [partial(value, tax) for tax in TAXES], [(0, MOST_RATE)] * PERIODS, maximize=True
)

if __name__ == "__main__":
    alone, together = (cgo.solve(problem, f"collaborative:{case}", seed=1, params={"T": 5}) for case in ("GA", "C-GA"))
    print(f"{together.evaluations} simulations each\n tax      GA    C-GA  rates")
    for tax, first, second in zip(TAXES, alone.tasks, together.tasks, strict=True):
        print(f"{tax:4.0f} {first.f:7.2f} {second.f:7.2f}  {second.x.round(2)}")

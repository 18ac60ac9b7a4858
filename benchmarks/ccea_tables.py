"""Tables III to VI of Tan, Yang and Goh (2006): median GD and spacing of 30 runs of 120,000 evaluations."""

from functools import cache

import numpy as np
from common import SEED, table

import cgo
from cgo._study.indicators import indicators

RUNS = 30
# Table II gives some problems settings of their own.
SETTINGS = {"zdt/zdt5": {"RADIUS": 0.1}, "moo/fon": {"FLIPS": 1}, "moo/kur": {"FLIPS": 1}}
VARIANTS = {
    "c = 0": ("CCEA", 0),
    "c = 1, C3": ("CCEA", 1),
    "c = 2": ("CCEA", 2),
    "C1": ("C1", 1),
    "C2": ("C2", 1),
    "C4": ("C4", 1),
}
# The published medians, in the order of VARIANTS.
GD = {
    "zdt/zdt1": (7.43e-4, 4.04e-4, 4.82e-4, 4.13e-4, 4.24e-4, 3.14e-1),
    "zdt/zdt2": (1.01e-3, 6.35e-4, 6.04e-4, 4.05e-4, 4.81e-4, 5.09e-1),
    "zdt/zdt3": (2.42e-3, 1.27e-3, 1.28e-3, 1.45e-3, 1.41e-3, 3.64e-1),
    "zdt/zdt4": (6.26e-4, 1.48e-4, 2.87e-5, 6.98e-5, 7.08e-5, 1.26),
    "zdt/zdt5": (1.26e-6, 1.26e-6, 1.26e-6, 1.27e-6, 1.27e-6, 2.90),
    "zdt/zdt6": (1.14e-2, 4.86e-7, 4.85e-7, 4.89e-7, 5.00e-7, 1.43),
    "moo/fon": (2.85e-2, 2.28e-2, 2.20e-2, 2.35e-2, 2.32e-2, 2.13e-2),
    "moo/kur": (2.92e-2, 2.35e-2, 3.48e-2, 3.55e-2, 2.31e-2, 1.76e-2),
    "moo/tlk": (4.86e-1, 4.90e-1, 4.79e-1, 4.80e-1, 5.23e-1, 5.34e-1),
    "dtlz/dtlz2": (4.48e-2, 2.08e-2, 1.22e-2, 8.57e-4, 4.07e-1, 5.44e-1),
    "dtlz/dtlz3": (3.07, 1.65, 1.81, 1.82, 2.24, 5.82e2),
}
SPACING = {
    "zdt/zdt1": (0.1902, 0.1667, 0.1617, 0.1757, 0.1771, 0.8240),
    "zdt/zdt2": (0.1827, 0.1600, 0.1658, 0.1613, 0.1553, 0.9328),
    "zdt/zdt3": (0.6137, 0.2733, 0.2841, 0.2815, 0.2867, 0.9952),
    "zdt/zdt4": (0.1793, 0.1409, 0.1383, 0.1333, 0.1436, 1.9624),
    "zdt/zdt5": (0.7125, 0.7125, 0.7125, 0.7114, 0.7125, 1.1676),
    "zdt/zdt6": (0.3089, 0.1881, 0.1572, 0.1754, 0.1822, 0.8174),
    "moo/fon": (0.9750, 0.5291, 0.4598, 0.2687, 0.3497, 0.2676),
    "moo/kur": (0.7707, 0.7154, 0.7451, 0.7919, 0.7145, 0.6817),
    "moo/tlk": (1.0285, 1.0135, 1.0261, 1.0905, 1.0284, 1.0772),
    "dtlz/dtlz2": (0.1856, 0.1604, 0.1604, 0.1245, 0.2658, 0.2929),
    "dtlz/dtlz3": (1.5017, 0.7525, 0.5451, 0.6638, 0.8103, 0.7201),
}


@cache
def medians(name: str, case: str, clones: int) -> dict[str, float]:
    problem, params = cgo.benchmark(name), {"CLONES": clones, **SETTINGS.get(name, {})}
    results = cgo.repeat(problem, f"ccea:{case}", runs=RUNS, seed=SEED, params=params)
    measured = [indicators(each.front.f, problem) for each in results if each.front]
    return {key: float(np.nanmedian([each[key] for each in measured])) for key in ("gd", "spacing")}


def row(name: str, key: str, published: tuple[float, ...], form: str) -> list[str]:
    cells = zip(VARIANTS.values(), published, strict=True)
    return [name, *(f"{medians(name, *variant)[key]:{form}} / {theirs:{form}}" for variant, theirs in cells)]


def main() -> None:
    for key, published, form in ("gd", GD, ".1e"), ("spacing", SPACING, ".3f"):
        table([f"{key}, CGO / paper", *VARIANTS], (row(name, key, values, form) for name, values in published.items()))


if __name__ == "__main__":
    main()

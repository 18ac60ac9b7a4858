"""The CGO columns of Tables 7 to 15 of Xie, Liu and Wang (2014), ours beside the paper's.

A published cell is its mean, with the runs of 500 that were never feasible in brackets.
"""

import argparse
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from common import SEED, table
from scipy.stats import fisher_exact

import cgo

PAPER_RUNS = 500


@dataclass(frozen=True)
class Column:
    title: str
    case: str
    tolerance: float = 1e-4
    params: tuple[tuple[str, float], ...] = ()


def _tuning(param: str, values: tuple[float, ...]) -> list[Column]:
    usual = {"RRE": 10, "RNU": 0.5, "RTU": 0.5}[param]
    return [
        Column(f"{param} {value:g}", "DESC-I-L", 1e-8, () if value == usual else ((param, value),)) for value in values
    ]


QUARTERS = (0, 0.25, 0.5, 0.75, 1)
TABLES = {
    "Table 7: single heuristics": (
        [Column(case, case) for case in ("DE1", "DE2", "PS", "SC")],
        """g01 -15.00000 -14.78906 -14.90595 -15.00000
        g02 -0.80091 -0.62628 -0.64812 -0.79764
        g03 -0.99493 -1.00050 -1.00045 -
        g04 -30665.5387 -30665.5387 -30665.5387 -30665.5387
        g05 (500) 5126.49671 5137.3522(8) -
        g06 -6961.81388 -6961.81388 -6961.81388 -6961.81388
        g07 24.79860 24.30621 25.14686 24.41236
        g08 -0.095825 -0.095825 -0.095825 -0.095825
        g09 681.03268 680.63006 680.65376 680.64244
        g10 7211.44153 7049.24802 7456.49008 7166.74353
        g11 0.74990 0.74990 0.74990 -
        g12 -1.00000 -1.00000 -1.00000 -1.00000
        g13 (500) 0.053942 0.073435 -""",
    ),
    "Table 8: portfolios": (
        [Column(case, case) for case in ("DEDE", "DEPS", "DESC", "DESC-I")],
        """g01 -14.99531 -14.96719 -15.00000 -14.99997
        g02 -0.79712 -0.69590 -0.79287 -0.79006
        g03 -1.00050 -1.00050 -1.00050 -1.00050
        g04 -30665.5387 -30665.5387 -30665.5387 -30665.5387
        g05 5126.49671 5126.49671 5126.49671 5126.49671
        g06 -6961.81388 -6961.81388 -6961.81388 -6961.81388
        g07 24.30621 24.30621 24.30621 24.30621
        g08 -0.095825 -0.095825 -0.095825 -0.095825
        g09 680.63006 680.63006 680.63006 680.63006
        g10 7049.24822 7049.24812 7049.24812 7049.24813
        g11 0.74990 0.74990 0.74990 0.74990
        g12 -1.00000 -1.00000 -1.00000 -1.00000
        g13 0.053942 0.053942 0.053942 0.053942""",
    ),
    "Table 9: a tolerance of 1e-8": (
        [Column(case, case, 1e-8) for case in ("DE2", "DESC", "DESC-I")],
        """g03 -1.00000 -1.00000 -1.00000
        g05 5126.49811 5126.50203 5126.49812
        g11 0.75000 0.75000 0.75000
        g13 0.054720 0.055489 0.053950""",
    ),
    "Tables 10 and 11: short runs, and long runs with a tolerance of 1e-8": (
        [Column("DESC-I-S", "DESC-I-S"), Column("DESC-I-L", "DESC-I-L", 1e-8)],
        """g01 -14.99373 -15.00000
        g02 -0.76896 -0.79080
        g03 -1.00050 -1.00000
        g04 -30665.5387 -30665.5387
        g05 5126.49671 5126.49811
        g06 -6961.81388 -6961.81388
        g07 24.30765 24.30621
        g08 -0.095825 -0.095825
        g09 680.63006 680.63006
        g10 7049.66674 7049.24802
        g11 0.74990 0.75000
        g12 -1.00000 -1.00000
        g13 0.055977 0.053950""",
    ),
    "Table 12: DESC-I-L by the level that the relaxation reaches": (
        _tuning("RRE", (1, 10, 100, 1000, 10000)),
        """g03 -1.00000 -1.00000 -1.00000 -0.99991 -0.99860
        g05 5126.49811 5126.49811 5126.49811 5126.49823 5126.49917
        g11 0.75000 0.75000 0.75000 0.75000 0.75000
        g13 0.053950 0.053950 0.053950 0.053950 0.054721""",
    ),
    "Table 13: DESC-I-L by the ratio": (
        _tuning("RNU", QUARTERS),
        """g03 -1.00000 -1.00000 -1.00000 -1.00000 -0.03707(414)
        g05 5126.49811 5126.49811 5126.49811 5126.50580 5313.93466
        g11 0.75000 0.75000 0.75000 0.75000 1.00707(40)
        g13 0.053950 0.053950 0.053950 0.053950 (500)""",
    ),
    "Table 14: DESC-I-L by the time at which the relaxation ends": (
        _tuning("RTU", QUARTERS),
        """g03 -0.96073 -0.99699 -1.00000 -1.00000 -1.00000
        g05 5126.49823 5126.49812 5126.49811 5126.49811 (500)
        g11 0.75000 0.75000 0.75000 0.75000 0.75000
        g13 0.085691 0.055809 0.053950 0.053950 (500)""",
    ),
    "Table 15: further problems, with 80 agents": (
        [Column(case, case, params=(("N", 80),)) for case in ("DESC-I-L", "DESC-I-L2")],
        """g14 -47.76489 -47.76489
        g15 961.71502 961.71502
        g16 -1.905155 -1.905155
        g17 8887.26933 8891.23276
        g18 -0.82591 -0.85036
        g19 32.6912 32.65559
        g21 202.98569 193.76478
        g23 -382.93683 -385.49695
        g24 -5.508013 -5.508013""",
    ),
}


@cache
def _feasible_values(column: Column, problem: str, runs: int, workers: int) -> list[float]:
    posed = cgo.benchmark(f"cec2006/{problem}", tolerance=column.tolerance)
    results = cgo.repeat(
        posed, f"classic:{column.case}", runs=runs, seed=SEED, params=dict(column.params), workers=workers
    )
    return [result.f for result in results if result.feasible]


def _is_worse(values: list[float], runs: int, mean: str, infeasible: int) -> bool:
    """Beyond three standard errors and the paper's rounding, or infeasible more often at the same level."""
    counts = [[runs - len(values), len(values)], [infeasible, PAPER_RUNS - infeasible]]
    if fisher_exact(counts, alternative="greater").pvalue < 0.00135:
        return True
    if not mean or len(values) < 2:
        return False
    error = np.std(values, ddof=1) * math.sqrt(1 / len(values) + 1 / (PAPER_RUNS - infeasible))
    return bool(np.mean(values) - float(mean) > 3 * error + 0.5 * 10 ** -len(mean.partition(".")[2]))


def _cell(column: Column, problem: str, published: str, runs: int, workers: int) -> str:
    if published == "-":
        return ""
    values, (mean, _, infeasible) = (
        _feasible_values(column, problem, runs, workers),
        published.rstrip(")").partition("("),
    )
    ours = f"{np.mean(values):.{len(mean.partition('.')[2]) or 5}f}" if values else ""
    ours += f"({runs - len(values)})" if len(values) < runs else ""
    if _is_worse(values, runs, mean, int(infeasible or 0)):
        return f"**{ours}** / {published}"
    return f"{ours} =" if ours == published else f"{ours} / {published}"


def _rows(columns: list[Column], published: str, runs: int, workers: int) -> Iterator[list[str]]:
    for problem, *cells in map(str.split, published.splitlines()):
        yield [
            problem,
            *(_cell(column, problem, cell, runs, workers) for column, cell in zip(columns, cells, strict=True)),
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--workers", type=int, default=-1)
    arguments = parser.parse_args()
    for title, (columns, published) in TABLES.items():
        print(f"### {title}\n")
        table(["", *(column.title for column in columns)], _rows(columns, published, arguments.runs, arguments.workers))


if __name__ == "__main__":
    main()

"""MPEF-SHADE and MFEA beside Table 1 of Li, Zhang and Gao (2018). Give the folder of the official CEC 2017 data."""

import argparse

import numpy as np
from common import SEED, table

import cgo

RUNS = 20
ALGORITHMS = ("mpef:MPEF-SHADE", "mfea:MFEA")
# For each algorithm, the published means of the two tasks.
PUBLISHED = {
    "ci-hs": ((1.33e-9, 3.36e-6), (0.3631, 191.27)),
    "ci-ms": ((3.21e-6, 3.19e-8), (4.5495, 212.51)),
    "ci-ls": ((21.144, 5653.7), (20.208, 3717.4)),
    "pi-hs": ((256.63, 1.18e-13), (574.2, 9.3383)),
    "pi-ms": ((3.63e-5, 48.602), (3.5657, 646.18)),
    "pi-ls": ((5.92e-6, 5.17e-4), (20.004, 20.304)),
    "ni-hs": ((42.731, 37.729), (1017.8, 273.68)),
    "ni-ms": ((1.68e-9, 1.6382), (0.4264, 27.824)),
    "ni-ls": ((265.93, 5982.4), (621.9, 3573.9)),
}


def means(problem: cgo.Multitask, algorithm: str) -> list[float]:
    results = cgo.repeat(problem, algorithm, runs=RUNS, seed=SEED, budget=100_000)
    return np.mean([[task.f for task in each.tasks] for each in results], axis=0).tolist()


def matches(ours: float, theirs: float) -> bool:
    """Better, or within a factor of 1.5; of 10 where the published value is below 0.01."""
    return ours <= theirs * (10 if theirs < 0.01 else 1.5)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", help="the folder of CI_H.mat and the others")
    data, rows, matched = parser.parse_args().data, [], dict.fromkeys(ALGORITHMS, 0)
    for name, published in PUBLISHED.items():
        problem = cgo.benchmark(f"cec17-mtso/{name}", data=data)
        found = {algorithm: means(problem, algorithm) for algorithm in (*ALGORITHMS, "shade:SHADE")}
        for task in range(2):
            cells = []
            for algorithm, theirs in zip(ALGORITHMS, published, strict=True):
                match = matches(found[algorithm][task], theirs[task])
                matched[algorithm] += match
                cells += [f"{found[algorithm][task]:.4g}" + ("" if match else " (miss)"), f"{theirs[task]:.4g}"]
            rows.append([f"{name} {task + 1}", *cells, f"{found['shade:SHADE'][task]:.4g}"])
    rows.append(["matched", *(cell for count in matched.values() for cell in (f"{count} of {len(rows)}", "")), ""])
    table(["task", "MPEF-SHADE", "paper", "MFEA", "paper", "SHADE alone"], rows)


if __name__ == "__main__":
    main()

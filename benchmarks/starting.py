"""What a first run costs: whole processes on one core, with an empty cache of kernels, beside SciPy."""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import table, use_one_core

README = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")
BEAM, FORMULA = (re.findall(rf"```{kind}[^\n]*\n(.*?)```", README, re.DOTALL)[0] for kind in ("python", "cgo"))
IN_SCIPY = """
from scipy.optimize import NonlinearConstraint, differential_evolution
stress = NonlinearConstraint(lambda x: 12000 / (x[0] * x[1] ** 2), 0, 160)
differential_evolution(lambda x: x[0] * x[1], [(0.5, 5), (1, 20)], constraints=stress, maxiter=16, polish=False, rng=1)
"""
LONG = {"classic:DESC-I": 120_000, "shade": 1_000_000, "de:JADE": 1_000_000, "es": 100_000, "default": 100_000}


def seconds(folder: str, *arguments: str) -> float:
    """The time of a Python process whose cache of kernels is in `folder`."""
    environment, began = os.environ | {"NUMBA_CACHE_DIR": folder}, time.perf_counter()
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    subprocess.run([sys.executable, *arguments], env=environment, cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - began


def short_jobs() -> None:
    jobs = {
        "SciPy's `differential_evolution` on the README's beam": ("-c", IN_SCIPY),
        "the README's beam": ("-c", BEAM),
        "the same by the README's formula": ("-c", BEAM.replace("budget=500", "'mine.cgo', budget=500")),
        "`cgo check default`": ("-m", "cgo", "check", "default"),
    }

    def first(arguments: tuple[str, ...]) -> float:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "mine.cgo").write_text(FORMULA, encoding="utf-8")
            return seconds(folder, *arguments)

    rounds = np.array([[first(each) for each in jobs.values()] for _ in range(7)])
    columns = np.median(rounds, axis=0), np.median(rounds / rounds[:, :1], axis=0)
    rows = ([name, f"{taken:.2f}", f"{ratio:.1f}"] for name, taken, ratio in zip(jobs, *columns, strict=True))
    table(["Job", "Seconds", "Times SciPy's"], rows)


def long_job(algorithm: str, budget: int) -> list[str]:
    program = f"import cgo; cgo.solve('cec2006/g07', '{algorithm}', budget={budget}, seed=1)"
    with tempfile.TemporaryDirectory() as folder:
        first, *others = (seconds(folder, "-c", program) for _ in range(3))
        later = min(others)
    return [f"`{algorithm}`", f"{budget:,}", f"{first:.1f}", f"{later:.1f}", f"{first - later:.1f}"]


if __name__ == "__main__":
    use_one_core()
    short_jobs()
    table(["On g07", "Evaluations", "First run", "A later run", "Lost"], (long_job(*each) for each in LONG.items()))

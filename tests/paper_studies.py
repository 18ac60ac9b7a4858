"""Studies whose results are written down, so that their figures can be worked out on paper."""

from dataclasses import replace

import numpy as np

import cgo
from cgo._engine.results import Front, History
from cgo._study.records import AlgorithmRecord, ProblemRecord, Records, RunRecord


def run(f, violation=0.0, success_at=None, stop="budget"):
    history = History(np.array([1, 100]), np.array([f, f], dtype=float), np.array([violation, violation], dtype=float))
    return cgo.Result(np.zeros(1), f, not violation, violation, 100, stop, 1, history, ("x[0]",), success_at=success_at)


def tasks(*values):
    parts = tuple(each if isinstance(each, cgo.Result) else run(each) for each in values)
    return replace(parts[0], tasks=parts)


def front(*points):
    return replace(run(0.0), f=np.array(points[0]), front=Front(np.zeros((len(points), 1)), np.array(points, float)))


def records_of(results, target=None, **problem):
    """`results[problem][algorithm]` lists runs: each a value, a Result, or the text of an error."""
    runs = []
    for label, by_algorithm in results.items():
        for algorithm, entries in by_algorithm.items():
            for number, entry in enumerate(entries):
                result = entry if isinstance(entry, cgo.Result) else None if isinstance(entry, str) else run(entry)
                runs.append(RunRecord(algorithm, label, number, result, None if result else entry))
    return Records(
        {each.algorithm: AlgorithmRecord(each.algorithm, each.algorithm) for each in runs},
        {label: ProblemRecord(label, **problem) for label in results},
        runs,
        {"seed": 1, "runs": 1 + max(each.run for each in runs), "budget": 100, "target": target, "version": "1"},
    )


def study_of(results, **options):
    return cgo.Study(records_of(results, **options))

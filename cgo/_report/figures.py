"""The figures that compare algorithms: convergence, run lengths, and the ECDF over targets."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from cgo._engine.results import History
from cgo._report import curves
from cgo._report.canvas import Chart, count_axis, panels, pen, share_axis, short, value_axis
from cgo._report.findings import Findings, counted
from cgo._study.summary import ZERO_ERROR, Contest, Sample

MOST_PANELS = 48
MOST_LINES = 14
LARGEST = 1e100
"""Beyond this, a value is off the chart: matplotlib's margins and ticks would overflow."""
Pens = dict[str, dict[str, Any]]


def pens_of(findings: Findings) -> Pens:
    """A line style for each algorithm, the same in every figure. Of very many, the best are drawn."""
    drawn = list(findings.comparison.ranks if findings.comparison else findings.records.algorithms)[:MOST_LINES]
    return {label: pen(place) for place, label in enumerate(filter(drawn.__contains__, findings.records.algorithms))}


def cut_note(count: int) -> str:
    return f" The first {MOST_PANELS} of {count} panels are drawn." if count > MOST_PANELS else ""


def traced(contest: Contest, pens: Pens) -> dict[str, list[History]]:
    """The histories of each algorithm that has any. With several objectives, only a violation can be traced."""
    runs = {label: curves.histories(contest.samples.get(label)) for label in pens}
    has_front = contest.several_objectives and any(len(each.values) for each in contest.samples.values())
    return {} if has_front else {label: each for label, each in runs.items() if each}


def convergence(findings: Findings) -> Chart | None:
    pens = pens_of(findings)
    contests = [each for each in findings.contests if traced(each, pens)]
    if not contests:
        return None
    drawn = contests[:MOST_PANELS]
    legend = {label: each for label, each in pens.items() if any(label in traced(contest, pens) for contest in drawn)}
    known = {each.optimum is not None for each in drawn}
    measure = "error" if known == {True} else "f" if known == {False} else "error, or as marked"
    figure, axes = panels([each.label for each in drawn], "evaluations", measure, legend)
    for contest, panel in zip(drawn, axes, strict=True):
        if (shown := draw_convergence(panel, contest, pens)) != measure.partition(",")[0]:
            panel.text(0.03, 0.04, shown, transform=panel.transAxes, style="italic", backgroundcolor="white")
    note = (
        "The best feasible point so far: the median over runs, in a band from the 10th to the 90th percentile."
        " A line begins once most runs are feasible; where they never are, the violation is drawn."
    )
    if findings.multitask:
        note += " Each task counts its own evaluations."
    if True in known:
        note += " The error is the distance in f from the known optimum, drawn down to 1e-8."
    return Chart("convergence", "Convergence", note + cut_note(len(contests)), figure)


def draw_convergence(panel: Axes, contest: Contest, pens: Pens) -> str:
    """Draw one contest, beside what the panel already shows. Say what was drawn: f, error or violation."""
    runs = traced(contest, pens)
    marks = {label: curves.marks_of(each) for label, each in runs.items()}
    end = max(each[-1] for each in marks.values())
    start = 10 if end >= 10_000 else 1
    marks = {label: each[each >= min(start, each[-1])] for label, each in marks.items()}
    bands = {label: curves.band(curves.costs(contest, each, marks[label])) for label, each in runs.items()}
    if not any(np.isfinite(each[1]).any() for each in bands.values()):
        shown = "violation"
        for label, each in runs.items():
            violations = np.array([curves.at(run, run.violation, marks[label]) for run in each])
            bands[label] = np.maximum(curves.band(violations), ZERO_ERROR)
    elif contest.optimum is not None:
        shown, least = "error", contest.sign * contest.optimum
        bands = {label: np.maximum(each - least, ZERO_ERROR) for label, each in bands.items()}
    else:
        shown, bands = "f", {label: contest.sign * each for label, each in bands.items()}
    seen = np.concatenate([each[np.abs(each) < LARGEST] for each in bands.values()])
    begins = [marks[label][np.isfinite(each[0])][0] for label, each in bands.items() if np.isfinite(each[0]).any()]
    low, high = max(start, min(begins, default=0) / 2), end
    every = seen
    if panel.has_data():
        low, high = min(low, panel.get_xlim()[0]), max(high, panel.get_xlim()[1])
        every = np.r_[seen, [each for each in panel.dataLim.intervaly if np.isfinite(each)]]
    count_axis(panel, low, high)
    if not len(seen):
        panel.text(0.5, 0.5, "no finite value was seen", transform=panel.transAxes, ha="center")
    else:
        value_axis(panel, bool(0 < 30 * every.min() < every.max()))
        for label, values in bands.items():
            edges = np.where(np.abs(values[0]) < LARGEST, np.clip(values, seen.min(), seen.max()), np.nan)
            panel.fill_between(marks[label], edges[0], edges[2], color=pens[label]["color"], alpha=0.16, linewidth=0)
            middle = np.where(np.abs(values[1]) < LARGEST, values[1], np.nan)
            panel.plot(
                marks[label],
                middle,
                **pens[label],
                label=short(label) + " (mostly infeasible)" * bool(np.isnan(middle).all()),
            )
    return shown


def run_lengths(findings: Findings) -> Chart | None:
    """As Figs. 2 to 4 of Xie, Liu and Wang (2014), but over evaluations, so that algorithms can be compared."""
    pens = pens_of(findings)

    def timed(contest: Contest) -> dict[str, Sample]:
        samples = contest.samples.items()
        return {
            label: each for label, each in samples if label in pens and each.trials and each.run_lengths is not None
        }

    contests = [each for each in findings.contests if any(sample.run_lengths for sample in timed(each).values())]
    if not contests:
        return None
    drawn = contests[:MOST_PANELS]
    legend = {label: each for label, each in pens.items() if any(label in timed(contest) for contest in drawn)}
    figure, axes = panels([each.label for each in drawn], "evaluations", "runs that have succeeded", legend)
    for contest, panel in zip(drawn, axes, strict=True):
        samples = timed(contest)
        lengths = {label: sorted(sample.run_lengths or ()) for label, sample in samples.items()}
        every = [length for each in lengths.values() for length in each]
        end = max(*every, *(trial.result.evaluations for sample in samples.values() for trial in sample.trials))
        start = min(min(every) / 1.5, end / 5)
        for label, each in lengths.items():
            solved = np.r_[0 : len(each) + 1, len(each)] / len(samples[label].trials)
            panel.step([start, *each, end], solved, where="post", **pens[label])
        count_axis(panel, start, end * 1.1)
        share_axis(panel)
    note = "The share of runs that have succeeded by each number of evaluations, wherever one has."
    return Chart("run-lengths", "Run-length distributions", note + cut_note(len(contests)), figure)


def ecdf(findings: Findings) -> Chart | None:
    pens = pens_of(findings)
    contests = [
        each for each in findings.contests if each.counts and not each.several_objectives and traced(each, pens)
    ]
    most = max((len(traced(each, pens)) for each in contests), default=0)
    shared = [each for each in contests if len(traced(each, pens)) == most]
    goals = [(each, targets) for each in shared if (targets := curves.targets_of(each)) is not None]
    lines = {label: line for label in pens if (line := curves.ecdf(goals, label))}
    if not lines:
        return None
    title = counted(len(goals), "task" if findings.multitask else "problem")
    figure, (panel,) = panels([title], "evaluations", "targets reached", {label: pens[label] for label in lines})
    for label, line in lines.items():
        panel.plot(*line, **pens[label], linewidth=1.8)
    start = min(marks[np.argmax(reached > reached[0] + 0.02)] for marks, reached in lines.values())
    count_axis(panel, 10 ** np.floor(np.log10(start)), max(marks[-1] for marks, _ in lines.values()))
    highest = max(reached[-1] for _, reached in lines.values())
    share_axis(panel, top=next(top for top in (0.2, 0.4, 1.0) if highest <= top))
    note = "The share of targets that a feasible point has reached, over all runs and problems. Higher is better."
    known = {contest.optimum is not None for contest, _ in goals}
    if True in known:
        note += " There are 31 targets to a problem, from an error of 100 down to 1e-4."
    if False in known:
        note += " Without a known optimum, 31 targets span six decades from the first feasible value to the best found."
    return Chart("ecdf", "Targets reached", note, figure)

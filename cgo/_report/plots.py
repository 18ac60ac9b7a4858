"""`plot()` of a Result and of a Study: the report's panels, on the user's own matplotlib axes and in their style."""

import math
import re
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes

from cgo._engine.results import Result
from cgo._errors import Error, pick_name
from cgo._report import curves
from cgo._report.algorithm_figures import draw_shares, share_pens
from cgo._report.canvas import GREY, add_legend, pen, short
from cgo._report.figures import MOST_PANELS, Pens, draw_convergence, pens_of, traced
from cgo._report.findings import Findings, counted
from cgo._report.front_figures import TRUE_FRONT, draw_parallel, draw_plane
from cgo._study.records import ProblemRecord
from cgo._study.summary import Contest, Sample, Trial

_LACKS = {
    "convergence": "there is no history of one objective to draw; with several objectives, plot the front",
    "shares": "there is no history of heuristics to draw",
    "front": "there is no feasible front to draw; plot the convergence",
}
_MEASURES = {"f", "error", "violation"}
_BESIDE = {"loc": "upper left", "bbox_to_anchor": (1, 1), "fontsize": "small", "frameon": False, "handlelength": 1}
"""The place of a legend that would hide a part of its panel."""
_UNNAMED = "_"
"""The label of a line that stays out of the legend."""
Panel = tuple[Contest, Pens]


def plot_result(result: Result, kind: str | None, ax: Any, label: str | None) -> Any:
    """A run is drawn as a study of one run would be, with a panel for each task."""
    name = _UNNAMED if label is None else str(label)
    used = max((len(each.lines) for each in np.ravel(ax) if isinstance(each, Axes)), default=0)
    titles = [f"task {place}" for place in range(len(result.tasks))] or [""]
    contests = [_as_contest(part, title, name) for part, title in zip(result.tasks or [result], titles, strict=True)]
    return _plot(contests, {name: pen(used)}, kind, ax)


def _as_contest(result: Result, title: str, name: str) -> Contest:
    count = np.size(result.f)
    problem = ProblemRecord(title, maximize=[False] * count, objectives=count)
    violation = math.inf if result.front and not len(result.front.f) else result.violation
    trial = Trial(0, result, 0.0, violation, indicators={"igd": 0.0})  # alone, it needs nothing to be ranked by
    return Contest(problem, None, {name: Sample([trial])})


def plot_study(findings: Findings, kind: str | None, problem: str | None, algorithm: str | None, ax: Any) -> Any:
    """A panel for each problem or task, or for those of one problem."""
    contests, pens = findings.contests, pens_of(findings)
    if problem is not None:
        name = pick_name(problem, {*findings.records.problems, *(each.label for each in contests)}, "problem")
        contests = [each for each in contests if name in (each.label, each.problem.label)]
    if algorithm is not None:
        name = pick_name(algorithm, findings.records.algorithms, "algorithm")
        pens = {name: pens.get(name, pen(0))}
    return _plot(contests, pens, kind, ax)


def _plot(contests: list[Contest], pens: Pens, kind: str | None, ax: Any) -> Any:
    usual = "convergence" if _panels("convergence", contests, pens) else "front"
    kind = usual if kind is None else pick_name(str(kind), _LACKS, "kind of plot named")
    panels = _panels(kind, contests, pens)
    if not panels:
        raise Error(_LACKS[kind])
    if len(panels) > MOST_PANELS:
        raise Error(f"that makes {len(panels)} panels, and {MOST_PANELS} is the most; choose a problem or a task")
    axes = _new_axes(len(panels)) if ax is None else _given_axes(ax, len(panels))
    draw = {"convergence": _convergence, "shares": _shares, "front": _front}[kind]
    # A name with two dollar signs is still a name. pyplot's own state, which a context would undo, is settled by now.
    with matplotlib.rc_context({"text.parse_math": False, "text.usetex": False}), np.errstate(over="ignore"):
        for panel, (contest, own) in zip(axes, panels, strict=True):
            draw(panel, contest, own)
    return axes[0] if len(axes) == 1 else np.array(axes)


def _panels(kind: str, contests: list[Contest], pens: Pens) -> list[Panel]:
    """What has something of this kind to show. Shares take a panel for each algorithm."""
    if kind == "shares":
        entries = [(each, label) for each in contests for label in pens if curves.histories(each.samples.get(label))]
        return [(contest, {label: pens[label]}) for contest, label in entries]

    def shown(contest: Contest) -> Sequence[str]:
        if kind == "convergence":
            return list(traced(contest, pens))
        return [label for label, sample in contest.samples.items() if contest.several_objectives and len(sample.values)]

    panels = [(each, {label: pens[label] for label in shown(each) if label in pens}) for each in contests]
    return [(contest, own) for contest, own in panels if own]


def _new_axes(count: int) -> list[Axes]:
    from matplotlib import pyplot

    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    figure = pyplot.figure(figsize=(4.6 * columns, 3.1 * rows) if count > 1 else None, layout="constrained")
    return [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def _given_axes(ax: Any, count: int) -> list[Axes]:
    axes = list(np.ravel(ax))
    if not all(isinstance(each, Axes) for each in axes):
        raise Error(f"ax must be matplotlib's Axes, or a list of them, not {ax!r:.60}")
    if len(axes) < count:
        remedy = "give as many, or choose one problem, task or algorithm"
        raise Error(f"there are {counted(count, 'panel')} to draw, but ax has {len(axes)}; {remedy}")
    return axes[:count]


def _convergence(panel: Axes, contest: Contest, pens: Pens) -> None:
    before, lines = panel.get_ylabel().partition(",")[0], len(panel.lines)
    shown = draw_convergence(panel, contest, pens)
    panel.set(xlabel="evaluations", ylabel=panel.get_ylabel() or shown)
    if lines and before in _MEASURES - {shown}:  # as for a run that never became feasible, beside one that did
        panel.set_ylabel(f"{before}, or as marked")
        for line in panel.lines[lines:]:
            line.set_label(shown if line.get_label() == _UNNAMED else f"{line.get_label()} ({shown})")
    _finish(panel, contest.label)


def _shares(panel: Axes, contest: Contest, pens: Pens) -> None:
    (label,) = pens
    runs = curves.histories(contest.samples[label])
    draw_shares(panel, runs, "spent")
    panel.set(xlabel="evaluations", ylabel="share of the evaluations")
    _entitle(panel, ", ".join(each for each in (contest.label, label) if each not in ("", _UNNAMED)))
    legend = share_pens(runs)
    add_legend(panel, list(map(short, legend)), legend.values(), **_BESIDE)


def _front(panel: Axes, contest: Contest, pens: Pens) -> None:
    if contest.objectives == 2:
        draw_plane(panel, contest, pens)
        panel.set(xlabel=panel.get_xlabel() or "f[0]", ylabel=panel.get_ylabel() or "f[1]")
        _finish(panel, contest.label)
        return
    if panel.has_data():
        raise Error("parallel coordinates are scaled to the fronts that they show, so they need empty axes")
    draw_parallel(panel, contest, pens, pens)
    _entitle(panel, contest.label)
    legend = {short(label): {"color": each["color"]} for label, each in pens.items() if label != _UNNAMED}
    legend |= {} if contest.front is None else {TRUE_FRONT: {"color": GREY, "linewidth": 4}}
    add_legend(panel, list(legend), legend.values(), **_BESIDE)


def _entitle(panel: Axes, title: str) -> None:
    if title:
        panel.set_title(short(title, 48), parse_math=False, usetex=False)


def _finish(panel: Axes, title: str) -> None:
    """The title, and a legend of all that has a name. matplotlib's own would drop a user's `_name`."""
    _entitle(panel, title)
    drawn = (*panel.lines, *panel.collections)
    named = [each for each in drawn if not re.fullmatch(r"_(child\d+|nolegend_)?", str(each.get_label()))]
    add_legend(panel, [str(each.get_label()) for each in named], named, fontsize="small")

"""The figures of Pareto fronts: in the plane for two objectives, and in parallel coordinates for more."""

from collections.abc import Iterable, Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from cgo._components.arrays import Floats
from cgo._report.canvas import GREY, Chart, panels, short
from cgo._report.figures import LARGEST, MOST_PANELS, Pens, cut_note, pens_of
from cgo._report.findings import Findings
from cgo._study.summary import Contest

TRUE_FRONT = "(true front)"
_MOST_POINTS = 300
_MOST_ABREAST = 8
"""Two panels of so many objectives fit side by side. From half as many again, labels stand on end."""
_NOTE = "The front of the run with the median hypervolume ratio."
Entries = list[tuple[Contest, str]]


def fronts(findings: Findings) -> Iterator[Chart]:
    """A panel for each algorithm on each problem or task of several objectives."""
    pens = pens_of(findings)
    entries = [
        (contest, label)
        for contest in findings.contests
        for label, sample in contest.samples.items()
        if contest.several_objectives and label in pens and len(sample.values)
    ]
    flat = [each for each in entries if each[0].objectives == 2]
    if flat:
        yield Chart("fronts", "Pareto fronts", _NOTE + cut_note(len(flat)), _planes(flat[:MOST_PANELS], pens))
    if many := [each for each in entries if each[0].objectives > 2]:
        note = (
            f"{_NOTE} Each point is a line across the objectives. Each objective has its own axis, with the values at"
            " its ends, the same for all algorithms on a problem; ↑ marks one that is maximised."
        )
        if any(contest.front is not None for contest, _ in many):
            note += " A grey bar is the true front's range."
        name, figure = "fronts-parallel" if flat else "fronts", _parallels(many[:MOST_PANELS], pens)
        yield Chart(name, "Pareto fronts in parallel coordinates", note + cut_note(len(many)), figure)


def _grid(entries: Entries, pens: Pens, x: str, y: str, columns: int) -> tuple[Figure, list[Axes]]:
    legend = {label: {"color": pens[label]["color"]} for _, label in entries}
    if any(contest.front is not None for contest, _ in entries):
        legend[TRUE_FRONT] = {"color": GREY, "linewidth": 4}
    return panels([f"{contest.label}, {label}" for contest, label in entries], x, y, legend, columns)


def _thinned(points: Floats) -> Floats:
    return points[np.linspace(0, len(points) - 1, min(len(points), _MOST_POINTS)).round().astype(int)]


def _median_front(contest: Contest, label: str) -> Floats:
    """Fronts too far off to have any hypervolume are told apart by their distance, as in the ranking."""
    feasible = (trial for trial in contest.samples[label].trials if trial.feasible)
    ranked = sorted(feasible, key=lambda trial: (trial.value, -trial.indicators["igd"]))
    front = ranked[len(ranked) // 2].result.front
    assert front is not None
    return np.clip(front.f, -LARGEST, LARGEST)


def _planes(entries: Entries, pens: Pens) -> Figure:
    algorithms = len({label for _, label in entries})
    figure, axes = _grid(entries, pens, "f[0]", "f[1]", algorithms if 2 <= algorithms <= 4 else 4)
    first: dict[str, Axes] = {}
    for (contest, label), panel in zip(entries, axes, strict=True):
        if (leader := first.setdefault(contest.label, panel)) is not panel:
            panel.sharex(leader)
            panel.sharey(leader)
        draw_plane(panel, contest, {label: pens[label]})
    return figure


def draw_plane(panel: Axes, contest: Contest, pens: Pens) -> None:
    """The fronts of the algorithms that have a pen, over the true one."""
    if contest.front is not None:
        panel.plot(*_thinned(contest.front).T, "o", color=GREY, markersize=2, markeredgewidth=0, label=TRUE_FRONT)
    for label, each in pens.items():
        points = _thinned(_median_front(contest, label))
        panel.plot(*points.T, "o", color=each["color"], markersize=3.2, markeredgewidth=0, label=short(label))


def _parallels(entries: Entries, pens: Pens) -> Figure:
    widest = max(contest.objectives for contest, _ in entries)
    figure, axes = _grid(entries, pens, "objective", "value", 2 if widest <= _MOST_ABREAST else 1)
    for (contest, label), panel in zip(entries, axes, strict=True):
        draw_parallel(panel, contest, {label: pens[label]}, [rival for other, rival in entries if other is contest])
    return figure


def draw_parallel(panel: Axes, contest: Contest, pens: Pens, spanned: Iterable[str]) -> None:
    """The fronts of the algorithms that have a pen, on axes that span the true front and those of `spanned`."""
    shown = [_median_front(contest, label) for label in spanned]
    every = np.vstack(shown if contest.front is None else [*shown, contest.front])
    ends = np.array([every.min(axis=0), every.max(axis=0)])
    places = np.arange(contest.objectives)
    _draw_axes(panel, ends, contest.problem.maximize_of(contest.task))
    if contest.front is not None:
        reach = _heights(contest.front, ends)
        panel.vlines(places, reach.min(axis=0), reach.max(axis=0), GREY, linewidth=7)
    for label, each in pens.items():
        lines = [np.column_stack([places, row]) for row in _heights(_thinned(_median_front(contest, label)), ends)]
        alpha = float(np.clip(3 / np.sqrt(len(lines)), 0.2, 0.9))
        panel.add_collection(LineCollection(lines, colors=each["color"], alpha=alpha, linewidths=0.7))


def _heights(points: Floats, ends: Floats) -> Floats:
    """From 0 at the foot of each axis to 1 at its head. An objective that never varies lies in the middle."""
    span = ends[1] - ends[0]
    return np.divide(points - ends[0], span, out=np.full(points.shape, 0.5), where=span > 0)


def _draw_axes(panel: Axes, ends: Floats, maximize: list[bool]) -> None:
    count = len(maximize)
    turn, margin = (90, 0.25) if count > 1.5 * _MOST_ABREAST else (0, 0.13)
    panel.grid(False)
    panel.spines[:].set_visible(False)
    panel.set(xlim=(-0.3, count - 0.7), ylim=(-margin, 1 + margin), yticks=[])
    panel.set_xticks(range(count), [f"f[{k}]{' ↑' * up}" for k, up in enumerate(maximize)], rotation=turn)
    panel.tick_params(length=0)
    panel.vlines(range(count), 0, 1, "#555555", linewidth=0.7, zorder=3)
    for place, (low, high) in enumerate(ends.T.tolist()):
        for text, height, side in zip(_end_labels(low, high), (-0.04, 1.035), ("top", "bottom"), strict=True):
            panel.text(place, height, text, ha="center", va=side, fontsize=7, rotation=turn)


def _end_labels(low: float, high: float) -> list[str]:
    """Both ends to about a hundredth of the distance between them, so that 1000.1 and 1000.4 differ."""
    if low == high:
        return [f"{low:.4g}"] * 2
    last = int(np.floor(np.log10(high - low))) - 2
    digits = int(np.floor(np.log10(max(abs(low), abs(high))))) - last + 1
    return [f"{round(value, -last) + 0.0:.{min(max(digits, 6), 17)}g}" for value in (low, high)]

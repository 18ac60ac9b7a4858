"""The figures of how an algorithm works: its heuristics' shares, transfers between tasks, and its updatable graph."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from cgo._components.arrays import Floats
from cgo._engine.results import History, Result
from cgo._language.digraph import Digraph
from cgo._report import curves
from cgo._report.canvas import COLOURS, GREY, WIDTH, Chart, add_legend, count_axis, fill, panels, pen, share_axis, short
from cgo._report.figures import MOST_PANELS, Pens, cut_note, pens_of
from cgo._report.findings import Findings
from cgo._study.records import AlgorithmRecord

_TIERS = {
    "generated": "#fde3c4",
    "agent": "#d3e7f7",
    "group": "#cdeee2",
    "shared": "#f2d9e7",
    "view": "#eceef1",
    "peers": "#f7f3c6",
}
_MOST_PAIRS = 6


def heuristics(findings: Findings) -> Iterator[Chart]:
    """One figure for each algorithm that has several heuristics."""
    for place, label in enumerate(pens_of(findings), 1):
        runs = [each for contest in findings.contests for each in curves.histories(contest.samples.get(label))]
        if not runs or len(curves.makers(runs)) <= 2:
            continue
        kinds = {"spent": "evaluations spent", "gains": "improvements of the best point"}
        if any(contest.several_objectives for contest in findings.contests):  # these have no best point
            del kinds["gains"]
        figure, axes = panels(list(kinds.values()), "evaluations", "share", share_pens(runs))
        for kind, panel in zip(kinds, axes, strict=True):
            draw_shares(panel, runs, kind)
        note = "Over all runs and problems. “(other)” stands for initialising and exchanges. A gap means none."
        yield Chart(f"heuristics-{place}", f"The heuristics of {label}", note, figure)


def share_pens(runs: list[History]) -> Pens:
    """A broad pen for each heuristic, and a grey one for all else."""
    names = curves.makers(runs)
    colours = [*map(fill, range(len(names) - 1)), GREY]
    return {name: {"color": colour, "linewidth": 7} for name, colour in zip(names, colours, strict=True)}


def draw_shares(panel: Axes, runs: list[History], kind: str) -> None:
    """Stack the heuristics' shares of what was `spent`, or of the `gains`."""
    marks, shares = curves.shares(runs, kind)
    colours = [each["color"] for each in share_pens(runs).values()]
    panel.stackplot(marks, shares, colors=colours, step="pre", linewidth=0, alpha=0.85)
    count_axis(panel, 10 if marks[-1] >= 1000 else 1, marks[-1])
    share_axis(panel, margin=0)


def transfers(findings: Findings) -> Chart | None:
    """For each problem and algorithm with any: a matrix of totals, and the busiest pairs over time."""
    flows, pens = {}, pens_of(findings)
    results: dict[tuple[str, str], list[Result]] = {}
    for each in findings.records.runs:
        if each.finished and each.result and each.result.transfers and each.algorithm in pens:
            results.setdefault((each.problem, each.algorithm), []).append(each.result)
    for (problem, label), runs in results.items():
        if (counts := curves.transfers(runs)).any():
            flows[f"{problem}, {label}"] = counts
    if not flows:
        return None
    drawn = dict(list(flows.items())[:MOST_PANELS])
    pairs = all(counts.shape[1] == 2 for counts in drawn.values())
    legend = {"task 0 helps task 1": pen(0), "task 1 helps task 0": pen(1)} if pairs else {}
    titles = [title for name in drawn for title in ([name] if pairs else [name, "the busiest pairs, over the run"])]
    names = ("share of the run", "useful transfers so far") if pairs else ("", "")
    figure, axes = panels(titles, *names, legend, 3 if pairs else 2)
    for place, counts in enumerate(drawn.values()):
        if not pairs:
            _matrix(axes[2 * place], counts.sum(axis=0))
        _flows(axes[place if pairs else 2 * place + 1], counts, pairs)
    note = (
        "A transfer is useful when a point copied from another task, or made with its material, displaces a worse one."
        " Lines count them so far in a run, on average: the steeper, the more help."
    )
    note += "" if pairs else " A matrix has the totals of a run, from the row's task to the column's; darker is more."
    return Chart("transfers", "Who helped whom", note + cut_note(len(flows)), figure)


def _matrix(panel: Axes, totals: Floats) -> None:
    tasks = len(totals)
    panel.imshow(totals, cmap="Blues", vmin=0, aspect="auto", interpolation="none")
    panel.grid(False)
    ticks = range(0, tasks, 1 + tasks // 12)
    panel.set_xticks(ticks, [f"to {task}" for task in ticks])
    panel.set_yticks(ticks, [f"from {task}" for task in ticks])
    for (source, target), total in np.ndenumerate(totals if tasks <= 11 else totals[:0]):
        colour = "white" if total > 0.6 * totals.max() else "black"
        text = "" if source == target else f"{total:,.{0 if total >= 10 else 1}f}"
        panel.text(target, source, text, ha="center", va="center", color=colour, fontsize=8)


def _flows(panel: Axes, counts: Floats, two_tasks: bool) -> None:
    totals = counts.sum(axis=0)
    busiest = [divmod(int(each), len(totals)) for each in np.argsort(-totals, axis=None)[:_MOST_PAIRS]]
    pairs = [(0, 1), (1, 0)] if two_tasks else [pair for pair in busiest if totals[pair]]
    for place, (source, target) in enumerate(pairs):
        panel.plot(np.linspace(0, 1, len(counts) + 1), np.r_[0, counts[:, source, target].cumsum()], **pen(place))
    if not two_tasks:
        names = [f"{source} → {target}" for source, target in pairs]
        add_legend(panel, names, map(pen, range(len(pairs))), loc="upper left", ncols=3, fontsize=8)
    panel.set_xticks([0, 0.5, 1], ["0", "50%", "100%"])
    panel.set_ylim(0, totals.max() * (1.05 if two_tasks else 1.3))


def graphs(findings: Findings) -> Iterator[Chart]:
    """One figure for each graph that differs."""
    alike: dict[str, list[AlgorithmRecord]] = {}
    for each in findings.records.algorithms.values():
        if each.chunks:
            alike.setdefault(repr((each.chunks, each.edges)), []).append(each)
    note = (
        "An arrow runs from a chunk to the one that it updates, and bears the rule; a dotted one leads to a view,"
        " and a dashed one is an exchange. The whole script is drawn, of which a case may use only a part."
    )
    for place, group in enumerate(alike.values(), 1):
        names = list(dict.fromkeys(each.name for each in group))
        yield Chart(f"graph-{place}", f"The updatable graph of {', '.join(names)}", note, _graph(group[0]))


def _places(record: AlgorithmRecord) -> dict[str, tuple[float, float]]:
    """Each chunk's depth and row: a leaf has a row of its own, and a parent stands level with its children."""
    forest = Digraph(
        record.chunks, ((edge[0], edge[1]) for edge in record.edges if not edge[2].startswith("exchange "))
    )
    depths: dict[str, int] = {}
    for name in forest.by_generation():
        depths[name] = max((depths[source] + 1 for source in forest.predecessors[name]), default=0)
    places: dict[str, tuple[float, float]] = {}
    leaves = 0
    for name in forest.reached(*(name for name in record.chunks if not depths[name])):
        rows = [places[child][1] for child in forest.successors[name]]
        places[name] = depths[name], (min(rows) + max(rows)) / 2 if rows else leaves
        leaves += not rows
    return places


def _graph(record: AlgorithmRecord) -> Figure:
    places = _places(record)
    depth, rows = (max(each) for each in zip(*places.values(), strict=True))
    figure = Figure((max(WIDTH, 2.4 * depth), min(0.62 * (rows + 2.1), 100)))
    panel = figure.add_axes((0, 0, 1, 1), xlim=(-0.3, depth + 0.45), ylim=(rows + 0.7, -1.4))
    panel.set_axis_off()
    boxes = {}
    for name, tier in record.chunks.items():
        box = {"boxstyle": "round,pad=0.45", "facecolor": _TIERS.get(tier, "white"), "edgecolor": "#8a9099"}
        boxes[name] = panel.text(*places[name], short(name, 22), ha="center", va="center", bbox=box)
    exchanges: dict[tuple[str, str], list[str]] = {}
    for source, target, rule in record.edges:
        if rule.startswith("exchange "):
            exchanges.setdefault((source, target), []).append(rule.removeprefix("exchange "))
            continue
        _arrow(panel, boxes[source], boxes[target], linestyle="-" if rule else ":")
        x, y = np.array(places[source]) * 0.45 + np.array(places[target]) * 0.55
        backing = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        panel.text(x, y, short(rule, 26), ha="center", va="center", fontsize=7.5, bbox=backing if rule else None)
    _exchanges(panel, boxes, exchanges)
    tiers = [tier for tier in _TIERS if tier in record.chunks.values()]
    swatches = [{"color": _TIERS[tier], "linewidth": 9} for tier in tiers]
    add_legend(figure, tiers, swatches, loc="upper center", ncols=len(tiers))
    return figure


def _exchanges(panel: Axes, boxes: dict[str, Text], exchanges: dict[tuple[str, str], list[str]]) -> None:
    """Their names stand over the chunk that they change. Arrows bow to the right, around the chunks between."""
    for source, target in (pair for pair in exchanges if pair[0] != pair[1]):
        (x, y), (to_x, to_y) = boxes[source].get_position(), boxes[target].get_position()
        bow = (0.9 if x == to_x else 0.3) * (1 if to_y < y else -1)
        _arrow(panel, boxes[source], boxes[target], linestyle="--", connectionstyle=f"arc3,rad={bow}", color=COLOURS[1])
    for target in dict.fromkeys(target for _, target in exchanges):
        names = ", ".join(name for pair, each in exchanges.items() if pair[1] == target for name in each)
        x, y = boxes[target].get_position()
        panel.text(x, y - 0.38, short(f"exchange {names}"), ha="center", va="center", fontsize=7, color=COLOURS[1])


def _arrow(panel: Axes, source: Text, target: Text, **style: Any) -> None:
    ends = {"patchA": source.get_bbox_patch(), "patchB": target.get_bbox_patch()}
    arrow = {"arrowstyle": "-|>", "color": "#5b616b"} | ends | style
    panel.annotate("", target.get_position(), source.get_position(), arrowprops=arrow)

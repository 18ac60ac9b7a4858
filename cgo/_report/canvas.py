"""What all figures share: their look, a grid of panels, and saving. No global setting of matplotlib is changed."""

import contextlib
import io
import math
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, FuncFormatter, LogLocator, MaxNLocator, NullLocator

from cgo._report.escaping import line_text

# Okabe and Ito's colours, which stay apart under colour blindness.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333")
GREY = "#b9bec5"
WIDTH = 10.0
_DASHES = ("-", "--", ":", "-.")
_TINTS = ((1.0, 0.0), (1.0, 0.55), (0.0, 0.45))
_STYLE = {
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#8a9099",
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e9ebee",
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "lines.linewidth": 1.4,
    "legend.frameon": False,
    "text.parse_math": False,  # a name with two dollar signs is still a name
    "svg.fonttype": "none",
    "svg.hashsalt": "cgo",
    "pdf.fonttype": 42,
}


@dataclass(frozen=True)
class Chart:
    """`name` is that of its exported files."""

    name: str
    title: str
    note: str
    figure: Figure

    def save(self, form: str) -> bytes:
        """As "svg" or "pdf", the same bytes every time. Call it within `styled`."""
        file = io.BytesIO()
        self.figure.savefig(file, format=form, metadata={"Date" if form == "svg" else "CreationDate": None})
        return file.getvalue()


@contextlib.contextmanager
def styled() -> Iterator[None]:
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def pen(place: int) -> dict[str, Any]:
    """The colour and dashes of the line at this place in the legend."""
    return {"color": COLOURS[place % len(COLOURS)], "linestyle": _DASHES[place // len(COLOURS) % len(_DASHES)]}


def fill(place: int) -> tuple[float, ...]:
    """The colour of an area, which cannot be dashed. Once the colours are used up, they come lighter, then darker."""
    towards, share = _TINTS[place // len(COLOURS) % len(_TINTS)]
    return tuple(each + share * (towards - each) for each in to_rgb(COLOURS[place % len(COLOURS)]))


def short(name: str, most: int = 40) -> str:
    """A name that fits a figure. Its two ends are what tells it from others."""
    name = line_text(name)
    return name if len(name) <= most else f"{name[: most // 2 - 1]}…{name[-(most // 2) :]}"


def panels(
    titles: list[str], x: str, y: str, legend: dict[str, dict[str, Any]], columns: int = 4
) -> tuple[Figure, list[Axes]]:
    """A grid under one legend. It is laid out by hand, since matplotlib's own layout takes seconds for large ones."""
    columns = min(columns, {1: 1, 2: 2, 4: 2}.get(len(titles), 3 if len(titles) in (3, 5, 6, 9) else 4))
    rows, width = math.ceil(len(titles) / columns), WIDTH if columns > 1 else 0.7 * WIDTH
    names = [short(name) for name in legend]
    across = max(1, int(width / (0.6 + 0.075 * max(map(len, names), default=0))))
    top, bottom, left = 0.4 + 0.22 * math.ceil(len(names) / across), 0.55, 0.85
    pitch = {1: 3.6, 2: 2.9, 3: 2.4, 4: 1.9}[columns]
    height = top + bottom + rows * pitch - 0.55
    figure = Figure((width, height))
    step = (width - left + 0.4) / columns
    axes = []
    for place, title in enumerate(titles):
        row, column = divmod(place, columns)
        corner = (left + column * step) / width, 1 - (top + (row + 1) * pitch - 0.55) / height
        axes.append(figure.add_axes((*corner, (step - 0.6) / width, (pitch - 0.55) / height)))
        axes[-1].set_title(short(title, int(step * 12.5)))
    figure.text(0.5, 0.08 / height, x, ha="center", va="bottom")
    figure.text(0.08 / width, (height + bottom - top) / 2 / height, y, rotation=90, ha="left", va="center")
    add_legend(figure, names, legend.values(), loc="upper center", ncols=across)
    return figure, axes


def add_legend(
    holder: Figure | Axes, names: list[str], keys: Iterable[Artist | dict[str, Any]], **placing: Any
) -> None:
    """Each name stands beside its key: something that was drawn, or a pen."""
    if names:
        handles = [Line2D([], [], **each) if isinstance(each, dict) else each for each in keys]
        legend = holder.legend(handles, ["x"] * len(names), **placing)
        for text, name in zip(legend.get_texts(), names, strict=True):
            text.set_text(name)  # afterwards, since a legend drops names that start with an underscore


def count_axis(axes: Axes, low: float, high: float) -> None:
    """Evaluations along x, on a logarithmic scale."""
    axes.set_xscale("log")
    axes.set_xlim(min(low, high / 5), high)
    axes.xaxis.set_major_locator(
        LogLocator(subs=(1, 2, 5) if high < 20 * low else (1, 3) if high < 100 * low else (1,))
    )
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.xaxis.set_minor_locator(NullLocator())


def value_axis(axes: Axes, logarithmic: bool) -> None:
    """Values along y."""
    axes.set_yscale("log" if logarithmic else "linear")
    axes.yaxis.set_major_locator(LogLocator(numticks=6) if logarithmic else MaxNLocator(4))
    form = (lambda value, _: f"1e{math.log10(value):.0f}") if logarithmic else (lambda value, _: f"{value:.6g}")
    axes.yaxis.set_major_formatter(FuncFormatter(form))
    axes.yaxis.set_minor_locator(NullLocator())


def share_axis(axes: Axes, margin: float = 0.03, top: float = 1.0) -> None:
    axes.set_ylim(-margin * top, (1 + margin) * top)
    ticks = [top * quarters / 4 for quarters in range(5)]
    axes.set_yticks(ticks, [f"{tick:.0%}" for tick in ticks])

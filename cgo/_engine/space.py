"""How a problem's variables are laid out for the search, and how a searched point becomes the user's again."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cgo._components.arrays import Box, Floats, Ints, copy_row
from cgo._components.kernels import elementwise, inline, kernel
from cgo._errors import Error
from cgo._language.plan import Facts
from cgo._problems.containers import is_table
from cgo._problems.model import AnyProblem, Multitask, joint_of, most_objectives, start_of, tasks_of, variables_of

_LOG_REAL, _LOG_WHOLE, _REAL, _WHOLE = range(-4, 0)


@dataclass(frozen=True)
class Grouping:
    """How the agents are divided into groups: what a `groups` rule returns.

    With no arguments, each task has one group.

    Parameters
    ----------
    block : int, default 0
        If not 0, each group varies this many consecutive variables, and the groups take turns.
    stay : int, default 1
        How many generations a turn lasts.
    refresh : bool, default False
        Whether a turn begins by evaluating the group's memories again, with the other groups' present variables.
    peers : int, default 1
        Among how many peers the groups are dealt. Each peer has its own copy of every memory.
    exchange : int, default 10
        Every so many cycles, the peers pool their memories.
    synchronise : int, default 5
        Every so many cycles, the peers wait for one another.
    speeds : tuple of float or None, default ()
        The peers' relative speeds. Empty if they are equal, and None if they are to be measured.
    regroup : bool, default False
        Whether the variables are dealt to the blocks again, at random, in each cycle.
    senders : tuple of tuples of int, default ()
        If not empty, each group is an island that searches the whole problem. For each, those that it hears from.
    rewire : bool, default False
        Whether an island hears from only one of its senders, drawn anew in each cycle.
    """

    block: int = 0
    stay: int = 1
    refresh: bool = False
    peers: int = 1
    exchange: int = 10
    synchronise: int = 5
    speeds: tuple[float, ...] | None = ()
    regroup: bool = False
    senders: tuple[tuple[int, ...], ...] = ()
    rewire: bool = False


def facts_of(problem: AnyProblem) -> Facts:
    """What a script may know of a problem."""
    tasks = tasks_of(problem)
    dimension = max(task.dimension for task in tasks)
    reals = max(int((~each.whole & (each.upper > each.lower)).sum()) for each in map(variables_of, tasks))
    return Facts(True, dimension, len(tasks), most_objectives(problem), isinstance(problem, Multitask), reals)


class Decoder(NamedTuple):
    """For each (task, variable): origin + scale * x is the value or its logarithm, as `kind` says.

    The value is then rounded if it must be whole, and kept within `lower` and `upper`.
    """

    origin: Floats
    scale: Floats
    lower: Floats
    upper: Floats
    kind: Ints
    """_REAL, _WHOLE, _LOG_REAL, _LOG_WHOLE, or where the variable's set of values starts in `choices`."""
    choices: Floats
    plain: bool
    """Every value is x itself."""


@elementwise
def confined(x: Floats, point: Floats, lower: Floats, upper: Floats) -> bool:
    """Write the nearest point of the box, and say whether that is another."""
    moved = False
    for j in range(len(x)):
        given, low, high = x[j], lower[j], upper[j]
        value = given if given >= low else low
        point[j] = value = value if value <= high else high
        moved |= value != given
    return moved


@inline
def decode(decoder: Decoder, box: Box, task: int, x: Floats, point: Floats) -> None:
    """Bring `x` into the box, whatever a rule did to it, and write the user's point for it."""
    lower, upper = box.lower[task], box.upper[task]
    if confined(x, point, lower, upper):
        copy_row(point, x)
    if decoder.plain:
        return
    for j in range(box.dimension[task]):
        value = decoder.origin[task, j] + decoder.scale[task, j] * x[j]
        kind = decoder.kind[task, j]
        if kind < _REAL:  # exp(log(bound)) may fall short of the bound
            value = 0.0 if x[j] == lower[j] else np.inf if x[j] == upper[j] else np.exp(value)
        if kind != _REAL and kind != _LOG_REAL:
            value = np.rint(value) + 0.0
        value = min(max(value, decoder.lower[task, j]), decoder.upper[task, j])
        point[j] = decoder.choices[kind + int(value)] if kind >= 0 else value


@kernel
def _decode_rows(decoder: Decoder, box: Box, task: int, rows: Floats, points: Floats) -> None:
    for row in range(len(rows)):
        decode(decoder, box, task, rows[row], points[row])


class Space:
    """`whole` is the box of complete points, one row to a task or island. `box` is that of the groups.

    One problem is searched in its own box, several tasks in the unit cube of the largest dimension. A
    logarithmic variable of one problem is searched as the logarithm of its ratio to the lower end of its range.
    """

    def __init__(self, problem: AnyProblem, grouping: Grouping, unified: bool) -> None:
        self.tasks = tasks_of(problem)
        self.grouping = grouping
        dimension = np.array([task.dimension for task in self.tasks])
        lower, upper = np.zeros((2, len(dimension), dimension.max()))
        kind, log, choices = np.full(lower.shape, _REAL), np.zeros(lower.shape, dtype=np.bool_), [0.0]
        for place, task in enumerate(self.tasks):
            variables, used = variables_of(task), slice(task.dimension)
            lower[place, used], upper[place, used] = variables.lower, variables.upper
            kind[place, used], log[place, used] = np.where(variables.whole, _WHOLE, _REAL), variables.log
            for index, values in variables.choices.items():
                kind[place, index] = len(choices)
                choices += values.tolist()
        margin = np.where(kind == _REAL, 0.0, 0.5)  # so that the end values are as likely as the others
        low, high, zeros = lower - margin, upper + margin, np.zeros_like(lower)
        levels = np.where(kind == _REAL, 0.0, high - low)
        levels[log] = _log_levels(low[log], high[log], levels[log])
        low[log], high[log], kind[log] = np.log(low[log]), np.log(high[log]), kind[log] + _LOG_REAL - _REAL
        unit, shift = isinstance(problem, Multitask), np.where(log, low, 0.0)
        origin, scale = (low, high - low) if unit else (shift, zeros + 1)
        plain = not (unit or (kind != _REAL).any())
        self.decoder = Decoder(origin, scale, lower, upper, kind, np.array(choices), plain)
        self._given: dict[tuple[int, bytes], Floats] = {}
        """The user's own points by their searched ones, since a logarithm does not lead back to the last digit."""
        width = np.full_like(dimension, dimension.max()) if unified else dimension
        limits = (zeros, zeros + 1) if unit else (low - shift, high - shift)
        self.whole = Box(*limits, levels, width, dimension, np.zeros_like(dimension), np.arange(len(dimension)))
        if grouping.senders:
            self.whole = Box._make(np.repeat(each, len(grouping.senders), axis=0) for each in self.whole)
        self.box = self._blocks(grouping.block) if grouping.block else self.whole

    @property
    def in_parts(self) -> bool:
        """Whether groups hold only parts of a point."""
        return self.box is not self.whole

    def _blocks(self, size: int) -> Box:
        count = int(self.whole.width[0])
        start = np.arange(0, count, size)
        width = np.minimum(size, count - start)
        columns = np.minimum(start[:, None] + np.arange(width[0]), count - 1)
        lower, upper, levels = (array[0, columns] for array in self.whole[:3])
        return Box(lower, upper, levels, width, width, start, np.zeros_like(start))

    def points(self, task: int, rows: Floats) -> Floats:
        """The user's points for complete searched points."""
        points = np.empty(rows.shape)
        _decode_rows.bind(self.decoder, self.whole, task, rows.copy(), points)()
        points = points[:, : self.tasks[task].dimension]
        for row, point in zip(rows, points, strict=True) if self._given else ():
            point[:] = self._given.get((task, row.tobytes()), point)
        return points

    def searched(self, task: int, points: Floats) -> Floats:
        """The searched points for a user's. Variables that the task does not read lie in the middle."""
        variables, used = variables_of(self.tasks[task]), slice(self.tasks[task].dimension)
        scale, places = self.decoder.scale[task, used], variables.searched(points, "x0")
        places[:, variables.log] = np.log(places[:, variables.log])
        rows = np.full((len(points), self.whole.lower.shape[1]), 0.5)
        rows[:, used] = (places - self.decoder.origin[task, used]) / np.where(scale > 0, scale, 1.0)
        if variables.log.any():
            self._given |= {(task, row.tobytes()): point for row, point in zip(rows, points, strict=True)}
        return rows


def _log_levels(low: Floats, high: Floats, levels: Floats) -> Floats:
    """On a log scale the greatest whole value has the narrowest part of the range. So many such parts would fill it."""
    several, parts = levels > 1, levels.copy()
    parts[several] = np.ceil(np.log(high[several] / low[several]) / -np.log1p(-1 / high[several]))
    return parts


def read_starts(problem: AnyProblem, x0: Any) -> list[Floats]:
    """`x0` as a checked table of points for each task. Tasks with boxes of their own take one entry each.

    A task that is given none has its benchmark's own starting point, if there is one.
    """
    tasks = tasks_of(problem)
    entries = [x0] * len(tasks)
    if x0 is not None and isinstance(problem, Multitask) and joint_of(problem) is None:
        if not hasattr(x0, "__len__") or len(x0) != len(tasks):
            raise Error(f"x0 needs an entry for each of the {len(tasks)} tasks: a point, several, or None")
        entries = [row for _, row in x0.iterrows()] if is_table(x0) else list(x0)
    tables = []
    for task, given in zip(tasks, entries, strict=True):
        entry = start_of(task) if given is None else given
        tables.append(np.empty((0, task.dimension)) if entry is None else variables_of(task).rows(entry, "x0"))
        if len(tables[-1]):
            variables_of(task).searched(tables[-1], "x0")
    return tables

"""The source of a kernel as it is being written. Every name in it is made here, and every number is an argument."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import count
from typing import Any

import numpy as np

from cgo._components.arrays import Work
from cgo._components.kernels import Kernel, Step, kernel
from cgo._engine.formulas import runtime

_OPENING = """\
    faults = 0
    for lane in range(work.live[0]):
        run, group = work.lanes[lane, 0], work.lanes[lane, 1]
        rng, listed, served = work.streams[run, group], work.agents[run, group], work.counts[run, group]
"""


@dataclass
class Block:
    """The body of one loop, with what has been worked out in it.

    An inner loop joins it only when that is complete, so a line that is added meanwhile stands before the loop.
    """

    lines: list[str] = field(default_factory=list)
    known: dict[Any, Any] = field(default_factory=dict)

    def add(self, *lines: str) -> None:
        self.lines += lines

    @contextmanager
    def nested(self, header: str) -> Iterator["Block"]:
        """The body of a loop or a branch, at the end of this block."""
        yield (inner := Block())
        self.add(header, *(f"    {line}" for line in inner.lines or ["pass"]))


class Source:
    """A kernel that serves each lane of some work. `lane` is the body of that loop."""

    def __init__(self, work: Work) -> None:
        self.lane, self._work, self._counter = Block(), work, count()
        self._arrays: dict[int, tuple[str, Any]] = {}
        self._numbers: list[float] = []
        self._wholes: list[int] = []
        self._helpers: list[Kernel] = []

    def name(self) -> str:
        """A name that is not yet taken."""
        return f"v{next(self._counter)}"

    def let(self, block: Block, code: str) -> str:
        """A name for the value of `code`."""
        block.add(f"{(name := self.name())} = {code}")
        return name

    def array(self, array: Any) -> str:
        """The name of an array that the kernel is given."""
        return self._arrays.setdefault(id(array), (f"a{len(self._arrays)}", array))[0]

    def scratch(self, *shape: int, dtype: Any = np.float64) -> str:
        """The name of new working space."""
        return self.array(np.zeros(shape, dtype=dtype))

    def number(self, value: float) -> str:
        """The name of a real number. The kernel does not depend on its value."""
        self._numbers.append(value)
        return f"n{len(self._numbers) - 1}"

    def whole(self, value: int) -> str:
        """Likewise for a whole number, such as a column."""
        self._wholes.append(value)
        return f"w{len(self._wholes) - 1}"

    def helper(self, helper: Kernel) -> str:
        """The name of a rule's compiled function."""
        self._helpers.append(helper)
        return f"h{len(self._helpers) - 1}"

    def text(self) -> str:
        """The kernel's definition."""
        lines = [f"def formula({', '.join(['work, numbers, wholes', *(name for name, _ in self._arrays.values())])}):"]
        lines += [f"    n{place} = numbers[{place}]" for place in range(len(self._numbers))]
        lines += [f"    w{place} = wholes[{place}]" for place in range(len(self._wholes))]
        return "\n".join(
            [*lines, _OPENING + "".join(f"        {line}\n" for line in self.lane.lines), "    return faults"]
        )

    def step(self) -> Step:
        """The kernel, bound to its arrays. It returns whatever the lines have added to `faults`."""
        numbers, wholes = np.array(self._numbers, dtype=np.float64), np.array(self._wholes, dtype=np.int64)
        arrays = (each for _, each in self._arrays.values())
        return compiled(self.text(), *self._helpers).bind(self._work, numbers, wholes, *arrays)


@lru_cache(maxsize=512)
def compiled(text: str, *helpers: Kernel) -> Kernel:
    """The kernel that a generated text defines."""
    namespace = runtime.names() | {f"h{place}": helper for place, helper in enumerate(helpers)}
    exec(compile(text, "<formula>", "exec"), namespace)
    return kernel(namespace["formula"])

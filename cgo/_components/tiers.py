"""When a kernel passes from the interpreter to machine code: once the time that it will yet take pays for compiling."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from time import monotonic
from typing import Any, NamedTuple, Protocol

import numpy as np

from cgo._components.interpreter import as_reals
from cgo._errors import pick_name

MODES = AUTO, INTERPRETED, COMPILED = "auto", "interpreted", "compiled"
# Rough seconds: to import and start numba and compile a few kernels, and to load a kernel from the cache.
_START, _LOADING = 3.0, 0.01
_FORESIGHT = 50.0
"""A run may end before its budget does, so it is trusted to go on for only so many times as long as it has."""
_NOTICEABLE = 0.1
"""Interpreting that takes less than this share of the time is not worth ending."""
_WINDOW = 250
"""After every so many calls, a kernel's own share of the time is looked at."""
_LARGE = 200_000
"""One interpreted call on an array of this size may take seconds."""


class Target(Protocol):
    """A function, for one list of argument types."""

    def interpret(self, *arguments: Any) -> Any: ...
    def compile(self) -> Callable[..., Any]: ...
    def is_cached(self) -> bool: ...
    def cost(self) -> float:
        """Roughly the seconds that compiling would take."""


class _Run(NamedTuple):
    done: Callable[[], float]
    """Gives the share of it that is over."""
    began: float
    interpreting: float
    """The process's total when it began."""


@dataclass
class _Accounts:
    """Those of this process. They decide only how fast a run is, so threads may share them without a lock."""

    mode: str = ""
    eager: bool = False
    interpreting: float = 0.0
    compiling: float = 0.0
    started: bool = False
    """Whether numba has been started."""
    run: _Run | None = None


accounts = _Accounts()


def mode() -> str:
    """What the environment asks for."""
    asked = os.environ.get("CGO_KERNELS", "").strip() or AUTO
    asked = asked if asked in MODES else pick_name(asked, MODES, "setting of CGO_KERNELS")
    accounts.mode = INTERPRETED if os.environ.get("NUMBA_DISABLE_JIT", "0").strip() not in ("", "0") else asked
    return accounts.mode


def clock() -> float:
    """Seconds on a clock that stands still while kernels are compiled."""
    return monotonic() - accounts.compiling


@contextmanager
def _off_the_clock() -> Iterator[None]:
    began, before, accounts.started = monotonic(), accounts.compiling, True
    try:
        yield
    finally:
        accounts.compiling = before + monotonic() - began


@contextmanager
def foreseeing(done: Callable[[], float]) -> Iterator[None]:
    """Marks a run. `done` gives the share of it that is over."""
    before, accounts.run = accounts.run, _Run(done, clock(), accounts.interpreting)
    try:
        yield
    finally:
        accounts.run = before


@contextmanager
def eagerly() -> Iterator[None]:
    """Unless that is forbidden, kernels are compiled as soon as they are bound or called."""
    before, accounts.eager = accounts.eager, True
    try:
        yield
    finally:
        accounts.eager = before


def _foresight(run: _Run) -> float:
    """How many times as long as it has taken a run will yet take."""
    share = run.done()
    return min(1 / share - 1, _FORESIGHT) if share > 0 else 0.0


def _is_large(value: Any) -> bool:
    """Whether an argument holds an array that is too large to interpret a kernel on."""
    return any(map(_is_large, value)) if isinstance(value, tuple) else getattr(value, "size", 0) > _LARGE


class Tier:
    """The state of one target in this process."""

    def __init__(self, target: Target) -> None:
        self._target = target
        self._machine_code: Callable[..., Any] | None = None
        self._calls, self._spent, self._cost = 0, 0.0, np.inf
        self._cached: bool | None = None
        self._window = clock(), 0.0
        self._run = 0.0, 0.0
        """When the latest run that called it began, and `_spent` before that."""

    @property
    def is_ready(self) -> bool:
        """Whether it has machine code."""
        return self._machine_code is not None

    def compile(self) -> Callable[..., Any]:
        if self._machine_code is None:
            with _off_the_clock():
                self._machine_code = self._target.compile()
        return self._machine_code

    def pays(self) -> bool:
        """Whether to compile now. What this run will yet spend counts, and all that was spent, as it may be again."""
        run = accounts.run or _Run(lambda: 1.0, clock(), 0.0)
        if run.began != self._run[0]:
            self._run = run.began, self._spent
        lately = accounts.interpreting - run.interpreting
        noticeable, times = lately >= _NOTICEABLE * (clock() - run.began), _foresight(run)
        if not (accounts.started or (noticeable and accounts.interpreting + lately * times >= _START)):
            return False
        # A kernel's first call may be its only one.
        saving = self._spent + (self._spent - self._run[1]) * times * (self._calls > 1)
        if self._cached is None and saving >= _LOADING:
            with _off_the_clock():
                self._cached, self._cost = self._target.is_cached(), self._target.cost()
        return bool(self._cached) or (noticeable and (saving >= self._cost or self._stands_out()))

    def _stands_out(self) -> bool:
        """A small kernel may take little time, and yet much of what is left once the others are compiled."""
        if self._calls % _WINDOW or not self._calls:
            return False
        (since, before), self._window = self._window, (clock(), self._spent)
        return self._spent - before > _NOTICEABLE * (clock() - since)

    def interpret(self, arguments: tuple[Any, ...]) -> Any:
        began = monotonic()
        with np.errstate(all="ignore"):
            result = self._target.interpret(*arguments)
        taken = monotonic() - began
        self._calls, self._spent = self._calls + 1, self._spent + taken
        accounts.interpreting += taken
        return result.item() if isinstance(result, np.generic) else result

    def _wants_machine_code(self, asked: str, arguments: tuple[Any, ...], calling: bool) -> bool:
        """Whether to run compiled in the mode `asked`. Costs are weighed only on `calling`: a step may never run."""
        if asked == INTERPRETED:
            return False
        return self.is_ready or asked == COMPILED or accounts.eager or _is_large(arguments) or (calling and self.pays())

    def call(self, *arguments: Any) -> Any:
        """Call the target, compiled or interpreted."""
        if self._wants_machine_code(accounts.mode or mode(), arguments, calling=True):
            return self.compile()(*arguments)
        return self.interpret(as_reals(arguments))

    def step(self, arguments: tuple[Any, ...], bound: bool) -> Callable[..., Any]:
        """A function for arguments like these or, if they are `bound`, for none. It switches itself to machine code."""
        fixed, asked = arguments if bound else (), mode()
        if self._wants_machine_code(asked, arguments, calling=False):
            return partial(self.compile(), *fixed)
        reals = as_reals(fixed)

        def start(*given: Any) -> Any:
            if not self._wants_machine_code(asked, (), calling=True):  # the sizes were looked at above
                return self.interpret(reals + as_reals(given))
            step.__setstate__((self.compile(), fixed, {}, {"start": start}))  # type: ignore[attr-defined]
            return step(*given)

        step = partial(start)  # which can be pointed elsewhere, so that the machine code is then called with no detour
        return step


class CompileNotice:
    """Says once that kernels are being compiled: on a terminal, or wherever the command line asks for it."""

    always = False
    given = False

    @classmethod
    def give(cls) -> None:
        if not cls.given and sys.stderr is not None and (cls.always or sys.stderr.isatty()):
            print("cgo: compiling kernels; they are cached for later runs", file=sys.stderr, flush=True)
        cls.given = True

"""When a kernel passes from the interpreter to machine code: once the time that it will yet take pays for compiling."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from time import monotonic
from typing import Any, Protocol

import numpy as np

from cgo._components.interpreter import as_reals
from cgo._errors import pick_name

MODES = AUTO, INTERPRETED, COMPILED = "auto", "interpreted", "compiled"
# Rough seconds: to import and start numba and compile a few kernels; to compile one more; to load it from the cache.
_START, _COMPILING, _LOADING = 3.0, 0.4, 0.01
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


@dataclass
class _Accounts:
    """Those of this process. They decide only how fast a run is, so threads may share them without a lock."""

    mode: str = ""
    eager: bool = False
    interpreting: float = 0.0
    compiling: float = 0.0
    started: bool = False
    """Whether anything has been compiled or loaded."""
    outlook: tuple[Callable[[], float], float, float] | None = None
    """For the run in hand: what gives the share of it that is done; the clock, and `interpreting`, at its start."""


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
def foreseeing(done: Callable[[], float]) -> Iterator[None]:
    """Marks a run. `done` gives the share of it that is over."""
    before, accounts.outlook = accounts.outlook, (done, clock(), accounts.interpreting)
    try:
        yield
    finally:
        accounts.outlook = before


@contextmanager
def eagerly() -> Iterator[None]:
    """Unless that is forbidden, kernels are compiled as they are bound."""
    before, accounts.eager = accounts.eager, True
    try:
        yield
    finally:
        accounts.eager = before


def _foresight() -> float:
    """How many times the time so far is yet to be spent. Later runs are taken to be as many as the earlier ones."""
    if accounts.outlook is None:
        return 1.0
    done, began, before = accounts.outlook
    if accounts.interpreting - before < _NOTICEABLE * (clock() - began):
        return 0.0
    share = done()
    return min(max(1 / share - 1, 1.0), _FORESIGHT) if share > 0 else 1.0


def is_large(value: Any) -> bool:
    """Whether an argument holds an array that is too large to interpret a kernel on."""
    return any(map(is_large, value)) if isinstance(value, tuple) else getattr(value, "size", 0) > _LARGE


class Tier:
    """The state of one target in this process."""

    def __init__(self, target: Target) -> None:
        self._target = target
        self.machine_code: Callable[..., Any] | None = None
        self._calls, self._spent, self._cached = 0, 0.0, None
        self._window = clock(), 0.0

    def compile(self) -> Callable[..., Any]:
        if self.machine_code is None:
            began, before = monotonic(), accounts.compiling
            try:
                self.machine_code, accounts.started = self._target.compile(), True
            finally:
                accounts.compiling = before + monotonic() - began
        return self.machine_code

    def pays(self) -> bool:
        """Whether to compile now."""
        times = _foresight()
        if self._calls < 2 or (not accounts.started and accounts.interpreting * times < _START):
            return False
        if self._calls % _WINDOW == 0:
            (since, before), self._window = self._window, (clock(), self._spent)
            if self._spent - before > _NOTICEABLE * (clock() - since):
                return True
        if self._cached is None and self._spent * times >= _LOADING:
            began = monotonic()
            self._cached, accounts.started = self._target.is_cached(), True
            accounts.compiling += monotonic() - began
        return bool(self._cached) or self._spent * times >= _COMPILING

    def interpret(self, arguments: tuple[Any, ...]) -> Any:
        began = monotonic()
        with np.errstate(all="ignore"):
            result = self._target.interpret(*arguments)
        taken = monotonic() - began
        self._calls, self._spent = self._calls + 1, self._spent + taken
        accounts.interpreting += taken
        return result.item() if isinstance(result, np.generic) else result

    def call(self, *arguments: Any) -> Any:
        """Call the target in whichever way is due."""
        asked = accounts.mode or mode()
        if asked == INTERPRETED or not (self.machine_code or asked == COMPILED or is_large(arguments) or self.pays()):
            return self.interpret(as_reals(arguments))
        return self.compile()(*arguments)

    def step(self, arguments: tuple[Any, ...], bound: bool) -> Callable[..., Any]:
        """A function for arguments like these or, if they are `bound`, for none. It switches itself to machine code."""
        fixed, asked = arguments if bound else (), mode()
        if asked != INTERPRETED and (self.machine_code or asked == COMPILED or accounts.eager or is_large(arguments)):
            return partial(self.compile(), *fixed)
        reals = as_reals(fixed)

        def start(*given: Any) -> Any:
            if asked == INTERPRETED or not (self.machine_code or self.pays()):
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

"""Handles Ctrl-C, which may come at any moment.

In a function marked `abandonable` it raises KeyboardInterrupt, as usual. In one marked `shielded` it is only noted in
`pressed`, so that the run can end in order and keep its best point.
"""

import contextlib
import os
import signal
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from types import CodeType, FrameType
from typing import Any, TypeVar

_Function = TypeVar("_Function", bound=Callable[..., Any])
_INSISTING = 1.0
"""A second Ctrl-C, this many seconds after the first, breaks off anything."""

# The handler reads the stack, so that marking a function costs its calls nothing. The innermost mark decides.
_may_break: dict[CodeType, bool] = {}
_listeners: list[Callable[[], Any]] = []
pressed: list[float] = []
"""When Ctrl-C was pressed. Empty if it was not."""


def abandonable(function: _Function) -> _Function:
    """Ctrl-C raises KeyboardInterrupt in this function, which may take long and leaves nothing half done."""
    _may_break[function.__code__] = True
    return function


def shielded(function: _Function) -> _Function:
    """Ctrl-C is only noted in this function, which must look at `pressed` itself."""
    _may_break[function.__code__] = False
    return function


def _handle(number: int, frame: FrameType | None) -> None:
    pressed.append(time.monotonic())
    for listener in _listeners:
        listener()
    marks = (_may_break[each.f_code] for each, _ in traceback.walk_stack(frame) if each.f_code in _may_break)
    if next(marks, True) or pressed[-1] - pressed[0] > _INSISTING:
        raise KeyboardInterrupt


def _release() -> None:
    if signal.getsignal(signal.SIGINT) is _handle:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    pressed.clear()


if hasattr(os, "register_at_fork"):  # an executor's process, forked during one run, may serve later ones
    os.register_at_fork(after_in_child=_release)


@contextlib.contextmanager
def handled() -> Iterator[None]:
    """Take over Ctrl-C, unless the program has its own handler or this is not its main thread."""
    main = threading.current_thread() is threading.main_thread()
    if not main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, _handle)
    try:
        yield
    finally:
        _release()


@contextlib.contextmanager
def listening(listener: Callable[[], Any]) -> Iterator[None]:
    """Call `listener` on Ctrl-C, or at once if that was pressed already."""
    _listeners.append(listener)
    try:
        if pressed:
            listener()
        yield
    finally:
        _listeners.remove(listener)

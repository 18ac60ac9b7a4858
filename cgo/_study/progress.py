"""Shows how far a run or a study is: as a bar in a terminal or a notebook, and as lines in a log."""

import contextlib
import html
import sys
import threading
import time
from collections.abc import Callable, Iterator
from datetime import timedelta
from typing import Any

from cgo._engine.engine import Engine
from cgo._engine.ledger import LIMIT, NEVER
from cgo._engine.results import Result
from cgo._study.records import RunRecord
from cgo._study.runner import Watcher

_REDRAW_SECONDS = 0.5
_LOG_SECONDS = 10.0


class Tally(Watcher):
    """Counts what is done. Another thread reads and draws it, so that the engine never waits for the screen."""

    def __init__(self) -> None:
        self._done, self._total, self._failures = 0, 1, 0
        self._began = time.monotonic()
        self._engine: Engine | None = None
        self._last: Result | None = None

    def planned(self, done: int, total: int) -> None:
        self._done, self._total = done, total

    def started(self, engine: Engine) -> None:
        self._engine = engine

    def finished(self, runs: list[RunRecord]) -> None:
        self._done, self._engine = self._done + sum(each.finished or bool(each.error) for each in runs), None
        self._failures += sum(each.result.failures for each in runs if each.result)
        self._last = runs[-1].result if runs else self._last

    def share(self) -> float:
        """From 0 to 1."""
        engine = self._engine
        return min(1.0, (self._done + (float(engine.clock.progress.sum()) if engine else 0.0)) / self._total)

    def words(self) -> str:
        """The count of runs or, for a single run, of evaluations; and the time so far."""
        engine, elapsed = self._engine, timedelta(seconds=int(time.monotonic() - self._began))
        if self._total == 1 and engine:
            text = _state(engine.results()[0], engine.door.ledger.runs[0, LIMIT])
        elif self._total == 1 and self._last:
            text = _state(self._last, NEVER)
        elif self._total == 1 and not self._done:
            text = "starting"
        else:
            failed = f", {self._failures:,} evaluations failed" if self._failures else ""
            text = f"{self._done:,} of {self._total:,} runs{failed}"
        return f"{text}  {elapsed}"

    def __rich__(self) -> Any:
        from rich.progress_bar import ProgressBar
        from rich.table import Table

        line = Table.grid(padding=(0, 2))
        line.add_row(ProgressBar(1, self.share(), width=20), self.words())
        return line


def _state(result: Result, budget: int) -> str:
    text = f"{result.evaluations:,}{'' if budget == NEVER else f' of {budget:,}'} evaluations"
    if result.failures:
        text += f", {result.failures:,} failed"
    if result.front is None and not result.tasks and result.evaluations > result.failures:
        text += f", best {result.f:.8g}" + ("" if result.feasible else " (infeasible)")
    return text


@contextlib.contextmanager
def showing_progress(wanted: bool, transient: bool = False) -> Iterator[Watcher]:
    """A watcher that shows progress if that is `wanted`. In a terminal, a `transient` bar vanishes at the end."""
    if not wanted:
        yield Watcher()
        return
    tally = Tally()
    display: contextlib.AbstractContextManager[Any]
    if _in_notebook():
        display = _repeating(_notebook_bar(tally), _REDRAW_SECONDS)
    elif sys.stderr.isatty():
        from rich.console import Console
        from rich.live import Live

        display = Live(tally, console=Console(stderr=True), transient=transient, redirect_stdout=False)
    else:
        display = _repeating(lambda: print(f"cgo: {tally.words()}", file=sys.stderr, flush=True), _LOG_SECONDS)
    with display:
        yield tally


def _in_notebook() -> bool:
    """Whether this is a Jupyter kernel. IPython in a terminal is none."""
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _notebook_bar(tally: Tally) -> Callable[[], None]:
    """Display a bar that needs no widgets, and give the function that redraws it."""
    from IPython.display import display

    def forms() -> dict[str, str]:
        words = tally.words()
        bar = f'<progress value="{tally.share():.3f}" max="1" style="width: 16em; margin: 0 0.5em"></progress>'
        return {"text/plain": words, "text/html": f'{bar} <span style="white-space: pre">{html.escape(words)}</span>'}

    handle = display(forms(), raw=True, display_id=True)
    return lambda: handle.update(forms(), raw=True)


@contextlib.contextmanager
def _repeating(draw: Callable[[], None], seconds: float) -> Iterator[None]:
    """Draw at intervals, and once more at the end."""
    over = threading.Event()

    def repeat() -> None:
        while not over.wait(seconds):
            draw()

    thread = threading.Thread(target=repeat, daemon=True, name="cgo-progress")
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join()
        draw()

"""A progress bar on standard error, if that is a terminal."""

import contextlib
import sys
from collections.abc import Iterator
from typing import Any

from cgo._engine.engine import Engine
from cgo._study.conduct import Watcher
from cgo._study.records import RunRecord


class _Tally(Watcher):
    """Draws itself when rich refreshes, so that the engine never waits for the screen."""

    def __init__(self) -> None:
        self._done, self._total = 0, 1
        self._engine: Engine | None = None

    def planned(self, done: int, total: int) -> None:
        self._done, self._total = done, total

    def started(self, engine: Engine) -> None:
        self._engine = engine

    def finished(self, runs: list[RunRecord]) -> None:
        self._done, self._engine = self._done + len(runs), None

    def __rich__(self) -> Any:
        from rich.progress_bar import ProgressBar
        from rich.table import Table

        engine, line = self._engine, Table.grid(padding=(0, 2))
        done, text = float(self._done), f"{self._done:,} of {self._total:,} runs"
        if engine is not None:
            done += engine.clock.progress.sum()
            if self._total == 1:
                result = engine.results()[0]
                text = f"{result.evaluations:,} evaluations"
                if result.front is None and not result.tasks:
                    text += f", best {result.f:.8g}" + ("" if result.feasible else " (infeasible)")
        line.add_row(ProgressBar(self._total, done, width=30), text)
        return line


@contextlib.contextmanager
def progress() -> Iterator[Watcher]:
    """A watcher that shows how far a study is."""
    if not sys.stderr.isatty():
        yield Watcher()
        return
    from rich.console import Console
    from rich.live import Live

    tally = _Tally()
    with Live(tally, console=Console(stderr=True), transient=True, redirect_stdout=False):
        yield tally

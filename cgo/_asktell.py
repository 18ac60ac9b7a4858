"""Ask and tell. The engine runs in a thread, and its problem's function waits for the caller's answer."""

from __future__ import annotations

import os
import threading
import weakref
from pathlib import Path
from queue import SimpleQueue
from typing import Any, Self, Unpack

from cgo._api import optimise
from cgo._components.arrays import Floats
from cgo._engine.engine import Engine
from cgo._engine.results import Result
from cgo._errors import Error
from cgo._options import Name, Params, RunOptions, refuse_unknown
from cgo._problems.functions import Functions, Output, same_names
from cgo._problems.model import AnyProblem, Multitask, Problem, joint_of, source_of, tasks_of, with_tasks
from cgo._study.naming import one_problem
from cgo._study.runner import Watcher
from cgo._study.settings import Settings

_CLOSE = object()
_WRITERS: weakref.WeakValueDictionary[tuple[str, int, int], Optimizer] = weakref.WeakValueDictionary()
"""The latest Optimizer of each store, by the store's real path and the process and thread that made it."""


class _Line(Watcher):
    """Between the caller and the engine. A question is (task, problem, points); the last is a Result or an error."""

    def __init__(self) -> None:
        self.questions: SimpleQueue[Any] = SimpleQueue()
        self.answers: SimpleQueue[Any] = SimpleQueue()
        self.engine: Engine | None = None

    def started(self, engine: Engine) -> None:
        self.engine = engine

    def serve(self, problem: AnyProblem, algorithm: Name, params: Any, settings: Settings) -> None:
        try:
            self.questions.put(optimise(problem, algorithm, params, settings, self)[0])
        except BaseException as error:
            self.questions.put(error)


class _Asked(Problem):
    """A problem whose values come from the caller."""

    def __init__(self, original: Problem, task: int, line: _Line) -> None:
        vars(self).update(vars(original), _source=_Asked.__name__)  # stores know it by this name
        self._original, self._task, self._line = original, task, line

    def _output(self, points: Floats) -> Output:
        self._line.questions.put((self._task, self._original, points.copy()))
        answer = self._line.answers.get()
        if answer is _CLOSE:
            raise KeyboardInterrupt
        return answer


def _asking(problem: AnyProblem, line: _Line) -> AnyProblem:
    tasks = tuple(_Asked(task, place, line) for place, task in enumerate(tasks_of(problem)))
    if not isinstance(problem, Multitask):
        return tasks[0]
    joint = joint_of(problem)
    return with_tasks(problem, tasks, joint and _Asked(joint, 0, line))


class Optimizer:
    """Run an algorithm with the evaluations in your hands: `ask` for points, and `tell` their values.

    The run is the one that `solve` would make. With a `store`, what was told before is not asked again. A new Optimizer
    takes a store over from one that is still open in the same thread, so a notebook's cell can be run again.

    Parameters
    ----------
    problem : Problem, Multitask or str
        As for `solve`. Its function is never called, and may be None.
    algorithm : str or path
        As for `solve`.
    params : dict, optional
        Values for the script's params.
    **options
        These of `solve`: budget, seed, target, patience, time_limit, callback, x0, cache and store.

    Examples
    --------
    >>> with cgo.Optimizer(cgo.Problem(None, [(-5, 5), (-5, 5)]), budget=100, seed=1) as optimizer:
    ...     while not optimizer.done:
    ...         points = optimizer.ask()
    ...         optimizer.tell([(x - 1) ** 2 + (y - 2) ** 2 for x, y in points])
    >>> optimizer.result.x.round(3).tolist()
    [1.0, 2.0]
    """

    def __init__(
        self, problem: Any, algorithm: Name = "default", *, params: Params | None = None, **options: Unpack[RunOptions]
    ) -> None:
        given: dict[str, Any] = {**options}
        if used := given.keys() & {"workers", "timeout", "on_failure"}:
            raise Error(f"with ask and tell, {used.pop()} does not apply: you evaluate, and tell NaN for a failure")
        if "progress" in given:
            raise Error("with ask and tell, progress does not apply: the loop is yours; read `result` in it")
        refuse_unknown(given, Optimizer.__init__)
        self._request = one_problem(problem), algorithm, params, Settings(**given)
        self._shared, self._asked, self._replaced = joint_of(self._request[0]) is not None, False, False
        if given.get("store") is None:
            self._start()
        else:
            self._take_over(given["store"])

    def _start(self) -> None:
        problem, *rest = self._request
        self._line = line = _Line()
        arguments = _asking(problem, line), *rest
        thread = threading.Thread(target=line.serve, args=arguments, daemon=True, name="cgo-ask-tell")
        self._close: weakref.finalize = weakref.finalize(self, _hang_up, line, thread)
        self._question: Any = None
        thread.start()
        self._wait()

    def _take_over(self, store: Name) -> None:
        """Start in place of the Optimizer that has the store, which is waiting and has stored all it knows."""
        key = os.path.realpath(Path(store).expanduser()), os.getpid(), threading.get_ident()
        old = _WRITERS.get(key)
        if old is None or not old._close.alive:
            self._start()
        else:
            old.close()
            try:
                self._start()
            except Error:  # this one is refused, so the old one goes on from the store
                old._start()
                raise
            old._replaced = True
        _WRITERS[key] = self

    def _wait(self) -> Any:
        """The engine's last word. Ctrl-C may break off the waiting, which the next call then takes up."""
        if self._question is None:
            self._question = self._line.questions.get()
            if not isinstance(self._question, tuple):
                self._close()
            if isinstance(self._question, BaseException):
                raise self._question
        return self._question

    @property
    def done(self) -> bool:
        """Whether the run is over."""
        return not isinstance(self._wait(), tuple)

    def _open_question(self) -> tuple[int, Problem, Floats]:
        if self._replaced:
            raise Error("a newer Optimizer has taken over this one's store, and goes on from here; use that one")
        if self.done:
            raise Error("the run is over: read `result`")
        return self._question

    @property
    def task(self) -> int:
        """With several tasks, the index of the task that the asked points belong to."""
        return self._open_question()[0]

    def ask(self) -> Floats:
        """The points to evaluate next. They stay the same until `tell`.

        Returns
        -------
        array of shape (points, variables)
            The algorithm decides how many there are.
        """
        points = self._open_question()[2].copy()
        self._asked = True
        return points

    def tell(self, f: Any, g: Any = None, h: Any = None) -> None:
        """Give the values of all the points of the last `ask`, in their order.

        Parameters
        ----------
        f : array
            A value for each point, or a row of values with several objectives. NaN marks a failure. For
            `Multitask.shared`, a list of the heavy function's outputs.
        g : array or dict, optional
            The inequalities, which hold when at most 0: a row for each point, or a dict of named columns.
        h : array or dict, optional
            The equalities, which hold when 0, likewise.
        """
        task, problem, points = self._open_question()
        if not self._asked:
            raise Error("call `ask` before each `tell`: the values must be those of the points that it gives")
        lights = getattr(getattr(source_of(problem), "objective", None), "lights", None) if self._shared else None
        if lights and not (hasattr(f, "__len__") and len(f) == len(points)):
            raise Error(f"tell needs a list of the heavy function's outputs, one for each of the {len(points)} points")
        if lights:
            f = [[light(output) for light in lights] for output in f]
        told = Functions(lambda _: {"f": f, "g": g, "h": h}, (), (), problem.objectives, vectorized=True)(points)
        known = self._line.engine.door.evaluator.names[task] if self._line.engine else None
        if known and not same_names(known, told[1:]):
            raise Error(f"the constraints were {list(known[0] + known[1])}, but are now {list(told[1] + told[2])}")
        self._question, self._asked = None, False
        self._line.answers.put(told)
        self._wait()

    @property
    def result(self) -> Result:
        """The `Result` of the run, or the best of what has been told so far."""
        if isinstance(self._wait(), Result):
            return self._question
        if self._line.engine is None or not (result := self._line.engine.results()[0]).evaluations:
            raise Error("there is no result yet: nothing has been told")
        return result

    def close(self) -> None:
        """End the run early, and release its store."""
        self._close()
        while not self._line.questions.empty():
            self._question = self._line.questions.get()
            if isinstance(self._question, Exception):
                raise self._question

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _hang_up(line: _Line, thread: threading.Thread) -> None:
    line.answers.put(_CLOSE)
    if thread is not threading.current_thread():
        thread.join()

"""Searches that can be paused. A heuristic that probes runs in a greenlet for each lane, which waits at every probe."""

import contextlib
import contextvars
from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any

import numpy as np
from greenlet import getcurrent, greenlet
from numpy.typing import NDArray

from cgo._components.arrays import Floats, States, Work, agents, copy_state, lanes
from cgo._components.interpreter import names_in
from cgo._components.kernels import Step, kernel
from cgo._engine.door import Finished, Probe
from cgo._engine.memory import Memory
from cgo._engine.probes import Probes, Request
from cgo._engine.schedule import Portfolio
from cgo._engine.site import Site, bound
from cgo._execution.interrupts import shielded
from cgo._language.plan import Call


def probes_points(call: Call) -> bool:
    """Whether a heuristic is a search. If its code hides that, its probes are answered at once instead."""
    return any(_mentions_probe(each.rule.function) for each in call.calls())


@cache
def _mentions_probe(function: Callable[..., Any]) -> bool:
    """Looks through the function, and the functions and classes of its own package that it names."""
    package, waiting, seen = (function.__module__ or "").partition(".")[0], list[Any]([function]), set()
    while waiting and package != "cgo":
        each = waiting.pop()
        if not isinstance(each, type | FunctionType) or each in seen:
            continue
        seen.add(each)
        if (each.__module__ or "").partition(".")[0] != package:
            continue
        if isinstance(each, type):
            waiting += [*vars(each).values(), *each.__bases__]
        elif "probe" in (names := names_in(each.__code__)):
            return True
        else:
            waiting += [getattr(each, "__wrapped__", None), *map(each.__globals__.get, names)]
    return False


class _Search:
    """One row's step in one lane. It has a `request` while it is under way."""

    def __init__(self, site: Site, step: Step, run: int, group: int) -> None:
        self.site, self._step, self.at = site, step, (run, group, site.maker)
        self.request: Request | None = None
        self.ending = False
        self.thread: greenlet | None = None

    @shielded
    def _serve(self, _: None) -> None:
        while self.thread:
            with contextlib.suppress(Finished):
                self._step()
            self.request = None
            self.thread.parent.switch()

    def resume(self, answer: Probe | None) -> None:
        """Go on until the next probe, or the end of the step."""
        if self.thread is None:
            self.thread = greenlet(self._serve)
            self.thread.gr_context = contextvars.copy_context()  # NumPy keeps its settings there
        self.thread.switch(answer)

    def ask(self, request: Request) -> Probe | None:
        """Wait for the answer. After one refusal, there is none until the step ends."""
        if self.ending or self.thread is None:
            return None
        self.request = request
        answer: Probe | None = self.thread.parent.switch()
        self.ending = answer is None
        return answer


class Searches:
    """The searches of an engine.

    Under a weights rule that governs, a search writes to a chunk of its own and may last many cycles. Its agents are
    free meanwhile, and get its points in the cycle after it ends. Otherwise it ends in the cycle in which it began.
    """

    def __init__(self, memory: Memory, probes: Probes) -> None:
        self._memory, self._probes, plan = memory, probes, memory.plan
        self.governed = bool(plan.policy and plan.policy.rule.governs)
        whole = not memory.space.in_parts  # parts of a point are searched in turn, and may change process
        self.rows = frozenset(place for place, row in enumerate(plan.rows) if whole and probes_points(row.call))
        self._all: dict[tuple[int, int, int], _Search] = {}
        self._under_way: dict[tuple[int, int, int], _Search] = {}
        self._ended: list[_Search] = []
        self._running: _Search | None = None

    def probe(self, run: int, group: int, x: Floats, maker: int) -> Probe:
        """What `Site.probe` does."""
        x, search, (runs, groups) = np.array(x, dtype=np.float64, ndmin=2, order="C"), self._running, self._memory.lanes
        if not (0 <= run < runs and 0 <= group < groups):
            raise IndexError(f"probe was given run {run} of {runs} and group {group} of {groups}")
        if x.ndim > 2 or x.shape[1] > self._memory.space.whole.lower.shape[1] - self._memory.space.box.start[group]:
            raise ValueError(f"probe takes points of the group's width, one to a row, but got the shape {x.shape}")
        request = Request(int(run), int(group), x, maker)
        pauses = search is not None and search.thread is getcurrent()
        answer = search.ask(request) if search and pauses else self._probes.answer([request])[0]
        if answer is None:
            raise Finished
        return answer

    def starting(self, site: Site) -> Step:
        """The step that starts a row's searches, for the agents of `site.work`."""
        memory, crew, row = self._memory, site.work, site.maker
        own = crew._replace(agents=crew.agents.copy(), counts=crew.counts.copy())
        target = memory.states(crew.agents.shape[2])._replace(size=memory.population) if self.governed else site.target
        # A plugin may read and write `site.candidates`, which other rows go on using while it is paused.
        copies = self.governed and not all(each.rule.shipped for each in memory.plan.rows[row].call.calls())
        for run, group in np.ndindex(memory.lanes):
            work = own._replace(lanes=np.array([[run, group]]), live=np.ones(1, dtype=np.int64))
            here = site.at(work=work, target=target, _candidates=target if copies else None)
            self._all[run, group, row] = _Search(here, bound(memory, memory.plan.rows[row].call)(here), run, group)
        starters = np.zeros_like(crew.lanes)
        enrol = _enrol.bind(crew, own, site.target, target, starters)

        def start() -> None:
            if count := enrol():
                for run, group in starters[:count].tolist():
                    search = self._under_way[run, group, row] = self._all[run, group, row]
                    if copies:
                        target.x[run, group], target.tags[run, group] = (each[run, group] for each in site.target[:2])
                    search.ending, site.search.paused[search.at] = False, True
                    self._resume(search, None)

        return start

    def _resume(self, search: _Search, answer: Probe | None) -> None:
        self._running = search
        try:
            search.resume(answer)
        finally:
            self._running = None
        if search.request is None:
            del self._under_way[search.at]
            if self.governed:
                self._ended.append(search)
            else:
                search.site.search.paused[search.at] = False

    def _round(self, going: list[_Search], crew: Work | None) -> None:
        requests = [search.request for search in going if search.request]
        for search, answer in zip(going, self._probes.answer(requests, crew), strict=True):
            self._resume(search, answer)

    def to_the_end(self, crew: Work) -> Step:
        """The step that lets every search finish, a batch at a time. The candidates of `crew` join the first."""

        def step() -> None:
            first = True
            while self._under_way:
                self._round([self._under_way[at] for at in sorted(self._under_way)], crew if first else None)
                first = False

        return step

    def as_allowed(self, crew: Work, portfolio: Portfolio, asked: Work, policy: Step) -> Step:
        """As `to_the_end`, but a lane's searches go on only until one ends or the weights call for another row.

        `policy` is the step of the weights rule, which serves the lanes of `asked`.
        """
        weights, alone = portfolio.weights, np.zeros(self._memory.lanes, dtype=np.bool_)
        find_alone = _alone.bind(asked, portfolio, alone)

        def step() -> None:
            listed = sorted(self._under_way.items())
            going, first = [each for at, each in listed if weights[at] != 0 and self._probes.goes_on(at[0])], True
            while going := self._undropped(going, weights):
                self._round(going, crew if first else None)
                first, served = False, dict.fromkeys(each.at[:2] for each in going)
                asked.lanes[: len(served)], asked.live[0] = list(served), len(served)
                policy()
                if not find_alone():
                    return
                for each in self._ended:
                    served.pop(each.at[:2], None)
                going = [each for at, each in listed if at[:2] in served and alone[at[:2]] and weights[at] != 0]

        return lambda: step() if self._under_way else None

    def _undropped(self, going: list[_Search], weights: Floats) -> list[_Search]:
        for search in going:
            if weights[search.at] < 0 and search.request:
                self._resume(search, None)
        return [search for search in going if search.request]

    def handing_over(self, portfolio: Portfolio) -> tuple[Step, Step]:
        """The steps before and after agents choose their rows, which give them the points of searches that ended."""
        candidates, population, rows = self._memory.candidates, self._memory.population, len(self._memory.plan.rows)
        handed: list[tuple[_Search, Any]] = []

        def hold() -> None:
            for search in sorted(self._ended, key=lambda each: each.at) if self._ended else ():
                (run, group, row), work = search.at, search.site.work
                listed = work.agents[run, group, : work.counts[run, group]]
                listed = listed[listed < population[run, group]]
                if (portfolio.held[run, group, listed] < 0).all():  # or else it waits for the next cycle
                    portfolio.held[run, group, listed] = rows + row
                    handed.append((search, (run, group, listed)))
                    self._ended.remove(search)

        def hand_over() -> None:
            while handed:
                search, at = handed.pop()
                candidates.x[at], candidates.tags[at] = search.site.target.x[at], search.site.target.tags[at]
                portfolio.held[at], search.site.search.paused[search.at] = -1, False

        return hold, hand_over

    def end(self) -> None:
        """The runs are over: let the searches that are under way wind up."""
        for search in list(self._under_way.values()):
            self._resume(search, None)

    def abandon(self) -> None:
        """Unwind every greenlet, which no garbage collector would do."""
        for search in self._all.values():
            search.ending = True
            if thread := search.thread:
                with contextlib.suppress(Exception):  # the error that ended the run is the one to report
                    thread.throw()
            search.thread = None


@kernel
def _enrol(crew: Work, own: Work, candidates: States, target: States, starters: Any) -> int:
    """List in `starters` the lanes in which agents chose the row, and give their searches those agents."""
    count = 0
    for run, group in lanes(crew):
        for place, agent in enumerate(agents(crew, run, group)):
            own.agents[run, group, place] = agent
            copy_state(candidates, (run, group, agent), target, (run, group, agent))
        if crew.counts[run, group] > 0:
            own.counts[run, group], starters[count, 0], starters[count, 1] = crew.counts[run, group], run, group
            count += 1
    return count


@kernel
def _alone(work: Work, portfolio: Portfolio, alone: NDArray[np.bool_]) -> bool:
    """Mark the lanes in which the weights call for no row that agents would choose, and say whether there is any."""
    some = False
    for run, group in lanes(work):
        alone[run, group] = True
        for row in range(len(portfolio.takes)):
            wanted = portfolio.open[run, group, row] and portfolio.weights[run, group, row] > 0
            alone[run, group] &= portfolio.paused[run, group, row] or not wanted
        some |= alone[run, group]
    return some

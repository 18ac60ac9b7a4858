"""One cycle of Algorithm 1 of Xie, Liu and Wang (2014), as a list of steps with every name looked up beforehand."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from cgo._components.arrays import MAKER, Work
from cgo._components.kernels import Step, sequence
from cgo._engine import neighbourhoods
from cgo._engine.evaluation import EvaluationSteps
from cgo._engine.formulas.rules import accept
from cgo._engine.formulas.steps import ageing, varying
from cgo._engine.memory import Memory
from cgo._engine.partners import partners_of, peers_steps
from cgo._engine.schedule import Portfolio, choose, give_turn
from cgo._engine.searches import Searches
from cgo._engine.site import Site, Varying, bound
from cgo._engine.transfers import count_helpers
from cgo._language.limits import MAGNITUDE
from cgo._language.plan import Exchange, Formula, Timing


def build_cycle(memory: Memory, evaluation: EvaluationSteps, searches: Searches, site: Site, groups: range) -> Step:
    """The step for a whole cycle. `site.work` lists every lane."""
    exchanges = [_exchange(memory, site, each) for each in memory.plan.exchanges]
    generations = (
        _turns(memory, evaluation, searches, site, groups)
        if memory.space.grouping.block
        else _generation(memory, evaluation, searches, site)
    )
    draw, show = peers_steps(memory, site)
    regroup = evaluation.regrouping.step(site.work) if evaluation.regrouping else None
    return sequence(_moving(evaluation, site), draw, *exchanges, show, regroup, generations)


def _with_own_lanes(work: Work) -> Work:
    """The same work, with a list of lanes that can be narrowed."""
    return work._replace(lanes=work.lanes.copy(), live=work.live.copy())


def _moving(evaluation: EvaluationSteps, site: Site) -> Step | None:
    """Line 5: the facilitator may move the landscape, and the keys follow."""
    move = evaluation.landscape.move
    rescore = evaluation.scoring(evaluation.remembered(), site.work)
    return move and (lambda: move() and rescore())


def _test(memory: Memory, site: Site, timing: Timing) -> Callable[[], Any] | None:
    """A function that says where a row applies now, as anything that broadcasts to (run, group). None if always."""
    answers = [(bound(memory, call)(site), wanted) for call, wanted in timing.tests]
    changing = [(answer, wanted) for answer, wanted in answers if callable(answer)]
    fixed = np.ones(memory.lanes, dtype=np.bool_)
    for answer, wanted in answers:
        fixed &= callable(answer) or np.asarray(answer) == wanted
    if timing.every == 1 and not changing and fixed.all():
        return None

    def test() -> Any:
        holds = fixed if site.search.cycle[0] % timing.every == 0 else False
        for answer, wanted in changing:  # each is asked in every cycle, since it may be keeping count
            holds = holds & (answer() == wanted)
        return holds

    return test


def _exchange(memory: Memory, site: Site, exchange: Exchange) -> Step:
    test, everyone = _test(memory, site, exchange.timing), site.work
    work = _with_own_lanes(everyone) if test else everyone
    source = exchange.source and memory.chunks[exchange.source.name]
    steps = []
    for target in exchange.targets:
        here = site.at(work=work, source=source, target=memory.chunks[target.name])
        steps.append(bound(memory, exchange.call)(here))
        steps.append(here.scoring(here.target) if memory.plan.chunks[target.name].holds_points else None)
    step = sequence(*steps)
    if test is None:
        return step

    def when_due() -> None:
        holds = test()
        if np.any(holds):
            listed = everyone.lanes[: everyone.live[0]]
            listed = listed[np.broadcast_to(holds, memory.lanes)[listed[:, 0], listed[:, 1]]]
            work.lanes[: len(listed)], work.live[0] = listed, len(listed)
            step()

    return when_due


def _turns(memory: Memory, evaluation: EvaluationSteps, searches: Searches, site: Site, groups: range) -> Step:
    """Groups that hold parts of one point act one after another, each seeing what the last one did."""
    grouping, runs = memory.space.grouping, evaluation.door.ledger.runs
    turn = _with_own_lanes(site.work)
    refresh = evaluation.again(turn) if grouping.refresh else sequence()
    generation, begin = _generation(memory, evaluation, searches, site.at(work=turn)), give_turn.entry(turn, runs, 0)

    def take_turns() -> None:
        for group in groups:
            if begin(turn, runs, group):
                refresh()
            for _ in range(grouping.stay):
                if not begin(turn, runs, group):
                    return
                generation()
                if grouping.stay > 1 and (memory.candidates.tags[:, group, :, MAKER] < 0).all():
                    break  # every agent rests

    return take_turns


class _Crews:
    """The work of each set of choices that a step serves. See `Portfolio.serves` for their numbers."""

    def __init__(self, memory: Memory, searches: Searches, site: Site) -> None:
        rows, self._work, search = memory.plan.rows, site.work, site.search
        late = searches.rows if searches.governed else frozenset()
        giving = [place + len(rows) * (place in late) for place in range(len(rows))]
        self.everyone = frozenset(giving)
        self.starting = frozenset(range(len(rows)))
        """Those that generate, or start a search, in this cycle."""
        self.waiting = self.everyone - searches.rows
        """Those whose candidates are ready when the searches ask for their first points."""
        self.updating = {
            name: frozenset(choice for choice, row in zip(giving, rows, strict=True) if name in row.updates)
            for name in memory.plan.updating
        }
        alone = [frozenset([place]) for place in range(len(rows))]
        self._sets = list(dict.fromkeys([self.everyone, self.starting, self.waiting, *alone, *self.updating.values()]))
        self.portfolio = Portfolio(
            search.weights,
            search.open,
            search.paused,
            np.full(site.work.agents.shape, -1),
            search.takes,
            np.array([[choice in each for choice in range(2 * len(rows))] for each in self._sets]),
            np.zeros((len(self._sets), *site.work.agents.shape), dtype=np.int64),
            np.zeros((len(self._sets), *memory.lanes), dtype=np.int64),
        )

    def of(self, choices: frozenset[int]) -> Work:
        crew = self._sets.index(choices)
        return self._work._replace(agents=self.portfolio.agents[crew], counts=self.portfolio.counts[crew])


def _generation(memory: Memory, evaluation: EvaluationSteps, searches: Searches, site: Site) -> Step:
    """Lines 6 to 16: choose rows, generate from memories that do not change meanwhile, evaluate, update."""
    plan, crews = memory.plan, _Crews(memory, searches, site)
    sites = [site.at(work=crews.of(frozenset([place])), maker=place) for place in range(len(plan.rows))]
    everyone, portfolio = site.at(work=crews.of(crews.everyone)), crews.portfolio
    scratch = np.zeros(len(plan.rows), dtype=np.int64), np.zeros(len(plan.rows)), np.zeros(plan.agents, dtype=np.int64)
    list_neighbours, copy_neighbours = neighbourhoods.refreshing(memory, site, crews.of(crews.starting))
    steps: list[Step | None] = [list_neighbours]
    steps += [_reweighting(site, place, row.schedule) for place, row in enumerate(plan.rows) if row.schedule]
    steps += [
        _opening(portfolio, here.maker, _test(memory, here, row.timing))
        for row, here in zip(plan.rows, sites, strict=True)
    ]
    generating = [
        searches.starting(here) if here.maker in searches.rows else bound(memory, row.call)(here)
        for row, here in zip(plan.rows, sites, strict=True)
    ]
    choosing = sequence(
        choose.bind(site.work, portfolio, memory.candidates, site.search.cycle, *scratch), copy_neighbours
    )
    evaluating = evaluation.of(memory.candidates, everyone.work)
    updating = _updating(memory, crews, site, sites)
    if site.search.objectives > 1 and not memory.chunks_of_points("shared"):
        updating = sequence(updating, evaluation.noting_gains(everyone.at(source=memory.candidates)))
    if searches.governed:
        before, rounds = _governing(memory, searches, crews, everyone, choosing)
        return sequence(*steps, before, *generating, rounds, evaluating, updating)
    rounds = searches.to_the_end(crews.of(crews.waiting)) if searches.rows else sequence()
    steps += [choosing, *generating, rounds, evaluating, updating]
    return sequence(*steps, bound(memory, plan.policy)(everyone) if plan.policy else None)


def _governing(memory: Memory, searches: Searches, crews: _Crews, site: Site, choosing: Step) -> tuple[Step, Step]:
    """The steps that choose rows and that let searches go on, where the weights rule decides before every batch."""
    assert memory.plan.policy is not None
    every = site.work
    asked = _with_own_lanes(every)
    policy = bound(memory, memory.plan.policy)(site.at(work=asked))
    ask_all = partial(np.copyto, asked.lanes, every.lanes), partial(np.copyto, asked.live, every.live)
    hold, hand_over = searches.handing_over(crews.portfolio)
    rounds = searches.as_allowed(crews.of(crews.waiting), crews.portfolio, asked, policy)
    return sequence(*ask_all, policy, hold, choosing, hand_over), rounds


def _updating(memory: Memory, crews: _Crews, site: Site, sites: list[Site]) -> Step:
    plan, steps = memory.plan, list[Step | None]()
    for name, rows in crews.updating.items():
        chunk = plan.chunks[name]
        assert chunk.update is not None
        source = memory.chunks.get(chunk.source, memory.candidates)
        here = site.at(work=crews.of(rows), source=source, target=memory.chunks[name])
        steps += [None if chunk.update.rule.function is accept else ageing(here), bound(memory, chunk.update)(here)]
    for row, here in zip(plan.rows, sites, strict=True):
        peers = [
            read.name
            for read in row.call.reads()
            if read.name in plan.chunks and plan.chunks[read.name].tier == "peers"
        ]
        if peers and plan.layout == "tasks":
            steps.append(count_helpers.bind(here.work, partners_of(memory, peers[0]), site.search.helped))
    return sequence(*steps)


def _reweighting(site: Site, row: int, schedule: Formula) -> Step:
    weights, work_out = varying(site, Varying(schedule, (0.0, MAGNITUDE), per_agent=False))
    columns = site.search.weights[..., row], site.search.written[..., row]
    return sequence(work_out, *(partial(np.copyto, column, weights) for column in columns))


def _opening(portfolio: Portfolio, row: int, test: Callable[[], Any] | None) -> Step | None:
    is_open, paused = portfolio.open[..., row], portfolio.paused[..., row]
    return test and (lambda: np.logical_or(test(), paused, out=is_open))

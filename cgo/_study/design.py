"""Designs a portfolio as section 4.1 of Xie, Liu and Wang (2014) does by hand, within a budget of evaluations."""

import math
import random
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, islice, zip_longest

import numpy as np

from cgo._components.arrays import Floats
from cgo._engine.results import Result
from cgo._engine.space import facts_of
from cgo._errors import Error
from cgo._problems.model import AnyProblem, most_objectives, signs_of, tasks_of
from cgo._study.portfolios import Portfolio, PortfolioSpace
from cgo._study.records import Records
from cgo._study.runner import ScriptWarning, run_study
from cgo._study.settings import USUAL_RUNS, Settings, seed_of_run

_SHARES = {"alone": 0.1, "race": 0.7, "verdict": 0.2}
_TEAMS = 4
_ROUNDS = 4
_SOLVED = 1e-5
"""The paper counts a problem as solved when the mean error is below this."""


@dataclass
class Design:
    """A loss is how many powers of ten the mean error lies above that of a solved problem, averaged over problems."""

    alone: dict[str, float] = field(default_factory=dict)
    teams: list[tuple[str, ...]] = field(default_factory=list)
    raced: int = 0
    winner: Portfolio = ()
    single: Portfolio = ()
    verdicts: dict[str, tuple[Records, float, float]] = field(default_factory=dict)
    """For the problems seen and those held out: the fresh runs, the winner's loss and the best single heuristic's."""
    evaluations: int = 0


def losses(results: list[list[list[Result]]], problems: Sequence[AnyProblem]) -> Floats:
    """(portfolio, task) from results by portfolio, problem and run. An infeasible run is ten times the worst error."""
    columns = []
    for place, problem in enumerate(problems):
        for k, task in enumerate(tasks_of(problem)):
            runs = [[each.tasks[k] if each.tasks else each for each in row[place]] for row in results]
            costs = np.array(
                [[each.f * signs_of(task)[0] if each.feasible else np.inf for each in row] for row in runs]
            )
            found = costs[np.isfinite(costs)]
            least = found.min() if task.optimum is None and len(found) else (task.optimum or 0.0) * signs_of(task)[0]
            floor = _SOLVED if task.optimum is not None else 1e-8 * max(abs(least), 1e-8)
            worst = 10 * max(found.max(initial=least) - least, abs(least), floor)
            errors = np.where(np.isfinite(costs), np.maximum(costs - least, 0.0), worst)
            columns.append(np.log10(np.maximum(errors.mean(axis=1) / floor, 1.0)))
    return np.column_stack(columns)


class Designer:
    """`settings` gives the seed, the workers and each run's budget. `say` is told of each stage as it begins."""

    def __init__(
        self,
        space: PortfolioSpace,
        seen: Sequence[AnyProblem],
        held_out: Sequence[AnyProblem],
        settings: Settings,
        say: Callable[[str], None],
    ) -> None:
        self._space, self._seen, self._held_out, self._settings, self._say = space, seen, held_out, settings, say
        self._design, self._stage = Design(), 0
        if any(most_objectives(problem) > 1 for problem in (*seen, *held_out)):
            raise Error("a design compares by one objective, but a problem has several")

    def run(self, heuristics: Sequence[str], total: int | None) -> Design:
        """Measure, choose, race and judge, in at most `total` evaluations."""
        design = self._design
        singles: list[Portfolio] = [(member,) for member in map(self._space.alone, heuristics) if member]
        if len(singles) < 2:
            raise Error(f"a design needs two heuristics that run on these problems, but only {len(singles)} does")
        runs = self._affordable(singles, total)
        self._say(f"measuring {len(singles)} heuristics alone")
        each = int(_SHARES["alone"] * runs / len(singles) / len(self._seen))
        alone = losses(self._results(singles, self._seen, each)[0], self._seen)
        design.alone = {single[0].name: float(loss) for single, loss in zip(singles, alone.mean(axis=1), strict=True)}
        design.single = singles[int(alone.mean(axis=1).argmin())]
        teams = [tuple(singles[place][0] for place in team) for team in _complementary(alone)]
        design.teams = [tuple(member.name for member in team) for team in teams]
        design.winner = self._race(teams, int(_SHARES["race"] * runs / len(self._seen)))
        self._judge(int(_SHARES["verdict"] * runs / 2 / (len(self._seen) + len(self._held_out))))
        return design

    def _affordable(self, singles: list[Portfolio], total: int | None) -> int:
        """How many runs fit. Each is held to one budget, so that costly heuristics get no more than others."""
        if self._settings.budget is None:
            algorithm = self._space.algorithm(singles[0], "portfolio")
            facts = [facts_of(problem) for problem in (*self._seen, *self._held_out)]
            plans = [(algorithm.plan(each), each.tasks) for each in facts]
            length = max(plan.budget or plan.agents * tasks * (plan.cycles or 1) for plan, tasks in plans)
            self._settings = replace(self._settings, budget=length)
        budget = self._settings.budget or 1
        needs = {"alone": len(singles) * len(self._seen), "race": 8 * len(self._seen)}
        needs["verdict"] = 4 * (len(self._seen) + len(self._held_out))
        least = math.ceil(max(needs[stage] / share for stage, share in _SHARES.items())) + 1
        if total is not None and total < least * budget:
            raise Error(
                f"with runs of {budget:,} evaluations, this design needs a total of at least {least * budget:,}"
            )
        return max(USUAL_RUNS, least) if total is None else total // budget

    def _results(
        self, portfolios: Sequence[Portfolio], problems: Sequence[AnyProblem], runs: int, names: Sequence[str] = ()
    ) -> tuple[list[list[list[Result]]], Records]:
        """Run portfolios on seeds that no earlier stage has used."""
        self._stage += 1
        labels = names or [f"portfolio {place}" for place in range(len(portfolios))]
        algorithms = [
            self._space.algorithm(portfolio, label) for portfolio, label in zip(portfolios, labels, strict=True)
        ]
        seed = seed_of_run(self._settings.seed or 0, self._stage)
        with warnings.catch_warnings(action="ignore", category=ScriptWarning):  # a poor portfolio just loses the race
            outcome = run_study(algorithms, problems, replace(self._settings, runs=runs, seed=seed), single=False)
        if outcome.interrupted:
            raise KeyboardInterrupt
        cells: dict[tuple[str, str], list[Result]] = {}
        for each in outcome.records.runs:
            if each.result is None:
                raise Error(f"a run on {each.problem} failed: {each.error}")
            cells.setdefault((each.algorithm, each.problem), []).append(each.result)
            self._design.evaluations += each.result.evaluations
        records = outcome.records
        return [
            [cells[algorithm, problem] for problem in records.problems] for algorithm in records.algorithms
        ], records

    def _race(self, teams: list[Portfolio], allowance: int) -> Portfolio:
        """Successive halving: each round spends an equal part of `allowance` runs a problem, and keeps a third."""
        rng = random.Random(self._settings.seed)
        variants = zip_longest(*(self._space.variants(team, rng) for team in teams))
        rounds = min(_ROUNDS, max(1, allowance // 12))
        entries = max(3, min(2 * 3 ** (rounds - 1), allowance // rounds // 2) + 1)
        field_ = [self._design.single, *islice((each for turn in variants for each in turn if each), entries - 1)]
        self._design.raced = len(field_)
        history: list[list[list[Result]]] = [[[] for _ in self._seen] for _ in field_]
        for number in range(rounds):
            runs = allowance // rounds // len(field_)
            self._say(f"racing {len(field_)} portfolios, {runs} runs on each problem")
            for old, new in zip(history, self._results(field_, self._seen, runs)[0], strict=True):
                for cell, more in zip(old, new, strict=True):
                    cell += more
            order = np.argsort(losses(history, self._seen).mean(axis=1), kind="stable")
            kept = order[: 1 if number == rounds - 1 else max(2, len(field_) // 3)]
            field_, history = [field_[place] for place in kept], [history[place] for place in kept]
        return field_[0]

    def _judge(self, runs: int) -> None:
        design = self._design
        self._say(f"comparing the winner with {design.single[0].name} alone, on {runs} fresh seeds")
        for title, problems in (("seen", self._seen), ("held out", self._held_out)):
            if problems:
                names = "designed", f"{design.single[0].name} alone"
                results, records = self._results([design.winner, design.single], problems, runs, names)
                winner, single = losses(results, problems).mean(axis=1).tolist()
                design.verdicts[title] = records, winner, single


def _complementary(alone: Floats) -> list[tuple[int, ...]]:
    """The pairs and triples that would lose least if each problem got its best member. A third must earn its place."""

    def promise(team: tuple[int, ...]) -> float:
        return alone[list(team)].min(axis=0).mean() + 0.02 * len(team) + 1e-3 * alone[list(team)].mean()

    teams = [team for size in (2, 3) for team in combinations(range(len(alone)), size)]
    return sorted(teams, key=promise)[:_TEAMS]

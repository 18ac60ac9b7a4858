"""The space that `cgo design` searches: valid cases over a script's heuristics, each as the text of a script."""

import random
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, combinations, islice, product
from math import gcd

from cgo._errors import pick_name
from cgo._language.algorithm import Algorithm
from cgo._language.diagnostics import ScriptError
from cgo._language.plan import Facts, Plan

_WEIGHTS = (1, 2, 4)
_MOST_TRIED = 64


@dataclass(frozen=True)
class Member:
    """A row of a case. Without `updates` it has the default list."""

    name: str
    weight: int = 1
    take: int = 0
    updates: tuple[str, ...] = ()

    def __str__(self) -> str:
        take = f" take {self.take}" if self.take else ""
        return f"{self.name} weight {self.weight}{take}" + (
            f" updates {', '.join(self.updates)}" if self.updates else ""
        )


Portfolio = tuple[Member, ...]


def _subsets(items: Sequence[str]) -> Iterator[tuple[str, ...]]:
    """Smallest first."""
    return chain.from_iterable(combinations(items, size) for size in range(len(items) + 1))


class PortfolioSpace:
    """Portfolios run under the settings at the top of the script, and must fit every problem."""

    def __init__(self, base: Algorithm, facts: Sequence[Facts], params: Mapping[str, float]) -> None:
        self._base, self._facts = base, list(dict.fromkeys(facts))
        self._params = {pick_name(name, base.script.top.params, "param"): value for name, value in params.items()}
        self._memories = [name for name, tier in base.graph.tiers.items() if tier in ("agent", "group")]

    def text(self, portfolio: Portfolio, included: str | None = None) -> str:
        """A script whose only case is the portfolio. `included` is how it names the base script."""
        params = "".join(f"param {name} = {value:.15g}\n" for name, value in self._params.items())
        rows = "".join(f"    {member}\n" for member in portfolio)
        return f'include "{included or self._base.script_name}"\n{params}\nSPEC-MM\n  case Designed\n{rows}'

    def algorithm(self, portfolio: Portfolio, name: str) -> Algorithm:
        return Algorithm(name, saved={"": self.text(portfolio)})

    def _plan(self, portfolio: Portfolio) -> Plan | None:
        algorithm = self.algorithm(portfolio, "portfolio")
        try:
            return [algorithm.plan(facts) for facts in self._facts][-1]
        except ScriptError:
            return None

    def alone(self, name: str) -> Member | None:
        """A heuristic with the fewest updates under which it runs alone, and `take` if a case gives it one."""
        blocks = self._base.script.cases.values()
        takes = any(
            each.name.text == "take"
            for block in blocks
            if name in block.members
            for each in block.members[name].clauses
        )
        for updates in islice(_subsets(self._memories), 4 * _MOST_TRIED):
            if plan := self._plan((Member(name, 1, int(takes), updates),)):
                return Member(name, 1, int(takes), plan.rows[0].updates)
        return None

    def variants(self, members: Portfolio, rng: random.Random) -> Iterator[Portfolio]:
        """Valid weights and update lists for some heuristics: independent, then sharing all, then others at random."""
        pooled = [name for name in self._memories if any(name in member.updates for member in members)]

        def sharing(member: Member, extra: Sequence[str]) -> Member:
            return replace(member, updates=tuple(name for name in pooled if name in member.updates or name in extra))

        def valid(portfolio: Portfolio) -> bool:
            return self._plan(portfolio) is not None

        choices = [
            list(dict.fromkeys(sharing(member, extra) for extra in islice(_subsets(pooled), _MOST_TRIED)))
            for member in members
        ]
        ratios = [each for each in product(_WEIGHTS, repeat=len(members)) if gcd(*each) == 1]
        drawn = (
            tuple(
                replace(rng.choice(rows), weight=weight)
                for rows, weight in zip(choices, rng.choice(ratios), strict=True)
            )
            for _ in range(8 * _MOST_TRIED)
        )
        first = [tuple(rows[0] for rows in choices), tuple(sharing(member, pooled) for member in members)]
        return filter(valid, dict.fromkeys(chain(first, drawn)))

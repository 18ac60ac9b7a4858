"""Checks a request against what a store already holds. One that conflicts with it is refused, and nothing changes."""

from dataclasses import replace
from typing import Any

from cgo._engine.results import to_json
from cgo._errors import StoreError
from cgo._problems.model import AnyProblem
from cgo._study.identity import changed_parts, changed_value, problem_change, script_change
from cgo._study.records import AlgorithmRecord, ProblemRecord, Records
from cgo._study.settings import Settings, fresh_seed
from cgo._study.store import Store
from cgo._version import VERSION


class Resumption:
    """`held` is what the store holds, and grows by what is admitted.

    A study may gain algorithms, problems and runs, but its terms stay. One optimisation (`single`) keeps its algorithm
    and problem, but may go on to a larger budget or another target.
    """

    def __init__(self, store: Store | None, single: bool) -> None:
        self._store, self._single = store, single
        self.held = store.read() if store else Records()

    def _refuse(self, why: str) -> StoreError:
        return StoreError(
            f"the store {self._store and self._store.path} {why}. It is unchanged; name a new store to start afresh"
        )

    def settle(self, asked: Settings) -> None:
        """Merge the settings. What the caller leaves open is taken from the store."""
        held = self.held.settings
        # One optimisation may change its terms only if it is all that the store holds: runs must stay comparable.
        alone = len(self.held.algorithms) * len(self.held.problems) <= 1 and asked.runs >= held.get("runs", 0)
        free = ("budget", "target", "patience") if self._single and alone else ()
        given = {
            key: to_json(getattr(asked, key)) for key in ("seed", "budget", "target", "patience", "tolerance", "data")
        }
        budgets = held.get("budgets", [asked.budget])
        if held and free and asked.budget not in (None, held["budget"]):
            if (asked.budget or 0) <= (spent := held["budget"] or self._spent()):
                raise self._refuse(f"already reaches a budget of {spent:,}, so it cannot go on to {asked.budget:,}")
            budgets = [*budgets, asked.budget]
        for key in ("seed", "budget", "target", "patience"):
            if held and key not in free and given[key] not in (None, held[key]):
                unset = "each script's own budget" if key == "budget" else f"no {key}"
                old = unset if held[key] is None else f"{key} {held[key]}"
                raise self._refuse(f"was made with {old}, not {given[key]}")
        inherited = {key: held.get(key) for key in given if given[key] is None and (key == "budget" or key not in free)}
        merged = given | inherited | {"budgets": budgets, "runs": max(asked.runs, held.get("runs", 0))}
        held |= merged | {"seed": fresh_seed() if merged["seed"] is None else merged["seed"]}
        held.setdefault("version", VERSION)

    def _spent(self) -> int:
        """The most that any run has evaluated, even one that was killed before it had a result."""
        expensive = [task for each in self.held.problems.values() for task in each.expensive]
        journalled = self._store.longest_journal(expensive) if self._store else 0
        return max([journalled, *(each.result.evaluations for each in self.held.runs if each.result)])

    def terms(self) -> dict[str, Any]:
        """What a stored run must have been made under, to stand for one that is asked now."""
        return {key: self.held.settings[key] for key in ("budgets", "target", "patience")}

    def admit_algorithm(self, new: AlgorithmRecord) -> str:
        """The algorithm's label in the store."""
        known = self.held.algorithms
        old = known.get(new.label)
        if old is None and self._single and known:
            old = next(
                (
                    each
                    for each in known.values()
                    if (each.case, each.params) == (new.case, new.params) and not script_change(each, new)
                ),
                None,
            )
            if old is None:
                raise self._refuse(f"belongs to another script, case or params: {', '.join(known)}, not {new.label}")
        if old is not None and (change := script_change(old, new)):
            raise self._refuse(f"was made with another script {new.name}: {change}")
        return known.setdefault((old or new).label, new).label

    def admit_problem(self, new: ProblemRecord, problem: AnyProblem) -> str:
        """The problem's label in the store."""
        known = self.held.problems
        old = known.get(new.label)
        if old is None and self._single and known:
            old = next(iter(known.values()))  # a user's function may have been renamed
            if old.builtin or new.builtin or len(known) > 1:
                raise self._refuse(f"belongs to another problem: {', '.join(known)}, not {new.label}")
        if old is not None and (change := problem_change(old, new) or self._function_change(old, new, problem)):
            raise self._refuse(f"belongs to another problem, {old.label}: {change}")
        known[(old or new).label] = replace(new, label=(old or new).label)
        return (old or new).label

    def _function_change(self, old: ProblemRecord, new: ProblemRecord, problem: AnyProblem) -> str | None:
        """Edited functions are accepted if they still give the journalled values, as after mending a crash."""
        tasks = sorted({int(part.partition(".")[0]) for part in changed_parts(old.fingerprint, new.fingerprint)})
        if self._store is None:
            return None
        samples = [entry for task in tasks for entry in self._store.samples(old.label, task)]
        return next(filter(None, (changed_value(problem, entry) for entry in samples)), None)

"""What a study found, worked out once, and said in words."""

from collections import defaultdict
from collections.abc import Collection
from functools import cached_property
from typing import TYPE_CHECKING, Any

from cgo._engine.termination import SUCCESS
from cgo._study.records import Records
from cgo._study.summary import LEVEL, Contest, Sample, contests_of, performance_scores, run_rows, same_keys

if TYPE_CHECKING:
    from cgo._study.statistics import Comparison

_SAME_BUDGET = 1.02
"""Scripts that count cycles differ a little in evaluations, by what their memories cost to fill."""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def p_text(p: float) -> str:
    return f"{p:.3f}" if p >= 0.001 else f"{p:.1e}"


class Findings:
    """A study's records, with its contests and statistics."""

    def __init__(self, records: Records) -> None:
        self.records = records
        self.contests = contests_of(records)
        self.multitask: dict[str, list[Contest]] = {}
        for contest in self.contests:
            if contest.task is not None:
                self.multitask.setdefault(contest.problem.label, []).append(contest)

    @cached_property
    def comparison(self) -> "Comparison | None":
        if len(self.records.algorithms) < 2:
            return None
        from cgo._study.statistics import compare  # SciPy's statistics take a second to load

        return compare(self.contests)

    @cached_property
    def scores(self) -> dict[str, dict[str, float | None]]:
        """The performance scores by multitask problem. One algorithm alone has none."""
        return {label: performance_scores(tasks) for label, tasks in self.multitask.items() if self.comparison}

    def rows(self) -> list[dict[str, Any]]:
        return run_rows(self.records, self.contests)

    def summary(self) -> list[dict[str, Any]]:
        """One flat dict for each algorithm in each contest."""
        rows = []
        for contest in self.contests:
            scores = self.scores.get(contest.problem.label)
            rows += [contest.figures(each) | ({"score": scores[each]} if scores else {}) for each in contest.samples]
        return same_keys(rows)

    def terms(self) -> str:
        """What was run, in one line."""
        records, settings = self.records, self.records.settings
        several = len(records.algorithms) != 1
        who = counted(len(records.algorithms), "algorithm") if several else next(iter(records.algorithms))
        runs = counted(settings.get("runs", 0), "run")
        parts = [f"{who} on {counted(len(records.problems), 'problem')}"]
        parts.append(f"{runs} of {settings['budget']:,} evaluations" if settings.get("budget") else runs)
        named = [key for key in ("target", "patience", "tolerance", "seed") if settings.get(key) is not None]
        return ", ".join([*parts, *(f"{key} {settings[key]}" for key in named)])

    def cautions(self) -> list[str]:
        """Whatever could make the tables mislead."""
        return [*self._losses(), *self._unequal_budgets(), *self._beaten_optima(), *self._nothing_feasible()]

    def _unequal_budgets(self) -> list[str]:
        spent: dict[str, dict[str, int]] = defaultdict(dict)
        for each in self.records.runs if self.records.settings.get("budget") is None else ():
            if each.result and each.result.stop_reason in ("budget", "cycles"):
                spent[each.problem][each.algorithm] = each.result.evaluations
        for problem, counts in spent.items():
            poor, rich = min(counts, key=counts.__getitem__), max(counts, key=counts.__getitem__)
            if counts[rich] > _SAME_BUDGET * counts[poor]:
                gap = f"on {problem}, {poor} made {counts[poor]:,} evaluations and {rich} {counts[rich]:,}"
                return [f"The scripts' own budgets differ: {gap}. Give one budget for all to compare them fairly."]
        return []

    def _beaten_optima(self) -> list[str]:
        for contest in (each for each in self.contests if not each.several_objectives):
            values = [value for sample in contest.samples.values() for value in sample.values.tolist()]
            if values and (optimum := contest.optimum) is not None:
                best = min(values, key=lambda value: contest.sign * value)
                if contest.sign * (optimum - best) > max(SUCCESS, 1e-9 * abs(optimum)):
                    found = f"On {contest.label} a run reached {best:.10g}, beyond the stated optimum {optimum:.10g}"
                    return [f"{found}. Errors and successes there mean little until one of the two is put right."]
        return []

    def _nothing_feasible(self) -> list[str]:
        def hopeless(samples: Collection[Sample]) -> bool:
            return any(each.trials for each in samples) and not any(len(each.values) for each in samples)

        names = [each.label for each in self.contests if each.counts and hopeless(each.samples.values())]
        where = ", ".join(names[:5]) + (f" and {len(names) - 5} more" if names[5:] else "")
        ranked = names and self.comparison
        return [f"No run was feasible on {where}, so the ranks there compare violations."] if ranked else []

    def _losses(self) -> list[str]:
        samples = [sample for contest in self.contests if not contest.task for sample in contest.samples.values()]
        failed, unfinished = sum(each.failed for each in samples), sum(each.unfinished for each in samples)
        parts = [f"{counted(failed, 'run')} failed"] if failed else []
        parts += [f"{counted(unfinished, 'run')} did not finish"] if unfinished else []
        return [f"{' and '.join(parts)}. Such runs enter no figure and no test."] if parts else []

    def verdict(self) -> list[str]:
        """The conclusion in a few sentences, the chief one first."""
        comparison = self.comparison
        if comparison is None:
            return self._alone()
        best, unit = comparison.ranks[comparison.leader], "task" if self.multitask else "problem"
        if best is None:
            return ["No problem has results of every algorithm, so there is no overall ranking."]
        first = [label for label, rank in comparison.ranks.items() if rank == best]
        who = f"{first[0]} ranks first" if len(first) == 1 else f"{', '.join(first[:-1])} and {first[-1]} rank level"
        sentences = [f"{who}, with a mean rank of {best:.2f} over {counted(comparison.blocks, unit)}."]
        if (p := comparison.friedman) is not None:
            test = "Friedman test" if len(comparison.ranks) > 2 else "sign test"
            claim = "The ranks differ significantly" if p <= LEVEL else "The ranks do not differ significantly"
            sentences.append(f"{claim} ({test}, p = {p_text(p)}).")
        if comparison.powerless:
            return [*sentences, "There are too few runs for any rank-sum test to be significant."]
        records = [comparison.record(comparison.leader, other) for other in list(comparison.ranks)[1:]]
        wins, ties, losses = map(sum, zip(*records, strict=True))
        tests = counted(wins + ties + losses, "rank-sum test")
        return [*sentences, f"Of its {tests}, {comparison.leader} wins {wins}, ties {ties} and loses {losses}."]

    def _alone(self) -> list[str]:
        entries = [(each, label) for each in self.contests for label, sample in each.samples.items() if sample.trials]
        if not entries:
            return ["No run has finished."]
        rows = [contest.figures(label) for contest, label in entries]
        who, unit = entries[0][1], "task" if self.multitask else "problem"
        sentences = []
        if len(rows) == 1 and rows[0].get("best") is not None:
            sentences.append(f"The best value that {who} found on {entries[0][0].label} is {rows[0]['best']:.10g}.")
        scored = [row for row in rows if row.get("successes") is not None]
        if len(rows) == 1:
            success = f", and succeeds in {rows[0]['successes']}" if scored else ""
            runs = counted(rows[0]["runs"], "run")
            return [*sentences, f"{who} ends feasible in {rows[0]['feasible']} of {runs}{success}."]
        if scored:
            always = sum(row["successes"] == row["runs"] for row in scored)
            ever = sum(row["successes"] > 0 for row in scored)
            those = counted(len(scored), unit) + (" with a known optimum" if len(scored) < len(rows) else "")
            sentences.append(f"{who} succeeds in every run on {always} of {those}, and at least once on {ever}.")
        always = sum(row["feasible"] == row["runs"] for row in rows)
        return [*sentences, f"{who} ends feasible in every run on {always} of {counted(len(rows), unit)}."]

"""A study's tables as data, for the terminal, HTML, CSV and LaTeX alike."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from cgo._report.findings import Findings, p_text
from cgo._study.summary import Contest


@dataclass(frozen=True)
class Cell:
    """`text` is shown; CSV gets `value` in full."""

    text: str
    value: Any
    strong: bool = False


@dataclass(frozen=True)
class Table:
    """The first `keys` columns name a row. `name` is that of its exported files."""

    name: str
    title: str
    note: str
    columns: list[str]
    rows: list[list[Cell]]
    keys: int = 1


def cell(value: Any, form: str | Callable[[Any], str] = "", strong: bool = False) -> Cell:
    """A value under a format or a function. A dash stands for what is undefined."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return Cell("-", None)
    return Cell(form(value) if callable(form) else format(value, form), value, strong)


def value_text(value: float) -> str:
    """Nine digits, which show an error of 1e-4 on every CEC 2006 problem; four where there is an exponent."""
    return f"{value + 0.0:.9g}" if value == 0 or 1e-4 <= abs(value) < 1e9 else f"{value:.3e}"


def small_text(value: float) -> str:
    return f"{value:.2e}" if value else "0"


def _share(count: int | None, runs: int) -> Cell:
    return cell(None) if count is None or not runs else Cell(f"{count}/{runs}", count / runs)


_VALUES = {"mean": value_text, "sd": small_text, "median": value_text, "best": value_text}
_EFFORT = {"evaluations_to_success": "evals", "success_performance": "SP"}
_INDICATORS = {"gd": "GD", "spacing": "spacing", "spread": "spread", "hvr": "HV ratio", "igd": "IGD"}


def _results(findings: Findings, contests: list[Contest], measures: Callable[[dict[str, Any]], dict[str, Cell]]) -> Any:
    """The columns and rows of a table of results. A column of failures appears only if there are some."""
    winners = findings.comparison.winners if findings.comparison else {}
    lines = [(contest, contest.figures(label)) for contest in contests for label in contest.samples]
    lost = [key for key in ("failed", "unfinished") if any(figures[key] for _, figures in lines)]
    rows = [
        {
            "problem": cell(contest.label + ("" if contest.counts else " (cheap)")),
            "algorithm": cell(figures["algorithm"], strong=figures["algorithm"] in winners.get(contest.label, ())),
            **measures(figures),
            **{key: cell(figures[key]) for key in lost},
        }
        for contest, figures in lines
    ]
    return list(rows[0]), [list(row.values()) for row in rows], 2


def results_table(findings: Findings) -> Table | None:
    contests = [each for each in findings.contests if each.samples and not each.several_objectives]
    scored = any(each.scored for each in contests)

    def measures(figures: dict[str, Any]) -> dict[str, Cell]:
        cells = {key: cell(figures[key], form) for key, form in _VALUES.items()}
        cells["feasible"] = _share(figures["feasible"], figures["runs"])
        if scored:
            cells["success"] = _share(figures["successes"], figures["runs"])
            cells |= {name: cell(figures[key], ",.0f") for key, name in _EFFORT.items()}
        return cells

    note = "Mean, sd, median and best are of the feasible runs."
    if maximised := [each.label for each in contests if each.sign < 0]:
        note += " Higher is better" + ("." if len(maximised) == len(contests) else f" on {', '.join(maximised)}.")
    if scored:
        numeric = findings.records.settings.get("target") not in (None, "optimum")
        goal = "reaches the target" if numeric else "is within 1e-4 of the optimum"
        note += f" Success: a feasible point that {goal}. Evals: the mean evaluations to success."
        note += " SP: success performance, evals over the success rate."
    return Table("results", "Results", note, *_results(findings, contests, measures)) if contests else None


def indicators_table(findings: Findings) -> Table | None:
    contests = [each for each in findings.contests if each.samples and each.several_objectives]

    def measures(figures: dict[str, Any]) -> dict[str, Cell]:
        cells = {name: cell(figures[key], small_text if "gd" in key else ".4f") for key, name in _INDICATORS.items()}
        return cells | {"feasible": _share(figures["feasible"], figures["runs"])}

    note = "Medians of the feasible runs. Higher is better for spread and HV ratio, by which runs are ranked."
    if unknown := [each.label for each in contests if each.front is None]:
        note += f" On {', '.join(unknown)} the reference is the best of all the runs' fronts, not a true front."
    return Table("indicators", "Fronts", note, *_results(findings, contests, measures)) if contests else None


def scores_table(findings: Findings) -> Table | None:
    rows = []
    for problem, scores in findings.scores.items():
        best = min((score for score in scores.values() if score is not None), default=None)
        rows += [[cell(problem), cell(label, "", each == best), cell(each, ".2f")] for label, each in scores.items()]
    note = (
        "The sum, over tasks and runs, of the result less the mean of all algorithms, in their standard deviations."
        " Lower is better. An algorithm with an infeasible run has none."
    )
    if any(task.several_objectives for tasks in findings.multitask.values() for task in tasks):
        note += " A front's result is its IGD."
    columns = ["problem", "algorithm", "score"]
    return Table("scores", "Multitask performance score", note, columns, rows, 2) if rows else None


def record_cell(record: tuple[int, int, int]) -> Cell:
    """Wins, ties and losses. CSV spells them out, since a spreadsheet would take 1/2/3 for a date."""
    return Cell("{}/{}/{}".format(*record), "{} won, {} tied, {} lost".format(*record)) if any(record) else cell(None)


def ranks_table(findings: Findings) -> Table | None:
    comparison = findings.comparison
    if comparison is None:
        return None
    leader = comparison.leader
    rows = [
        [cell(label, strong=label == leader), cell(rank, ".2f"), record_cell(comparison.record(label, leader))]
        for label, rank in comparison.ranks.items()
    ]
    note = (
        "Friedman's mean ranks: lower is better. Win/tie/loss counts how often the row's algorithm beats, ties with and"
        " loses to the first in the table, by rank-sum tests at 5% with Holm's correction."
    )
    if any(contest.raced for contest in findings.contests):
        note += " Runs that succeed are ranked by their evaluations."
    return Table("ranks", "Ranking", note, ["algorithm", "mean rank", "win/tie/loss"], rows)


def main_tables(findings: Findings) -> list[Table]:
    """Those that a terminal and a notebook show."""
    return [table for make in (results_table, indicators_table, scores_table, ranks_table) if (table := make(findings))]


def pairs_table(findings: Findings) -> Table | None:
    comparison = findings.comparison
    if comparison is None or all(duel.first == comparison.leader for duel in comparison.duels):
        return None
    labels = list(comparison.ranks)
    rows = [[cell(first), *(record_cell(comparison.record(first, second)) for second in labels)] for first in labels]
    note = "The wins, ties and losses of the row's algorithm against the column's."
    return Table("pairs", "Each against each", note, ["algorithm", *labels], rows)


def duels_table(findings: Findings) -> Table | None:
    if findings.comparison is None or not findings.comparison.duels:
        return None
    rows = [
        [
            *map(cell, (duel.contest, duel.first, duel.second)),
            cell(duel.outcome, strong=duel.outcome != "tie"),
            cell(duel.effect, ".2f"),
            *(cell(p, p_text) for p in (duel.p, duel.holm, duel.welch)),
        ]
        for duel in findings.comparison.duels
    ]
    note = (
        "Two-sided rank-sum tests, with Holm's correction over this whole table. A is Vargha and Delaney's effect size:"
        " the chance that a run of the algorithm beats one of its opponent. Welch's test is not corrected; it compares"
        " the feasible runs' values, or under a target the evaluations to success."
    )
    columns = ["problem", "algorithm", "against", "outcome", "A", "p", "Holm p", "Welch p"]
    return Table("tests", "Every test", note, columns, rows, 3)

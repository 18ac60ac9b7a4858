"""A Result and a Study as tables in a notebook, in the notebook's own style."""

from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

from cgo._engine.results import Result
from cgo._report.result_facts import result_facts
from cgo._report.templates import environment

if TYPE_CHECKING:
    from cgo._report.findings import Findings

_MOST_LINES = 30
_MOST_ROWS = 200
_MORE = {
    "front": "see .front.f and .front.x",
    "fronts": "see .tasks[k].front",
    "transfers": "see .transfers, and .tasks[k].x for each task's point",
}


@cache
def _macros() -> Any:
    return environment().get_template("notebook.html.jinja").module


def result_html(result: Result) -> str:
    """The lines that `cgo run` prints."""
    return str(_macros().result(result_facts(result, None, _MORE, _MOST_LINES)))


def study_html(findings: "Findings", notes: Sequence[str]) -> str:
    """The tables that `cgo bench` prints, under the verdict."""
    from cgo._report.tables import main_tables

    warnings = [*findings.cautions(), *notes]
    return str(_macros().study(findings.terms(), findings.verdict(), warnings, main_tables(findings), _MOST_ROWS))

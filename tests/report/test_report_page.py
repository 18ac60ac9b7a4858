import base64
import csv
import html
import math
import re
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from paper_studies import front, records_of, run, study_of, tasks

import cgo
from cgo._engine.results import History, Transfers
from cgo._report import curves
from cgo._report.canvas import styled
from cgo._report.details import errors_table
from cgo._report.escaping import csv_text, latex_text
from cgo._report.findings import Findings
from cgo._report.front_figures import fronts

pytestmark = pytest.mark.filterwarnings("error")


def figures(page):
    """The texts in each figure of a page, by its name."""
    found = re.findall(r'id="figure-([\w-]+)".*?base64,([^"]+)"', page.read_text(encoding="utf-8"))
    return {name: set(ElementTree.fromstring(base64.b64decode(data)).itertext()) for name, data in found}


def test_names_stay_text_everywhere(tmp_path):
    names = ["<script>alert(1)</script>", "=SUM(A1)", r"_a $\nope$ 50% & 函数"]
    before = dict(matplotlib.rcParams)
    study = study_of({"<i>$p$</i>": {name: [1.0 + k, 2.0] for k, name in enumerate(names)}})
    page = study.report(tmp_path / "r.html", export=tmp_path / "out", title="<b>mine")
    text = page.read_text(encoding="utf-8")
    assert not re.search("<script|<i>|<b>mine", text)
    assert html.escape(names[0]) in text
    assert {*names, "<i>$p$</i>"} <= figures(page)["convergence"]
    for table in ("results", "runs"):
        with (tmp_path / f"out/{table}.csv").open(encoding="utf-8-sig") as file:
            assert {row["algorithm"] for row in csv.DictReader(file)} == {names[0], "'=SUM(A1)", names[2]}
    latex = (tmp_path / "out/results.tex").read_text(encoding="utf-8")
    assert r"\_a \$\textbackslash{}nope\$ 50\% \& 函数" in latex
    assert r"$7.07 \times 10^{-1}$" in latex
    assert (tmp_path / "out/convergence.pdf").read_bytes().startswith(b"%PDF")
    assert dict(matplotlib.rcParams) == before


def test_a_script_is_shown_in_colour_and_as_text(tmp_path, script):
    path = script('include "classic"  # </pre><img src=x>\ncase Mine\n  DE2\n')
    study = cgo.bench(path, "cec2006/g06", runs=1, budget=70, seed=1, workers=1)
    text = study.report(tmp_path / "r.html").read_text(encoding="utf-8")
    assert re.search('<span style="color: #\\w+">include</span>', text)
    assert "&lt;/pre&gt;&lt;img src=x&gt;" in text and "<img src=x>" not in text


def test_escaping():
    assert [csv_text(each) for each in ("+1", "-x", "@a", " =1", "\t=1", "a=1")] == [
        *("'+1", "'-x", "'@a", "' =1"),
        *("\\t=1", "a=1"),
    ]
    assert latex_text("[a]^{#}") == r"{[}a{]}\textasciicircum{}\{\#\}"


@pytest.mark.parametrize(
    "runs", [["boom"], [math.inf], [run(1.0, violation=math.inf), 1e308], [run(0.0, stop="error")]]
)
def test_a_study_with_nothing_to_show_still_has_a_report(tmp_path, runs):
    text = study_of({"p": {"a": runs}}).report(tmp_path / "r.html").read_text(encoding="utf-8")
    assert re.search("No run has finished|ends feasible in (0 of 1|1 of 2) run", text)


def test_a_multitask_report_shows_who_helped_whom(tmp_path):
    three = cgo.Multitask([cgo.Problem(lambda x: (x**2).sum(axis=1), [(-1, 1)] * 3, vectorized=True)] * 3, name="three")
    study = cgo.bench(["mfea:MFEA", "mfea:SOEA"], three, runs=2, budget=1500, seed=1)
    page = study.report(tmp_path / "r.html")
    drawn = figures(page)
    assert {"three, mfea:MFEA", "from 2", "to 0"} <= drawn["transfers"]
    assert "three, mfea:SOEA" not in drawn["transfers"]
    assert "three task 2" in drawn["convergence"]
    assert "Multitask performance score" in page.read_text(encoding="utf-8")


def test_a_report_of_several_objectives_shows_fronts(tmp_path):
    drawn = figures(cgo.bench("ccea", ["zdt/zdt1", "dtlz/dtlz2"], runs=1, budget=1500, seed=1).report(tmp_path / "r"))
    assert {"zdt/zdt1, ccea", "(true front)"} <= drawn["fronts"]
    assert {"dtlz/dtlz2, ccea", "(true front)", "f[4]"} <= drawn["fronts-parallel"]
    assert "convergence" not in drawn


def test_each_objective_has_its_own_axis_in_the_users_units():
    ours, theirs = front([0, 1000.1, -5e6, 7], [1, 1000.4, -1e6, 7]), front([0.5, 1000.25, -9e6, 7])
    records = records_of({"$p$": {"a": [ours], "b": [theirs]}}, objectives=4, maximize=[False, True, False, False])
    with styled():
        (chart,) = fronts(Findings(records))
    for panel in chart.figure.axes:
        assert [each.get_text() for each in panel.texts] == ["0", "1", "1000.1", "1000.4", "-9e+06", "-1e+06", "7", "7"]
        assert [each.get_text() for each in panel.get_xticklabels()] == ["f[0]", "f[1] ↑", "f[2]", "f[3]"]
    (line,) = chart.figure.axes[1].collections[-1].get_segments()
    np.testing.assert_allclose(line[:, 1], [0.5, 0.5, 0, 0.5])


def test_a_report_of_tasks_with_fronts_measures_each_against_its_true_front(tmp_path):
    study = cgo.bench(["mfea", "nsga"], "cec17-mtmo/ni-ls", runs=2, budget=600, seed=1)
    drawn = figures(study.report(tmp_path / "r", export=tmp_path / "paper"))
    assert {"cec17-mtmo/ni-ls task 0, mfea", "(true front)", "f[2]"} <= drawn["fronts-parallel"]
    assert {"cec17-mtmo/ni-ls task 1, nsga", "(true front)"} <= drawn["fronts"] and "transfers" in drawn
    rows = csv.DictReader((tmp_path / "paper" / "runs.csv").read_text(encoding="utf-8-sig").splitlines())
    assert all(float(row["igd[0]"]) > 1 and float(row["igd[1]"]) > 1 for row in rows)


def traced(marks, f, violation, stop="budget"):
    history = History(np.array(marks), np.array(f, dtype=float), np.array(violation, dtype=float))
    return cgo.Result(np.zeros(1), f[-1], True, 0.0, marks[-1], stop, 1, history)


def test_errors_at_the_checkpoints():
    whole = traced([1, 5000, 50_000], [9, 0, 3], [1, 1, 0])
    early = traced([1, 700], [9, 1], [0, 0], stop="target")
    records = records_of({"p": {"a": [whole, whole, early], "b": [early] * 3}}, optimum=1.0)
    records.settings["budget"] = None
    rows = [[cell.value for cell in row[2:]] for row in errors_table(Findings(records)).rows]
    assert rows == [["infeasible", 2, None], [0, 0, 0]]


def test_the_ecdf_counts_targets_of_feasible_points_only():
    # Of the 31 targets from 100 to 1e-4, an error of 0.09 reaches those down to 0.1: 16.
    runs = [traced([1, 2, 3], [0, 0.09, 0], [1, 0, 0]), traced([1, 2], [500, 500], [0, 0])]
    (contest,) = Findings(records_of({"p": {"a": runs}}, optimum=0.0)).contests
    marks, reached = curves.ecdf([(contest, curves.targets_of(contest))], "a")
    assert marks.tolist() == [1, 2, 3]
    assert reached == pytest.approx([0, 8 / 31, 0.5])


def test_a_band_ranks_infeasible_runs_last():
    assert curves.band(np.array([[3.0], [np.inf], [1.0], [2.0], [4.0]])).ravel().tolist() == [1, 3, np.inf]
    assert curves.band(np.array([[1.0, 1], [2, np.inf]]))[1].tolist() == [1.5, np.inf]


def test_shares_are_of_each_period_and_not_of_the_whole():
    spent = {"a": np.array([10, 10, 15]), "b": np.array([0, 10, 25])}
    history = History(np.array([10, 20, 40]), np.zeros(3), np.zeros(3), spent)
    assert curves.shares([history], "spent")[1].tolist() == [[1, 0, 0.25], [0, 1, 0.75]]


def test_shares_allow_for_a_case_that_differs_by_problem():
    runs = [
        History(np.array([4]), np.zeros(1), np.zeros(1), {name: np.array([3]), "-": np.array([1])}) for name in "ab"
    ]
    assert curves.makers(runs) == ["a", "b", "-"]
    assert curves.shares(runs, "spent")[1].ravel().tolist() == [3 / 8, 3 / 8, 2 / 8]


def test_a_task_does_not_help_itself():
    log = Transfers(*np.array([[5, 5, 100], [0, 0, 1], [0, 1, 0], [9, 4, 2]]))
    counts = curves.transfers([cgo.Result(**vars(tasks(1.0, 2.0)) | {"transfers": log})])
    assert (counts[0, 0, 1], counts[-1, 1, 0], counts.sum()) == (4, 2, 6)

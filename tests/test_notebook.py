"""Results in a notebook: tables, plots and progress, and the example under a real kernel."""

import html
import io
import math
import re
import sys
import threading
from pathlib import Path

import nbformat
import numpy as np
import pytest
from child_processes import wait_until
from jupyter_client import AsyncKernelManager
from matplotlib import pyplot
from nbclient import NotebookClient

import cgo

NAME = '_<img src=x onerror="1"> $\\b$ & $a$'
BOX = [(-1, 2)] * 2
DE = "classic:DE2"
BOWL = cgo.Problem(lambda x: x @ x, BOX, name="bowl")
NEVER = cgo.Problem(lambda x: x[0], {NAME: (0, 1)}, inequalities={NAME: lambda x: 1 + x[0]}, name=NAME)


def spread(objectives):
    return cgo.Problem(lambda x: [(x[0] - k) ** 2 + x[1] ** 2 for k in range(objectives)], BOX, objectives=objectives)


@pytest.fixture(scope="module")
def study():
    return cgo.bench([DE, "classic:DESC-I"], ["cec2006/g24", NEVER], runs=3, budget=500, seed=1)


def cells(page):
    rows = re.findall(r"(?s)<tr>(.*?)</tr>", page)
    texts = [re.findall(r"(?s)<t[hd][^>]*>(?:<b>)?(.*?)(?:</b>)?</t[hd]>", row) for row in rows]
    return [[html.unescape(text) for text in row] for row in texts]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_example_runs_under_a_real_kernel(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    notebook = nbformat.read(Path(__file__).parents[1] / "examples" / "notebook.ipynb", 4)
    named = f"cgo.bench(mine, cgo.Problem(sum, [(0, 1)], name={NAME!r}), runs=1, budget=30)"
    notebook.cells += map(nbformat.v4.new_code_cell, [notebook.cells[-1].source, named, "cgo.solve(beam, mine + '?')"])
    manager = AsyncKernelManager(ip="127.0.0.1")
    client = NotebookClient(notebook, km=manager, allow_error_names=["ScriptError"], timeout=120)
    client.execute(cwd=str(tmp_path), cleanup_kc=True)
    solved, drawn, checked, compared, curves, front, told, again, named, faulty = (
        [each.get("data", each) for each in cell.outputs] for cell in notebook.cells if cell.cell_type == "code"
    )
    assert '<progress value="1.000"' in solved[0]["text/html"] and "500 evaluations" in solved[0]["text/plain"]
    assert ["width", "0.5"] in cells(solved[1]["text/html"])
    assert checked == [{"text/plain": "[]"}]
    assert "20 of 20 runs" in compared[0]["text/html"] and cells(compared[1]["text/html"])[1][:2] == ["beam", "Mine"]
    assert all(sum("image/png" in each for each in outputs) == 1 for outputs in (drawn, curves, front))
    before, after = (int(re.search(r"after (\d+)", each[0]["text/plain"])[1]) for each in (told, again))
    assert before < after
    assert cells(named[0]["text/html"])[1][0] == NAME and "<img" not in named[0]["text/html"]
    assert faulty[0]["traceback"][0].startswith("ScriptError") and "<text>:12:1: error E003" in str(faulty[0])


def test_a_result_shows_as_a_table_in_which_names_stay_text():
    result = cgo.solve(NEVER, DE, budget=200, seed=1)
    page = result._repr_html_()
    assert dict(cells(page)) == {
        "f": f"{result.f:.12g}",
        NAME: f"{result.f:.10g}",
        "seed": "1",
        "outcome": result.message,
    }
    assert "<img" not in page and "mathjax_ignore" in page


def test_a_study_shows_the_printed_tables(study):
    printed = [re.split(r"  +", line.strip()) for line in str(study).splitlines()]
    rows = cells(study._repr_html_())
    assert rows[-1] == printed[printed.index(["algorithm", "mean rank", "win/tie/loss"]) + 3]
    assert rows[1][:3] == ["cec2006/g24", DE, f"{study.summary()[0]['mean']:.9g}"] and rows[3][0] == NAME


def test_long_tables_are_cut_and_say_so(study, monkeypatch):
    monkeypatch.setattr("cgo._report.notebook._MOST_ROWS", 3)
    assert "The first 3 of 4 rows are shown" in study._repr_html_()
    wide = cgo.solve(cgo.Problem(sum, {f"v{k}": (0, 1) for k in range(100)}), DE, budget=10)
    assert ["...", "and 70 more"] in cells(wide._repr_html_())


@pytest.mark.parametrize("maximize", [False, True])
def test_convergence_is_the_best_feasible_value_in_the_users_sign(maximize):
    problem = cgo.Problem(lambda x: x[0] + 5, BOX, inequalities=[lambda x: abs(x[1]) - 0.05], maximize=maximize)
    result = cgo.solve(problem, DE, budget=400, seed=1)
    (line,) = (ax := result.plot()).lines
    history = result.history
    assert history.violation[0] > 0 and (ax.get_ylabel(), ax.get_legend()) == ("f", None)
    expected = [history.evaluations, np.where(history.violation == 0, history.f, np.nan)]
    np.testing.assert_array_equal(line.get_xydata().T, expected)


def test_runs_drawn_on_the_same_axes_all_stay_in_view():
    sunk = cgo.Problem(lambda x: x @ x - 1, BOX)
    ax = cgo.solve(sunk, DE, budget=600, seed=1).plot(label="long")
    assert cgo.solve(BOWL, DE, budget=300, seed=1).plot(ax=ax, label=NAME) is ax
    cgo.solve(NEVER, DE, budget=100, seed=1).plot(ax=ax)
    assert ax.get_xlim() == (1, 600) and ax.get_yscale() == "linear" and ax.get_ylim()[0] < -0.9
    assert len({line.get_color() for line in ax.lines}) == 3
    assert (legend(ax), ax.get_ylabel()) == (["long", NAME, "violation"], "f, or as marked")
    ax.figure.savefig(io.BytesIO())  # as a formula, the name would be a fault


def test_each_heuristic_that_worked_has_a_colour_of_its_own():
    rows = [f"H{k} = formula(x = best) -> candidate" for k in range(10)]
    script = "\n".join(['include "classic"', *rows, "case Many", *(f"H{k} weight {min(k, 1)}" for k in range(10))])
    ax = cgo.solve(BOWL, script, budget=300, seed=1).plot("shares")
    assert legend(ax) == [*(f"H{k}" for k in range(1, 10)), "(other)"]
    assert len({tuple(each.get_facecolor()[0]) for each in ax.collections}) == 10


def test_a_front_is_drawn_in_the_plane_or_in_parallel():
    flat, deep = (cgo.solve(spread(count), "nsga", budget=200, seed=1) for count in (2, 3))
    np.testing.assert_array_equal(flat.plot().lines[0].get_xydata(), flat.front.f)
    ax = deep.plot()
    assert len(ax.collections[-1].get_segments()) == len(deep.front.f)
    with pytest.raises(cgo.Error, match="need empty axes"):
        deep.plot(ax=ax)
    with pytest.raises(cgo.Error, match="plot the front"):
        flat.plot("convergence")


def test_a_run_without_a_front_or_any_value_shows_why():
    hopeless = cgo.Problem(lambda x: x, BOX, objectives=2, inequalities=lambda x: 1 + x @ x)
    result = cgo.solve(hopeless, "nsga", budget=200, seed=1)
    ax = result.plot()
    assert (ax.get_ylabel(), ax.lines[0].get_ydata()[-1]) == ("violation", result.violation)
    assert cells(result._repr_html_())[0][1].startswith("1 point (infeasible)")
    nothing = cgo.solve(cgo.Problem(lambda x: math.nan, BOX), DE, budget=70)
    assert [each.get_text() for each in nothing.plot().texts] == ["no finite value was seen"]


def test_each_task_has_a_panel():
    result = cgo.solve(cgo.Multitask([BOWL, NEVER]), "mpef", budget=300, seed=1)
    assert [(ax.get_title(), ax.get_ylabel()) for ax in result.plot()] == [("task 0", "f"), ("task 1", "violation")]
    assert "; in task 1, no feasible point was found" in result.message
    assert [row[0] for row in cells(result._repr_html_())][:3] == ["task 0", "task 1", "transfers"]


def test_a_study_has_a_panel_for_each_problem(study):
    first, second = study.plot()
    assert (first.get_ylabel(), legend(first), second.get_title()) == ("error", [DE, "classic:DESC-I"], NAME)
    errors = [result.f - cgo.benchmark("cec2006/g24").optimum for result in study.results(DE, "cec2006/g24")]
    assert first.lines[0].get_ydata()[-1] == np.median(errors)
    second.figure.savefig(io.BytesIO())
    _, ax = pyplot.subplots()
    assert study.plot("shares", problem="CEC2006/g24", algorithm="classic:DESC-I", ax=ax) is ax
    assert legend(ax) == ["DE2", "SC", "(other)"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"kind": "share"}, "did you mean `shares`"),
        ({"kind": "front"}, "no feasible front"),
        ({"problem": "cec2006/g42"}, "did you mean `cec2006/g24`"),
        ({"algorithm": "classic:DE"}, "did you mean `classic:DE2`"),
        ({"ax": "left"}, "ax must be matplotlib's Axes"),
        ({"ax": []}, "2 panels to draw, but ax has 0"),
    ],
)
def test_a_plot_that_cannot_be_drawn_says_why(study, arguments, message):
    with pytest.raises(cgo.Error, match=message):
        study.plot(**arguments)
    assert not pyplot.get_fignums()


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize("stream", [Terminal, io.StringIO])
def test_progress_is_shown_during_the_run_and_changes_nothing(stream, monkeypatch):
    monkeypatch.setattr(sys, "stderr", screen := stream())
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr("cgo._study.progress._LOG_SECONDS", 0.01)
    problem, threads = cgo.Problem(lambda x: math.nan if x[0] < 0 else 1.0, BOX), set(threading.enumerate())
    quiet = cgo.solve(problem, DE, budget=200, seed=1)
    assert screen.getvalue() == ""

    def wait(_):
        wait_until(lambda: re.search(r"120 of 200 evaluations, \d+ failed, best 1  0:0", screen.getvalue()))

    assert cgo.solve(problem, DE, budget=200, seed=1, callback=wait, progress=True) == quiet
    assert "200 evaluations, " in screen.getvalue().splitlines()[-1 - (stream is Terminal)]
    wait_until(lambda: set(threading.enumerate()) <= threads)


def test_the_progress_of_a_study_counts_runs_on_workers_and_in_the_store(capsys, tmp_path):
    for runs in (2, 3):
        cgo.bench(DE, BOWL, runs=runs, budget=50, workers=2, store=tmp_path / "study.db", progress=True)
        assert capsys.readouterr().err.splitlines()[-1].startswith(f"cgo: {runs} of {runs} runs")
    with pytest.raises(cgo.Error, match="progress must be True or False"):
        cgo.solve(BOWL, progress="bar")

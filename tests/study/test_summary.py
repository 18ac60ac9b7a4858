import math

import pandas as pd
import pytest
from paper_studies import front, records_of, run, study_of, tasks

import cgo
from cgo._report.findings import Findings
from cgo._report.text import study_text

pytestmark = pytest.mark.filterwarnings("error")


def line(runs, **options):
    return study_of({"p": {"a": runs}}, **options).summary()[0]


def test_only_finished_feasible_runs_enter_the_figures():
    got = line([1.0, 2.0, 6.0, run(-50.0, violation=1), math.inf, "boom", run(-9.0, stop="interrupted")])
    assert [got[key] for key in ("mean", "sd", "median", "best", "worst")] == pytest.approx([3, math.sqrt(7), 2, 1, 6])
    assert [got[key] for key in ("runs", "feasible", "failed", "unfinished", "successes")] == [5, 3, 1, 1, None]


def test_success_performance_is_the_mean_effort_over_the_success_rate():
    got = line([run(0.0, success_at=20), run(5e-5, success_at=40), 1.0, run(0.0, violation=1)], optimum=0.0)
    assert (got["successes"], got["evaluations_to_success"], got["success_performance"]) == (2, 30, 60)


def test_maximising_turns_best_and_success_round():
    got = line([1.0, 2.0, 6.0], maximize=[True], target=5.0)
    assert (got["best"], got["worst"], got["successes"]) == (6, 1, 1)


@pytest.mark.parametrize("value", [0.0, 0.1, -30665.53867178332, 1e308])
def test_equal_values_have_no_scatter(value):
    got = line([value] * 7)
    assert (got["mean"], got["median"], got["sd"]) == (value, value, 0)


def test_the_multitask_score_takes_a_front_by_its_igd():
    results = {name: [tasks(front([k, 1 + k], [1 + k, k]), 5.0)] for name, k in zip("abc", (0, 2, 4), strict=True)}
    rows = study_of({"p": results}, tasks=["two", "one"], objectives=[2, 1], maximize=[False] * 3).summary()
    assert [row["hvr"] for row in rows[:3]] == [1, 0, 0]
    assert [row["score"] for row in rows[:3]] == pytest.approx([-1, 0, 1])


def test_the_multitask_score_is_equation_7():
    # Each task's four results have the sd sqrt(20/3) in its own unit, and a's lie 3 and 1 to the good side of the mean.
    results = {"p": {"a": [tasks(1.0, 70.0), tasks(3.0, 50.0)], "b": [tasks(5.0, 30.0), tasks(7.0, 10.0)]}}
    options = {"tasks": ["low", "high"], "maximize": [False, True]}
    one_task = 4 / math.sqrt(20 / 3)
    assert [each["score"] for each in study_of(results, **options).summary()[:2]] == pytest.approx(
        [-2 * one_task, 2 * one_task]
    )
    assert study_of(results, **options, expensive=[0]).summary()[0]["score"] == pytest.approx(-one_task)
    results["p"]["a"][0] = tasks(run(1.0, violation=1), 70.0)
    assert study_of(results, **options).summary()[0]["score"] is None


@pytest.mark.parametrize("sign", [1, -1])
def test_without_a_true_front_the_union_of_runs_is_the_reference(sign):
    results = {"p": {"a": [front((0, sign), (1, 0))], "b": [front((1, sign))]}}
    study = study_of(results, objectives=2, maximize=[False, sign < 0])
    a, b = study.summary()
    assert (a["gd"], a["igd"], a["hvr"]) == (0, 0, 1)
    assert (b["gd"], b["igd"], b["hvr"]) == pytest.approx((1, 1, 0.01 / 0.21))
    assert b["spacing"] is None
    assert "a ranks first" in str(study)
    assert "not a true front" in str(study).replace("\n", " ")


def test_pandas_takes_the_rows_and_agrees_with_the_summary():
    study = cgo.bench("classic:DE2", "cec2006/g08", runs=3, budget=600, seed=1, params={"N": [10, 20]})
    frame = pd.DataFrame(study.rows())
    assert frame["param N"].tolist() == [10, 10, 10, 20, 20, 20]
    assert frame.groupby("algorithm").f.mean().tolist() == pytest.approx([each["mean"] for each in study.summary()])
    last = study.rows()[-1]
    assert cgo.solve("cec2006/g08", "classic:DE2", budget=600, seed=last["seed"], params={"N": 20}).f == last["f"]
    assert repr(study) == "<Study of 2 algorithms on 1 problem, 3 runs of 600 evaluations, seed 1>"


def test_bench_warns_of_failed_runs_and_keeps_the_others():
    broken = cgo.Problem(lambda x: 1 / 0, [(0, 1)], name="broken")
    with pytest.warns(UserWarning, match="2 runs failed"):
        study = cgo.bench("classic:DE2", [broken, "cec2006/g08"], runs=2, budget=100, seed=1)
    assert [(each["runs"], each["failed"]) for each in study.summary()] == [(0, 2), (2, 0)]
    assert "2 runs failed" in str(study)
    with pytest.raises(TypeError, match="budgit"):
        cgo.bench("classic:DE2", "cec2006/g08", budgit=5)


@pytest.mark.parametrize("width", [60, 80, 120])
def test_text_fits_the_width_and_loses_no_figure(width):
    runs = [run(-30665.5386717, success_at=123_456), run(-30665.1234567)]
    findings = Findings(records_of({"suite/problem": {"[bold]one[/]": runs, "two\x1b[2J": runs}}, optimum=-30665.5387))
    text = study_text(findings, width)
    assert max(map(len, text.splitlines())) <= width
    assert {"-30665.5387", "-30665.3311", "123,456", "246,912", "1/2", "[bold]one[/]"} <= set(text.split())
    assert "\x1b" not in text


def test_a_study_warns_where_its_tables_would_mislead(script):
    def cautions(algorithms, problem, **options):
        return " ".join(cgo.bench(algorithms, problem, runs=2, seed=1, **options)._findings.cautions())

    short, long = (script(f'include "classic"\nbudget {n}\ncase A\n  DE2', f"{n}.cgo") for n in (100, 200))
    assert f"{short} made 100 evaluations and {long} 200" in cautions([long, short], "cec2006/g24")
    assert cautions([long, short], "cec2006/g24", budget=150) == ""
    for sign in (1, -1):
        stated = cgo.Problem(lambda x, sign=sign: sign * x[0], [(0, 1)], optimum=sign * 0.5, maximize=sign < 0)
        assert f"beyond the stated optimum {sign * 0.5}" in cautions(short, stated)
    never = cgo.Problem(sum, [(0, 1)], inequalities=lambda x: 1, name="never")
    assert cautions([long, short], never, budget=70).startswith("No run was feasible on never")

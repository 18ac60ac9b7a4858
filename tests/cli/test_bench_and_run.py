import csv
import json
import re
from pathlib import Path

import jsonschema
import pytest

import cgo
from cgo._toml import schema

QUICK = "--runs", 3, "--budget", 600, "--seed", 1, "--workers", 1
EXAMPLE = Path(__file__).parents[2] / "examples" / "study.toml"
OWN = """
import cgo
nothing = cgo.Problem(lambda x: float("inf"), [(0, 1)])
broken = cgo.Problem(lambda x: 1 / 0, [(0, 1)])
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("own.py").write_text(OWN)


def strict(printed):
    assert printed.status == 0, printed.err
    document = json.loads(printed.out, parse_constant=pytest.fail)
    jsonschema.validate(document, schema("results"))
    return document


def test_run_prints_what_solve_finds(cli):
    result = cgo.solve("cec2006/g08", "classic:DE2", budget=600, seed=1, params={"N": 20})
    printed = cli("run", "classic:DE2", "cec2006/g08", "--budget", "6e2", "--seed", 1, "--set", "N=20")
    assert printed.status == 0
    assert all(text in printed.out for text in (f"{result.f:.12g}", f"{result.x[1]:.10g}", result.message))


@pytest.mark.parametrize(("flag", "reason"), [("--target=optimum", "target"), ("--patience=50", "stagnation")])
def test_run_stops_as_asked(cli, flag, reason):
    (run,) = strict(cli("run", "classic:DE2", "cec2006/g08", "--seed", 1, flag, "--json"))["runs"]
    assert run["result"]["stop_reason"] == reason


def test_a_drawn_seed_is_shown_and_repeats_the_table(cli):
    arguments = "run", "classic:DE2", "cec2006/g08", "--runs", 2, "--budget", 200
    first = cli(*arguments).out
    assert cli(*arguments, "--seed", first.splitlines()[0].split()[-1]).out == first


@pytest.mark.parametrize(
    ("algorithm", "problem", "part"),
    [("classic:DE2", "own.py:nothing", "f"), ("mfea", "cec17-mtso/ci-hs", "tasks"), ("ccea", "zdt/zdt1", "front")],
)
def test_json_is_strict_and_follows_the_schema(cli, algorithm, problem, part):
    (run,) = strict(cli("run", algorithm, problem, "--budget", 200, "--seed", 1, "--json"))["runs"]
    assert run["result"][part]


def test_the_front_is_written_in_full(cli):
    assert cli("run", "ccea", "zdt/zdt1", "--budget", 1000, "--seed", 1, "--front", "front.csv").status == 0
    front = cgo.solve("zdt/zdt1", "ccea", budget=1000, seed=1).front
    header, *rows = csv.reader(Path("front.csv").read_text(encoding="utf-8-sig").splitlines())
    assert header[:4] == ["run", "f[0]", "f[1]", "x[0]"]
    assert [list(map(float, row[1:])) for row in rows] == [[*f, *x] for f, x in zip(front.f, front.x, strict=True)]


def test_bench_prints_what_python_prints(cli):
    algorithms, problems = ["classic:DE2", "classic:PS"], ["cec2006/g08", "cec2006/g24"]
    printed = cli("bench", *algorithms, "--on", *problems, *QUICK)
    assert (printed.status, printed.out) == (0, f"{cgo.bench(algorithms, problems, runs=3, budget=600, seed=1)}\n")
    assert all(text in printed.out for text in ("3 runs of 600 evaluations, seed 1", "win/tie/loss", "success"))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [("mfea:MFEA mfea:SOEA --on cec17-mtso/ci-hs", "task 1|score"), ("ccea --on zdt/zdt1", "GD|spacing|HV ratio|IGD")],
)
def test_bench_has_the_table_of_each_kind_of_problem(cli, arguments, words):
    printed = cli("bench", *arguments.split(), *QUICK)
    assert all(word in printed.out for word in words.split("|"))


def test_a_sweep_runs_every_combination(cli):
    runs = strict(cli("bench", "classic:DE2", "--on", "cec2006/g08", *QUICK, "--set", "N=10,20", "--json"))["runs"]
    assert [each["algorithm"] for each in runs] == ["classic:DE2 N=10"] * 3 + ["classic:DE2 N=20"] * 3
    assert runs[0]["result"]["cycles"] > runs[3]["result"]["cycles"]


def test_flags_override_the_example_study(cli):
    document = strict(cli("bench", EXAMPLE, "--runs", 1, "--budget", 100, "--set", "n=10", "--workers", 1, "--json"))
    assert [document["settings"][key] for key in ("runs", "seed", "target")] == [1, 1, "optimum"]
    assert len(document["runs"]) == 3 * 3


def test_a_study_file_finds_its_files_and_its_runs_from_anywhere(cli, monkeypatch):
    Path("sub").mkdir()
    Path("sub/mine.cgo").write_text('include "classic"\ncase MINE\n  DE2\n')
    Path("sub/study.toml").write_text(
        'Algorithms = "mine.cgo:MINE"\nproblems = ["cec2006/g08"]\nruns = 2\nbudget = 2e2\nstore = "s.db"\n',
        encoding="utf-16",
    )
    printed = cli("bench", "sub/study.toml", "--workers", 1)
    monkeypatch.chdir("sub")
    assert printed.out == f"{cgo.bench('study.toml')}\n"
    assert len(cgo.Study.load("s.db").rows()) == 2


def test_failed_runs_are_counted_and_the_status_says_so(cli):
    printed = cli("bench", "classic:DE2", "--on", "own.py:broken", "cec2006/g08", *QUICK)
    assert printed.status == 1
    assert "3 runs failed" in printed.out
    assert "3/3" in printed.out
    assert "ZeroDivisionError" in printed.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run classik cec2006/g08", "classic"),
        ("run classic cec2006", "whole suite"),
        ("run classic cec2006/g08 --budget 0", "budget must be"),
        ("run classic cec2006/g08 --set N=1,2", "only `cgo bench` sweeps"),
        ("run classic cec2006/g08 --front f.csv", "several objectives"),
        ("run ccea zdt/zdt1 --front none/f.csv", "no folder"),
        ("run ccea zdt/zdt1 --front s.db --store s.db", "the store"),
        ("bench classic", "--on"),
        ("bench classic --on cec2006/g99 --store s.db", "g99"),
        ("bench classic --on cec2006 --runs 0", "runs must be"),
        ("bench classic --on cec2006 --set M=3", "param `M`"),
        ("bench classic --on cec2006 --set N=60,1 --store s.db", "agents"),
        ("bench classic --on cec2006 --target best", "--target"),
        ("bench none.toml", "cannot read"),
        ("bench typo.toml", "did you mean `budget`"),
        ("bench typo.toml classic", "either one study file"),
    ],
)
def test_mistakes_give_a_message_before_anything_runs(cli, arguments, message):
    Path("typo.toml").write_text('algorithms = ["classic"]\nproblems = ["cec2006"]\nbudgit = 5\n')
    printed = cli(*arguments.split())
    assert (printed.status, printed.out, Path("s.db").exists()) == (1, "", False)
    assert message in printed.err


def test_run_shows_the_shares_of_a_portfolio(cli):
    printed = cli("run", "classic:DESC", "cec2006/g06", "--seed", 1, "--budget", 36000).out
    assert re.search(r"shares +DE2 (49|50)% \(\d+ gains\), SC (49|50)% \(\d+ gains\)", printed)
    assert "shares" not in cli("run", "classic:DE2", "cec2006/g06", "--budget", 500).out


def test_what_a_problem_prints_stays_out_of_the_json(cli, tmp_path):
    text = "import cgo\nprint('loading')\nproblem = cgo.Problem(lambda x: print('called') or x[0], [(0, 1)])"
    (path := tmp_path / "noisy.py").write_text(text)
    printed = cli("run", "classic:DE2", path, "--budget", 3, "--json")
    assert json.loads(printed.out)["runs"] and "loading" in printed.err and "called" in printed.err

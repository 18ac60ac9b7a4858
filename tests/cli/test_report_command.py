import html
import re
import shlex
from pathlib import Path

import pytest

import cgo
from cgo._report.details import unstated


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def store():
    algorithms = ["classic:DESC-I", "classic:DE2"]
    cgo.bench(algorithms, "cec2006/g08", runs=3, budget=5000, seed=1, params={"N": 20}, store="study.db")
    return Path("study.db")


def repeat_it(cli, page):
    """Run the commands that the page gives, and return the rows that they make."""
    for command in html.unescape(re.search('class="command">(.*?)</pre>', page, re.S)[1]).splitlines():
        assert cli(*shlex.split(command)[1:]).status == 0
    return cgo.Study.load("again.db").rows()


def test_a_report_is_whole_offline_and_tells_how_to_repeat_the_study(cli, store):
    before = store.read_bytes()
    Path("other.csv").write_text("problem;f\ng08;-0,09\ng08;-0,02\ng99;1\n")
    printed = cli("report", store, "--with", "other.csv")
    assert (printed.status, "g99" in printed.err, store.read_bytes()) == (0, True, before)
    page = Path("study.html").read_text(encoding="utf-8")
    assert printed.out.splitlines()[0] in page
    assert page.index('class="verdict"') < page.index("<table")
    tables = {"ranks", "pairs", "results", "errors", "tests", "points", "heuristics"}
    figures = {f"figure-{name}" for name in ("ecdf", "convergence", "run-lengths", "heuristics-1", "graph-1")}
    assert tables | figures <= set(re.findall('id="(.*?)"', page))
    assert all(link.startswith(("#", "data:")) for link in re.findall('(?:src|href)="(.*?)"', page))
    assert all(text in page for text in ("<td>other</td>", "g99", "SPEC-MM", "The script classic", cgo.__version__))
    assert repeat_it(cli, page) == cgo.Study.load(store).rows()


def test_the_store_of_one_run_that_went_on_is_reported_and_repeated(cli):
    for budget in (200, 400):
        cli("run", "classic:DE2", "cec2006/g24", "--budget", budget, "--x0", "1,0", "--seed", 1, "--store", "one.db")
    assert cli("report", "one.db", "--out", "page.html", "--export", "paper").status == 0
    assert {"results.csv", "results.tex", "runs.csv", "convergence.svg", "convergence.pdf"} <= {
        each.name for each in Path("paper").iterdir()
    }
    assert repeat_it(cli, Path("page.html").read_text(encoding="utf-8")) == cgo.Study.load("one.db").rows()


def test_the_store_of_solve_is_reported_with_its_best_point(cli):
    problem = cgo.Problem(lambda x: 3 - x[0] ** 2, {"width": (-1, 1)}, maximize=True)
    result = cgo.solve(problem, "classic:DE2", budget=100, seed=1, store="own.db")
    assert f"{result.f:.10g}" in cli("report", "own.db").out
    assert f"width = {result.x[0]:.10g}" in Path("own.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("none.db", "no store"),
        ("other.csv", "not a CGO store"),
        ("study.db --out study.db", "will not overwrite"),
        ("study.db --out ./link.html", "will not overwrite"),
        ("study.db --with other.csv --out other.csv", "will not overwrite"),
        ("study.db --out .", "is a folder"),
        ("study.db --out none/page.html", "no folder"),
        ("study.db --export study.db", "not a folder"),
        ("study.db --with none.csv", "cannot read"),
    ],
)
def test_mistakes_give_a_message_and_write_nothing(cli, store, arguments, message):
    Path("other.csv").write_text("problem,f\ng08,1\n")
    Path("link.html").symlink_to(store)
    before = {each: each.read_bytes() for each in Path().iterdir()}
    printed = cli("report", *arguments.split())
    assert (printed.status, printed.out) == (1, "")
    assert message in printed.err
    assert {each: each.read_bytes() for each in Path().iterdir()} == before


def test_the_command_keeps_the_cache_and_owns_up_to_what_it_cannot_say(cli):
    arguments, options = (["classic:DE2", "classic:PS"], "cec2006/g24"), {"runs": 1, "budget": 400, "seed": 1}
    study = cgo.bench(*arguments, **options, params={"N": 6}, cache=True)
    page = study.report("cached.html").read_text(encoding="utf-8")
    assert " --cache " in page and "The command lacks" not in page and repeat_it(cli, page) == study.rows()
    odd = cgo.bench(*arguments, **options, x0=[1, 1], callback=lambda _: True)
    assert unstated(odd._records) == ["the starting points", "the callback"]

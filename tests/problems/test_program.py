"""An external program as the objective."""

import json
import math

import pytest
from child_processes import forked, gone, notes, wait_until

import cgo
from cgo._problems.answers import read_answer


@pytest.fixture
def program(script):
    def describe(body, settings="", variables="x = [0, 1]", arguments=()):
        script(body, "model.sh")
        command = json.dumps(["sh", "model.sh", *arguments])
        return cgo.Problem.from_program(
            script(f"command = {command}\n{settings}\n[variables]\n{variables}", "model.toml")
        )

    return describe


def solve(problem, **options):
    return cgo.solve(problem, "classic:DE2", **{"budget": 2, "seed": 1} | options)


def test_variables_go_in_by_name_and_arguments_meet_no_shell(program, tmp_path):
    variables = "x = [0, 1]\nk = {lower = 1, upper = 5, integer = true}\nsize = {values = [0.5, 2]}"
    problem = program('cat > given; echo "$1" > argument; echo 1', "", variables, ["$(touch made); *"])
    problem.evaluate([0.1, 3, 0.5])
    assert notes(tmp_path / "given") == ['{"x": 0.1, "k": 3, "size": 0.5}']
    assert notes(tmp_path / "argument") == ["$(touch made); *"] and not (tmp_path / "made").exists()


@pytest.mark.parametrize(
    "body",
    [
        "echo 1.5",
        "echo starting; echo 7; echo warning >&2; echo 1.5",
        """printf '{"step": 1}\\n{\\n "f": 1.5,\\n "g": {"a": -1}\\n}\\ndone in\\n3\\n'""",
        """yes chatter | head -c 3000000; printf '\\r\\n{"f": [1.5]}\\r\\n'""",
    ],
)
def test_the_answer_is_found_amid_chatter(program, body):
    assert solve(program(body)).f == 1.5


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("echo no licence >&2; exit 3", "status 3\nno licence"),
        ("kill -9 $$", "signal 9"),
        ("echo converged", "must print JSON.*converged"),
        ("sleep 60", "longer than the timeout of 0.1 s"),
    ],
)
@pytest.mark.filterwarnings("ignore:the evaluation failed")
def test_a_failure_stops_the_run_or_is_counted(program, body, message):
    problem = program(body, "timeout = 0.1" if "sleep" in body else "")
    with pytest.raises(cgo.EvaluationError, match=message):
        solve(problem)
    assert solve(problem, on_failure="continue").failures == 2


@pytest.mark.parametrize(
    ("printed", "value"),
    {
        **{"1.0D+02": 100, ".5": 0.5, "-.5d0": -0.5, "+5.": 5, "007": 7, "0.1-100": 1e-101, "0x1.8p+1": 3},
        **{"inf": math.inf, "+Infinity": math.inf, "-Inf": -math.inf, "1.#INF00": math.inf},
        **dict.fromkeys(["nan", "-nan", "-nan(ind)", "-1.#IND", "NA"], math.nan),
    }.items(),
)
def test_numbers_as_other_languages_print_them(program, printed, value):
    exactly = pytest.approx(value, nan_ok=True, rel=1e-15, abs=0)
    assert program(f"echo 9; echo '  {printed}'").evaluate([0]).f == exactly
    both = f"""echo '{{"f": 9.0}}'; echo '{{"f": {printed}, "g": {{"nan .5": {printed}}}, "h": [{printed}]}}'"""
    got = program(both).evaluate([0])
    assert [got.f, *got.g, *got.h] == [exactly] * 3


def test_names_that_look_like_numbers_stay(program):
    assert solve(program("""echo '{"f": .5, "g": {"inf, .5": 2.}}'""")).violated == {"inf, .5": 2}


@pytest.mark.parametrize("last", ['{"f": *****}', '{"f": ', '{"g": {"a": 1}, "f": 1,5}', "{f: 1}"])
def test_an_earlier_answer_never_stands_in_for_a_broken_one(program, last):
    with pytest.raises(cgo.EvaluationError, match="must print JSON"):
        program(f"""echo '{{"f": 9.0}}'; echo '{last}'""").evaluate([0])


def test_null_is_nan(program):
    assert solve(program("""echo '{"f": null}'""")).failures == 2


def test_what_a_program_starts_ends_with_it(program, tmp_path):
    solve(program("sleep 600 & echo $! >> pids; echo 1"))
    wait_until(lambda: all(gone(int(pid)) for pid in notes(tmp_path / "pids")))


@pytest.mark.parametrize("workers", [1, 2])
def test_programs_end_when_cgo_is_killed(program, tmp_path, workers):
    problem = program("sleep 600 & echo $! >> pids; echo $PPID >> pids; wait")
    with forked(lambda: solve(problem, workers=workers)):
        wait_until(lambda: len(notes(tmp_path / "pids")) == 2 * workers)
    wait_until(lambda: all(gone(int(pid)) for pid in notes(tmp_path / "pids")))


def test_a_store_notices_an_edited_program(program, tmp_path):
    solve(program("echo 1"), store=tmp_path / "run.db")
    with pytest.raises(cgo.StoreError, match="its objective changed"):
        solve(program("echo 2"), store=tmp_path / "run.db")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('command = "./absent"\n[variables]\nx = [0, 1]', "`./absent` is not on the PATH"),
        ('command = "sh"\ntimeuot = 1\n[variables]\nx = [0, 1]', "did you mean `timeout`"),
        ('command = "sh"\n[variables]\nx = [3, 1]', "model.toml: variable x has a lower bound"),
        ('command = "sh"\n[variables]\nx = {lower = 0}', "'upper' is a required"),
        ('command = "sh"', "'variables' is a required"),
    ],
)
def test_mistakes_in_the_file_are_named(script, text, message):
    with pytest.raises(cgo.Error, match=message):
        cgo.Problem.from_program(script(text, "model.toml"))


def test_an_item_of_an_indented_answer_is_not_taken_for_the_answer():
    answer = {"f": 1, "history": [{"f": 5, "inner": [{"f": 7}]}]}
    assert read_answer(json.dumps(answer, indent=2)) == answer
    assert read_answer(json.dumps({"steps": [{"f": 5}, {"f": 4}]}, indent=2)) == {"f": 4}
    assert read_answer('{"f": 5}\n  {"f": 4}') == {"f": 4}

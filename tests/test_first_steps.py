"""The slips of a new user are noticed, and answered with the remedy."""

import inspect
import math

import numpy as np
import pytest

import cgo

BOX = [(-5, 5)] * 2
DE = "classic:DE2"


def sphere(x):
    return x @ x


def brittle(x):
    return 1 / int(x[0] > 0)


def test_the_first_failure_of_each_run_is_shown():
    with pytest.warns(RuntimeWarning, match=r"x = \[-1.0, 2.0\]: ZeroDivisionError: division by zero") as caught:
        results = cgo.repeat(
            cgo.Problem(brittle, BOX), DE, runs=2, budget=80, x0=[-1, 2], on_failure="continue", seed=1
        )
    assert len(caught) == 2 and all(result.failures > 1 for result in results)


def test_the_command_words_failures_in_its_own_way(cli, script):
    path = script("import cgo\nproblem = cgo.Problem(lambda x: 1 / int(x[0] > 0), [(-5, 5)] * 2)", "brittle.py")
    arguments = "run", DE, path, "--budget", 80, "--seed", 1
    assert "--on-failure continue" in cli(*arguments).err
    went_on = cli(*arguments, "--on-failure", "continue")
    [line] = [each for each in went_on.err.splitlines() if "compiling" not in each]
    assert went_on.status == 0 and line.startswith("warning: the evaluation failed") and "ZeroDivisionError" in line


@pytest.mark.parametrize("mask", [[1, 0], [1, 1], [0, 0], np.array([0, 1, 1])])
def test_a_mask_of_numbers_is_refused(mask):
    with pytest.raises(cgo.Error, match="ambiguous: write True or False"):
        cgo.Problem(sphere, [(0, 3)] * len(mask), integers=mask)


def test_ascending_places_are_no_mask():
    assert cgo.Problem(sphere, [(0.5, 3.5)] * 2, integers=[0, 1]).bounds.tolist() == [[1, 3]] * 2


@pytest.mark.parametrize("sign", [1, -1])
def test_the_message_tells_of_a_winning_infinity_and_of_a_run_under_way(sign):
    problem, seen = cgo.Problem(lambda x: -sign * math.inf if x[0] < 0 else 1.0, BOX, maximize=sign < 0), []
    result = cgo.solve(problem, DE, budget=200, seed=1, x0=[1, 1], callback=seen.append)
    assert result.message.endswith(f"its value is {-sign * math.inf}")
    assert seen[0].message.startswith("still running after")


@pytest.mark.parametrize(
    ("slip", "remedy"),
    [
        (lambda: cgo.solve(sphere, BOX), r"cgo.Problem\(function, bounds\)"),
        (lambda: cgo.solve(DE, cgo.Problem(sphere, BOX)), "swapped"),
        (lambda: cgo.solve("default", "cec2006/g07"), "swapped"),
        (lambda: cgo.Problem(sphere, [(0, None)]), "finite"),
        (lambda: cgo.Problem(sphere, [[1, 2, 5]]), r"\{1, 2, 5\}"),
    ],
)
def test_slips_in_python(slip, remedy):
    with pytest.raises(cgo.Error, match=remedy):
        slip()


def test_constraints_are_pointed_to_their_arguments():
    with pytest.raises(TypeError, match=r"inequalities=.*equalities="):
        cgo.Problem(sphere, BOX, constraints=[sphere])
    assert list(inspect.signature(cgo.Problem).parameters)[:3] == ["objective", "bounds", "inequalities"]


@pytest.mark.parametrize(
    ("command", "remedy"),
    [
        ("run default cec2006/g7", "`cec2006/g07`?"),
        ("run default g07", "`cec2006/g07`?"),
        ("explain g07", "`cec2006/g07`?"),
        ("run cec2006/g07 default", "swapped"),
        ("bench default cec2006/g01", "--on cec2006/g01"),
    ],
)
def test_slips_on_the_command_line(cli, command, remedy):
    printed = cli(*command.split())
    assert printed.status == 1 and remedy in printed.err


def test_a_generator_gives_a_seed_that_repeats_the_run():
    result = cgo.solve(cgo.Problem(sphere, BOX), DE, budget=80, seed=np.random.default_rng(1))
    assert result == cgo.solve(cgo.Problem(sphere, BOX), DE, budget=80, seed=result.seed)


def test_a_chunk_in_place_of_a_generator_is_told_a_remedy_that_works(script):
    text = 'include "classic"\nLS = sqp(start={}) -> candidate\ncase Mine\n  LS\n'
    [fault] = cgo.check(script(text.format("best")))
    call = fault.remedy.partition("write ")[2]
    assert call.startswith("relay(") and cgo.check(script(text.format(call))) == []


def test_short_help(cli):
    assert cli("-h") == cli("--help") and "--budget" in cli("run", "-h").out


def test_a_problem_is_explained_with_its_constraints_and_bounds(cli):
    assert "8 inequalities" in (told := cli("explain", "cec2006/g07").out) and "x[0] ... x[9]: from -10 to 10" in told

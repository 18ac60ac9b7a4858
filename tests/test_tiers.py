"""Kernels give the same bits interpreted and compiled, and are compiled only when that pays."""

import gc
import itertools
import math
import os
import re
import subprocess
import sys
import weakref
from collections import Counter
from dataclasses import astuple
from pathlib import Path
from types import FunctionType

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from recording import BENCHMARKS, every_case
from scipy import stats

import cgo
from cgo._components import interpreter, random, tiers
from cgo._components.powers import quick_power
from cgo._engine.formulas import runtime
from cgo._engine.formulas.source import compiled
from cgo._problems.compiled import Compiled
from cgo._problems.model import source_of, tasks_of
from cgo._suites import members
from cgo.extend import kernel

README = re.search(r"```python\n(.*?)```", (Path(__file__).parents[1] / "README.md").read_text(), re.S)[1]


@pytest.fixture
def each_way(monkeypatch):
    """Gives what a function returns with kernels interpreted, and then compiled."""

    def call(function):
        results = []
        for mode in ("interpreted", "compiled"):
            with monkeypatch.context() as patch:
                patch.setenv("CGO_KERNELS", mode)
                tiers.mode()
                results.append(function())
        return results

    yield call
    tiers.mode()


def switch_midway(monkeypatch):
    """Every kernel is interpreted for its first one to five calls, even if it has machine code already."""
    calls, turns, limits, compiled = Counter(), itertools.cycle(range(1, 6)), {}, set()
    compile_ = tiers.Tier.compile

    def pays(tier):
        calls[tier] += 1
        return calls[tier] > limits.setdefault(tier, next(turns))

    monkeypatch.setattr(tiers.Tier, "is_ready", property(compiled.__contains__))
    monkeypatch.setattr(tiers.Tier, "pays", pays)
    monkeypatch.setattr(tiers.Tier, "compile", lambda tier: compiled.add(tier) or compile_(tier))
    monkeypatch.setenv("CGO_KERNELS", "auto")
    return compiled


@every_case
def test_a_run_is_the_same_interpreted_compiled_and_switched_midway(case, each_way, monkeypatch):
    def solve():
        budget = 50 if "MCEEA" in case.name else 700
        return cgo.solve(BENCHMARKS[case.form], case.name, seed=5, budget=budget)

    interpreted, compiled = each_way(solve)
    switched = switch_midway(monkeypatch)
    assert interpreted == compiled == solve()
    assert switched and interpreted.evaluations > 0


def _functions():
    suites = ("cec2006", "engineering", "zdt", "dtlz", "moo", "mce", "gmfea", "cec17-mtmo", "collaborative")
    tasks = (task for suite in suites for name in members(suite) for task in tasks_of(cgo.benchmark(name)))
    plain = (task for task in tasks if isinstance(source_of(task), Compiled) and not source_of(task).noise)
    return list({source_of(task).function: task for task in plain}.values())


@pytest.mark.parametrize("task", _functions(), ids=lambda task: source_of(task).function.__name__)
def test_a_benchmark_has_the_same_values_either_way(task, each_way):
    lower, upper = np.transpose(task.bounds)
    shares = np.random.default_rng(1).random((5 + int(3000 / task.dimension**1.5), task.dimension))
    points = lower + (shares * 1.1 - 0.05).clip(0, 1) * (upper - lower)
    interpreted, compiled = each_way(lambda: np.column_stack(astuple(task.evaluate(points))))
    assert np.array_equal(interpreted, compiled, equal_nan=True)


def test_a_formula_has_the_same_values_either_way_where_arithmetic_fails(script, each_way):
    words = ("exp(v)", "log(v)", "sqrt(v)", "sin(v)", "tan(v)", "tanh(v)", "gamma(v)", "v ^ 0.3", "v ^ -3", "mod(5, v)")
    words += ("1 / v", "round(v)", "sign(v)", "min(v, 1)", "entry(own, v)")
    odd = "if(agent == 1, 0, if(agent == 2, -3, if(agent == 3, 1 / (agent - 3), 30 * cauchy(0, 1))))"
    chosen = ", ".join(f"y{k} = if(index == {k}, {word}, y{k - 1})" for k, word in enumerate(words, 1))
    path = script(f"""
        agents 40
        cycles 3
        agent own init uniform update replace from new
        ODD = formula(v = {odd}, y0 = 0, {chosen}, x = y{len(words)}) -> new
        case only
          ODD
    """)

    def points():
        seen = []
        problem = cgo.Problem(lambda x: seen.append(x.tolist()) or 0.0, [(-1e30, 1e30)] * len(words))
        with pytest.warns(RuntimeWarning, match="NaN"):
            cgo.solve(problem, path, seed=1)
        return seen

    interpreted, compiled = each_way(points)
    assert interpreted == compiled


@pytest.mark.parametrize("whole", [int, round, math.floor, math.ceil])
def test_an_interpreted_whole_number_has_64_bits(whole):
    convert = interpreter.interpreted(FunctionType(compile("whole(x)", "", "eval"), {"whole": whole, "x": 1e30}))
    assert convert() == np.iinfo(np.int64).min


def imports_numba(program, tmp_path, **environment):
    line = [sys.executable, "-c", f"{program}\nimport sys; print('numba' in sys.modules)"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "CGO_KERNELS": ""} | environment
    return subprocess.check_output(line, env=environment, text=True).split()[-1] == "True"


def test_a_short_run_never_imports_numba(tmp_path):
    assert not imports_numba(README.replace("500", "100") + "cgo.solve('cec2006/g06', 'de:jDE', budget=200)", tmp_path)


def test_nor_does_a_long_run_of_a_slow_function(tmp_path):
    program = """
import cgo, time
slow = cgo.Problem(lambda x: time.sleep(0.02) or x @ x, [(-1, 1)] * 2)
cgo.solve(slow, "classic:DE2", params={"N": 5}, budget=10**7, callback=lambda result: result.evaluations > 60)
"""
    assert not imports_numba(program, tmp_path)


def test_numba_s_own_switch_forbids_compiling(tmp_path):
    program = "import cgo; cgo.solve('cec2006/g06', 'classic:DE2', budget=200)"
    assert not imports_numba(program, tmp_path, NUMBA_DISABLE_JIT="1", CGO_KERNELS="compiled")


class Costly:
    """A target that takes `each` seconds of a made-up clock for a call, and one second to compile."""

    now = 0.0

    def __init__(self, each):
        self.each, self.calls = each, 0

    def interpret(self):
        Costly.now, self.calls = Costly.now + self.each, self.calls + 1

    def compile(self):
        return lambda: None

    def is_cached(self):
        return False

    def cost(self):
        return 1.0


def test_only_what_pays_is_compiled(monkeypatch):
    monkeypatch.setenv("CGO_KERNELS", "auto")
    monkeypatch.setattr(tiers, "monotonic", lambda: Costly.now)
    monkeypatch.setattr(tiers, "accounts", tiers._Accounts())
    hot, cold, cycle = Costly(0.1), Costly(0.001), 0
    steps = [tiers.Tier(each).step((), bound=True) for each in (hot, cold)]
    with tiers.foreseeing(lambda: cycle / 200):
        while (cycle := cycle + 1) <= 200:
            for step in steps:
                step()
    assert (hot.calls, cold.calls) == (2, 200)


def test_an_interpreted_plugin_has_its_indices_checked(monkeypatch):
    monkeypatch.setenv("CGO_KERNELS", "Interpreted")
    with pytest.raises(IndexError) as raised:
        kernel(lambda row: row[3]).bind(np.zeros(3))()
    assert raised.traceback[-1].path == Path(__file__)
    monkeypatch.setenv("CGO_KERNELS", "compile")
    with pytest.raises(cgo.Error, match="compiled"):
        cgo.solve("cec2006/g06", budget=10)
    monkeypatch.undo()
    tiers.mode()


@pytest.mark.parametrize(("fill", "law"), [(random.fill_normal, stats.norm), (random.fill_cauchy, stats.cauchy)])
def test_draws_follow_their_law_into_the_tails(fill, law):
    fill(random.streams([1], 1)[0, 0], values := np.zeros(4_000_000), len(values))
    tails = 10.0 ** np.arange(-5, -2, 0.5)
    shares = np.concatenate([[0], tails, np.linspace(0.01, 0.99, 99), 1 - tails[::-1], [1]])
    counts = np.histogram(values, law.ppf(shares).clip(-1e300, 1e300))[0]
    assert stats.chisquare(counts, np.diff(shares) * len(values)).pvalue > 1e-3


@given(st.floats(1e-12, 1e12), st.floats(-21, 21))
def test_the_quick_power_has_eleven_digits(base, exponent):
    assert quick_power(base, exponent) == pytest.approx(math.pow(base, exponent), rel=1e-11, abs=0)


@given(st.floats(-30, 170).filter(lambda x: x > 1e-9 or abs(x - round(x)) > 0.01))
def test_the_gamma_of_formulas_has_twelve_digits(x):
    assert runtime.gamma(x) == pytest.approx(math.gamma(x), rel=1e-12, abs=0)


def test_a_formula_that_was_interpreted_can_be_freed():
    formula = compiled.__wrapped__("def formula(x):\n    return math.sqrt(x)").py_func
    assert interpreter.interpreted(formula)(4.0) == 2
    formula = weakref.ref(formula)
    gc.collect()
    assert formula() is None

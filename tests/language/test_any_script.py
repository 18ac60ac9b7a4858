"""Properties: no text breaks the checker, and what the checker passes, the engine runs."""

import os
import random
import re
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from random_scripts import random_trial

import cgo
from cgo._components.registry import rules, shipped_scripts
from cgo._language.algorithm import Algorithm
from cgo._language.diagnostics import CODES, errors_among
from cgo._language.plan import Facts, Plan, Timing
from cgo._language.repairs import CLAUSES, FORMS

TOKEN = re.compile(r"\s+|[\w.]+|->|.")
SHIPPED = [TOKEN.findall(re.sub("#.*", "", path.read_text())) for path in shipped_scripts().values()]
ODD = ["SPEC-G", "0", "-1", "0.5", "1e999", "10^10^10", "[]", "()", '"classic"', "\0", "v\u0130ew", "\u2192", "budget"]
WORDS = st.sampled_from([*FORMS, *CLAUSES, *rules(), *ODD, *"()[],=^/-\n#\"'", "->", "weight", "take", "not"])


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("any") / "any.cgo"


def assert_diagnostics_or_plan(path: Path, data: bytes):
    path.write_bytes(data)
    algorithm = Algorithm(path)
    found = algorithm.diagnostics()
    for each in found:
        assert each.code in CODES
        assert each.message and each.remedy
        assert 1 <= each.column <= len(each.text) + 1
        assert all(line.isprintable() for line in str(each).split("\n"))
    try:
        assert isinstance(algorithm.plan(Facts()), Plan)
    except cgo.ScriptError as refusal:
        assert refusal.diagnostics
        assert errors_among(found)


@given(st.binary() | st.text().map(str.encode) | st.lists(WORDS).map(lambda words: " ".join(words).encode()))
@settings(max_examples=150)
def test_any_file_gives_diagnostics_or_a_plan(path, data):
    assert_diagnostics_or_plan(path, data)


@st.composite
def mutations(draw):
    """A shipped script with a few words dropped, added or replaced, or lines dropped or repeated elsewhere."""
    tokens = list(draw(st.sampled_from(SHIPPED)))
    rng = random.Random(draw(st.integers()))
    for _ in range(draw(st.integers(0, 3))):
        place = rng.choice([place for place, token in enumerate(tokens) if token.strip()])
        word = draw(WORDS) if rng.random() < 0.4 else rng.choice([each for each in tokens if each[:1].isalnum()])
        tokens[place] = rng.choice(["", word, word, f"{word} {tokens[place]}", tokens[place][:-1]])
    lines = "".join(tokens).split("\n")
    for _ in range(draw(st.integers(0, 2))):
        lines[rng.randrange(len(lines))] = rng.choice(["", rng.choice(lines)])
    return "\n".join(lines)


@given(mutations())
@settings(max_examples=100)
def test_any_mutation_of_a_shipped_script_gives_diagnostics_or_a_plan(path, text):
    assert_diagnostics_or_plan(path, text.encode())


@given(st.integers(0), st.sampled_from([1, 7, 120, 120, 300]))
@settings(max_examples=40)
@mock.patch.dict(os.environ, CGO_KERNELS="interpreted")  # which checks every index
def test_a_script_that_passes_spends_its_budget_within_the_bounds(path, seed, budget):
    text, problem, counters = random_trial(random.Random(seed))
    path.write_text(text)
    assume(not errors_among(cgo.check(path, problem)))
    # If conditions may close every row, a run rightly ends early, but only after thousands of idle cycles.
    plan = Algorithm(path).plan(Facts())
    always = [row.timing == Timing() for row in plan.rows if row.weight or plan.policy]
    assume(all(always) if plan.policy else any(always))
    result = cgo.solve(problem, path, budget=budget, seed=1)
    assert result.evaluations == sum(each.count for each in counters) == budget, text


def test_random_scripts_use_every_shipped_rule():
    texts = "".join(random_trial(random.Random(seed))[0] for seed in range(1000))
    shipped = {name for name, rule in rules().items() if rule.shipped}
    assert shipped <= set(re.findall(r"(\w+)\(", texts))

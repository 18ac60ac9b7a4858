"""A formula gives what NumPy gives, and nothing of its text reaches the kernel."""

import random
import re

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from random_formulas import Expressions, scene
from staging import Stage, plane

import cgo
from cgo._engine.formulas.source import Source
from cgo._language.diagnostics import CODES, errors_among
from cgo._language.formulas.functions import FORMS
from cgo._language.terms import WORDS

AGENTS, WIDTH = 5, 3
SCRIPT = """
agents 5
cycles 4
trait w[dimension] init 0
trait u init 0
trait z[dimension] init 0
trait picked init 0
trait number init 0
trait vector[dimension] init 0
agent best init uniform update replace from trial
view bests from best
view near from best within ring(1)
H = formula(w = best.w, u = rand(-1, 1), z = each(gauss(0, 1)), p = pick(bests), picked = p.slot,
            number = {}, vector = {}, x = mean(near)) -> trial
case A
  H
"""


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("formulas") / "any.cgo"


@given(st.integers(0))
@settings(max_examples=12)
def test_a_random_formula_gives_what_numpy_gives(path, seed):
    expressions, rng = Expressions(random.Random(seed)), np.random.default_rng(seed)
    (number, of_number), (vector, of_vector) = expressions.value(4, False), expressions.value(4, True)
    path.write_text(SCRIPT.format(number, vector))
    faults = errors_among(cgo.check(path))
    assume(not any(each.code == "E002" for each in faults))
    assert not faults
    stage = Stage(path, plane(WIDTH))
    x, f, w = rng.random((AGENTS, WIDTH)), rng.normal(size=AGENTS), rng.normal(size=(AGENTS, WIDTH))
    stage.put("best", x, f)
    stage.trait("best", "w")[:] = w
    stage.cycle()
    for agent in range(AGENTS):
        made = {name: stage.trait("candidates", name)[agent] for name in ("u", "z", "picked", "number", "vector")}
        seen = scene(x, f, w, agent, {"u": made["u"], "z": made["z"], "p": int(made["picked"]) - 1})
        with np.errstate(all="ignore"):
            np.testing.assert_allclose(made["number"], of_number(seen), rtol=1e-7, atol=1e-9, err_msg=number)
            np.testing.assert_allclose(made["vector"], of_vector(seen), rtol=1e-7, atol=1e-9, err_msg=vector)


TOKENS = [*FORMS, *WORDS, "best", "bests", "near", "trial", "p", "it", "new", "old", "tournament", "weight =", "not"]
TOKENS += ["and", "or", "<", "==", ".f", ".w", ".rank", "0", "1e99", "2", *"()[],+-*/^=.", "(", ")", ")"]


@st.composite
def spoilt(draw):
    """A well-typed expression with a few tokens changed, or a call on random ones."""
    rng = random.Random(draw(st.integers(0)))
    tokens = re.findall(r"[\w.]+|\S", Expressions(rng).value(2, rng.random() < 0.5)[0])
    for _ in range(rng.randrange(3)):
        tokens[rng.randrange(len(tokens))] = rng.choice(TOKENS)
    arguments = [rng.choice([" ".join(tokens), *TOKENS[len(FORMS) : -25]]) for _ in range(rng.randrange(5))]
    return rng.choice([" ".join(tokens), f"{rng.choice(list(FORMS))}({', '.join(arguments)})"])


@given(spoilt() | st.text(), st.sampled_from(["formula", "accept", "assign", "argument"]))
@settings(max_examples=300)
def test_any_other_text_gives_diagnostics_or_a_kernel_that_is_valid_python(path, text, place):
    script = SCRIPT.format(0, text if place == "formula" else "mean(near)")
    if place == "accept":
        script = script.replace("update replace", f"update accept(true, at={text})")
    elif place == "assign":
        script = (
            script.replace("x = mean", "x = m + mean") + f"group m init value(lower) update assign({text}) from trial"
        )
    elif place == "argument":
        script = script.replace("  H\n", f"  H\n  G\nG = mutant(best, bests, f={text}) -> trial")
    path.write_bytes(script.encode())
    faults = cgo.check(path)
    assert all(each.code in CODES and each.message and each.remedy for each in faults)
    if not errors_among(faults):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Source, "step", lambda source: compile(source.text(), "", "exec") and (lambda: 0))
            Stage(path, plane(WIDTH))


def sources_of(path, monkeypatch):
    texts = []
    monkeypatch.setattr(Source, "step", lambda source: texts.append(source.text()) or (lambda: 0))
    Stage(path, plane(WIDTH))
    return texts


def test_no_name_or_number_of_a_script_reaches_generated_source(script, monkeypatch):
    template = """
        agents 7
        cycles 4
        param {0}P = {1}
        trait {0}T[dimension] init each(rand({1}, 77))
        agent {0}A init uniform update accept(new.f < old.f + {1} and sum(old.{0}T) > 0, at=member({0}V, {1})) from {0}G
        view {0}V from {0}A within ring({2})
        group {0}M init value({1}, slots={2}) update assign(old * {0}P + mean(new.f), among=new.rank < {1}) from {0}G
        {0}H = formula({0}L = pick({0}M) ^ {1}, {0}T = {0}A.{0}T, x = {0}L * ranked({0}V, {2}) + {0}A) -> {0}G
        {0}R = mutant({0}A, {0}V, f={1} * progress) -> {0}G
        case {0}C
          {0}H weight {1} + progress
          {0}R when whether(cycle > {1})
    """
    one = sources_of(script(template.format("zebra", 4321.5, 2)), monkeypatch)
    assert len(one) == 8 and not re.search("zebra|4321|77", "".join(one))
    assert sources_of(script(template.format("__import__", 9.25, 3)), monkeypatch) == one

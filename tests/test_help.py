"""The docstrings of the public names say what goes in and what comes out, and their examples run."""

import doctest
import inspect

import numpy as np
import pytest
from docstrings import PUBLIC
from numpydoc.docscrape import NumpyDocString

import cgo
from cgo._components.registry import rules
from cgo._options import Options, RunOptions

CALLED = [name for name in PUBLIC if not name.startswith("cgo.extend.")]
RECEIVED = {"cgo.Study", "cgo.Error", "cgo.StoreError", "cgo.ScriptError", "cgo.EvaluationError"}
"""Users do not make these, so their constructors need no help."""


def sections(name):
    return NumpyDocString(inspect.getdoc(PUBLIC[name]))


def listed(entries):
    return [each.strip() for entry in entries for each in entry.name.replace("*", "").split(",")]


@pytest.mark.parametrize("name", CALLED)
def test_the_help_covers_the_signature(name):
    value, doc = PUBLIC[name], sections(name)
    assert doc["Summary"] and (doc["Examples"] or name.count(".") > 1)
    if name in RECEIVED:
        return
    signature = inspect.signature(value)
    section = "Attributes" if hasattr(value, "__dataclass_fields__") else "Parameters"
    assert listed(doc[section]) == [each for each in signature.parameters if each != "self"]
    assert inspect.isclass(value) or bool(doc["Returns"]) == (signature.return_annotation not in (None, "None"))


@pytest.mark.parametrize("name", [name for name, value in PUBLIC.items() if ">>>" in (value.__doc__ or "")])
def test_the_example_prints_what_it_says(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {"cgo": cgo, "np": np}, name, None, 0)
    before = dict(rules())
    try:
        assert doctest.DocTestRunner(verbose=False).run(example).failed == 0
    finally:
        rules().clear()
        rules().update(before)


@pytest.mark.parametrize(
    ("name", "kind"), [("cgo.repeat", Options), ("cgo.bench", Options), ("cgo.Optimizer", RunOptions)]
)
def test_the_options_are_named_alike_in_solve_the_types_and_the_help(name, kind):
    assert {*Options.__annotations__, "params"} == set(cgo.solve.__kwdefaults__)
    text = " ".join(sections(name)["Parameters"][-1].desc).partition(": ")[2].partition(".")[0]
    assert set(text.replace(" and ", ", ").split(", ")) == set(kind.__annotations__)


@pytest.mark.parametrize("function", [cgo.repeat, cgo.bench, cgo.Optimizer])
def test_a_misspelt_option_is_refused_with_the_nearest(function):
    with pytest.raises(TypeError, match="'budgett'; did you mean `budget`"):
        function("cec2006/g08", budgett=5)

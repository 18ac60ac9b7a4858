"""A plugin's slip gets one short message that names its rule, and what is deliberate goes on working."""

import textwrap
import warnings
from unittest import mock

import numpy as np
import pytest

import cgo
from cgo._components.registry import rules

BOWL = cgo.Problem(lambda x: ((x - 1) ** 2).sum(axis=1), [(-5, 5)] * 2, vectorized=True)
HEAD = "import numpy as np\nfrom cgo.extend import *\n"
SCRIPT = """agents 20
cycles 30
agent best init {init} update {update} from trial
view bests from best
G = {generate} -> trial
{top}
case A
G {case}
"""
USES = {
    "generate": {"generate": "slip"},
    "select": {"generate": "relay(bests, slip, sbx, own=best)"},
    "recombine": {"generate": "relay(bests, recombine=slip, own=best)"},
    "mutate": {"generate": "relay(bests, mutate=slip, own=best)"},
    "init": {"init": "slip"},
    "update": {"update": "slip"},
    "exchange": {"top": "exchange E = slip to best", "case": "\nuse E"},
    "condition": {"case": "when slip"},
    "weights": {"case": "\nweights slip"},
    "quality": {"case": "\nquality slip"},
    "context": {"case": "\ngroups per_variable\ncontext slip"},
    "groups": {"case": "\ngroups slip"},
    "chunk": {
        "top": "group c init slip update keep from trial\nexchange E = restart to c",
        "case": "updates best, c\nuse E",
    },
}
KEEP = '@rule("update", target=Reads(("group",), "slip"))\ndef keep(site):\n    return sequence()\n'


@pytest.fixture
def solve(script):
    def run(kind, body, arguments="", before="", use=None, **options):
        needs = ', needs="tasks"' * (kind == "groups")
        body = textwrap.indent(textwrap.dedent(body).strip(), "    ")
        cgo.load_plugin(
            script(f'{HEAD}{before}@rule("{kind}"{needs})\ndef slip(site{arguments}):\n{body}\n{KEEP}', "my.py")
        )
        rows = {
            "init": "uniform",
            "update": "keep_better",
            "generate": "differential(best, bests)",
            "top": "",
            "case": "",
        }
        problem = cgo.Multitask([BOWL, BOWL]) if kind == "groups" else BOWL
        return cgo.solve(problem, script(SCRIPT.format(**rows | (use or USES[kind]))), seed=1, **options)

    with mock.patch.dict(rules()):
        yield run


def stepping(line):
    return f"def step():\n    for run, group, listed in site.each():\n        {line}\nreturn step"


@pytest.mark.parametrize("kind", USES)
@pytest.mark.parametrize("value", ["None", "'step'"])
def test_the_wrong_kind_of_thing(solve, kind, value):
    with pytest.raises(cgo.Error, match=r"my\.py, line 3: rule `slip` gave .*, but must give"):
        solve(kind, f"return {value}")


@pytest.mark.parametrize(
    ("kind", "value"),
    [
        ("generate", "lambda work: None"),
        ("condition", "lambda: None"),
        ("condition", "np.ones(7, bool)"),
        ("quality", "Landscape(lambda states, work: None)"),
    ],
)
def test_nearly_the_right_kind_of_thing(solve, kind, value):
    with pytest.raises(cgo.Error, match="rule `slip` gave"):
        solve(kind, f"return {value}")


@pytest.mark.parametrize("kind", ["generate", "select", "recombine", "init", "context"])
def test_a_target_that_is_never_written(solve, kind):
    with pytest.raises(cgo.Error, match="rule `slip` never wrote") as raised:
        solve(kind, "return lambda: None")
    assert raised.value.result.evaluations < 450


@pytest.mark.parametrize("line", ["site.target.x[run, group, listed][:] = 1", "site.target.x[:] = np.nan"])
def test_a_run_too_short_for_the_trial_is_judged_at_its_end(solve, line):
    with pytest.raises(cgo.Error, match=r"rule `slip` .* for the row G"):
        solve("generate", stepping(line), budget=50)


@pytest.mark.parametrize("kind", ["generate", "recombine", "mutate", "init"])
def test_nothing_but_nan(solve, kind):
    with pytest.raises(cgo.Error, match="rule `slip` wrote nothing but NaN"):
        solve(kind, stepping("site.target.x[run, group, listed] = np.nan"))


@pytest.mark.parametrize("when", ["site.search.cycle[0] % 7 == 0", "True"])
def test_some_nan_is_reported_once(solve, when):
    line = f"site.target.x[run, group, listed] = np.nan if {when} else 1, 1"
    with pytest.warns(RuntimeWarning, match=r"rule `slip` wrote NaN for the row G at .*mine\.cgo:5") as caught:
        assert solve("generate", stepping(line)).stop_reason == "cycles"
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("kind", "line"),
    [
        ("generate", "site.target.x[run, group, listed, 0] = 1"),
        ("generate", "site.target.x[run, group, listed] = site.box.lower[group]"),
        ("generate", "site.target.x[run, group, listed[:1]] += site.search.cycle[0] % 6 == 0"),
        ("select", "site.picks[run, group, listed] = 0"),
        ("mutate", "pass"),
        ("init", "site.target.x[run, group, listed] = site.box.lower[group]"),
    ],
)
def test_what_is_deliberate_goes_on_working(solve, kind, line):
    with warnings.catch_warnings(action="error"):
        assert solve(kind, stepping(line)).stop_reason == "cycles"


@pytest.mark.parametrize(
    ("given", "wanted"),
    [
        ("best", "State"),
        ("bests", "StateSet"),
        ("true", "bool"),
        ("tournament(2)", "Selection"),
        ("[1]", "list[float]"),
        ("[]", "list[float]"),
    ],
)
def test_an_argument_without_an_annotation(solve, given, wanted):
    with pytest.raises(cgo.ScriptError) as raised:
        solve("generate", "return sequence()", ", own", use={"generate": f"slip({given})"})
    [fault] = raised.value.diagnostics
    assert (fault.code, fault.file[-5:], fault.line, fault.column) == ("E312", "my.py", 4, 16)
    assert f"`own: {wanted}`" in fault.remedy


def test_without_an_annotation_an_argument_is_a_number(solve):
    body = stepping("site.target.x[run, group, listed] = at")
    assert solve("generate", body, ", at", use={"generate": "slip(dimension / 2)"}).f == 0
    with pytest.raises(cgo.ScriptError, match="there is no param `AT`"):
        solve("generate", body, ", at", use={"generate": "slip(AT)"})


@pytest.mark.parametrize(
    ("line", "step", "told"),
    [
        ("x[0] = np.zeros(2)", "k.bind(site.target.x)", r"line 6: .*@kernel\(allocates=True\)"),
        ("x[0] = x[0] + x[0]", "lambda: k(site.target.x)", r"line 6: .*@kernel\(allocates=True\)"),
        ("x[0] = helper(x)", "k.bind(site.target.x)", "line 6: .*calls `helper`, which is plain Python"),
        ("x[0] = x.wide", "k.bind(site.target.x)", "line 6: .*Unknown attribute 'wide'"),
        ("x[0] = unknown", "k.bind(site.target.x)", "line 6: .*'unknown' is not defined"),
        ("pass", "k.bind(site.target.x, 1)", "line 9: .*2 argument types given"),
        ("pass", "k.bind(site)", "line 9: .*Cannot determine Numba type"),
    ],
)
def test_a_kernel_that_cannot_be_compiled(solve, line, step, told):
    with pytest.raises(cgo.Error, match=rf"my\.py, {told}") as raised:
        solve("generate", f"return {step}", before=f"def helper(x): return x\n@kernel\ndef k(x):\n    {line}\n")
    assert "\n" not in str(raised.value) and "rule `slip`" in str(raised.value)


def test_a_plugins_own_exception_keeps_its_traceback(solve):
    with pytest.raises(np.linalg.LinAlgError):
        solve("generate", stepping("np.linalg.inv(np.zeros((2, 2)))"))

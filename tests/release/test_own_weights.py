"""A script that gives a case of `default` a weights rule of its own still runs."""

import pytest

import cgo
from cgo._components.declarations import declared_rules
from cgo.extend import Site, Step, rule, sequence


@pytest.mark.parametrize(("case", "problem"), [("portfolio", "cec2006/g06"), ("pareto", "zdt/zdt1")])
def test_a_plugin_may_replace_the_weights_rule(script, case, problem):
    @rule("weights")
    def left_as_they_are(site: Site) -> Step:
        return sequence()

    path = script(f'include "default"\ncase Mine extends {case}\n  weights left_as_they_are')
    try:
        assert cgo.solve(problem, f"{path}:Mine", budget=200, seed=1).evaluations == 200
    finally:
        del declared_rules["left_as_they_are"]

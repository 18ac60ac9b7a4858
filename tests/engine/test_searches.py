"""Searches that the engine pauses, and the weights rules that govern them."""

import gc
import itertools
from contextlib import suppress

import greenlet
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import cgo
from cgo._components.declarations import declared_rules
from cgo.extend import Count, Finished, Heuristic, rule

PAIR = """
    agents 4
    budget 600
    agent best init untried update keep_better from child
    view bests from best
    LONG  = {long} -> child
    SHORT = wander(batches=2, size=2) -> child
    PLAIN = relay(bests, mutate=redraw) -> child
    case A
      LONG  weight {weights[0]} take 1 updates best
      SHORT weight {weights[1]} take 1 updates best
      PLAIN weight {weights[2]} updates best
      {policy}
"""


@pytest.fixture(scope="module", autouse=True)
def ends():
    """Declares the plugins, and gives how each search ended."""
    ended = []

    @rule("generate")
    def wander(site, batches: Count, size: Count, fails: bool = False):
        def step():
            for run, group, listed in site.each():
                rng, done = site.generator(run, group), 0
                with suppress(Finished):
                    for done in range(1, batches + 1):
                        probe = site.probe(run, group, x := rng.random((size, 2)))
                        assert (probe.x == x).all() and (probe.g.size == 0 or (probe.g[:, 0] == x[:, 0] - 2).all())
                        site.settle(run, group, listed[0], probe)
                        if fails and done == 3:
                            raise RuntimeError("a slip in the plugin")
                ended.append((batches, done))

        return step

    @rule("weights", governs=True)
    def overrule(site, row: Heuristic, weight: float):
        def step():
            for run, group in site.work.lanes[: site.work.live[0]]:
                searching = site.search.paused[run, group, row] and site.search.spent[run, 0, row] >= 9
                site.search.weights[run, group, row] = weight if searching else 1

        return step

    yield ended
    del declared_rules["wander"], declared_rules["overrule"]


def pair(script, policy="", long="wander(batches=10000, size=3)", weights=(1, 1, 1)):
    return script(PAIR.format(policy=policy, long=long, weights=weights))


def plane(sizes=None):
    def objective(x):
        sizes is None or sizes.append(len(x))
        return x[:, 0] + x[:, 1], x[:, :1] - 2

    return cgo.Problem(objective, [(0, 1)] * 2, vectorized=True)


def test_the_points_of_rows_and_runs_share_a_batch(script):
    sizes = []
    cgo.repeat(plane(sizes), pair(script, long="wander(batches=3, size=3)"), runs=5, seed=1)
    assert sizes[:5] == [1, 5 * (3 + 2 + 2) - 1, 5 * (3 + 2), 5 * 3, 5 * (3 + 2 + 2)]  # the very first goes alone


@pytest.mark.parametrize("policy", ["", "weights credit(lead=20)", "weights overrule(LONG, -1)"])
def test_a_run_is_the_same_alone_and_in_a_batch(script, policy):
    path = pair(script, policy, "sqp(relay(bests))")
    together = cgo.repeat(plane(), path, runs=4, seed=1)
    assert together == [cgo.solve(plane(), path, seed=each.seed) for each in together]


def test_a_weight_of_0_leaves_a_search_paused_until_the_run_ends(script, ends):
    ends.clear()
    result = cgo.solve(plane(), pair(script, "weights overrule(LONG, 0)"), seed=1)
    assert result.history.spent["LONG"][-1] == 9 and result.evaluations == 600
    assert [each for each in ends if each[0] > 2] == [(10000, 4)]


def test_a_negative_weight_drops_a_search(script, ends):
    ends.clear()
    result = cgo.solve(plane(), pair(script, "weights overrule(LONG, -1)"), seed=1)
    assert next(each for each in ends if each[0] > 2) == (10000, 4) and len(ends) > 20
    assert result.evaluations == 600


def test_the_point_of_a_long_search_reaches_its_agent(script):
    text = """
        agents 3
        budget 600
        agent best init untried update keep_better from child
        view bests from best
        SEARCH = sqp(random) -> child
        COPY = relay(bests, greedy) -> child
        case A
          SEARCH take 1 updates best
          COPY updates best
          weights credit(floor=1, lead=0)
    """
    seen = []
    cgo.solve(cgo.Problem(lambda x: seen.append(x) or 1 + (x - 0.3) @ (x - 0.3), [(0, 1)] * 2), script(text), seed=1)
    points, counts = np.unique(seen[500:], axis=0, return_counts=True)
    assert counts.max() > 20 and points[counts.argmax()] == pytest.approx([0.3, 0.3])


def test_a_paused_search_may_write_its_point_to_the_candidates(script):
    @rule("generate")
    def by_candidates(site):
        def step():
            for run, group, listed in site.each():
                with suppress(Finished):
                    for _ in range(3):
                        site.probe(run, group, [0.5, 0.5])
                    site.candidates.x[run, group, listed] = 0.0125

        return step

    problem = cgo.Problem(lambda x: float((x != 0.0125).any()), [(0, 1)] * 2)
    try:
        result = cgo.solve(problem, pair(script, "weights credit", "by_candidates"), seed=1, budget=60)
    finally:
        del declared_rules["by_candidates"]
    assert result.x.tolist() == [0.0125] * 2


def test_an_error_in_a_paused_search_is_raised_and_no_greenlet_stays(script):
    def paused():
        return {each for each in gc.get_objects() if type(each) is greenlet.greenlet and each.parent and each}

    before = paused()
    with pytest.raises(Exception, match="a slip in the plugin"):
        cgo.solve(plane(), pair(script, "weights credit(lead=0)", "wander(batches=9, size=3, fails=true)"), seed=1)
    assert paused() <= before


def test_a_row_with_nothing_to_evaluate_holds_up_no_other(script):
    path = pair(script, "weights credit(floor=1, lead=0)", "formula(x = only_if(false, lower))", (9, 1, 1))
    result = cgo.solve(plane(), path, seed=1)
    assert result.evaluations == 600 and result.history.spent["SHORT"][-1] == pytest.approx(300, abs=40)


RETURNS = {
    "always a record": lambda count: -float(count),
    "ever larger records": lambda count: -(1.5**count),
    "flat": lambda count: 1.0,
    "failing": lambda count: np.nan,
    "infinite": lambda count: -np.inf if count % 50 == 49 else np.inf,
    "noise": lambda count: np.sin(count * count),
}


@settings(max_examples=60, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(
    returns=st.sampled_from(sorted(RETURNS)),
    long=st.sampled_from(["wander(batches=10000, size=3)", "sqp(random)"]),
    weights=st.tuples(*[st.integers(1, 9)] * 3),
    floor=st.sampled_from([0.1, 0.3, 1.0]),
    lead=st.integers(0, 200),
)
@pytest.mark.filterwarnings("ignore")
def test_no_open_row_gets_less_than_credit_promises(script, returns, long, weights, floor, lead):
    calls = itertools.count()
    problem = cgo.Problem(lambda x: RETURNS[returns](next(calls)), [(0, 1)] * 2)
    history = cgo.solve(problem, pair(script, f"weights credit({floor}, lead={lead})", long, weights), seed=1).history
    assert history.evaluations[-1] == 600
    for name, weight in zip(("LONG", "SHORT", "PLAIN"), weights, strict=True):
        promised = floor * weight / sum(weights) * (history.evaluations - lead)
        assert (history.spent[name] >= promised - 12).all(), name  # a batch of each row

"""The orders in which the checker walks its graphs decide plans and diagnostics."""

from itertools import pairwise

from hypothesis import given
from hypothesis import strategies as st

from cgo._language.digraph import Digraph


def graph(nodes, edges):
    return Digraph(nodes, map(tuple, edges.split()))


def test_orders_worked_out_on_paper():
    forest = graph("abcde", "da db ec")
    assert forest.by_generation() == list("deabc")
    assert forest.by_preference(list("abcde")) == list("dabec")
    assert forest.reached("d", "e") == list("abdce")
    assert forest.without({"d"}).edges() == [("e", "c")]


def test_circles_come_downstream_first_and_need_not_pass_the_earliest_node():
    assert graph("abcde", "ab bc cb ca cd dd de").circles() == [list("dd"), list("bcb")]


def test_a_long_chain_needs_no_recursion():
    assert Digraph(edges=pairwise([*range(3000), 0])).circles() == [[*range(3000), 0]]


@given(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6)), max_size=12))
def test_each_knot_has_one_circle(edges):
    tangle = Digraph(range(7), edges)
    knots = {
        frozenset(node for node in tangle.reached(target) if source in tangle.reached(node)) for source, target in edges
    } - {frozenset()}
    circles = tangle.circles()
    assert all(circle[0] == circle[-1] and set(pairwise(circle)) <= set(edges) for circle in circles)
    assert len(circles) == len(knots) and all(any(set(circle) <= knot for circle in circles) for knot in knots)

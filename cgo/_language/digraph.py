"""Directed graphs of a script's names. Every walk follows the order in which nodes and edges were added."""

import heapq
from collections.abc import Hashable, Iterable, Iterator, Mapping
from graphlib import TopologicalSorter
from typing import Generic, TypeVar

Node = TypeVar("Node", bound=Hashable)


class Digraph(Generic[Node]):
    """The little that the checker needs of a graph library, any of which takes longer to import than a check does."""

    def __init__(self, nodes: Iterable[Node] = (), edges: Iterable[tuple[Node, Node]] = ()) -> None:
        self.successors: dict[Node, dict[Node, None]] = {node: {} for node in nodes}
        self.predecessors: dict[Node, dict[Node, None]] = {node: {} for node in self.successors}
        self.add_edges(edges)

    def add_edges(self, edges: Iterable[tuple[Node, Node]]) -> None:
        """Add edges, and those of their ends that are new."""
        for source, target in edges:
            for node in (source, target):
                self.successors.setdefault(node, {})
                self.predecessors.setdefault(node, {})
            self.successors[source][target] = self.predecessors[target][source] = None

    def remove_edge(self, source: Node, target: Node) -> None:
        del self.successors[source][target], self.predecessors[target][source]

    def edges(self) -> list[tuple[Node, Node]]:
        return [(source, target) for source, targets in self.successors.items() for target in targets]

    def without(self, nodes: set[Node]) -> "Digraph[Node]":
        """A copy that lacks these nodes and their edges."""
        return Digraph((node for node in self.successors if node not in nodes), filter(nodes.isdisjoint, self.edges()))

    def reached(self, *roots: Node) -> list[Node]:
        """The roots and all that they lead to, in the order in which a depth-first search finishes with them."""
        return list(_postorder(self.successors, roots, set()))

    def circles(self) -> list[list[Node]]:
        """A closed path in each strongly connected component that has one, found from its earliest node."""
        seen: set[Node] = set()  # Kosaraju's algorithm
        knots = [set(_postorder(self.predecessors, [node], seen)) for node in reversed(self.reached(*self.successors))]
        places = {node: place for place, node in enumerate(self.successors)}
        circles = []
        for knot in filter(None, reversed(knots)):
            path = [min(knot, key=places.__getitem__)]
            while onward := [node for node in self.successors[path[-1]] if node in knot]:
                if onward[0] in path:
                    circles.append([*path[path.index(onward[0]) :], onward[0]])
                    break
                path.append(onward[0])
        return circles

    def by_generation(self) -> list[Node]:
        """The nodes of a graph without circles: first those with no source, then those that this frees, and so on."""
        return list(self._sorter().static_order())

    def by_preference(self, preferred: list[Node]) -> list[Node]:
        """The nodes of a graph without circles, in the `preferred` order except that each follows its sources."""
        sorter, places = self._sorter(), {node: place for place, node in enumerate(preferred)}
        ready, order = list[int](), list[Node]()
        sorter.prepare()
        while sorter.is_active():
            for node in sorter.get_ready():
                heapq.heappush(ready, places[node])
            order.append(preferred[heapq.heappop(ready)])
            sorter.done(order[-1])
        return order

    def _sorter(self) -> "TopologicalSorter[Node]":
        sorter = TopologicalSorter(dict.fromkeys(self.successors, ()))
        for source, target in self.edges():
            sorter.add(target, source)
        return sorter


def _postorder(onward: Mapping[Node, Iterable[Node]], roots: Iterable[Node], seen: set[Node]) -> Iterator[Node]:
    """A depth-first search that passes over `seen` and adds to it. It does not recurse, since a chain may be long."""
    path: list[Node] = []
    waiting = [iter(roots)]
    while waiting:
        for node in waiting[-1]:
            if node not in seen:
                seen.add(node)
                path.append(node)
                waiting.append(iter(onward[node]))
                break
        else:
            waiting.pop()
            if path:
                yield path.pop()

"""Writes the lines that work out terms.

Each term goes into the outermost loop in which it is constant, so numbers and picks are hoisted out of the loop over
the variables, and what the group has in common out of the loop over the agents. The operations on a vector are fused
into one loop.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np

from cgo._components.kernels import Step, sequence
from cgo._engine.formulas.pools import Handle, Place, Pools, size_of
from cgo._engine.formulas.source import Block, Source
from cgo._engine.site import Site, bound, memory_of
from cgo._language.terms import AGENT, GROUP, STATE, TRUTH, Pool, Term, terms_in

_CODE = {
    **{op: f"{{}} {op} {{}}" for op in ("+", "-", "*", "/", "<", "<=", ">", ">=", "==", "!=")},
    **{name: f"math.{name}({{}})" for name in ("exp", "log", "sqrt", "sin", "cos", "tan", "tanh")},
    "gamma": "gamma({})",
    **{name: f"np.{name}({{}})" for name in ("floor", "ceil", "sign")},
    **{name: f"mended(rng, {name.upper()}, {{0}}, {{0}}, {{1}}, {{2}})" for name in ("reflect", "wrap")},
    "^": "math.pow({}, {})",
    "square": "{0} * {0}",
    "abs": "abs({})",
    "round": "np.floor({} + 0.5)",
    "mod": "{} % {}",
    "min": "least({}, {})",
    "max": "most({}, {})",
    "and": "{} & {}",
    "or": "{} | {}",
    "not": "not {}",
    "if": "{1} if {0} else {2}",
    "each": "{}",
    "clip": "least(most({}, {}), {})",
    "redraw": "mended(rng, RANDOM, {0}, {0}, {1}, {2})",
    "midway": "mended(rng, MIDWAY, {}, {}, {}, {})",
    "lower": "lower[j]",
    "upper": "upper[j]",
    "index": "j + 1.0",
    "agent": "agent + 1.0",
    "variables": "width * 1.0",
}
_NEUTRAL = {"+": "0.0", "min": "np.inf", "max": "-np.inf"}
_DRAWS = ("uniform", "normal", "cauchy")


class Writer:
    """Writes terms into one kernel. The methods that start with `_of_` each give the code of one kind of term."""

    def __init__(self, site: Site) -> None:
        self.site, self.memory = site, memory_of(site)
        self.source = source = Source(site.work)
        self.pools = Pools(source, self.memory)
        self.blocks = {GROUP: source.lane}
        self.places: dict[int, Place] = {}
        """The member in hand, in each loop over a pool."""
        self.submitting = "listed", "served"
        """The agents over whom a summary without a pool runs, and how many they are."""
        self.old = ""
        """The row that a summary is about to replace."""
        self._earlier: list[Step] = []
        self._variable: Block | None = None
        self._redrawing = False
        self._width, self._agents = site.box.lower.shape[1], site.work.agents.shape[2]
        for name, array in {"lower": site.box.lower, "upper": site.box.upper, "width": site.box.width}.items():
            source.lane.add(f"{name} = {source.array(array)}[group]")

    def step(self) -> Step:
        """A step that runs the selections which the terms need, and then the kernel."""
        earlier, formula = sequence(*self._earlier), self.source.step()
        return (lambda: (earlier(), formula())[1]) if self._earlier else formula

    @contextmanager
    def scope(self, scope: int, outer: int, header: str) -> Iterator[Block]:
        """Open the loop of a scope, at the end of an outer one."""
        before = self.blocks, self.places
        with self.blocks[outer].nested(header) as block:
            self.blocks, self.places = self.blocks | {scope: block}, self.places.copy()
            yield block
        self.blocks, self.places = before

    @contextmanager
    def each_agent(self, roots: Iterable[Term], among: tuple[str, str] = ("listed", "served")) -> Iterator[Block]:
        """Open the loop over the agents. The plain picks of `roots` come first, so that all can differ."""
        with self.scope(AGENT, GROUP, f"for place in range({among[1]}):") as block:
            block.add(f"agent = {among[0]}[place]")
            for term in terms_in(roots):
                if term.op == "pick" and term.scope == AGENT and not term.wide:
                    self.place(term)
            yield block

    @contextmanager
    def each_variable(self, outer: Block) -> Iterator[Block]:
        """Open a loop over the variables, in which wide terms are worked out."""
        before = self._variable, self._redrawing
        with outer.nested("for j in range(width):") as block:
            self._variable, self._redrawing = block, False
            yield block
        self._variable, self._redrawing = before

    def _block(self, term: Term) -> Block:
        return self._variable if term.wide and self._variable else self.blocks[term.scope]

    def _once(self, block: Block, key: Any, make: Callable[[], Any]) -> Any:
        if key not in block.known:
            block.known[key] = make()
        return block.known[key]

    def value(self, term: Term) -> str:
        """The name of a number or a truth. For a wide term, it is that at variable `j`."""
        if term.is_constant:
            return (
                f"({self.source.number(float(term.data))} != 0)"
                if term.kind == TRUTH
                else self.source.number(term.data)
            )

        def write() -> str:
            if term.op in _CODE:
                return self.source.let(self._block(term), _CODE[term.op].format(*map(self.value, term.operands)))
            special = self._of_draw if term.op in _DRAWS else getattr(self, f"_of_{term.op}")
            return self.source.let(self._block(term), special(term))

        return self._once(self._block(term), term, write)

    def store(self, term: Term, row: str, offset: str, block: Block) -> None:
        """Write a vector to `row`, from `offset` on. One that is to be kept is read from there afterwards."""
        keeps = term.op == "kept" and self.blocks[term.scope] is block and ("row", term) not in block.known
        with self.each_variable(block) as loop:
            loop.add(f"{row}[{offset}j] = {self.value(term.operands[0] if keeps else term)}")
        if keeps:
            block.known["row", term] = f"{row}[{offset}{{}}]"

    def _row(self, term: Term) -> str:
        """Code for an entry of a vector that is kept, with a gap for the variable."""
        if term.op != "kept":
            return f"{term.op}[{{}}]"
        block = self.blocks[term.scope]
        if ("row", term) not in block.known:
            self.store(term, self.source.scratch(self._width), "", block)
        return block.known["row", term]

    def _of_kept(self, term: Term) -> str:
        return self._row(term).format("j") + " != 0" * (term.kind == TRUTH)

    def _of_entry(self, term: Term) -> str:
        return self._row(term.operands[0]).format(f"wrapped_place({self.value(term.operands[1])}, width)")

    def _of_progress(self, term: Term) -> str:
        return f"{self.source.array(self.site.search.progress)}[run]"

    def _of_cycle(self, term: Term) -> str:
        return f"{self.source.array(self.site.search.cycle)}[0] * 1.0"

    def _of_agents(self, term: Term) -> str:
        return f"{self.source.array(self.site.search.population)}[run, group] * 1.0"

    def _counts(self) -> str:
        return f"{self.source.array(self.site.search.constraints)}[{self.source.array(self.site.box.task)}[group]]"

    def _of_constraints(self, term: Term) -> str:
        return f"({self._counts()}[0] + {self._counts()}[1]) * 1.0"

    def _of_equalities(self, term: Term) -> str:
        return f"{self._counts()}[1] * 1.0"

    def _of_old(self, term: Term) -> str:
        return f"{self.old}[{'j' if term.wide else 0}]"

    def _of_value(self, term: Term) -> str:
        numbers = self.memory.chunks[term.data].numbers
        slots = self.source.whole(numbers.shape[2])
        slot = f"wrapped_place({self.value(term.operands[0])}, {slots})" if term.operands else "0"
        return f"{self.source.array(numbers)}[run, group, {slot}, {'j' if numbers.shape[3] > 1 else 0}]"

    def _ahead_of_time(self, term: Term) -> bool:
        """Whether a draw is made for all agents and variables in one flat loop, which the compiler vectorises."""
        return term.wide and term.scope == AGENT and not self._redrawing

    def _of_draw(self, term: Term) -> str:
        if not self._ahead_of_time(term):
            return f"{term.op}(rng)"
        source, table = self.source, np.zeros((self._agents, self._width))
        source.lane.add(f"fill_{term.op}(rng, {source.array(table.ravel())}, served * {source.whole(self._width)})")
        return f"{source.array(table)}[place, j]"

    def _of_binomial(self, term: Term) -> str:
        source, rate = self.source, self.value(term.operands[0])
        forced = source.let(self.blocks[term.scope], "below(rng, width)")
        if not self._ahead_of_time(term):
            return f"(uniform(rng) < {rate}) | (j == {forced})"
        # A quarter of a word decides a variable.
        words = np.zeros((self._agents, -(-self._width // 4)), dtype=np.uint64)
        source.lane.add(f"fill_words(rng, {source.array(words.ravel())}[: served * {source.whole(words.shape[1])}])")
        return f"({source.array(words.view(np.uint16))}[place, j] < {rate} * 65536.0) | (j == {forced})"

    def _of_exponential(self, term: Term) -> str:
        rate, block = self.value(term.operands[0]), self.blocks[term.scope]
        first = self.source.let(block, "below(rng, width)")
        end = self.source.let(block, f"{first} + run_length(rng, {rate}, width)")
        return f"((j >= {first}) & (j < {end})) | (j + width < {end})"

    def _of_truncated(self, term: Term) -> str:
        drawn, low, high = term.operands[0], *map(self.value, term.operands[1:])
        header, before = f"for {self.source.name()} in range(TRIES):", (self._variable, self._redrawing)
        with self._block(term).nested(header) if term.wide else self.scope(term.data, term.scope, header) as block:
            if term.wide:
                self._variable, self._redrawing = block, True
            value = self.source.let(block, self.value(drawn))
            block.add(f"if {low} <= {value} <= {high}:", "    break")
        self._variable, self._redrawing = before
        return f"least(most({value}, {low}), {high})"

    def _of_across(self, term: Term) -> str:
        block = self.blocks[term.scope]
        total = self.source.let(block, _NEUTRAL[term.data])
        with self.each_variable(block) as loop:
            loop.add(f"{total} = {_CODE[term.data].format(total, self.value(term.operands[0]))}")
        return total

    def handles(self, pool: Pool) -> tuple[Handle, ...]:
        """The names of a pool's chunks."""
        return tuple(self.pools.handle(name, self.blocks[max(pool.scopes)]) for name in pool.names)

    def _of_size(self, term: Term) -> str:
        return f"{size_of(self.handles(term.data)) if term.data else self.submitting[1]} * 1.0"

    @contextmanager
    def _each_member(self, term: Term) -> Iterator[tuple[Block, str]]:
        """Open the loop of a term that runs over a pool, or over the agents who submit. Gives its index too."""
        pool, scope = term.data[:2]
        if pool is None:
            with self.each_agent(term.operands, self.submitting) as block:
                yield block, "place"
            return
        handles, index = self.handles(pool), self.source.name()
        with self.scope(scope, term.scope, f"for {index} in range({size_of(handles)}):") as block:
            self.places[scope] = Place(handles, index)
            yield block, index

    def _of_summary(self, term: Term) -> str:
        how, block = term.data[2], self.blocks[term.scope]

        def write() -> str:
            total = f"{self.source.scratch(self._width)}[j]" if term.wide else self.source.name()
            block.add(*["for j in range(width):"] * term.wide, "    " * term.wide + f"{total} = {_NEUTRAL[how]}")
            with (
                self._each_member(term) as (turn, _),
                self.each_variable(turn) if term.wide else nullcontext(turn) as inner,
            ):
                inner.add(f"{total} = {_CODE[how].format(total, self.value(term.operands[0]))}")
            return total

        return self._once(block, ("row", term), write)

    def _of_weight(self, term: Term) -> str:
        bounds, total = self.source.scratch(self.pools.capacity(term.data[0])), self.source.name()
        self.blocks[term.scope].add(f"{total} = 0.0")
        with self._each_member(term) as (block, index):
            weight = self.value(term.operands[0])
            block.add(f"{total} += {weight} if {weight} > 0 else 0.0", f"{bounds}[{index}] = {total}")
        return bounds

    def _of_point(self, term: Term) -> str:
        return f"{self.part(term.operands[0], 'x')}[j]"

    def _of_f(self, term: Term) -> str:
        return f"{self.part(term.operands[0], 'tags')}[F]"

    def _of_violation(self, term: Term) -> str:
        return f"{self.part(term.operands[0], 'tags')}[VIOLATION]"

    def _of_objective(self, term: Term) -> str:
        place = f"clipped_place({self.value(term.operands[1])}, {self.source.whole(self.site.search.objectives)})"
        return f"{self.part(term.operands[0], 'tags')}[F + {place}]"

    def _of_trait(self, term: Term) -> str:
        column = self.source.whole(self.memory.traits[term.data])
        return f"{self.part(term.operands[0], 'tags')}[{column}{' + j' * self.memory.plan.traits[term.data].wide}]"

    def _of_slot(self, term: Term) -> str:
        return f"{self.part(term.operands[0], 'slot')} + 1.0"

    def _of_rank(self, term: Term) -> str:
        return f"{self.part(term.operands[0], 'rank')} * 1.0"

    def _of_better(self, term: Term) -> str:
        return "not as_good(work, rng, {1}, {0})".format(*(self.part(each, "tags") for each in term.operands))

    def _of_dominates(self, term: Term) -> str:
        a, b = (self.part(each, "tags") for each in term.operands)
        return f"dominates({a}, {b}, {self.source.whole(self.site.search.objectives)})"

    def part(self, state: Term, part: str) -> str:
        """The name of the `x`, `tags`, `slot` or `rank` of a state."""
        assert state.kind == STATE

        def write() -> str:
            if state.op == "if":
                branches = [self.part(each, part) for each in state.operands[1:]]
                return self.source.let(self._block(state), _CODE["if"].format(self.value(state.operands[0]), *branches))
            return self.source.let(self._block(state), self.pools.part(self.place(state), part))

        return self._once(self._block(state), (part, state), write)

    def place(self, state: Term) -> Place:
        """Where a state is. The methods that start with `_index_` each give the code of one way of choosing it."""
        if state.op == "it":
            return self.places[state.data]
        if state.op in ("own", "new"):
            states = self.site.source if state.op == "new" else self.memory.chunks[state.data]
            return Place((self.pools.of_agents(states, self.source.lane, among_listed=state.op == "new"),), "agent")

        def write() -> Place:
            handles = self.handles(state.data[0] if isinstance(state.data, tuple) else state.data)
            index = getattr(self, f"_index_{state.op}")(state, handles)
            return Place(handles, self.source.let(self._block(state), index))

        return self._once(self._block(state), ("place", state), write)

    def _index_member(self, state: Term, handles: tuple[Handle, ...]) -> str:
        return f"wrapped_place({self.value(state.operands[0])}, {size_of(handles)})"

    def _index_ranked(self, state: Term, handles: tuple[Handle, ...]) -> str:
        (pool,), wanted, source = handles, state.operands[0], self.source
        place, capacity = f"clipped_place({self.value(wanted)}, {pool.size})", self.pools.capacity(state.data)
        if max(state.data.scopes) == AGENT or state.scope == GROUP:
            order = source.scratch(capacity, dtype=np.int64)
            return f"index_of_rank({pool.tags}, {pool.slots}, {pool.size}, {place}, {order})"

        def sort() -> str:
            order = source.scratch(capacity, dtype=np.int64)
            source.lane.add(f"sort_slots({pool.tags}, {pool.size}, {order}, {pool.size})")
            return order

        return f"{self._once(source.lane, ('order', state.data), sort)}[{place}]"

    def _index_spin(self, state: Term, handles: tuple[Handle, ...]) -> str:
        bounds, share = map(self.value, state.operands)
        return f"spin({bounds}, {size_of(handles)}, {share})"

    def _index_least(self, state: Term, handles: tuple[Handle, ...]) -> str:
        chosen, record = (self.source.let(self.blocks[state.scope], code) for code in ("0", "np.inf"))
        with self._each_member(state) as (block, index):
            value = self.value(state.operands[0])
            block.add(f"if {value} < {record}:", f"    {chosen}, {record} = {index}, {value}")
        return chosen

    def _index_pick(self, state: Term, handles: tuple[Handle, ...]) -> str:
        block, key, size = self.blocks[state.scope], ("taken", state.data.names[0]), size_of(handles)
        scopes = [self.blocks[scope] for scope in sorted(state.scopes - {GROUP}) or [GROUP]]
        taken = [index for each in scopes for index, wide in each.known.get(key, ()) if state.wide or not wide]
        taken += self.pools.own_index(state.data) if AGENT in state.scopes else []
        if state.wide:
            index = f"{self.source.scratch(self._width, dtype=np.int64)}[j]"
            with self.each_variable(block) as loop:
                loop.add(f"{index} = {self.pools.draw(loop, size, taken)}")
        else:
            index = self.pools.draw(block, size, taken)
        block.known.setdefault(key, []).append((index, state.wide))
        return index

    def _index_selected(self, state: Term, handles: tuple[Handle, ...]) -> str:
        (pool, selection), picks = state.data, np.zeros(self.site.work.agents.shape, dtype=np.int64)
        select = bound(self.memory, selection)(self.site.at(source=self.memory.chunks[pool.names[0]], picks=picks))
        if not state.wide:
            self._earlier.append(select)
            return f"{self.source.array(picks)}[run, group, agent]"
        table = np.zeros((self._width, *picks.shape), dtype=np.int64)

        def select_for_each_variable() -> None:
            for j in range(len(table)):
                select()
                table[j] = picks

        self._earlier.append(select_for_each_variable)
        return f"{self.source.array(table)}[j, run, group, agent]"

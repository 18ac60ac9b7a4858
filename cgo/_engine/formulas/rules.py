"""The rules whose arguments are formulas. They belong to the language, and know no algorithm."""

from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

import numpy as np

from cgo._components.arrays import Floats, Ints
from cgo._components.declarations import Bindings, Equation, Reads, Schema, rule
from cgo._components.kernels import Step
from cgo._engine.formulas.pools import Place, size_of
from cgo._engine.formulas.source import Block
from cgo._engine.formulas.steps import evaluation, write_output
from cgo._engine.formulas.writer import Writer
from cgo._engine.site import Site, memory_of
from cgo._language.formulas.arguments import LANDING, WANTED
from cgo._language.formulas.reader import VALUES
from cgo._language.plan import Formula
from cgo._language.terms import AGE, AGENT

_VALUES = Reads(("group",), VALUES)
_Count = Annotated[int, Schema(minimum=1, maximum=10_000)]


@rule("generate")
def formula(site: Site, bindings: Annotated[Formula, Bindings()]) -> Step:
    """A candidate from equations, worked out in order: `x` is the candidate, and a trait's name sets that trait.

    Any other binding is a local name. See the manual's page on formulas for the words.
    """
    writer, memory = Writer(site), memory_of(site)
    with writer.each_agent(bindings.outputs.values()) as block:
        x, tags = (writer.source.let(block, f"{writer.source.array(a)}[run, group, agent]") for a in site.target[:2])
        for name, term in bindings.outputs.items():
            if name == "x":
                writer.store(term, x, "", block)
            elif name == WANTED:
                block.add(
                    f"if not {writer.value(term)}:",
                    f"    set_aside({tags}, {writer.source.whole(site.search.objectives)})",
                )
            else:
                write_output(writer, term, tags, memory.traits[name], memory.plan.traits[name].wide, block)
        block.add(f"faults += redraw_nan(rng, {x}, lower, upper, width)")
    generate, warned = writer.step(), False

    def step() -> None:
        nonlocal warned
        if generate() and not warned:
            warned, where = True, bindings.where
            site.warn(
                f"{where.file}:{where.line}: {memory.plan.rows[site.maker].name} gave a candidate with NaN in it, in "
                f"cycle {site.search.cycle[0]}. Look for 0/0, the root or logarithm of a negative number, the `f` of "
                "a failed point, or an empty pool. Such variables are drawn at random, and not reported again"
            )

    return step


@rule("update", target=Reads(("agent", "group")))
def accept(
    site: Site,
    test: Annotated[Formula, Equation("acceptance")],
    at: Annotated[Formula, Equation("landing")] | None = None,
    most: _Count | None = None,
) -> Step:
    """Let the submitted state, `new`, replace the state `old` if `test` holds. The agents submit one after another.

    `old` is the agent's own state or, in a group's chunk, the worst. `at` names another state of the chunk instead,
    or a view of it whose members are tried in random order until `most` have been replaced. A group's chunk that is
    not full takes every state.
    """
    writer, memory = Writer(site), memory_of(site)
    source = writer.source
    with writer.each_agent([at.value] if at else []) as block:
        new = writer.pools.of_agents(site.source, source.lane)
        own = writer.pools.of_agents(site.target, source.lane)

        def taking(slot: str) -> list[str]:
            return [f"copy_row({a}[agent], {b}[{slot}])" for a, b in ((new.x, own.x), (new.tags, own.tags))]

        size = f"{source.array(site.target.size)}[run, group]"
        if site.target.size is not memory.population:
            with block.nested(f"if {size} < len({own.x}):") as room:
                room.add(*taking(size), f"{size} += 1", "continue")
        count, slot = _landings(writer, at, own.tags, size, block)
        left = source.let(block, source.whole(most or site.target.x.shape[2]))
        with writer.scope(LANDING, AGENT, f"for turn in range({count}):") as turn:
            turn.add(f"slot = {slot}", *_keying(writer, f"{new.tags}[agent]", "slot"))
            writer.places[LANDING] = Place((own,), "slot")
            with turn.nested(f"if {writer.value(test.value)}:") as taken:
                taken.add(
                    f"work.kept[run, group, agent] |= ahead({new.tags}[agent], {own.tags}[slot])", *taking("slot")
                )
                taken.add(f"{left} -= 1", f"if {left} == 0:", "    break")
            if AGE in memory.traits:
                turn.add("else:", f"    {own.tags}[slot, {source.whole(memory.traits[AGE])}] += 1")
        block.add(*_keying(writer, f"{new.tags}[agent]", "agent"))
    return writer.step()


def _keying(writer: Writer, tags: str, slot: str) -> list[str]:
    """Code that gives a state the keys that it would have in a slot, if the quality rule tells slots apart."""
    if writer.memory.for_slot is None:
        return []
    helper, data = writer.memory.for_slot
    return [f"{writer.source.helper(helper)}({writer.source.array(data)}, run, group, {tags}, {slot})"]


def _landings(writer: Writer, at: Formula | None, tags: str, size: str, block: Block) -> tuple[str, str]:
    """Code for at how many slots a submission is tried, and for the one whose `turn` it is."""
    source, target = writer.source, writer.site.target
    if at is None and target.size is writer.memory.population:
        return "1", "agent"
    if at is None:
        slots, order = source.array(np.arange(target.x.shape[2])), source.scratch(1, dtype=np.int64)
        return "1", f"index_of_rank({tags}, {slots}, {size}, {size} - 1, {order})"
    if at.value.op != "members":
        return "1", writer.part(at.value, "slot")
    handles, order = writer.handles(at.value.data), source.scratch(writer.pools.capacity(at.value.data), dtype=np.int64)
    count = source.let(block, size_of(handles))
    block.add(
        f"for turn in range({count}):", f"    {order}[turn] = turn", f"shuffle_start(rng, {order}[:{count}], {count})"
    )
    return count, writer.pools.part(Place(handles, f"{order}[turn]"), "slot")


class Values(NamedTuple):
    """The numbers of a `value` chunk."""

    numbers: Floats
    """(run, group, slot, variable). The last axis has one entry unless the values are vectors."""
    turn: Ints
    """(run, group): the slot that is assigned next."""


@rule("chunk", target=_VALUES)
def value(site: Site, start: Annotated[Formula, Equation("start")], slots: _Count = 1) -> Values:
    """A number or a vector that belongs to the group, such as a rate that it learns. Formulas read it by its name.

    With several `slots` it is a memory, each slot of which begins as `start`: `member` and `pick` read one.
    """
    numbers = site.array(slots, site.box.lower.shape[1] if start.value.wide else 1)
    if start.value.is_constant:
        numbers[:] = start.value.data
    else:
        writer = Writer(site.at(work=memory_of(site).slots(site.candidates)))
        write_output(writer, start.value, f"{writer.source.array(numbers)}[run, group, 0]", 0, start.value.wide)
        writer.step()()
        numbers[:] = numbers[:, :, :1]
    return Values(numbers, site.array(fill=0))


@rule("update", target=_VALUES)
def assign(
    site: Site, to: Annotated[Formula, Equation("summary")], among: Annotated[Formula, Equation("filter")] | None = None
) -> Step:
    """Give a `value` chunk a new value, in which `old` is the present one. Several slots are assigned in turn.

    `total`, `mean`, `lowest` and `highest` of one argument run over the agents who submit and for whom `among`
    holds; inside, `new` is what each submits. If there is no such agent, nothing changes.
    """
    writer, (numbers, turn) = Writer(site), site.target
    source, lane = writer.source, writer.source.lane
    if among:
        chosen, count = source.scratch(site.work.agents.shape[2], dtype=np.int64), source.let(lane, "0")
        with writer.each_agent([among.value]) as block:
            block.add(f"{chosen}[{count}] = agent", f"{count} += {writer.value(among.value)}")
        writer.submitting = chosen, count
    lane.add(f"if {writer.submitting[1]} == 0:", "    continue")
    slot = f"{source.array(turn)}[run, group]"
    writer.old, result = (
        source.let(lane, f"{source.array(numbers)}[run, group, {slot}]"),
        source.scratch(numbers.shape[3]),
    )
    write_output(writer, to.value, result, 0, numbers.shape[3] > 1 or to.value.wide)
    lane.add(f"copy_row({result}, {writer.old})", f"{slot} = ({slot} + 1) % {source.whole(numbers.shape[2])}")
    return writer.step()


@rule("condition")
def whether(site: Site, test: Annotated[Formula, Equation("condition")]) -> Callable[[], Any]:
    """A truth about the group, written as a formula: `whether(rand(0, 1) < 0.3)`, `whether(cycle == 1)`."""
    answers, ask = evaluation(site.at(work=site.work._replace(counts=site.search.population)), test.value, False)
    return lambda: (ask(), answers != 0)[1]

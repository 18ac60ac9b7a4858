"""Which chunks a case uses, whether new candidates reach them, and in what order they start and are updated."""

from dataclasses import replace
from typing import Any

from cgo._components.declarations import GENUINE
from cgo._errors import find_name
from cgo._language import plan, syntax
from cgo._language.cases import CaseReader
from cgo._language.digraph import Digraph
from cgo._language.fixes import Remedy, fixes_of, removal, respelling
from cgo._language.formulas.arguments import trait
from cgo._language.formulas.reader import VALUES
from cgo._language.graph import TIER_WORDS, Graph
from cgo._language.remedies import setting, updating
from cgo._language.script import Script

_UNLIST = "remove it from the list"


def mentioned(script: Script, graph: Graph) -> set[str]:
    """E_IGM: every chunk that some rule of the script reads, with the chunks that feed them."""
    rows: list[Any] = [*script.heuristics.values(), *script.exchanges.values()]
    blocks = [script.top, *script.cases.values()]
    written = [row.rule for row in rows]
    written += [name for row in script.exchanges.values() for name in (row.source, *row.targets)]
    written += [rule for row in script.chunks.values() for rule in (row.init, row.update, row.within, *row.frames)]
    written += [value for block in blocks for row in block.settings.values() for value in row.values]
    written += [value for block in blocks for row in (block.home or {}).values() for value in row.values]
    timed: list[Any] = [row for block in blocks for row in (*block.members.values(), *block.uses.values())]
    written += [
        test.rule for row in timed + list(script.exchanges.values()) for each in row.clauses for test in each.tests
    ]
    written += [each.value for row in timed for each in row.clauses]
    names = {find_name(name.text, graph.tiers) for each in filter(None, written) for name in syntax.names_in(each)}
    return {each for name in filter(None, names) for each in graph.lineage(name)}


def with_chunks(reader: CaseReader, outline: plan.Plan, allowed: set[str]) -> plan.Plan:
    """`outline` with the chunks that it uses. `allowed` is what `mentioned` gave."""
    graph = reader.graph
    reads = [read for call in outline.calls() for read in call.reads()]
    reads += [end for each in outline.exchanges for end in (each.source, *each.targets) if end]
    reads += [each for row in outline.rows if row.schedule for each in row.schedule.named]
    several = outline.quality is not None and "objectives" in outline.quality.needs
    archives = [name for row in outline.rows for name in row.updates if several and graph.tiers[name] == "shared"]
    chunks = _resolve(reader, [read.name for read in reads] + archives)  # the result is read from an archive
    _check_updates(reader, set(chunks), allowed | set(archives))
    sound = {name: chunk for name, chunk in chunks.items() if chunk}
    if len(sound) < len(chunks):
        reader.findings.errors += 1
        return outline
    updated = {name for row in outline.rows for name in row.updates if name in sound and sound[name].update}
    reads += [read for chunk in sound.values() for call in chunk.frames for read in call.reads()]
    if not reader.resolver.lost:
        _check_reach(reader, outline, sound, updated, reads)
    whole = replace(
        outline,
        chunks={name: sound[name] for name in _starting_order(reader, sound)},
        updating=tuple(name for name in _updating_order(reader, sound, updated) if graph.tiers[name] != "shared"),
    )
    return replace(whole, traits=_traits(reader, whole))


def _updating_order(reader: CaseReader, chunks: dict[str, plan.Chunk], updated: set[str]) -> list[str]:
    """Social chunks and then the leaves go first, so that every source is read before it changes (section 2.5.4).

    Values go before them all, as they are written, and `accept` goes before its like: their formulas read others.
    """

    def key(name: str) -> tuple[Any, ...]:
        chunk, depth = chunks[name], len(reader.graph.lineage(name))
        if chunk.type == VALUES:
            return 0, list(reader.script.chunks).index(name)
        return 1, chunk.tier == "agent", -depth, not (chunk.update and chunk.update.formulas()), name

    return sorted(updated, key=key)


def _traits(reader: CaseReader, whole: plan.Plan) -> dict[str, plan.Trait]:
    """The traits that the case's formulas use. A rule that has one of the same name shares it."""
    names = sorted({name for formula in whole.formulas() for name in formula.traits})
    traits = {name: found for name in names if (found := trait(reader.resolver, name))}
    for call in whole.calls():
        for name, size in call.rule.traits.items():
            if name in traits and size != ("variables" if traits[name].wide else 1):
                message = f"{call.rule.name} has a trait `{name}` of another size"
                reader.findings.add("E102", reader.script.traits[name].name.where, message, "give yours another name")
    return traits


def _resolve(reader: CaseReader, names: list[str]) -> dict[str, plan.Chunk | None]:
    """The named chunks, and those that they need in turn."""
    chunks: dict[str, plan.Chunk | None] = {}
    while names:
        name = names.pop()
        if name in chunks or reader.graph.tiers[name] == "generated":
            continue
        chunk = chunks[name] = reader.resolver.chunk(name)
        names += reader.graph.lineage(name)[1:2]
        if chunk:
            calls = (chunk.init, chunk.update, chunk.within, *chunk.frames)
            names += [read.name for call in calls if call for read in call.reads()]
    return chunks


def _check_updates(reader: CaseReader, used: set[str], allowed: set[str]) -> None:
    members, tiers = reader.block.members.values(), reader.graph.tiers
    for written, clause in ((name, each) for row in members for each in row.clauses for name in each.names):
        name = find_name(written.text, tiers)
        if name is None:
            continue
        unlisting = removal("item", written)
        if tiers[name] not in GENUINE:
            message = f"`{name}` is {TIER_WORDS[tiers[name]]}, which has no update rule"
            source = reader.graph.source(name)
            listed = map(reader.graph.spelt, clause.names)
            change = respelling(written.where, source) if source and source not in listed else unlisting
            remedy = Remedy(f"list `{source}`" if source else "remove it", change)
            reader.findings.add("E306", written.where, message, remedy)
            reader.resolver.lost += 1
        elif reader.resolver.lost or reader.script.broken:
            continue
        elif name not in allowed:
            reader.findings.add("E306", written.where, f"no heuristic reads `{name}`", Remedy(_UNLIST, unlisting))
        elif name not in used:
            message = f"nothing in this case reads `{name}`, so it is not kept"
            reader.findings.add("W503", written.where, message, Remedy(_UNLIST, unlisting))


def _check_reach(
    reader: CaseReader,
    outline: plan.Plan,
    chunks: dict[str, plan.Chunk],
    updated: set[str],
    reads: list[plan.ChunkName],
) -> None:
    flow = Digraph([""], [("", reader.graph.outputs[row.name]) for row in outline.rows])
    flow.add_edges(
        (chunk.source, name)
        for name, chunk in chunks.items()
        if name in updated or chunk.tier not in ("agent", "group")
    )
    flow.add_edges((each.source.name, end.name) for each in outline.exchanges if each.source for end in each.targets)
    reached = set(flow.reached(""))
    feedback = outline.quality.reads() if outline.quality else []
    for read in (read for read in reads if read.name not in reached and read.name in chunks):
        message = f"case {outline.case} reads `{read.name}`, but no new candidate can reach it"
        remedy = updating(reader, outline.rows, read.name)
        if read in feedback:
            natural = setting(reader, "quality", "natural")
            remedy = Remedy(f"{remedy}, or give the case `quality natural`", *fixes_of(remedy), natural)
            reader.findings.add("W502", read.where, message, remedy)
        else:
            reader.findings.add("E307", read.where, message, remedy)


def _starting_order(reader: CaseReader, chunks: dict[str, plan.Chunk]) -> list[str]:
    """As written, except that a chunk follows those that it shows or starts from."""
    order = Digraph(chunks)
    for name, chunk in chunks.items():
        before = [read.name for read in chunk.init.reads()] if chunk.init else [chunk.source]
        order.add_edges((each, name) for each in before if each in chunks)
    for circle in order.circles():
        message = f"chunks start from one another: {' -> '.join(circle)}"
        reader.findings.add("E106", reader.script.chunks[circle[0]].name.where, message, "start one of them at random")
        return list(chunks)
    return order.by_preference(list(reader.script.chunks))

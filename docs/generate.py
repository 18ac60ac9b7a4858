"""Writes the manual's reference pages from the declarations and docstrings: `python docs/generate.py`."""

import inspect
import re
import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from numpydoc.docscrape import NumpyDocString, Parameter

import cgo
from cgo._components.declarations import KINDS, Rule
from cgo._components.registry import rules
from cgo._language.diagnostics import CODES
from cgo._language.explaining import rule_facts

DOCS = Path(__file__).parent
_BAD = DOCS.parent / "tests" / "language" / "bad"
_NOTE = "<!-- Written by docs/generate.py. Change the source, and run that. -->"
_API = {
    "Problems": ["Problem", "Multitask", "benchmark"],
    "Running": ["solve", "repeat", "bench", "minimize", "Optimizer"],
    "Results": ["Result", "History", "Front", "Transfers", "Study"],
    "Scripts": ["check", "Diagnostic", "load_plugin"],
    "Errors": ["Error", "ScriptError", "EvaluationError", "StoreError"],
}


def _entry(rule: Rule) -> Iterator[str]:
    yield f"### {rule.name}"
    yield rule.doc
    if facts := rule_facts(rule):
        rows = [f"| {name if name[0] == '(' else f'`{name}`'} | {what} | {default} |" for name, what, default in facts]
        yield "\n".join(["| Argument | Value | Default |", "|---|---|---|", *rows])


def toolbox() -> Iterator[str]:
    """The paragraphs of the page of rules."""
    shipped = [rule for _, rule in sorted(rules().items()) if rule.shipped]
    by_kind = {kind: [rule for rule in shipped if rule.kind == kind] for kind in KINDS}
    yield "# The toolbox"
    yield (
        "These are the rules that [scripts](language.md) can name; `cgo explain RULE` prints the same entries.\n"
        "Arguments stand in the order in which they may be given without names. (from) is what may follow `from`\n"
        "in the rule's row, and (fills) is the chunk that it writes. You can [add your own](writing-a-rule.md)."
    )
    links = {kind: ", ".join(f"[{rule.name}](#{rule.name})" for rule in each) for kind, each in by_kind.items()}
    yield "\n".join(["| Kind | Rules |", "|---|---|", *(f"| {kind} | {each} |" for kind, each in links.items())])
    for kind, listed in by_kind.items():
        yield f"## Kind: {kind}"
        yield f"A rule of this kind {KINDS[kind]}."
        for rule in listed:
            yield from _entry(rule)


def error_codes() -> Iterator[str]:
    """The paragraphs of the page of codes. Each example is the first diagnostic of its code that the tests expect."""
    yield "# Error codes"
    yield (
        "`cgo check` gives each fault of a [script](language.md) one of these codes, whose meanings never change.\n"
        "An error (E) keeps a case from running, and a warning (W) does not. `cgo list codes` prints the list."
    )
    for code, meaning in CODES.items():
        path = min(_BAD.glob(f"{code}-*.expected"))
        lines = path.read_text(encoding="utf-8").replace(path.stem, "mine").splitlines()
        first = next(place for place, line in enumerate(lines) if f" {code}: " in line)
        last = next((place for place in range(first + 1, len(lines)) if lines[place][0] != " "), len(lines))
        yield from (f"## {code}", meaning, "\n".join(["```text", *lines[first:last], "```"]))


def _prose(lines: list[str], joint: str = "\n") -> str:
    """A docstring's lines as Markdown, in which only backticks are markup."""
    return re.sub(r"(`.*?`)|([*<\[])", lambda found: found[1] or f"\\{found[2]}", joint.join(lines)).strip()


def _call(name: str, value: Any) -> str:
    """The signature without its types, which the table gives in words."""
    signature = inspect.signature(value)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"]
    call = re.sub("<object object at .*?>", "...", f"{name}{inspect.Signature(bare)}")
    return "\n".join(["```text", *textwrap.wrap(call, 110, subsequent_indent="    "), "```"])


def _table(title: str, entries: list[Any]) -> str:
    rows = [(f"`{each.name}`", _prose([each.type]), _prose(each.desc, " ")) for each in entries]
    lines = ("| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |" for row in rows)
    return "\n".join([f"| {title} | Type | Meaning |", "|---|---|---|", *lines])


def _help(name: str, value: Any, level: int) -> Iterator[str]:
    doc = NumpyDocString(inspect.getdoc(value))
    yield f"{'#' * level} {name}"
    if doc["Parameters"] or inspect.isroutine(value):
        yield _call(name if "." in name else f"cgo.{name}", value)
    yield from filter(None, (_prose(doc["Summary"]), _prose(doc["Extended Summary"])))
    members = {key: getattr(value, key) for key in vars(value) if key[0] != "_"} if inspect.isclass(value) else {}
    attributes = doc["Attributes"] + [
        Parameter(key, "property", str(inspect.getdoc(each)).splitlines())
        for key, each in members.items()
        if isinstance(each, property) and key not in {entry.name for entry in doc["Attributes"]}
    ]
    yield from (_table(*each) for each in (("Parameter", doc["Parameters"]), ("Attribute", attributes)) if each[1])
    for section in ("Returns", "Raises"):
        yield from (f"**{section}** {each.type}. {_prose(each.desc)}".strip() for each in doc[section])
    if doc["Notes"]:
        yield _prose(doc["Notes"])
    if doc["Examples"]:
        yield "\n".join(["```pycon", *(line.partition("  # doctest")[0] for line in doc["Examples"]), "```"])
    for key, member in members.items():
        if inspect.isroutine(member):
            yield from _help(f"{name}.{key}", member, level + 1)


def api() -> Iterator[str]:
    """The paragraphs of the page of Python's names."""
    assert sorted(name for names in _API.values() for name in names) == sorted(set(cgo.__all__) - {"__version__"})
    yield "# Python reference"
    yield (
        "These are all the names in `cgo`; `help(cgo.solve)` prints the same entries. The examples follow\n"
        "`import cgo` and `import numpy as np`. mypy and editors notice a misspelt or mistyped argument.\n"
        "The names in `cgo.extend` are in [Writing a rule](writing-a-rule.md)."
    )
    links = {topic: ", ".join(f"[{name}](#{name.lower()})" for name in names) for topic, names in _API.items()}
    yield "\n".join(["| Topic | Names |", "|---|---|", *(f"| {topic} | {each} |" for topic, each in links.items())])
    for topic, names in _API.items():
        yield f"## {topic}"
        for name in names:
            yield from _help(name, getattr(cgo, name), 3)


def pages() -> dict[Path, str]:
    """What each generated page should hold."""
    made = {"toolbox.md": toolbox(), "error-codes.md": error_codes(), "api.md": api()}
    return {DOCS / name: "\n\n".join([_NOTE, *paragraphs]) + "\n" for name, paragraphs in made.items()}


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text, encoding="utf-8")
        print(f"wrote {page}", file=sys.stderr)

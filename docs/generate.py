"""Writes the manual's reference pages from the declarations: `python docs/generate.py`."""

import sys
from collections.abc import Iterator
from pathlib import Path

from cgo._components.declarations import KINDS, Rule
from cgo._components.registry import rules
from cgo._language.diagnostics import CODES
from cgo._language.explaining import rule_facts

DOCS = Path(__file__).parent
_BAD = DOCS.parent / "tests" / "language" / "bad"
_NOTE = "<!-- Written by docs/generate.py. Change the declarations, and run that. -->"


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


def pages() -> dict[Path, str]:
    """What each generated page should hold."""
    made = {"toolbox.md": toolbox(), "error-codes.md": error_codes()}
    return {DOCS / name: "\n\n".join([_NOTE, *paragraphs]) + "\n" for name, paragraphs in made.items()}


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text, encoding="utf-8")
        print(f"wrote {page}", file=sys.stderr)

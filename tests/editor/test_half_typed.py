"""Properties: every request is answered for any text, with ranges that lie in it."""

import re
from unittest import mock

import pytest
from editing import EVERYWHERE, edited, end_of, opened, within
from hypothesis import given, settings
from hypothesis import strategies as st
from lsprotocol import types

from cgo._components.registry import shipped_scripts
from cgo._editor import completion, faults, lookup, quick_fixes
from cgo._language import limits, parser

SHIPPED = {name: path.read_text(encoding="utf-8") for name, path in shipped_scripts().items()}
CODE = {name: re.sub(" +", " ", re.sub(r"#.*\n*", "", text)) for name, text in SHIPPED.items()}
ODD = [
    "",
    "",
    "",
    "(",
    ")",
    "[",
    '"',
    ",",
    "=",
    ".",
    "->",
    "\r",
    "\f",
    "\u2028",
    "\ufeff",
    "😀",
    "\ud83d",
    "\0",
    "\x1a",
]


def ask_everything(text, position):
    document = opened(text)
    found = faults.diagnostics(document)
    spans = [each.range for each in found] + [each.location.range for each in lookup.symbols(document)]
    spans += [each.text_edit.range for each in completion.completions(document, position)[:1]]
    spans += [each.range for each in [lookup.hover(document, position)] if each]
    spans += [each.range for each in [lookup.definition(document, position)] if each and each.uri == document.uri]
    for span in spans:
        assert span.start <= span.end and within(text, span) in text
    for action in quick_fixes.quick_fixes(document, EVERYWHERE):
        assert edited(text, action.edit.changes[document.uri]) != text, action.title
    return found


def test_every_prefix_of_a_script():
    text = min(CODE.values(), key=len)
    for length in range(len(text) + 1):
        found = ask_everything(text[:length], end_of(text[:length]))
    assert found == []


@given(st.sampled_from(sorted(SHIPPED)), st.randoms(use_true_random=True), st.booleans())
@settings(max_examples=30)
def test_prefixes_and_deletions_of_any_shipped_script(name, random, prefix):
    text = CODE[name]
    for _ in range(random.randint(1, 3)):
        cut = random.randrange(len(text) + 1)
        text = text[:cut] + ("" if prefix else random.choice(ODD) + text[cut + random.choice([1, 2, 9, 60]) :])
    ask_everything(text, end_of(text[:cut]))


def test_a_position_outside_the_text_is_its_end():
    for position in (types.Position(0, 999), types.Position(999, 0)):
        assert lookup.hover(opened("quality natural"), position).range.end == types.Position(0, 15)


@pytest.mark.parametrize(
    "text",
    ["#" * (limits.FILE_BYTES + 1), "agents " + "(" * 20_000, "A = " + "relay(" * 600 + ")" * 600 + " -> c"],
    ids=["large", "long", "deep"],
)
def test_text_past_a_limit_is_refused_without_being_worked_on(text):
    with mock.patch.object(parser._Reader, "transform", side_effect=AssertionError):
        for position in (end_of(text), end_of(text[:3000])):
            assert "E002" in [each.code for each in ask_everything(text, position)]

"""The Pygments lexer and the VS Code extension's grammar, held against the language's own grammar."""

import html
import json
import re
import tomllib
from importlib.metadata import EntryPoint
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pygments.token import Generic, Keyword

import cgo
from cgo._components.registry import shipped_scripts
from cgo._language.highlighting import ScriptLexer, script_html
from cgo._language.parser import code_of, spans
from cgo._language.tables import row_parser

ROOT = Path(__file__).parents[2]
EXTENSION = ROOT / "editors" / "vscode"
TEXTMATE = json.loads((EXTENSION / "syntaxes" / "cgo.tmLanguage.json").read_text(encoding="utf-8"))
TERMINALS = {each.name: each.pattern.value for each in row_parser().terminals if each.priority}
KEYWORDS = {name: pattern for name, pattern in TERMINALS.items() if r"\b" in pattern}
WORDS = {
    word
    for name, pattern in KEYWORDS.items()
    for word in re.findall("[a-z]+", pattern.partition(r"\b")[0])
    if name != "SECTION"
}
EVERY_ROW = """\
Spec_F:
include "it # is no comment"
PARAM {0} = 2 * {0}  # agents
agents {0} + {0}
cycles max({0}, 1)
budget {0}
groups {0}
quality {0}
context {0}, {0}
trait {0}_[dimension] init {0}
agent {0} init {0} update {0} from {0}
group {0}[{0}] init copy_of({0})
  update {0} from {0}
shared {0} init {0} update {0}({0}={0}) from {0}
view {0} from {0} within {0}
peers {0} from {0} of cheap through {0}, {0}
peers {0} from {0} of expensive
exchange {0} = {0} from {0} to {0}, {0} every {0}
trait = formula({0} = 1, a = if(not 1 < {0} and {0}.{0} > 2 or {0} == 1, {0},
  {0}/2), x = {0} * 2) -> {0}
SPEC-MM
case {0} extends {0}
  trait weight {0} take {0} updates {0}, {0} when not {0} and after({0})
  use {0}
  weights {0}
"""


def by_the_grammar(text):
    """The line and column of each keyword, as the parser reads them."""
    lines = code_of(text)
    for first, last in spans(lines):
        for token in row_parser().parse_interactive("\n".join(lines[first:last])).exhaust_lexer():
            if token.type in KEYWORDS:
                yield first + token.line - 1, token.column - 1, str(token)


def by_the_lexer(text):
    for start, kind, word in ScriptLexer().get_tokens_unprocessed(text):
        if kind in (Keyword, Generic.Heading):
            yield text.count("\n", 0, start), start - text.rfind("\n", 0, start) - 1, word


def expanded(patterns):
    for each in patterns:
        rule = TEXTMATE["repository"][each["include"][1:]] if "include" in each else each
        yield from [rule] if "match" in rule or "begin" in rule else expanded(rule["patterns"])


def by_textmate(text):
    """As TextMate goes through a line: the match that starts first wins, and among those the first listed."""
    stack = [TEXTMATE]
    for number, line in enumerate(text.split("\n")):
        at = 0
        while True:
            rules = [{"match": stack[-1]["end"], "ends": True}] if stack[1:] else []
            rules += expanded(stack[-1]["patterns"])
            tries = [(re.compile(each.get("match") or each["begin"]).search(line, at), each) for each in rules]
            found, rule = min((each for each in tries if each[0]), key=lambda each: each[0].start(), default=(None, 0))
            if not found:
                break
            for group, scope in rule.get("captures", {}).items():
                if found[int(group)] and scope["name"].startswith(("keyword.control", "markup.heading")):
                    yield number, found.start(int(group)), found[int(group)]
            at, stack = found.end(), stack[:-1] if "ends" in rule else stack + [rule] * ("begin" in rule)


highlighters = pytest.mark.parametrize("keywords", [by_the_lexer, by_textmate])


@highlighters
def test_each_word_of_the_grammar_is_a_keyword_in_its_place(keywords):
    text = EVERY_ROW.format("mean")
    assert list(keywords(text)) == list(by_the_grammar(text))
    assert {word.lower() for *_, word in keywords(text)} == {*WORDS, "spec_f:", "spec-mm"}


@highlighters
def test_no_word_is_reserved(keywords):
    for word in sorted(WORDS - {"not", "and", "or"}):
        text = EVERY_ROW.format(word)
        assert list(keywords(text)) == list(by_the_grammar(text)), word


@highlighters
def test_the_shipped_scripts_have_the_keywords_that_the_parser_finds(keywords):
    for name, path in shipped_scripts().items():
        text = path.read_text(encoding="utf-8")
        assert list(keywords(text)) == list(by_the_grammar(text)), name


@highlighters
def test_an_open_bracket_does_not_spoil_the_next_row(keywords):
    text = "A = relay( -> c\nB = relay(\nview v from c"
    assert [word for *_, word in keywords(text)] == ["view", "from"]


def test_the_kinds_of_names():
    kinds = [str(kind) for kind, word in ScriptLexer().get_tokens("A = relay(p, f=0.5) -> c # d") if word.strip()]
    wanted = "Name.Class Operator Name.Function Punctuation Name Punctuation Name.Attribute Operator Literal.Number"
    assert kinds == [f"Token.{each}" for each in f"{wanted} Punctuation Operator Name Comment.Single".split()]


@given(st.lists(st.sampled_from([*sorted(WORDS), *" \n\t#\"'()[]=<&\u00a0\u2212\0\f\r\ufeff1.😀", "<b>"])).map("".join))
@settings(max_examples=40)
def test_any_text_stays_text(text):
    assert "".join(word for *_, word in ScriptLexer().get_tokens_unprocessed(text)) == text
    shown = re.sub(r'</?(pre|span)( style="[^"]*")?>', "", script_html(text))
    assert "<" not in shown and html.unescape(shown).split() == text.removeprefix("\ufeff").split()


def test_pygments_is_told_of_the_lexer():
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["entry-points"]["pygments.lexers"]
    lexer = EntryPoint("cgo", declared["cgo"], "pygments.lexers").load()
    assert (lexer.aliases, lexer.filenames) == (["cgo"], ["*.cgo"])


def test_the_extension_has_its_files_and_an_untrusted_workspace_sets_nothing():
    manifest = json.loads((EXTENSION / "package.json").read_text(encoding="utf-8"))
    parts = manifest["contributes"]
    files = manifest["main"], parts["languages"][0]["configuration"], parts["grammars"][0]["path"]
    assert all((EXTENSION / each).is_file() for each in files)
    assert parts["grammars"][0]["scopeName"] == TEXTMATE["scopeName"] and manifest["version"] == cgo.__version__
    restricted = manifest["capabilities"]["untrustedWorkspaces"]["restrictedConfigurations"]
    assert set(restricted) == set(parts["configuration"]["properties"])

"""What makes the checker start quickly changes none of its answers."""

from importlib.resources import files

import jsonschema
import lark
import pytest

from cgo._components import cache_files
from cgo._language.calls import _is_valid
from cgo._language.tables import cached_parser

GRAMMAR = files("cgo.grammar").joinpath("script.lark").read_text(encoding="utf-8")
ROWS = "AGENT best[2] init uniform update keep_better from trial", "DE = formula(x = -a.f ^ 2, [1]) -> t", "case A"
SMALL = 'row: NAME ["=" NAME]\nNAME: /[a-z]+/i'


def test_kept_tables_are_not_built_again_and_parse_alike(tmp_path, monkeypatch):
    built = cached_parser(GRAMMAR, tmp_path)
    monkeypatch.setattr(lark.Lark, "__init__", pytest.fail)
    kept = cached_parser(GRAMMAR, tmp_path)
    assert [kept.parse(row) for row in ROWS] == [built.parse(row) for row in ROWS]
    with pytest.raises(lark.UnexpectedInput):
        kept.parse("agent best best")


def test_another_grammar_has_other_tables(tmp_path):
    cached_parser(SMALL, tmp_path)
    assert cached_parser(SMALL.replace("=", ":"), tmp_path).parse("a:b").children == ["a", "b"]


@pytest.mark.parametrize("content", [None, b"cos\nabort\n(tR.", b'"text"', b'{"data": {}, "memo": {}}'])
def test_damaged_tables_are_replaced(tmp_path, content):
    cached_parser(SMALL, tmp_path)
    (path,) = tmp_path.iterdir()
    if content is None:
        path.write_bytes(path.read_bytes()[:200])
    else:
        cache_files.write(tmp_path, path.stem, content)
    assert cached_parser(SMALL, tmp_path).parse("A").children == ["A", None]
    assert b"NAME" in cache_files.read(tmp_path, path.stem)


def test_a_folder_that_cannot_be_written_does_no_harm(tmp_path):
    (tmp_path / "file").touch()
    assert cached_parser(SMALL, tmp_path / "file" / "folder").parse("a=b").children == ["a", "b"]


@pytest.mark.parametrize(
    "schema",
    [
        {"type": "boolean"},
        {"type": "number", "exclusiveMinimum": 0, "maximum": 1},
        {"type": "integer", "minimum": 1, "exclusiveMaximum": 4},
        {"type": "integer", "multipleOf": 2},
        {"enum": ["a", 1, 2.5]},
        {"enum": [True, 0]},
    ],
)
def test_values_are_judged_as_jsonschema_judges_them(schema):
    for value in (True, False, "", "a", -1, 0, 0.0, 0.5, 1, 1.0, 2, 2.5, 4, 1e12):
        assert _is_valid(schema, value) == jsonschema.Draft202012Validator(schema).is_valid(value), value

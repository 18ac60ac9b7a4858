"""The grammar's LALR tables. They take longer to build than a script takes to check, so they are kept on disk."""

import hashlib
import json
import os
from contextlib import suppress
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import lark
from lark.grammar import Rule
from lark.lexer import TerminalDef

from cgo._components import cache_files

_OPTIONS: dict[str, Any] = {"start": "row", "parser": "lalr", "maybe_placeholders": True}


@cache
def row_parser() -> lark.Lark:
    """The parser of one row of a script."""
    grammar = files("cgo.grammar").joinpath("script.lark").read_text(encoding="utf-8")
    try:
        place = cache_files.folder(os.environ.get("NUMBA_CACHE_DIR", ""))
    except (RuntimeError, KeyError, OSError):  # a user without a home
        return lark.Lark(grammar, **_OPTIONS)
    return cached_parser(grammar, place)


def cached_parser(grammar: str, place: Path) -> lark.Lark:
    """Lark's own cache is a pickle, which can run code. This one is JSON, and any fault in it costs only a build."""
    key = "grammar-" + hashlib.sha256(f"{lark.__version__} {_OPTIONS} {grammar}".encode()).hexdigest()
    if content := cache_files.read(place, key):
        with suppress(Exception):
            tables = json.loads(content, object_hook=_with_number_keys)
            return lark.Lark.load({"data": tables["data"], "memo": tables["memo"]})
    parser = lark.Lark(grammar, **_OPTIONS)
    with suppress(Exception):  # a later lark may have tables that JSON cannot hold
        data, memo = parser.memo_serialize([TerminalDef, Rule])
        cache_files.write(place, key, json.dumps({"data": data, "memo": memo}).encode())
    return parser


def _with_number_keys(table: dict[str, Any]) -> dict[str | int, Any]:
    return {int(key) if key.isdigit() else key: value for key, value in table.items()}

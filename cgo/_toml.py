"""Reads users' TOML files, and checks them against the shipped JSON Schemas."""

import json
import tomllib
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from cgo._errors import Error, find_name, suggest
from cgo._text import plain, read_text

_TOML_BYTES = 1 << 20


@cache
def schema(name: str) -> dict[str, Any]:
    """One of the shipped JSON Schemas."""
    return json.loads(files("cgo.grammar").joinpath(f"{name}.schema.json").read_text(encoding="utf-8"))


def read_toml(path: str | Path, schema_name: str) -> dict[str, Any]:
    """A TOML file that satisfies a shipped schema. The schema's own keys match in any letter case."""
    import jsonschema

    rules = schema(schema_name)
    document = _respell(_parse_toml(read_text(path, _TOML_BYTES), path), rules, str(path))
    faults = [
        f"{path}: {'.'.join(map(str, fault.absolute_path)) or 'at the top'}: {fault.message}"
        for fault in jsonschema.Draft202012Validator(rules).iter_errors(document)
    ]
    if faults:
        raise Error("\n".join(faults))
    return document


def _parse_toml(text: str, path: str | Path) -> dict[str, Any]:
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            # Only a file that does not parse is touched, so that a dash inside a string stays as written.
            return tomllib.loads(plain(text).translate(str.maketrans("\u201c\u201d\u2018\u2019", "\"\"''")))
    except RecursionError:
        raise Error(f"{path} is nested too deeply") from None
    except ValueError as error:
        raise Error(f"{path} is not valid TOML: {error}") from None


def _respell(value: Any, rules: Any, path: str) -> Any:
    """`value` with each key spelt as the schema spells it."""
    if not isinstance(rules, dict):
        return value
    if isinstance(value, list):
        return [_respell(item, rules.get("items"), path) for item in value]
    if not isinstance(value, dict):
        return value
    known, others = rules.get("properties", {}), rules.get("additionalProperties")
    respelt = {}
    for key, item in value.items():
        name = find_name(key, known)
        if name is None and others is False:
            raise Error(f"{path}: there is no setting `{key}`; {suggest(key, known)}")
        if name in respelt:
            raise Error(f"{path}: `{name}` is set twice")
        respelt[name or key] = _respell(item, known.get(name, others), path)
    return respelt

"""The one place that reads users' files, however they were saved."""

import codecs
import json
import re
import tomllib
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from cgo._errors import Error, find_name, suggest

_TOML_BYTES = 1 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY = re.compile("[\udc80-\udcff]")
# What word processors and PDF readers put in place of a space or a minus sign, one character for one.
_PASTED = str.maketrans(
    dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u200a\u202f\u3000\u200b\ufeff", " ")
    | dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014\uff0d", "-")
)


class TooLarge(Error):
    """A file is past the size that its reader accepts."""


def _utf8_or_windows(data: bytes, marked: bool) -> str:
    """A file that is mostly UTF-8 may hold a few bytes that another editor put there. Those are Windows-1252."""
    text = data.decode(errors="surrogateescape")
    strays = len(_STRAY.findall(text))
    if not marked and strays > len(text) - len(text.encode("ascii", "ignore")) - strays:
        return data.decode("cp1252", errors="replace")
    return _STRAY.sub(lambda found: bytes([ord(found[0]) & 0xFF]).decode("cp1252", errors="replace"), text)


def decode(data: bytes) -> str:
    """Text with plain newlines, from UTF-8, -16 or -32 with or without a mark, or else from Windows-1252."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:200]
    if encoding is None and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if encoding in (None, "utf-8-sig"):
        text = _utf8_or_windows(data.removeprefix(codecs.BOM_UTF8), marked=encoding is not None)
    else:
        text = data.decode(str(encoding), errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def plain(text: str) -> str:
    """`text` with pasted spaces and minus signs made plain. Columns do not move."""
    return text.translate(_PASTED)


def read_text(path: str | Path, limit: int) -> str:
    """The text of a file of at most `limit` bytes."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise Error(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > limit:
        raise TooLarge(f"{path} is larger than the limit of {limit:,} bytes")
    return decode(data)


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

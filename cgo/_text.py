"""Reads users' text files, in whatever encoding they were saved."""

import codecs
import contextlib
import re
import warnings
from pathlib import Path

from cgo._errors import Error

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What `surrogateescape` makes of a byte that is not UTF-8.
_NOT_UTF8 = re.compile("[\udc80-\udcff]")
_CODE_PAGES = {
    "cp1252": "Windows-1252",
    "gb18030": "GBK",
    "cp932": "Shift-JIS",
    "cp949": "EUC-KR",
    "cp950": "Big5",
    **{f"cp{number}": f"Windows-{number}" for number in (1250, 1251, 1253, 1255, 1256)},
}
_DECLARED = re.compile(rb"(?:.*\n)??[ \t]*#.*?coding[:=][ \t]*([-\w.]+)")
_STRING_OR_COMMENT = re.compile(r"""("[^"\n]*"|'[^'\n]*')|#.*""")
# A run of what Windows-1252 makes of bytes above 127, with the letters beside it. A no-break space ends a run.
_HIGH = bytes([*range(128, 160), *range(161, 256)]).decode("cp1252", "replace")
_RUN = re.compile(f"([A-Za-z]?)([{_HIGH}]+)(?=([A-Za-z]?))")
_PUNCTUATION = "\u2018\u2019“”„\u2013—…•«»"
_SIGNS = re.compile(r"±?[°µ¼½¾€£][²³]?|(.)\1\1+")
_NOT_IN_WORDS = "ƒ\u02c6\u02dc†‡‰\u201a£¥¤¦¨¯³\u00b8¹¾¿"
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
    strays = len(_NOT_UTF8.findall(text))
    if not marked and strays > len(text) - len(text.encode("ascii", "ignore")) - strays:
        return data.decode("cp1252", errors="replace")
    return _NOT_UTF8.sub(lambda found: bytes([ord(found[0]) & 0xFF]).decode("cp1252", errors="replace"), text)


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, if a mark or the zero bytes show it."""
    marked, head = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None), data[:200]
    if marked is None and head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None if marked == "utf-8-sig" else marked


def decode(data: bytes) -> str:
    """Text with plain newlines, from UTF-8, -16 or -32 with or without a mark, or else from Windows-1252."""
    if encoding := _wide_encoding(data):
        return _plain_lines(data.decode(encoding, errors="replace"))
    return _plain_lines(_utf8_or_windows(data.removeprefix(codecs.BOM_UTF8), marked=data.startswith(codecs.BOM_UTF8)))


def _plain_lines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def plain(text: str) -> str:
    """`text` with pasted spaces and minus signs made plain. Columns do not move."""
    return text.translate(_PASTED)


def _is_western(before: str, run: str, after: str) -> bool:
    """Whether a run of non-ASCII characters, between the letters `before` and `after`, is plausible as Windows-1252.

    Western text has a few accented letters within a word, or a lone sign. Other scripts, misread, give long mixtures.
    """
    core = run.strip(_PUNCTUATION)
    core = core[1:] if core[:1] in "¿¡" and core[1:].isupper() and after else core
    if "\ufffd" in run or (core and core in _NOT_IN_WORDS and after and (before or core not in "¿£¥")):
        return False
    if len(core) < 2:
        return len(run) < 4 or not core
    letters = re.sub(f"[{_PUNCTUATION}²®™]", "", core)
    in_word = bool(before or after) and letters.isalpha() and len(letters) < 4 and "ƒ" not in letters
    return (in_word and (letters[1:].islower() or letters.isupper() or len(letters) == 1)) or bool(
        _SIGNS.fullmatch(core)
    )


def _in_code_page(data: bytes, western: str, path: str | Path, comments: bool) -> str:
    """The text of a file that is not Unicode. `western` is how it reads as Windows-1252."""
    if declared := _DECLARED.match(data[:1000]):
        with contextlib.suppress(LookupError, ValueError):
            if codecs.lookup(declared[1].decode()).name != "iso8859-1":  # editors say that of Windows-1252
                return _plain_lines(data.decode(declared[1].decode()))
    meant = _STRING_OR_COMMENT.sub(r"\1", western) if comments else western
    if all(_is_western(*run.groups()) for run in _RUN.finditer(meant)):
        return western
    encoding, readings = _guess(data, impossible="\ufffd" in western)
    others = f" ({'; '.join(readings)})" if readings else ""
    warnings.warn(
        f"{path} is not UTF-8, and was read as {_CODE_PAGES[encoding]}, which may garble its names{others}. "
        "Save it as UTF-8, or name its encoding in a first line such as `# coding: gbk`",
        stacklevel=1,
    )
    return western if encoding == "cp1252" else _plain_lines(data.decode(encoding, errors="replace"))


def _guess(data: bytes, impossible: bool) -> tuple[str, list[str]]:
    """The code page to use, and how a word of the file reads in each likely one.

    The same bytes are words in several code pages, so a few names seldom settle it. Windows-1252 is therefore kept
    unless another stands out, or it is `impossible`.
    """
    from charset_normalizer import from_bytes

    words = list(dict.fromkeys(each for each in re.findall(rb"[0-9@-\xff]+", data) if not each.isascii()))[:200]
    sample = b" ".join(words * (1 + 8 // len(words)))
    matches = from_bytes(sample, cp_isolation=list(_CODE_PAGES), threshold=0.3)
    likely = [name for each in matches for name in each.could_be_from_charset if name in _CODE_PAGES]
    sure = likely and "cp1252" not in likely and (impossible or len(likely) == 1 or matches[0].coherence >= 0.3)
    word = max(words, key=len)
    readings = [f"{word.decode(name, 'replace')[:20]!r} in {_CODE_PAGES[name]}" for name in likely]
    return likely[0] if sure else "cp1252", readings


def read_text(path: str | Path, limit: int, comments: bool = True) -> str:
    """The text of a file of at most `limit` bytes, with a warning if its encoding is in doubt.

    With `comments`, odd characters after a `#` cause no warning.
    """
    try:
        with Path(path).open("rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise Error(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > limit:
        raise TooLarge(f"{path} is larger than the limit of {limit:,} bytes")
    text = decode(data)
    if _wide_encoding(data) or not _NOT_UTF8.search(data.decode(errors="surrogateescape")) or "\x00" in text:
        return text
    return _in_code_page(data, text, path, comments)

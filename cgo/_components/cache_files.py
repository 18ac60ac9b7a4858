"""The folder of cached machine code: one file per key, which is either whole or ignored."""

import hashlib
import os
import tempfile
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

_DAY = 24 * 3600
_KEPT_DAYS = 30
_SUFFIX = ".kernel"


def folder(chosen: str) -> Path:
    """Where the files are: inside the `chosen` folder, or else in the user's own cache."""
    return Path(chosen, "cgo-kernels") if chosen else user_cache_path("cgo", appauthor=False) / "kernels"


def has(place: Path, key: str) -> bool:
    """Whether anything was written under `key`."""
    return (place / (key + _SUFFIX)).is_file()


def read(place: Path, key: str) -> bytes | None:
    """What was written under `key`, or None if it is missing or damaged."""
    path = place / (key + _SUFFIX)
    try:
        checksum, _, content = path.read_bytes().partition(b"\n")
    except OSError:
        return None
    if checksum != _checksum(key, content):
        return None
    with suppress(OSError):
        if path.stat().st_mtime < time.time() - _DAY:
            os.utime(path)  # so that it counts as in use
    return content


def write(place: Path, key: str, content: bytes) -> None:
    """Keep `content` if the disk allows. Other processes see all of it or nothing."""
    with suppress(OSError):
        place.mkdir(mode=0o700, parents=True, exist_ok=True)
        _prune(place)
        handle, draft = tempfile.mkstemp(_SUFFIX, "draft-", place)
        try:
            with os.fdopen(handle, "wb") as file:
                file.write(_checksum(key, content) + b"\n" + content)
            Path(draft).replace(place / (key + _SUFFIX))
        finally:
            Path(draft).unlink(missing_ok=True)


def _checksum(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).hexdigest().encode()


@cache
def _prune(place: Path) -> None:
    """Once in a process, remove the files that have long been unused."""
    oldest = time.time() - _KEPT_DAYS * _DAY
    for path in place.glob("*" + _SUFFIX):
        with suppress(OSError):
            if path.stat().st_mtime < oldest:
                path.unlink()

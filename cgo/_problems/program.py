"""A program in any language as a problem: a JSON object of variables goes in, and JSON comes out."""

import contextlib
import hashlib
import json
import math
import os
import shlex
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from cgo._components.arrays import Floats
from cgo._errors import Error, EvaluationError
from cgo._problems.model import Problem
from cgo._problems.workers import end_program, running_programs
from cgo._text import decode, read_toml

_OUTPUT_BYTES = 1 << 20
_DIGEST_BYTES = 64 << 20


@dataclass(frozen=True)
class _Program:
    command: tuple[str, ...]
    folder: Path
    timeout: float | None
    whole: dict[str, bool]
    files: str
    """A digest of the files that the command names, so that a store notices when they change."""

    def __call__(self, x: Floats) -> Any:
        point = {
            name: int(value) if whole else value
            for (name, whole), value in zip(self.whole.items(), x.tolist(), strict=True)
        }
        # Files, not pipes: a program that prints without end, or leaves a child behind, cannot block us.
        with tempfile.TemporaryFile() as given, tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as errors:
            given.write(json.dumps(point).encode() + b"\n")
            given.seek(0)
            status = self._wait(
                subprocess.Popen(
                    self.command, stdin=given, stdout=out, stderr=errors, cwd=self.folder, start_new_session=True
                )
            )
            if status:
                raise EvaluationError(f"{self.command[0]} ended with status {status}\n{_tail(errors)[-2000:]}")
            return _answer(_tail(out))

    def _wait(self, process: "subprocess.Popen[bytes]") -> int:
        running_programs.add(process.pid)
        try:
            return process.wait(self.timeout)
        except subprocess.TimeoutExpired:
            raise EvaluationError(f"{self.command[0]} took longer than the timeout of {self.timeout:g} s") from None
        finally:
            if process.poll() is None:
                end_program(process.pid)
                process.wait()
            running_programs.discard(process.pid)


def _tail(file: IO[bytes]) -> str:
    file.seek(max(0, file.seek(0, os.SEEK_END) - _OUTPUT_BYTES))
    return decode(file.read()).strip()


def _answer(text: str) -> Any:
    """The JSON that the program printed: all of its output, or else the last line, after any chatter."""
    for part in (text, text.rpartition("\n")[2]):
        with contextlib.suppress(ValueError, RecursionError):
            return _without_nulls(json.loads(part))
    raise EvaluationError(
        f'the program must end its output with JSON such as {{"f": 1.5}}, but printed {text[-200:]!r}'
    )


def _without_nulls(value: Any) -> Any:
    """JSON has no NaN, so null stands for it."""
    if isinstance(value, dict):
        return {key: _without_nulls(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_nulls(item) for item in value]
    return math.nan if value is None else value


def _command(written: str | list[str], path: Path) -> tuple[str, ...]:
    try:
        words = shlex.split(written, posix=os.name == "posix") if isinstance(written, str) else written
    except ValueError as error:
        raise Error(f"{path}: command: {error}") from None
    first = "".join(words[:1])
    beside = path.resolve().parent / first
    found = shutil.which(beside) if os.sep in first or "/" in first else shutil.which(first) or shutil.which(beside)
    if found is None:
        raise Error(f"{path}: the program `{first}` is not on the PATH or beside this file, or is not executable")
    return (str(Path(found).absolute()) if Path(found) == beside else first, *words[1:])


def _digest(command: tuple[str, ...], folder: Path) -> str:
    digest = hashlib.sha256()
    for word in command:
        with contextlib.suppress(OSError, ValueError):
            if (folder / word).is_file() and (folder / word).stat().st_size <= _DIGEST_BYTES:
                digest.update((folder / word).read_bytes())
    return digest.hexdigest()


def read_program(path: Path) -> Problem:
    """The problem that a TOML file describes."""
    described = read_toml(path, "program")
    entries = {
        name: each if isinstance(each, dict) else {"lower": each[0], "upper": each[1]}
        for name, each in described["variables"].items()
    }
    bounds = {
        name: set(each["values"]) if "values" in each else (each["lower"], each["upper"])
        for name, each in entries.items()
    }
    whole = {
        name: each.get("integer", all(isinstance(value, int) for value in each.get("values", [0.5])))
        for name, each in entries.items()
    }
    command, folder = _command(described["command"], path), path.resolve().parent
    options = {key: described[key] for key in ("maximize", "tolerance") if key in described}
    return Problem(
        _Program(command, folder, described.get("timeout"), whole, _digest(command, folder)),
        bounds,
        integers=list(whole.values()),
        objectives=int(described.get("objectives", 1)),
        name=described.get("name", path.stem),
        **options,
    )

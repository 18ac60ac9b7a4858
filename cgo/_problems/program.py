"""A program in any language as a problem: a JSON object of variables goes in, and JSON comes out."""

import contextlib
import hashlib
import json
import math
import os
import shlex
import shutil
import signal
import subprocess
import tempfile
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from cgo._components.arrays import Floats
from cgo._errors import Error, EvaluationError
from cgo._problems.answers import read_answer
from cgo._problems.functions import ReturnError
from cgo._text import decode
from cgo._toml import read_toml

_OUTPUT_BYTES = 1 << 20
_DIGEST_BYTES = 64 << 20


@dataclass(frozen=True)
class _Program:
    """An objective that runs a command. `whole` says of each variable, by name, whether it is sent as an integer."""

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
            if status := self._run(stdin=given, stdout=out, stderr=errors):
                how = f"with status {status}" if status > 0 else f"on signal {-status} ({signal.strsignal(-status)})"
                raise EvaluationError(f"{self.command[0]} ended {how}\n{_tail(errors)[-2000:]}")
            return read_answer(_tail(out))

    def _run(self, **streams: Any) -> int:
        with _group() as group:
            try:
                process = subprocess.Popen(self.command, cwd=self.folder, process_group=group, **streams)
            except OSError as error:
                raise ReturnError(f"{self.command[0]} cannot be started: {error.strerror}") from None
            late = threading.Event()

            def end() -> None:
                late.set()
                process.kill()

            timer = threading.Timer(self.timeout or 0, end)  # `wait` with a timeout polls, and so answers late
            try:
                if self.timeout:
                    timer.start()
                status = process.wait()
            finally:
                timer.cancel()
                process.kill()
                process.wait()
        if status and late.is_set():
            raise EvaluationError(f"{self.command[0]} took longer than the timeout of {self.timeout:g} s")
        return status


@contextlib.contextmanager
def _group() -> Iterator[int | None]:
    """A process group that ends with this block, or with this process however that ends.

    Its leader waits for a pipe to close, and then kills the group. No word of the user's command reaches that shell.
    """
    if os.name != "posix":
        yield None
        return
    with subprocess.Popen(["/bin/sh", "-c", "read _; kill -9 0"], stdin=subprocess.PIPE, process_group=0) as leader:
        try:
            yield leader.pid
        finally:
            with contextlib.suppress(OSError):
                os.killpg(leader.pid, signal.SIGKILL)


def _tail(file: IO[bytes]) -> str:
    file.seek(max(0, file.seek(0, os.SEEK_END) - _OUTPUT_BYTES))
    return decode(file.read()).strip()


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


def describe_program(path: Path) -> dict[str, Any]:
    """The arguments of `Problem` for the program that a TOML file describes."""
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
    options: dict[str, Any] = {key: described[key] for key in ("maximize", "tolerance", "cache") if key in described}
    timeout = described.get("timeout", math.inf)
    program = _Program(
        command, folder, timeout if timeout < threading.TIMEOUT_MAX else None, whole, _digest(command, folder)
    )
    options |= {"objectives": int(described.get("objectives", 1)), "name": described.get("name", path.stem)}
    options |= {"integers": list(whole.values()), "log": [each.get("log", False) for each in entries.values()]}
    return {"objective": program, "bounds": bounds, **options}

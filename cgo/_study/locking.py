"""Keeps everyone else away from a store while a run writes to it.

SQLite's own lock is not enough: POSIX drops it when the process closes any descriptor of the file, as after copying it.
So a writer also locks the file `NAME-lock`. The system ends that lock with the process, and forks do not inherit it.
"""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from cgo._errors import StoreError

PATIENCE = 0.5
"""Seconds to wait for a lock."""
IN_USE = "is in use by another run or program; wait for that to end, or name another store"
_IN_USE_HERE = (
    "is in use by another run in this same program; call close() on the Optimizer that has it, "
    "or read the store once that run has ended"
)
_HELD: dict[Path, int] = {}
"""The locks that are held, each with its process: a fork inherits this table, but no lock."""
_LOGGING = slice(18, 20), b"\2\2"
"""Where SQLite's header says that a write-ahead log is in use, and how."""


@contextlib.contextmanager
def claimed(store: Path, write: bool) -> Iterator[None]:
    """Refuse a store that a run holds, and hold it in turn if it is to be written."""
    real = Path(os.path.realpath(store))
    lock = Path(f"{real}-lock")
    if not write and lock.exists():
        with _locked(store, lock, write):
            pass
    with _locked(store, lock, write) if write and real.parent.is_dir() else contextlib.nullcontext():
        if _logged_elsewhere(real):
            raise StoreError(
                f"the store {store} is in use by another run under another name (a hard link), or was when that run "
                "was killed; open it by that name, or open a copy"
            )
        yield


@contextlib.contextmanager
def _locked(store: Path, path: Path, write: bool) -> Iterator[None]:
    import filelock

    lock = filelock.FileLock(path, timeout=PATIENCE, thread_local=False)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise StoreError(f"the store {store} {_IN_USE_HERE if _HELD.get(path) == os.getpid() else IN_USE}") from None
    except OSError as error:
        if write:  # a reader may lack the right to lock, as in a read-only folder, and then relies on SQLite's lock
            raise StoreError(f"the store {store} cannot be locked for writing: {error.strerror} ({path})") from error
    try:
        _HELD[path] = os.getpid()
        yield
    finally:
        _HELD.pop(path, None)
        if lock.is_locked:
            with contextlib.suppress(OSError):
                path.unlink()  # while it is held, so that whoever waits starts again with a new file
            lock.release()


def _logged_elsewhere(real: Path) -> bool:
    """Whether the latest writes lie beside another name of this file, where SQLite would not look for them."""
    if not real.is_file() or real.stat().st_nlink < 2 or Path(f"{real}-wal").exists():
        return False
    place, mark = _LOGGING
    with real.open("rb") as file:
        return file.read(place.stop)[place] == mark

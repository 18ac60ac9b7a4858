"""What runs in a local worker process: a loop over jobs, and a supervisor that ends it with all that it started."""

import contextlib
import multiprocessing
import os
import pickle
import signal
import sys
import threading
from multiprocessing.connection import Connection, wait

from cgo._execution import threads
from cgo._execution.jobs import Outcome, perform
from cgo._execution.parcels import inherited


def supervise(pipe: Connection, control: Connection, forked: bool) -> None:
    """Serve jobs from `pipe` until `control` says to stop or the parent is gone. `control` gets the exit status.

    On Linux the jobs run in a further process, so that this one can act even while a job holds the interpreter's lock.
    That also satisfies numba, which refuses OpenMP to the direct child of a process that has used it.
    """
    signal.set_wakeup_fd(-1)  # or the parent's event loop would take our signals for its own
    signal.signal(signal.SIGINT, lambda *_: None)  # unlike SIG_IGN, this is not passed on to programs
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    multiprocessing.current_process().daemon = False  # a job may start processes of its own
    if hasattr(os, "setpgid"):
        os.setpgid(0, 0)
    if not forked:
        threading.Thread(target=_watch, args=(control, os.getpid()), daemon=True).start()
        _serve(pipe)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    if (worker := os.fork()) == 0:
        threads.after_fork()
        _serve(pipe)
    pipe.close()
    signal.signal(signal.SIGTERM, lambda *_: os.kill(worker, signal.SIGKILL))
    threading.Thread(target=_watch, args=(control, worker), daemon=True).start()
    status = os.waitstatus_to_exitcode(os.waitpid(worker, 0)[1])
    with contextlib.suppress(OSError), _ending:
        control.send(status)
    os.killpg(0, signal.SIGKILL)


_ending = threading.Lock()
"""Keeps the supervisor alive until it has ended every descendant."""


def _serve(pipe: Connection) -> None:
    try:
        pipe.send(None)  # ready: the timeout runs from here
        while True:
            function, parcel, arguments = pipe.recv()
            outcome = perform(
                function, inherited(parcel, os.getpid()) if isinstance(parcel, str) else parcel, arguments
            )
            for stream in (sys.stdout, sys.stderr):
                with contextlib.suppress(AttributeError, OSError, ValueError):
                    stream.flush()
            try:
                pickled = pickle.dumps(outcome)
            except Exception as error:
                pickled = pickle.dumps(Outcome(error=error))
            pipe.send_bytes(pickled)
    finally:
        os._exit(1)


def _watch(control: Connection, worker: int) -> None:
    """Wait for the word to stop, which says whether a job is under way, or for the parent's death."""
    parent, busy = multiprocessing.parent_process(), True
    assert parent is not None
    # Another forked child of the parent's may keep the sentinel open, so the parent's id is looked at too.
    while not wait([control, parent.sentinel], 0.5) and (os.name != "posix" or os.getppid() == parent.pid):
        pass
    with contextlib.suppress(EOFError, OSError):
        busy = control.recv() if control.poll() else True
    with _ending:
        _kill(worker, descendants=busy)


def _kill(worker: int, descendants: bool) -> None:
    """Ending the process group is not enough for a job under way: a program may have started a group of its own."""
    if descendants:
        import psutil

        with contextlib.suppress(psutil.Error):
            for process in psutil.Process(worker).children(recursive=True):
                with contextlib.suppress(psutil.Error, OSError):
                    leads = os.name == "posix" and os.getpgid(process.pid) == process.pid
                    os.killpg(process.pid, signal.SIGKILL) if leads else process.kill()
    with contextlib.suppress(OSError):
        os.kill(worker, getattr(signal, "SIGKILL", signal.SIGTERM))

"""Real processes to signal. They are forked, so that they start at once with the kernels that the tests have loaded."""

import contextlib
import multiprocessing
import os
import signal
import time

import psutil


@contextlib.contextmanager
def forked(function):
    """A process, in a group of its own as under a shell, that runs `function`. It does not outlive the block."""

    def run():
        os.setpgid(0, 0)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        function()

    process = multiprocessing.get_context("fork").Process(target=run)
    process.start()
    try:
        yield process
    finally:
        process.kill()
        process.join()


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def note(path, value):
    """Add a line to a file that several processes share."""
    with path.open("a") as file:
        file.write(f"{value}\n")


def notes(path):
    return path.read_text().splitlines() if path.exists() else []

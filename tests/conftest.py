"""Fixtures that many tests share."""

import gc
import multiprocessing
import os
import sys
import textwrap
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import dataclass

import pytest
from backends import dask_cluster
from hypothesis import HealthCheck, settings

from cgo._cli import main

os.environ["MPLBACKEND"] = "agg"  # no window opens

# Kernels compile at first use, so no example has a deadline. Examples are the same in every run.
settings.register_profile(
    "cgo", deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("cgo")


def pytest_collection_modifyitems(items):
    """While one worker compiles every kernel, for `test_tiers`, the other takes the tests that need few."""
    early = ("language", "editor", "execution", "study", "report", "problems")
    items.sort(key=lambda item: (item.path.name != "test_tiers.py", item.path.parent.name not in early))


def pytest_collection_finish():
    """Spare Python from searching thousands of tests, and every library, for garbage again and again."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture
def script(tmp_path):
    """Writes a script and gives its path."""

    def write(text, name="mine.cgo"):
        path = tmp_path / name
        path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        return str(path)

    return write


@dataclass
class Printed:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Runs the `cgo` command in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([str(each) for each in arguments])
        return Printed(ended.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture(scope="module")
def client():
    """A Dask cluster of two workers with two threads each."""
    with dask_cluster(workers=2) as joined:
        yield joined


@pytest.fixture
def workers(request):
    """The backend that the test is parametrised with, as the argument `workers`."""
    fork = multiprocessing.get_context("fork")
    if request.param == "dask":
        request.getfixturevalue("client").wait_for_workers(2, timeout=120)
        yield request.getfixturevalue("client")
    elif request.param == "pool.map":
        with fork.Pool(2) as pool:
            yield pool.map
    elif request.param.endswith("executor"):
        with ProcessPoolExecutor(2, fork) if request.param == "process executor" else ThreadPoolExecutor(3) as pool:
            yield pool
    else:
        yield {"here": None, "processes": 2, "map": map}[request.param]


@pytest.fixture(autouse=True)
def no_figure_stays_open():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")

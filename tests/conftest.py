"""Fixtures that many tests share."""

import textwrap
from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, settings

from cgo._cli import main

# Kernels compile at first use, so no example has a deadline. Examples are the same in every run.
settings.register_profile(
    "cgo", deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("cgo")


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

"""What an installation offers, and what it costs to start."""

import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import cgo

ROOT = Path(__file__).parents[1]


def test_nothing_is_public_by_accident():
    assert {name for name in dir(cgo) if not name.startswith("_")} - {"extend", "grammar"} == set(cgo.__all__) - {
        "__version__"
    }


def test_every_package_and_kind_of_file_is_in_the_wheel():
    setup = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    for package, folder in setup["package-dir"].items():
        for path in (path for path in (ROOT / folder).rglob("*.*") if "__pycache__" not in path.parts):
            assert ".".join([package, *path.parent.relative_to(ROOT / folder).parts]) in setup["packages"]
            assert path.suffix == ".py" or any(map(path.match, setup["package-data"]["*"])), path


HEAVY = {"numba", "scipy", "matplotlib", "distributed", "moocore", "jinja2", "networkx", "jsonschema", "rich"}
HEAVY |= {"multiprocessing", "concurrent.futures", "cgo._report", "pygls", "pygments"}
RUNNING = {"sqlite3", "numpy.random", "cgo._engine.engine", "cgo._study.runner"}


def in_a_new_process(code, folder):
    """What the code prints, and the modules that it leaves imported."""
    listing = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))\n"
    line = [sys.executable, "-c", listing + code]
    ended = subprocess.run(line, cwd=folder, capture_output=True, text=True, check=True)
    return ended.stdout, set(ended.stderr.split())


def test_importing_the_package_imports_no_stage(tmp_path):
    printed, imported = in_a_new_process("import cgo; print(set(cgo.__all__) <= set(dir(cgo)))", tmp_path)
    assert printed == "True\n"
    assert {name for name in imported if name.startswith("cgo")} == {"cgo", "cgo._version"}
    assert not imported & {*HEAVY, *RUNNING, "lark", "typer"}


def test_every_public_name_is_there_when_asked_for():
    names = {}
    exec("from cgo import *", names)
    assert all(names[name].__name__ == name for name in set(cgo.__all__) - {"__version__"})
    with pytest.raises(AttributeError, match="module 'cgo' has no attribute 'slove'"):
        _ = cgo.slove


@pytest.mark.parametrize(
    ("arguments", "spared"),
    [(["default", "classic", "de"], {"typer", "cgo._study"}), (["default", "--on", "cec2006/g06"], set())],
)
def test_checking_a_script_imports_nothing_heavy(tmp_path, arguments, spared):
    printed, imported = in_a_new_process(f"from cgo._cli import main; main({['check', *arguments]})", tmp_path)
    assert printed.startswith("default: ok\n") and "lark" in imported
    assert not imported & (HEAVY | RUNNING | spared)


def test_what_solve_needs_at_first_is_not_heavy(tmp_path):
    code = "import cgo; cgo.solve; print(cgo.check('default', cgo.Problem(sum, [(0, 1)])))"
    printed, imported = in_a_new_process(code, tmp_path)
    assert printed == "[]\n" and "cgo._study.runner" in imported
    assert not imported & {*HEAVY, "typer"}

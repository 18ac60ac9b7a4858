"""What an installation offers, and what it costs to start."""

import subprocess
import sys
import tomllib
from pathlib import Path

import cgo

ROOT = Path(__file__).parents[1]


def test_nothing_is_public_by_accident():
    assert {name for name in vars(cgo) if not name.startswith("_")} - {"extend", "grammar"} == set(cgo.__all__) - {
        "__version__"
    }


def test_every_package_and_kind_of_file_is_in_the_wheel():
    setup = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    for package, folder in setup["package-dir"].items():
        for path in (path for path in (ROOT / folder).rglob("*.*") if "__pycache__" not in path.parts):
            assert ".".join([package, *path.parent.relative_to(ROOT / folder).parts]) in setup["packages"]
            assert path.suffix == ".py" or any(map(path.match, setup["package-data"]["*"])), path


def test_checking_a_script_imports_nothing_heavy(tmp_path):
    line = [sys.executable, "-X", "importtime", "-m", "cgo", "check", "default"]
    ended = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, check=True)
    imported = {row.split("|")[-1].strip() for row in ended.stderr.splitlines()}
    assert ended.stdout == "default: ok\n" and "lark" in imported
    assert not imported & {"numba", "scipy", "matplotlib", "distributed", "moocore", "jinja2"}

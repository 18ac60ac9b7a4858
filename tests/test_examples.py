"""Every program in examples/ runs, and prints what it found."""

import runpy
import sys
from pathlib import Path

import pytest

from cgo._components.registry import rules

EXAMPLES = Path(__file__).parents[1] / "examples"
FINDINGS = {
    "ask_and_tell": "'temperature': 6",
    "external_program": "'width': 0.5",
    "own_function": "'gauge': 0.02",
    "pygmo_problem": "f=17.01",
    "pymoo_problem": "f=-6961.8",
    "scipy_style": "[0.618",
    "slow_simulation": "after 600 evaluations",
    "vectorized": "stopped on target",
}


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.stem)
def test_the_example_runs(path, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [str(path)])
    monkeypatch.syspath_prepend(EXAMPLES)
    before = dict(rules())
    try:
        runpy.run_path(str(path), run_name="__main__")
    finally:
        rules().clear()
        rules().update(before)
    printed = capsys.readouterr().out
    assert (printed or "@rule" in path.read_text()) and FINDINGS.get(path.stem, "") in printed


def test_the_command_line_takes_a_python_file_and_a_program(cli):
    assert "gauge" in cli("run", "classic", f"{EXAMPLES}/own_function.py:problem", "--budget", 100).out
    assert "depth" in cli("run", "classic", EXAMPLES / "program" / "beam.toml", "--budget", 5).out

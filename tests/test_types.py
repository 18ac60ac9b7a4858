"""mypy, run as a user would on their own program, accepts every example and rejects a wrong option."""

import doctest
import json
import re
import subprocess
import sys
from pathlib import Path

from docstrings import PUBLIC

ROOT = Path(__file__).parents[1]
CALLS = ["cgo.solve(p, {})", "cgo.repeat(p, {})", "cgo.bench('de', p, {})", "cgo.Optimizer(p, {})"]
WRONG = """
budgett=5; budget="5"; seed=1.5; target="best"; patience=[3]; time_limit="1h"; callback=3; callback=lambda: True
x0="0,0"; cache="yes"; store=3; workers=2.5; on_failure="skip"; timeout="1"; progress=1; params={"N": None}
"""
RIGHT = """
budget=1e5; budget=np.int64(5); budget=None; seed=np.random.default_rng(); target="optimum"; target=[1, 2.5]
callback=lambda result: result.f < 1; x0=np.zeros(2); x0=[[0, 1], [2.5, 3]]; x0={"width": 1}; x0=[None, (1, 2)]
store=Path("a"); params={"N": np.int64(4)}; params=dict[str, int]()
"""
RIGHT_UNLESS_ASKED = "workers=-1; workers=map; workers=ThreadPoolExecutor(); workers=Pool(); on_failure='continue'"
HEAD = """from concurrent.futures import ThreadPoolExecutor
from multiprocessing import Pool
from pathlib import Path
import numpy as np
import cgo
p = cgo.benchmark("cec2006/g01")
"""
# These have no bearing on CGO's signatures, and reading them would take most of the time.
UNREAD = "dask distributed IPython jinja2 lark matplotlib numba pandas pygls pygments pymoo rich scipy typer"


def calls(forms, options):
    return [form.format(each.strip()) for form in forms for each in re.split("[;\n]", options.strip())]


def examples():
    for path in ROOT.glob("examples/*.py"):
        yield path.stem, path.read_text(encoding="utf-8")
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        blocks = re.findall(r'(?ms)^```python(?: title="(\w+).py")?\n(.*?)^```', page.read_text(encoding="utf-8"))
        yield from ((title, text) for title, text in blocks if title)
        yield f"page_{page.stem}".replace("-", "_"), "".join(text for title, text in blocks if not title)
    for name, value in PUBLIC.items():
        lines = [each.source for each in doctest.DocTestParser().get_examples(value.__doc__ or "")]
        yield name.replace(".", "_"), "import cgo\nimport numpy as np\n" + "".join(lines)
    cells = json.loads((ROOT / "examples" / "notebook.ipynb").read_text(encoding="utf-8"))["cells"]
    yield "notebook", "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")


def test_mypy_accepts_every_example_and_rejects_every_wrong_option(tmp_path):
    wrong = calls(CALLS, WRONG) + calls(CALLS[3:], RIGHT_UNLESS_ASKED)
    wrong += ["cgo.minimize(sum, [(0, 1)], buget=3)", "cgo.minimize(sum, [(0, 1)], budget='3')"]
    wrong += ["cgo.solve(p).plot('shraes')", "cgo.solve(p).history.spnt", "cgo.solve(p).front.y"]
    right = calls(CALLS, RIGHT) + calls(CALLS[:3], RIGHT_UNLESS_ASKED)
    programs = [*examples(), ("wrong", HEAD + "\n".join(wrong)), ("right", HEAD + "\n".join(right))]
    assert len(dict(programs)) == len(programs) > 80
    for name, text in programs:
        (tmp_path / f"{name}.py").write_text(text, encoding="utf-8")
    unread = ",".join(f"{name}.*" for name in UNREAD.split())
    settings = f"mypy_path = {ROOT}\nignore_missing_imports = True\ncheck_untyped_defs = True\ncache_dir = /dev/null"
    (tmp_path / "mypy.ini").write_text(
        f"[mypy]\n{settings}\n[mypy-cgo.*]\nignore_errors = True\n"
        f"[mypy-{unread}]\nfollow_imports = skip\nfollow_imports_for_stubs = True\n"
    )
    said = subprocess.run([sys.executable, "-m", "mypy", "."], cwd=tmp_path, capture_output=True, text=True)
    errors = [line for line in said.stdout.splitlines() if ": error: " in line]
    assert [line for line in errors if not line.startswith("wrong.py:")] == [] and not said.stderr
    rejected = {int(line.split(":")[1]) - HEAD.count("\n") - 1 for line in errors}
    assert [line for place, line in enumerate(wrong) if place not in rejected] == []

"""Machine code is reused exactly when all that it was made from is the same."""

import errno
import os
import pkgutil
import shutil
import subprocess
import sys
import textwrap
from importlib import import_module
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.core import event
from numba.core.registry import cpu_target

import cgo
import cgo_toolbox
from cgo._components import cache_files, kernels
from cgo._components.registry import load_python
from cgo._problems.compiled import Compiled, _define_call, evaluating

PRELUDE = """
import collections, enum, math, numba, numba.extending, numpy as np
from cgo.extend import accessor, inline, kernel
"""
PLAIN = "@kernel\ndef f(x): return x + 1"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    yield cache_files.folder(str(tmp_path / "cache"))
    monkeypatch.undo()
    numba.config.reload_config()


def define(source):
    """The namespace of a source that has neither a file nor a module."""
    exec(PRELUDE + textwrap.dedent(source), namespace := {})
    return namespace


def call(function, *arguments):
    """The result, and whether anything had to be compiled for it."""
    with event.install_recorder("numba:run_pass") as passes:
        return function(*arguments), bool(passes.buffer)


def run(source):
    return call(define(source)["f"], 10)


@pytest.mark.parametrize(
    "source",
    [
        "@kernel\ndef f(x): return x + N",
        "C = N\n@kernel\ndef f(x): return x + C",
        "C = np.array([0, N])\n@kernel\ndef f(x): return x + C[1]",
        "@kernel\ndef f(x, c=N): return x + c",
        "f = (lambda c: kernel(lambda x: x + c))(N)",
        "C = N\n@kernel\ndef f(x):\n def g(): return C\n return x + g()",
        "C = N\n@inline\ndef h(): return C\n@accessor\ndef g(): return h()\n@kernel\ndef f(x): return x + g()",
        "@numba.njit\ndef g(): return N\n@kernel\ndef f(x): return x + g()",
        "@numba.extending.register_jitable\ndef g(): return N\n@kernel\ndef f(x): return x + g()",
        "def g(): pass\nnumba.extending.overload(g)(lambda: lambda: N)\n@kernel\ndef f(x): return x + g()",
        "m = type(np)('m')\nm.C = N\n@kernel\ndef f(x): return x + m.C",
        "P = collections.namedtuple('P', ['a b', 'b a'][N - 1])\n@kernel\ndef f(x): return x + P(1, 2).a",
        "E = enum.Enum('E', {'a': N})\n@kernel\ndef f(x): return x + E.a.value",
        "g = [math.floor, math.ceil][N - 1]\n@kernel\ndef f(x): return g(x + 1.5)",
        "@kernel\ndef f(x): return N if x == 0 else f(x - 1) + 1",
    ],
)
def test_a_change_in_anything_that_a_kernel_reads_compiles_it_again(source):
    one, two = source.replace("N", "1"), source.replace("N", "2")
    assert [run(one), run(two), run(one), run(two)] == [(11, True), (12, True), (11, False), (12, False)]


def test_lines_docstrings_and_other_kernels_do_not_matter():
    assert run(PLAIN) == (11, True)
    assert run("@kernel\ndef g(): pass\n@kernel\ndef f(x):\n 'Adds one.'\n return x + 1") == (11, False)


def test_the_fields_of_an_argument_matter_but_not_which_copy_of_its_class_it_has():
    source = "P = collections.namedtuple('P', {!r})\n@kernel\ndef f(p): return p.a"
    spaces = [define(source.format(fields)) for fields in ("a b", "b a", "a b")]
    assert [call(each["f"], each["P"](1, 2)) for each in spaces] == [(1, True), (2, True), (1, False)]


def test_a_check_of_bounds_is_not_lost_to_the_cache(monkeypatch):
    source, short = "@kernel\ndef f(x): return x[1]", np.zeros(2)[:1]
    monkeypatch.setenv("NUMBA_BOUNDSCHECK", "0")
    define(source)["f"](short)
    monkeypatch.setenv("NUMBA_BOUNDSCHECK", "1")
    with pytest.raises(IndexError):
        define(source)["f"](short)


@pytest.mark.parametrize("decorator", ["kernel", "numba.njit"])
def test_a_helper_compiled_before_its_constant_changed_does_not_spoil_the_cache(decorator):
    source = f"C = {{}}\n@{decorator}\ndef g(x): return x + C\n@kernel\ndef f(x): return g(x)"
    space = define(source.format(1))
    space["g"](10)
    space["C"] = 2
    assert space["f"](10) == 11
    assert run(source.format(2)) == (12, True)


def test_every_shipped_kernel_has_a_key():
    from cgo._components.numba_private.cache import _Entry

    _define_call()
    (context := cpu_target.target_context).refresh()
    names = [
        each.name for top in (cgo, cgo_toolbox) for each in pkgutil.walk_packages(top.__path__, top.__name__ + ".")
    ]
    values = [value for name in names if "__main__" not in name for value in vars(import_module(name)).values()]
    shipped = {value for value in values if isinstance(value, kernels.Kernel)}
    assert len({_Entry(each.py_func, each.options, (), context).key for each in shipped}) > 100


def test_what_has_no_digest_runs_uncached(folder):
    assert run("g = numba.vectorize(lambda x: x + 1)\n@kernel\ndef f(x): return g(x)") == (11, True)
    assert not folder.exists()


def test_a_benchmark_function_is_cached_and_follows_its_constant(monkeypatch):
    monkeypatch.setenv("CGO_KERNELS", "compiled")

    def value(constant):
        function = define(f"C = {constant}\ndef f(x, out, data): out[0] = C")["f"]
        evaluate, compiled = call(evaluating, [Compiled(function)], np.zeros((1, 1)))
        evaluate(np.zeros(1, np.int64), np.zeros((1, 1)), out := np.zeros((1, 1)), 1)
        return out.item(), compiled

    assert [value(1), value(2), value(1)] == [(1, True), (2, True), (1, False)]


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-50], lambda b: b[:900] + bytes(900) + b[1800:]])
def test_a_damaged_file_is_replaced(folder, damage):
    run(PLAIN)
    [file] = folder.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert [run(PLAIN), run(PLAIN)] == [(11, True), (11, False)]


def test_a_folder_that_cannot_be_made_costs_only_the_compilation(tmp_path):
    (tmp_path / "cache").touch()
    assert [run(PLAIN), run(PLAIN)] == [(11, True), (11, True)]


def test_a_failed_write_leaves_nothing_behind(folder, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "replace", full)
    assert run(PLAIN) == (11, True) and not any(folder.iterdir())


def test_only_files_long_unused_are_removed(folder):
    for key in ("used", "unused"):
        cache_files.write(folder, key, b"code")
    (folder / "notes.txt").touch()
    for file in folder.iterdir():
        os.utime(file, (0, 0))
    cache_files.read(folder, "used")
    cache_files._prune.cache_clear()
    cache_files.write(folder, "new", b"code")
    assert sorted(file.stem for file in folder.iterdir()) == ["new", "notes", "used"]


def test_kernels_run_uncached_if_the_private_parts_of_numba_change(folder, monkeypatch):
    for name in [name for name in sys.modules if name.startswith("cgo._components.numba_private")]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.delattr("numba.core.caching.NullCache")
    monkeypatch.setattr(kernels, "_private", kernels._private.__wrapped__)
    assert run(PLAIN) == (11, True)
    assert kernels.cfunc(lambda x: x + 1, numba.int64(numba.int64)).ctypes(10) == 11
    assert not folder.exists()


def test_the_quick_way_of_compiling_fits_this_numba():
    from cgo._components.numba_private import pipeline

    assert pipeline.trial()


def test_a_copied_plugin_uses_the_same_machine_code(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])
    (tmp_path / "here").mkdir()
    (tmp_path / "here" / "plugin.py").write_text(PRELUDE + PLAIN)
    first = load_python(tmp_path / "here" / "plugin.py")
    assert call(first.f, 10) == (11, True)
    shutil.copytree(tmp_path / "here", tmp_path / "there")
    second = load_python(tmp_path / "there" / "plugin.py")
    monkeypatch.setitem(sys.modules, first.__name__, None)
    assert call(second.f, 10) == (11, False)


def test_versions_of_a_helper_from_different_processes_never_take_each_others_place(tmp_path, monkeypatch):
    """Both versions have the same names throughout, and are the first thing that their process compiles."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "edited").mkdir()
    plugin = tmp_path / "plugin.py"
    plugin.write_text(PRELUDE + "from edited.helpers import g\n@kernel\ndef f(x): return g(x)")

    def edit(number):
        (tmp_path / "edited" / "helpers.py").write_text(PRELUDE + f"@kernel\ndef g(x): return x + {number}")

    for number in (1, 2):
        edit(number)
        line = [sys.executable, "-B", "-c", "import plugin; print(plugin.f(10))"]
        assert int(subprocess.check_output(line, cwd=tmp_path)) == 10 + number
    loaded = []
    for number in (1, 2):
        edit(number)
        loaded.append(load_python(plugin))
        del sys.modules["edited.helpers"], sys.modules["edited"]
        assert call(loaded[-1].f, 10) == (10 + number, False)
    one, two = (each.g for each in loaded)
    assert kernels.kernel(lambda x: (one(x), two(x)))(10) == (11, 12)

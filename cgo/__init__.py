"""Write metaheuristics as short scripts, check them, and run them at compiled speed.

Start with `Problem` and `solve`; `bench` compares algorithms, and `check` finds the faults of a script.
The names here and in `cgo.extend` are supported. Modules that start with an underscore are internal.
"""

import typing as _typing
from importlib import import_module as _import_module

from cgo._version import VERSION as __version__

_HOMES = {
    "Diagnostic": "cgo._language.diagnostics",
    "Error": "cgo._errors",
    "EvaluationError": "cgo._errors",
    "Front": "cgo._engine.results",
    "History": "cgo._engine.results",
    "Multitask": "cgo._problems.model",
    "Optimizer": "cgo._asktell",
    "Problem": "cgo._problems.model",
    "Result": "cgo._engine.results",
    "ScriptError": "cgo._language.diagnostics",
    "StoreError": "cgo._errors",
    "Study": "cgo._studies",
    "Transfers": "cgo._engine.results",
    "bench": "cgo._api",
    "benchmark": "cgo._suites",
    "check": "cgo._api",
    "load_plugin": "cgo._api",
    "minimize": "cgo._scipy",
    "repeat": "cgo._api",
    "solve": "cgo._api",
}
"""Each name is imported when it is first used, so that a program or a command pays only for what it needs."""

if _typing.TYPE_CHECKING:
    from cgo._api import bench, check, load_plugin, repeat, solve
    from cgo._asktell import Optimizer
    from cgo._engine.results import Front, History, Result, Transfers
    from cgo._errors import Error, EvaluationError, StoreError
    from cgo._language.diagnostics import Diagnostic, ScriptError
    from cgo._problems.model import Multitask, Problem
    from cgo._scipy import minimize
    from cgo._studies import Study
    from cgo._suites import benchmark
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return globals().setdefault(name, getattr(_import_module(_HOMES[name]), name))

    def __dir__() -> list[str]:
        return sorted({*globals(), *_HOMES})


__all__ = [
    "Diagnostic",
    "Error",
    "EvaluationError",
    "Front",
    "History",
    "Multitask",
    "Optimizer",
    "Problem",
    "Result",
    "ScriptError",
    "StoreError",
    "Study",
    "Transfers",
    "__version__",
    "bench",
    "benchmark",
    "check",
    "load_plugin",
    "minimize",
    "repeat",
    "solve",
]

"""Looks into a user's functions and objects, for what they hold and what they refer to."""

import functools
import sys
import sysconfig
import types
from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from cgo._components.interpreter import names_in

PLAIN = (type(None), bool, int, float, complex, str, bytes, np.generic)
_LIBRARIES = tuple(sysconfig.get_path(each) for each in ("stdlib", "purelib", "platlib"))
_MOST_OBJECTS = 5000


def _is_users(module: Any) -> bool:
    """Whether a module is the user's own work, rather than CGO or an installed library."""
    name, file = getattr(module, "__name__", ""), getattr(module, "__file__", None)
    return name == "__main__" or bool(file and not file.startswith(_LIBRARIES) and name.partition(".")[0] != "cgo")


def parts(value: Any) -> list[tuple[Any, Any]]:
    """The (name, value) pairs that a function or an object holds or refers to.

    The methods of CGO's own classes are left out, so that a store does not take an upgrade for a changed problem.
    """
    if isinstance(value, list | tuple):
        return list(enumerate(value[:1000]))
    if isinstance(value, dict):
        return [(key, item) for key, item in islice(value.items(), 1000) if isinstance(key, PLAIN)]
    if isinstance(value, types.FunctionType):
        cells = zip(value.__code__.co_freevars, value.__closure__ or (), strict=True)
        held = [(name, cell.cell_contents) for name, cell in cells if not repr(cell).endswith("empty>")]
        names = names_in(value.__code__)
        used = [(name, value.__globals__[name]) for name in names if name in value.__globals__]
        modules = [
            (key, vars(each)) for key, each in held + used if isinstance(each, types.ModuleType) and _is_users(each)
        ]
        used += [(f"{key}.{name}", inside[name]) for key, inside in modules for name in names if name in inside]
        return [*held, *used, ("defaults", value.__defaults__), ("keywords", value.__kwdefaults__)]
    if isinstance(value, functools.partial):
        return [("function", value.func), ("args", value.args), ("keywords", value.keywords)]
    if isinstance(value, types.MethodType):
        return [("function", value.__func__), ("self", value.__self__)]
    if hasattr(value, "py_func"):
        return [("function", value.py_func)]
    classes = (value if isinstance(value, type) else type(value)).__mro__
    own = [vars(each) for each in classes if _is_users(sys.modules.get(each.__module__))]
    declared = [
        (f"{place}.{name}", getattr(item, "__func__", getattr(item, "fget", item)))
        for place, inside in enumerate(own)
        for name, item in inside.items()
        if not name.startswith("_") or isinstance(item, types.FunctionType)
    ]
    return declared if isinstance(value, type) else [*getattr(value, "__dict__", {}).items(), *declared]


def reachable(root: Any) -> Iterator[Any]:
    """What can be reached from `root`, nearest first and up to a limit. Libraries' functions are not looked into."""
    seen, queue = {id(root): root}, deque([root])
    while queue and len(seen) < _MOST_OBJECTS:
        yield (value := queue.popleft())
        module = sys.modules.get(value.__module__ or "") if isinstance(value, types.FunctionType) else None
        if module and (not _is_users(module) or module.__name__.startswith("cgo_toolbox")):
            continue
        inside = [value.__self__] if isinstance(value, types.BuiltinMethodType) else [each for _, each in parts(value)]
        for each in inside:
            if id(each) not in seen and not isinstance(each, (*PLAIN, np.ndarray, types.ModuleType)):
                seen[id(each)] = each
                queue.append(each)

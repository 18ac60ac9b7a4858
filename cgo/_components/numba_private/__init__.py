"""Every use of numba's private parts. If they change, importing this fails, and kernels use plain `numba.njit`."""

import os
from collections.abc import Callable
from typing import Any

import numba
from numba.core.ccallback import CFunc
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from cgo._components.numba_private import cache, pipeline

is_cached = cache.is_cached
_NO_COUNTS = hasattr(cpu_target.options, "_nrt")

if hasattr(os, "register_at_fork"):  # a process forked while another thread compiles would wait for it for ever
    _lock = global_compiler_lock
    os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release)


def _private(options: dict[str, Any], allocates: bool) -> dict[str, Any]:
    return {"no_cfunc_wrapper": True, **({"_nrt": allocates} if _NO_COUNTS else {}), **options}


def dispatcher(function: Callable[..., Any], options: dict[str, Any], allocates: bool, role: str) -> Any:
    """As `numba.njit`. `role` names a class of `pipeline`, or is "any" for numba's own way of compiling."""
    options = _private(options, allocates)
    compiler = (
        {"entry": pipeline.Entry, "part": pipeline.Part, "loop": pipeline.Loop}.get(role, Compiler)
        if pipeline.works()
        else Compiler
    )
    made = numba.njit(pipeline_class=compiler, **options)(function)
    if issubclass(compiler, pipeline.Part):  # numba would compile it again for each constant that it is given
        usual = made.get_call_template
        made.get_call_template = lambda kinds, named: usual(tuple(map(numba.types.unliteral, kinds)), named)
    else:
        cache.attach(made, function, options | {"role": compiler.__name__})
    return made


def cfunc(function: Callable[..., Any], signature: Any, options: dict[str, Any]) -> Any:
    """As `numba.cfunc`, but not yet compiled."""
    compiler = pipeline.Whole if pipeline.works() else Compiler
    callback = CFunc(function, (signature.args, signature.return_type), {}, dict(options), pipeline_class=compiler)
    cache.attach(callback, function, options | {"cfunc": signature.return_type})
    return callback

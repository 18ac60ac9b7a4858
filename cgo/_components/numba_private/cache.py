"""Gives numba a cache that is keyed on content."""

import copy
import io
import itertools
import os
import pickle
import re
import secrets
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import llvmlite
import numba
import numpy as np
from numba.core import config, funcdesc, types
from numba.core.bytecode import FunctionIdentity
from numba.core.caching import NullCache
from numba.core.compiler import Compiler, CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher
from numba.core.environment import Environment, lookup_environment
from numba.core.extending import _Intrinsic
from numba.core.registry import cpu_target
from numba.core.typing.templates import builtin_registry

from cgo._components import cache_files
from cgo._components.digests import Digest, Undigestible, importable, in_library, library_name, reads_only_libraries
from cgo._components.kernels import Kernel
from cgo._components.numba_private.pipeline import Part

_FORMAT = 4
"""Raise it when the content of the files, or the meaning of a key, changes."""

_IDLE_SETTINGS = re.compile("CACHE|THREAD|CUDA|COLOR|WARNINGS")
"""numba's settings that leave the machine code as it is."""

_CONTEXT = cpu_target.target_context
"""Fetched now, with no lock held. numba makes it on first use, under a lock of its own and then the compiler's, so
asking for it under the compiler's lock could deadlock with another thread."""

_compiled_unseen: WeakKeyDictionary[Any, bool] = WeakKeyDictionary()
"""For each plain numba function, whether it had machine code before its first digest."""


def attach(compiled: Any, function: Callable[..., Any], options: dict[str, Any]) -> None:
    """Make a dispatcher or a C callback, which was made from `function` with `options`, use the cache."""
    if isinstance(getattr(compiled, "_cache", None), NullCache):
        compiled._cache = _ContentCache(function, options)


def is_cached(compiled: Any, signature: Any) -> bool:
    """Whether there is a file for what `attach` was given, with these argument types."""
    with global_compiler_lock, suppress(Exception):  # a key is read from numba's context, which all threads share
        return cache_files.has(_folder(), compiled._cache.entry(signature, _CONTEXT).key)
    return False


def _number_functions_uniquely() -> None:
    """numba tells symbols of the same name apart by a count, which would start at 1 in every process."""
    next(FunctionIdentity._unique_ids)  # fails if numba no longer counts here
    FunctionIdentity._unique_ids = itertools.count(secrets.randbits(62))


_number_functions_uniquely()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_number_functions_uniquely)


class _ContentCache(NullCache):
    """What numba asks before it compiles a function, and tells afterwards. No failure here may stop a run."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self._function, self._options = function, options

    def entry(self, signature: Any, context: Any) -> "_Entry":
        context.refresh()
        return _Entry(self._function, self._options, signature, context)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):
            entry = self.entry(sig, target_context)
            if content := cache_files.read(_folder(), entry.key):
                return entry.unpack(content, target_context)
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        with suppress(Exception):
            entry = _Entry(self._function, self._options, sig, cres.target_context)
            cache_files.write(_folder(), entry.key, entry.pack(cres))


class _Entry:
    """One function for one list of argument types: its key, and its machine code as bytes."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any], signature: Any, context: Any) -> None:
        arguments = tuple(getattr(signature, "args", signature))
        self._plain: list[Any] = []
        overloads = _overloads(len(builtin_registry.globals), len(builtin_registry.attributes))
        digest = Digest(_settings(context), self._parts, lambda x: overloads.get(x if type(x) is str else id(x)))
        self.key = digest.of((function, sorted(options.items()), arguments))
        # A file refers to these by position, so that loading it imports nothing and makes no second copy of a class.
        self._shared = [*arguments, *digest.classes]

    def _parts(self, value: Any) -> Any:
        """What decides the machine code that numba makes from one of its own objects, or from a kernel."""
        if isinstance(value, Kernel):
            return value.py_func, sorted(value.options.items()), value.allocates, value.role
        if isinstance(value, Dispatcher):
            return self._dispatcher_parts(value)
        if isinstance(value, _Intrinsic) and not library_name(value):
            return (value._defn,)
        return _type_parts(value) if isinstance(value, types.Type) else None

    def _dispatcher_parts(self, value: Any) -> Any:
        if issubclass(value._compiler.pipeline_class, Part):
            return (value.py_func,)
        if value._compiler.pipeline_class is not Compiler:
            raise Undigestible("a compiler of the user's own")
        if not isinstance(value._cache, _ContentCache):
            _compiled_unseen.setdefault(value, bool(value.signatures))
            self._plain.append(value)
        fixed = None if value._can_compile else [(s.return_type, s.args) for s in value.nopython_signatures]
        options = {key: sorted(each) if isinstance(each, set) else each for key, each in value.targetoptions.items()}
        return value.py_func, sorted(options.items()), dict(value.locals), fixed

    def pack(self, result: Any) -> bytes:
        """The bytes of a compiled function. It fails for one that another process could not use, or not trust."""
        symbols = [each.name for each in result.library._final_module.global_variables]
        unlinked = any(name.startswith(".numba.unresolved$") for name in symbols)
        if unlinked or result.objectmode or result.lifted or result.library.has_dynamic_globals:
            raise Undigestible("the machine code holds addresses of this process")
        for helper in self._plain:
            if (_compiled_unseen[helper] or helper.stats.cache_hits) and not reads_only_libraries(helper.py_func):
                raise Undigestible("a plain numba function may have been compiled from other values")
        returned = Digest("", self._parts, lambda _: None)
        returned.of(result.signature.return_type)
        if not all(map(importable, returned.classes)):
            raise Undigestible("the machine code would return instances of a copy of the class")
        description = copy.copy(result.fndesc)
        description.typemap = description.calltypes = description.global_dict = None
        environments = [result.environment, *filter(None, map(lookup_environment, symbols))]
        constants = {each.env_name: list(each.consts) for each in environments}
        library = result.library.serialize_using_object_code()
        file = io.BytesIO()
        _Pickler(file, self._shared).dump((library, description, constants, result.signature, result.reload_init))
        return file.getvalue()

    def unpack(self, content: bytes, context: Any) -> Any:
        """The compiled function that `pack` was given."""
        library, description, constants, signature, setups = _Unpickler(io.BytesIO(content), self._shared).load()
        environments = [_environment(*each) for each in constants.items()]
        module, description.modname = description.modname, funcdesc._dynamic_modname  # or numba would import it
        result = CompileResult._rebuild(
            context, library, description, environments[0], signature, False, (), "", setups, environments
        )
        description.modname = module
        return result


class _Pickler(pickle.Pickler):
    def __init__(self, file: io.BytesIO, shared: list[Any]) -> None:
        super().__init__(file)
        self._places = {id(each): place for place, each in enumerate(shared)}

    def persistent_id(self, value: Any) -> int | None:
        return self._places.get(id(value))


class _Unpickler(pickle.Unpickler):
    def __init__(self, file: io.BytesIO, shared: list[Any]) -> None:
        super().__init__(file)
        self._shared = shared

    def persistent_load(self, place: int) -> Any:
        return self._shared[place]


def _environment(name: str, constants: list[Any]) -> Any:
    """The Python objects that a function's machine code uses. Only object mode would need its globals."""
    environment = lookup_environment(name)
    if environment is None:
        environment = Environment._memo[name] = Environment({})
        environment.env_name, environment.consts[:] = name, constants
    return environment


def _type_parts(kind: Any) -> Any:
    if isinstance(kind, types.Dispatcher):
        return (kind.dispatcher,)
    if isinstance(kind, types.Omitted):
        return (kind.value,)
    if isinstance(kind, types.ClassInstanceType | types.ClassType) or not in_library(type(kind).__module__):
        raise Undigestible("a type of the user's own")
    return (kind.key,)


@lru_cache(maxsize=1)
def _overloads(*_sizes: int) -> dict[Any, list[Any]]:
    """What has been taught to numba from outside, by the id of a function or by the name of an attribute."""
    taught: list[tuple[Any, Any]] = [(getattr(each, "_attr", None), each) for each in builtin_registry.attributes]
    found: dict[Any, list[Any]] = {}
    for value, kind in builtin_registry.globals:
        foreign = not in_library(getattr(value, "__module__", None) or "builtins") and not isinstance(value, _Intrinsic)
        for template in getattr(kind, "templates", ()):
            taught.append((id(value), template))
            if foreign:  # what is lowered by hand has no options, and `object()` has no digest
                found.setdefault(id(value), []).append(getattr(template, "_jit_options", object()))
    for subject, template in taught:
        function = getattr(template, "_overload_func", None)
        if function is not None and not in_library(function.__module__):
            inline = getattr(template._inline, "_inline", template._inline)
            found.setdefault(subject, []).append((function, getattr(template, "_jit_options", None), inline))
    return found


def _folder() -> Path:
    return cache_files.folder(vars(config)["CACHE_DIR"])


def _settings(context: Any) -> str:
    """The versions, the processor and numba's settings."""
    config.reload_config()
    versions = _FORMAT, sys.version_info[:3], numba.__version__, llvmlite.__version__, np.__version__
    chosen = [
        (name, value) for name in _setting_names() if isinstance(value := getattr(config, name), int | str | None)
    ]
    return repr((versions, context.codegen().magic_tuple(), chosen))


@lru_cache(maxsize=1)
def _setting_names() -> list[str]:
    return [name for name in dir(config) if name.isupper() and not _IDLE_SETTINGS.search(name)]

"""Compiles CGO's own kernels in half of numba's usual time, and makes them cheap to call.

numba optimises every helper three times and gives it machine code of its own, and a wrapper that checks and converts
each array. Here helpers stay unoptimised until they are linked, and the wrapper only reads the arrays' headers.
"""

import gc
from functools import cache
from itertools import count
from typing import Any

import numba
import numpy as np
from llvmlite import binding, ir
from numba.core import cgutils, codegen, compiler, compiler_machinery, lowering, typed_passes, types

_DATA, _SHAPE, _STRIDES = (object.__basicsize__ + place * np.dtype(np.intp).itemsize for place in (0, 2, 3))
"""Where these lie in NumPy's PyArrayObject, which is part of its stable interface."""
_SCALARS = (types.int64, types.float64, types.boolean)


class _Library(codegen.JITCodeLibrary):
    """Optimised once, when all its parts are linked. The function named `inner` is reached only by its wrapper."""

    inner: str | None = None

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        if self.inner:
            self._final_module.get_function(self.inner).linkage = "internal"
        tuning = binding.create_pipeline_tuning_options(speed_level=2)
        # A kernel's loops are short. A benchmark's whole powers are loops, which must be unrolled.
        tuning.loop_unrolling, tuning.loop_interleaving, tuning.slp_vectorization = not self.inner, False, False
        builder = binding.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class _PartLibrary(_Library):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _LoopLibrary(_PartLibrary):
    """Rows are short, so a loop over one is not unrolled, and where the processor can, its last vector is masked."""

    def add_ir_module(self, module: Any) -> None:
        one, yes = ir.IntType(32)(1), ir.IntType(1)(1)
        hints: list[list[Any]] = [["llvm.loop.interleave.count", one], ["llvm.loop.unroll.disable"]]
        hints += [["llvm.loop.vectorize.predicate.enable", yes]] * ("+avx512vl" in self._codegen.magic_tuple()[2])
        for function in module.functions:
            for place, block in enumerate(function.blocks):
                if any(each in function.blocks[: place + 1] for each in block.terminator.operands):
                    loop = module.add_metadata([f"loop {len(module.metadata)}", *map(module.add_metadata, hints)])
                    loop.operands = (loop, *loop.operands[1:])  # LLVM knows a loop by a node that starts with itself
                    block.terminator.set_metadata("llvm.loop", loop)
        super().add_ir_module(module)


def _is_plain(kind: Any) -> bool:
    if type(kind) is types.Array:
        return kind.ndim > 0
    return all(map(_is_plain, kind)) if issubclass(type(kind), types.BaseTuple) else kind in _SCALARS


class _Unpacker:
    """Writes the code that takes Python objects of known types apart."""

    def __init__(self, context: Any, builder: Any) -> None:
        self._context, self._builder, self._api = context, builder, context.get_python_api(builder)

    def value(self, kind: Any, given: Any) -> Any:
        api, builder = self._api, self._builder
        if isinstance(kind, types.BaseTuple):
            return self._context.make_tuple(builder, kind, self.items(kind, given))
        if kind == types.boolean:
            return cgutils.is_true(builder, api.object_istrue(given))
        if kind in _SCALARS:
            return api.long_as_longlong(given) if kind == types.int64 else api.float_as_double(given)
        return self._array(kind, given)

    def items(self, kinds: Any, given: Any) -> list[Any]:
        """The values in a tuple."""
        offsets = count(tuple.__basicsize__, tuple.__itemsize__)
        return [self.value(kind, self._field(given, next(offsets), given.type)) for kind in kinds]

    def _field(self, given: Any, offset: int, pointer: Any) -> Any:
        return self._builder.load(cgutils.pointer_add(self._builder, given, offset, pointer.as_pointer()), typ=pointer)

    def _array(self, kind: Any, given: Any) -> Any:
        context, builder, size = self._context, self._builder, cgutils.intp_t
        array = context.make_array(kind)(context, builder)
        shape, strides = (
            [builder.load(builder.gep(start, [size(axis)])) for axis in range(kind.ndim)]
            for start in (self._field(given, offset, size.as_pointer()) for offset in (_SHAPE, _STRIDES))
        )
        itemsize = size(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
        data = self._field(given, _DATA, array.data.type)
        context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=itemsize, meminfo=None)
        return array._getvalue()


class _Lower(lowering.Lower):
    def create_cpython_wrapper(self, release_gil: bool = False) -> None:
        context, described = self.context, self.fndesc
        returned, kinds = described.restype, described.argtypes
        self.library.inner = described.llvm_func_name
        if context.enable_nrt or returned not in (types.none, *_SCALARS) or not all(map(_is_plain, kinds)):
            return super().create_cpython_wrapper(release_gil)
        module, anything = context.create_module("wrapper"), context.get_argument_type(types.pyobject)
        inner = ir.Function(module, context.call_conv.get_function_type(returned, kinds), described.llvm_func_name)
        wrapper = ir.Function(module, ir.FunctionType(anything, [anything] * 3), described.llvm_cpython_wrapper_name)
        builder = ir.IRBuilder(wrapper.append_basic_block())
        api, values = context.get_python_api(builder), _Unpacker(context, builder).items(kinds, wrapper.args[1])
        status, result = context.call_conv.call_function(builder, inner, returned, kinds, values)
        with builder.if_then(status.is_ok, likely=True):
            builder.ret(api.make_none() if returned == types.none else api.from_native_value(returned, result))
        context.call_conv.raise_error(builder, api, status)
        builder.ret(api.get_null_object())
        return self.library.add_ir_module(module)


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.BaseNativeLowering):
    _name: Any = "cgo_lowering"
    lowering_class = _Lower


class _Flags(compiler.Flags):
    """numba compares its options at every operation that it types, and reads them one by one to do so."""

    _DEFAULTS = compiler.Flags().values()
    _HASH = hash(compiler.Flags())

    def __hash__(self) -> int:
        return self._HASH

    def __eq__(self, other: Any) -> bool:
        return isinstance(other, compiler.Flags) and self._DEFAULTS | self._values == self._DEFAULTS | other._values


class Whole(compiler.Compiler):
    """For a function that needs no wrapper for Python."""

    library = _Library

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        self.state.flags, self.state.targetctx = _Flags(self.state.flags), self.state.targetctx.subtarget()
        self.state.targetctx.load_additional_registries = lambda: None  # they are, and it is asked at every index
        collecting = gc.isenabled()
        gc.disable()  # the compiler makes millions of objects, and searching them for garbage takes a tenth of its time
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()


class Entry(Whole):
    """For a kernel that only Python calls."""

    def define_pipelines(self) -> Any:
        [manager] = super().define_pipelines()
        usual = typed_passes.NativeLowering
        manager.passes[:] = [(_Lowering if each is usual else each, said) for each, said in manager.passes]
        manager.finalize()
        return [manager]


class Part(Whole):
    """For a helper that only kernels call."""

    library = _PartLibrary

    def compile_extra(self, function: Any) -> Any:
        self.state.flags.no_compile = self.state.flags.no_cpython_wrapper = True
        result = super().compile_extra(function)
        # numba knows a compiled function by its wrapper, which must be a builtin and one of a kind.
        key = list[None]().copy
        self.state.targetctx.insert_user_function(key, result.fndesc, [result.library])
        return result._replace(entry_point=key)


class Loop(Part):
    """For a helper that is one loop over rows, of which those that it writes overlap no other."""

    library = _LoopLibrary

    def compile_extra(self, function: Any) -> Any:
        self.state.flags.noalias = True
        return super().compile_extra(function)


_TRIED = (0, 68)


@cache
def works() -> bool:
    """Whether to use these classes. With another numba than they were written for, a trial must come out right."""
    return numba.version_info.short == _TRIED or trial()


def _last(row: Any) -> float:
    found = 0.0
    for place in range(len(row)):
        found = row[place]
    return found


def trial() -> bool:
    """Whether a kernel that uses each of these classes gives the right answer."""
    njit: Any = numba.njit
    try:
        part = njit(pipeline_class=Loop, _nrt=False)(_last)
        entry = njit(pipeline_class=Entry, _nrt=False)(lambda pair, flag: part(pair[0][pair[1]]) + flag)
        return bool(entry((np.arange(12.0).reshape(3, 4)[:, ::2], 2), True) == 11)
    except Exception:
        return False

"""Turns a numba kernel into object code, and that into a function again without numba."""

import ctypes
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

Kind = tuple[np.dtype, int]  # an argument's type and dimensions; 0 is a number
Call = Callable[..., None]
_ENTRY = "geo_radar_kernel"
_C_LIBRARY = ("sqrt", "sqrtf")


@cache
def processor() -> tuple[str, ...]:
    """All that object code depends on besides its source: system, processor, its features, and llvmlite."""
    from llvmlite import __version__, binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    features = binding.get_host_cpu_features().flatten()
    return binding.get_process_triple(), binding.get_host_cpu_name(), features, __version__


def _machine() -> Any:
    from llvmlite import binding

    triple, cpu, features, _ = processor()
    target = binding.Target.from_triple(triple)
    relocation = "static" if target.name.startswith("x86") else "default"  # as numba has it
    return target.create_target_machine(cpu, features, 3, relocation, "jitdefault", jit=True)


def object_code(kernel: Call, kinds: Sequence[Kind]) -> bytes:
    """Compile a C function that takes each array as its address and shape. Empty if it cannot stand alone."""
    import numba
    from llvmlite import binding

    types, names, passed = [], [], []
    for index, (dtype, dimensions) in enumerate(kinds):
        element, shape = numba.from_dtype(dtype), [f"size_{index}_{axis}" for axis in range(dimensions)]
        types += [numba.types.CPointer(element) if dimensions else element, *[numba.int64] * dimensions]
        names += [f"value_{index}", *shape]
        passed.append(f"carray(value_{index}, ({', '.join(shape)},))" if dimensions else f"value_{index}")
    scope = {"kernel": kernel, "carray": numba.carray}
    entry = eval(f"lambda {', '.join(names)}: kernel({', '.join(passed)})", scope)
    compiled = numba.cfunc(numba.void(*types), error_model="numpy")(entry)
    module = binding.parse_assembly(compiled.inspect_llvm())
    for function in module.functions:
        if function.name == compiled.native_name:
            function.name = _ENTRY
        elif not function.is_declaration:
            function.linkage = "internal"
    # These prove that the kernel cannot raise, and drop the code that would tell Python.
    passes, machine = binding.create_new_module_pass_manager(), _machine()
    passes.add_ipsccp_pass()
    passes.add_simplify_cfg_pass()
    passes.add_global_dead_code_eliminate_pass()
    passes.run(module, binding.create_pass_builder(machine, binding.create_pipeline_tuning_options(0)))
    # LLVM would end the process if a symbol were missing when the code is loaded.
    needed = [value.name for value in (*module.functions, *module.global_variables) if value.is_declaration]
    alone = all(name.startswith("llvm.") or name in _C_LIBRARY for name in needed)
    return bytes(machine.emit_object(module)) if alone else b""


def link(code: bytes, kinds: Sequence[Kind]) -> Call:
    from llvmlite import binding

    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), _machine())
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    types: list[Any] = []
    for dtype, dimensions in kinds:
        types += [ctypes.c_void_p if dimensions else np.ctypeslib.as_ctypes_type(dtype)]
        types += [ctypes.c_int64] * dimensions
    return partial(_call, engine, ctypes.CFUNCTYPE(None, *types)(engine.get_function_address(_ENTRY)))


def _call(_owner: Any, function: Call, *arguments: Any) -> None:
    """``_owner`` keeps the code in memory. ctypes lets go of the interpreter's lock for the call."""
    values: list[Any] = []
    for argument in arguments:
        values += (argument.ctypes.data, *argument.shape) if isinstance(argument, np.ndarray) else (argument,)
    function(*values)

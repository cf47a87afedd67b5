"""Whether the installed numba still has the private parts that `pipeline` and `cache` use.

If it does not, plain numba compiles and caches the kernels. They are the same, but come later.
"""

from functools import cache
from pkgutil import resolve_name
from typing import Any

# Each name, and for a Python function the names of its first parameters.
_PIPELINE = {
    "llvmlite.binding:create_new_function_pass_manager": "",
    "llvmlite.binding:FunctionPassManager.add_sroa_pass": "self",
    "llvmlite.binding:FunctionPassManager.add_simplify_cfg_pass": "self",
    "llvmlite.binding:PassBuilder.getModulePassManager": "self",
    "numba.core.bytecode:FunctionIdentity._unique_ids": "",
    "numba.core.codegen:JITCodeLibrary.__init__": "self codegen name",
    "numba.core.codegen:JITCodeLibrary._finalize_final_module": "self",
    "numba.core.codegen:JITCodeLibrary._optimize_final_module": "self",
    "numba.core.codegen:JITCodeLibrary._optimize_functions": "self ll_module",
    "numba.core.codegen:JITCodeLibrary.enable_object_caching": "self",
    "numba.core.codegen:JITCodeLibrary.finalize": "self",
    "numba.core.codegen:JITCPUCodegen._pass_builder": "self",
    "numba.core.compiler:CompileResult.entry_point": "",
    "numba.core.compiler:Compiler.compile_extra": "self func",
    "numba.core.compiler:Compiler.define_pipelines": "self",
    "numba.core.compiler:Flags.no_compile": "",
    "numba.core.cpu:CPUContext.insert_user_function": "self func fndesc libs",
    "numba.core.dispatcher:Dispatcher.get_call_template": "self args kws",
    "numba.core.dispatcher:Dispatcher.get_overload": "self sig",
    "numba.core.typing.context:Context.resolve_function_type": "self func args kws",
}
_CACHE = {
    "numba.core.caching:NullCache.load_overload": "self sig target_context",
    "numba.core.caching:NullCache.save_overload": "self sig cres",
    "numba.core.codegen:JITCPUCodegen.magic_tuple": "self",
    "numba.core.compiler:CompileResult._rebuild": "cls target_context",
    "numba.core.compiler:CompileResult._reduce": "self",
    "numba.core.compiler_lock:global_compiler_lock": "",
    "numba.core.dispatcher:Dispatcher.compile": "self sig",
    "numba.core.runtime:rtsys.initialize": "self ctx",
    "numba.core.serialize:dumps": "obj",
}


@cache
def has_pipeline_parts() -> bool:
    return _has(_PIPELINE)


@cache
def has_cache_parts() -> bool:
    return _has(_CACHE)


def _has(parts: dict[str, str]) -> bool:
    try:
        return all(_takes(resolve_name(name), first.split()) for name, first in parts.items())
    except (ImportError, AttributeError):
        return False


def _takes(part: Any, first: list[str]) -> bool:
    """Whether a function's parameters begin with these."""
    if not first:
        return True
    code = getattr(part, "__wrapped__", part).__code__
    return list(code.co_varnames[: len(first)]) == first

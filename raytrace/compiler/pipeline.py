"""Numba's compiler, without the work that kernels do not need.

Numba optimises every function and makes machine code for it, with all that it calls linked in, and
then does so again for each caller. Helpers never run on their own, so they are only turned into
LLVM's form here, and the kernel that holds them is linked and optimised once. The passes that
serve reference counting, array expressions and `with` blocks are left out: kernels have none.

All of this reaches into numba's private parts. `internals` checks that they are there.
"""

import itertools
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from types import CodeType
from typing import Any

from llvmlite import binding
from numba import njit, types
from numba.core.bytecode import FunctionIdentity
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.typing.templates import AbstractTemplate, infer_global

_UNUSED_PASSES = {
    "with_lifting",
    "RewriteDynamicRaises",
    "inline_inlinables",
    "find_literally",
    "nopython_rewrites",
    "ir_legalization",  # marks where each variable dies, for reference counting
    "dump_parfor_diagnostics",
}
_CLOSURE_PASSES = {"inline_closure_likes", "make_function_op_code_to_jit_function"}


# Numba numbers its symbols from 1, so two processes could give one name to different closures.
FunctionIdentity._unique_ids = itertools.count(int.from_bytes(os.urandom(5)))


class _KernelLibrary(JITCodeLibrary):
    def finalize(self) -> None:
        self._linking_libraries = _callers_first(self)[1:]
        super().finalize()

    def _optimize_functions(self, module: Any) -> None:
        """Only put variables into registers, which keeps the modules that are linked small."""
        module.data_layout = self._codegen._data_layout
        passes = binding.create_new_function_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        for function in module.functions:
            if not function.is_declaration:
                passes.run(function, self._codegen._pass_builder())

    def _optimize_final_module(self) -> None:
        builder = self._codegen._pass_builder()
        builder.getModulePassManager().run(self._final_module, builder)


class _HelperLibrary(_KernelLibrary):
    def finalize(self) -> None:
        """Linking, optimising and machine code are left to the kernel."""
        self._finalized = True


def _callers_first(kernel: _KernelLibrary) -> list[Any]:
    """The kernel and all that it needs. The linker drops a function that nothing calls yet."""
    done: dict[Any, None] = {}

    def visit(library: Any) -> None:
        if library not in done:
            if library is kernel or isinstance(library, _HelperLibrary):
                for callee in library._linking_libraries:
                    visit(callee)
            done[library] = None

    visit(kernel)
    return list(reversed(done))


class _LeanCompiler(Compiler):
    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        constants = self.state.func_id.code.co_consts
        has_closures = any(isinstance(constant, CodeType) for constant in constants)
        unused = _UNUSED_PASSES if has_closures else _UNUSED_PASSES | _CLOSURE_PASSES
        pipeline.passes = [step for step in pipeline.passes if step[0].name() not in unused]
        return [pipeline]


class KernelCompiler(_LeanCompiler):
    """A `pipeline_class` for functions that Python calls."""

    def compile_extra(self, func: Any) -> Any:
        state = self.state
        state.library = _KernelLibrary(state.targetctx.codegen(), func.__qualname__)
        state.library.enable_object_caching()
        with _remembering_calls(state.typingctx):
            return super().compile_extra(func)


class _HelperCompiler(_LeanCompiler):
    def compile_extra(self, func: Any) -> Any:
        state = self.state
        state.flags.no_compile = True
        state.library = _HelperLibrary(state.targetctx.codegen(), func.__qualname__)
        key = object().__sizeof__  # numba files a function under a unique built-in method
        result = super().compile_extra(func)._replace(entry_point=key)
        state.targetctx.insert_user_function(key, result.fndesc, [result.library])
        return result


def register_helper(func: Callable[..., Any], **options: Any) -> None:
    """Let kernels call `func`. It is compiled once for each list of argument types.

    Numba's `register_jitable` would compile it again for each caller that has other options.
    """

    @cache
    def dispatcher() -> Any:
        return njit(pipeline_class=_HelperCompiler, no_cpython_wrapper=True, **options)(func)

    class Template(AbstractTemplate):
        key = func

        def generic(self, arguments: Any, keywords: Any) -> Any:
            _, names, given, _ = dispatcher().get_call_template(arguments, keywords)
            return dispatcher().overloads[tuple(given)].signature.replace(pysig=names)

        def get_impl_key(self, signature: Any) -> Any:
            return dispatcher().get_overload(signature.args)

    infer_global(func, types.Function(Template))


@contextmanager
def _remembering_calls(context: Any) -> Iterator[None]:
    """Look up the signature of each distinct call once. Numba searches afresh for every `+`."""
    resolve, known = context.resolve_function_type, {}

    def remembered(func: Any, arguments: Any, keywords: Any) -> Any:
        if keywords or isinstance(func, str):  # a "static_getitem" is given the index itself
            return resolve(func, arguments, keywords)
        call = (func, *arguments)
        if call not in known:
            known[call] = resolve(func, arguments, keywords)
        return known[call]

    context.resolve_function_type = remembered
    try:
        yield
    finally:
        context.resolve_function_type = resolve

"""Compile helpers only as far as LLVM's intermediate form.

Numba optimises every function and makes machine code for it, with all that it calls linked in, and
then does so again for each caller. Helpers never run on their own, so they are only linked here,
and the kernel that holds them is optimised once. That shortens a first run by about a quarter.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _LinkOnlyLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """Left to the kernel."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


class HelperCompiler(Compiler):
    """A `pipeline_class` for functions that are called only from compiled code."""

    def compile_extra(self, func: Any) -> Any:
        state = self.state
        state.flags.no_compile = True
        state.library = _LinkOnlyLibrary(state.targetctx.codegen(), func.__qualname__)
        key = object().__sizeof__  # numba files a function under a unique built-in method
        result = super().compile_extra(func)._replace(entry_point=key)
        state.targetctx.insert_user_function(key, result.fndesc, [result.library])
        return result

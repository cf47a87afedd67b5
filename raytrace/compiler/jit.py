"""The decorators that compile kernels.

Compiled code runs without numba's reference counting, so passing arrays costs nothing. In return
a kernel cannot allocate or return an array: the caller passes outputs in, and scratch space comes
from `lanes.local_array`.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit
from numba.extending import register_jitable

from raytrace.compiler.cache import enable_cache
from raytrace.compiler.internals import has_pipeline_parts

F = TypeVar("F", bound=Callable[..., Any])

# Only fused multiply-add is allowed: other fast-math flags can make isnan(nan) false.
OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
    "_nrt": False,
}

if has_pipeline_parts():
    from raytrace.compiler.pipeline import KernelCompiler, register_helper

    _PIPELINE = {"pipeline_class": KernelCompiler}
else:
    _PIPELINE = {}

    def register_helper(func: Callable[..., Any], **options: Any) -> None:
        register_jitable(**options)(func)


def kernel(func: F) -> F:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    dispatcher = njit(nogil=True, **_PIPELINE, **OPTIONS)(func)
    enable_cache(dispatcher)
    return cast(F, dispatcher)


def inline(func: F) -> F:
    """Compile a small function into each kernel that calls it."""
    register_helper(func, forceinline=True, **OPTIONS)
    return func


def routine(func: F) -> F:
    """Compile a larger function that only kernels call."""
    register_helper(func, forceinline=False, **OPTIONS)
    return func

"""The decorators that compile kernels.

Compiled code runs without numba's reference counting, so passing arrays costs nothing. In return
a kernel cannot allocate or return an array: the caller passes outputs in, and scratch space comes
from `lanes.local_array`.
"""

import logging
from collections.abc import Callable
from functools import cache, partial
from typing import Any, TypeVar, cast

from numba import njit
from numba.core import event
from numba.extending import register_jitable

from raytrace.compiler.cache import enable_cache
from raytrace.compiler.linking import HelperCompiler

F = TypeVar("F", bound=Callable[..., Any])

# Only fused multiply-add is allowed: other fast-math flags can make isnan(nan) false.
OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
    "_nrt": False,
}
_helper = partial(register_jitable, pipeline_class=HelperCompiler, **OPTIONS)


def kernel(func: F) -> F:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    dispatcher = njit(nogil=True, **OPTIONS)(func)
    enable_cache(dispatcher)
    return cast(F, dispatcher)


def inline(func: F) -> F:
    """Compile a small function into each kernel that calls it."""
    return cast(F, _helper(forceinline=True)(func))


def routine(func: F) -> F:
    """Compile a larger function that only kernels call."""
    return cast(F, _helper(forceinline=False)(func))


@cache
def _announce() -> None:
    logging.getLogger("raytrace").info("compiling kernels; later runs load them from disk")


class _Announcer(event.Listener):
    """Says once why the first run is slow. Loading from the cache raises no event."""

    def on_start(self, compilation: Any) -> None:
        if compilation.data["dispatcher"].py_func.__module__.startswith("raytrace."):
            _announce()

    def on_end(self, compilation: Any) -> None:
        """Nothing is said when a kernel is done."""


event.register("numba:compile", _Announcer())

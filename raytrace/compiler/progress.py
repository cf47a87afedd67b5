"""Say why the first run is slow."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any


@contextmanager
def compiling(function: Callable[..., Any]) -> Iterator[None]:
    """Mark the time in which a kernel is compiled, by this process or by one that it waits for."""
    _announce()
    yield


@cache
def _announce() -> None:
    logging.getLogger("raytrace").info("compiling kernels; later runs load them from disk")

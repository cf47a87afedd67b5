"""Keeping the image libraries from printing, so that a bad file gives one message: ours."""

import io
import logging
import os
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from pathlib import Path

_STDERR = 2

# Warning filters and output streams belong to the process, so threads take turns to change them.
_process_state = threading.RLock()


@contextmanager
def no_logging(*libraries: str) -> Iterator[None]:
    """Drop what these libraries log on this thread."""
    thread = threading.get_ident()

    def from_elsewhere(_: logging.LogRecord) -> bool:
        return threading.get_ident() != thread

    with ExitStack() as stack:
        for logger in map(logging.getLogger, libraries):
            logger.addFilter(from_elsewhere)
            stack.callback(logger.removeFilter, from_elsewhere)
        yield


@contextmanager
def no_warnings(library: str) -> Iterator[None]:
    """Drop the warnings that come from this library's modules."""
    with _process_state, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module=library)
        yield


@contextmanager
def no_printing() -> Iterator[None]:
    """Drop what goes to `sys.stdout` or, from compiled code, to standard error.

    This holds for every thread, so keep it for libraries that offer no other way.
    """
    with _process_state, redirect_stdout(io.StringIO()), ExitStack() as stack:
        with suppress(OSError), Path(os.devnull).open("wb") as null:
            original = os.dup(_STDERR)
            stack.callback(os.close, original)
            stack.callback(os.dup2, original, _STDERR)
            os.dup2(null.fileno(), _STDERR)
        yield

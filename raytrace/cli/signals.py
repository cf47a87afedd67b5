"""Stop at once on Ctrl-C or SIGTERM, with the shell's usual exit code and no traceback."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NoReturn

from raytrace.cli.messages import say

BROKEN_PIPE = 141  # 128 + SIGPIPE, which Windows does not have


@contextmanager
def exit_on_signals() -> Iterator[None]:
    """Unwind the block, so that unfinished files are removed, then leave without waiting.

    The signal is remembered because compiled code can turn a KeyboardInterrupt into another
    error, and a callback or a finalizer can swallow it.
    """
    caught: list[int] = []

    def interrupt(number: int, _: object) -> None:
        if caught:
            os._exit(128 + number)  # asked twice
        caught.append(number)
        raise KeyboardInterrupt

    def swallowed(error: Any) -> None:
        if caught:
            _leave(128 + caught[0])
        sys.__unraisablehook__(error)

    sys.unraisablehook = swallowed
    signal.signal(signal.SIGINT, interrupt)
    signal.signal(signal.SIGTERM, interrupt)
    try:
        yield
    except BrokenPipeError:  # the reader has had enough, as `head` does
        if not caught:
            os._exit(BROKEN_PIPE)
    finally:
        if caught:
            _leave(128 + caught[0])


def _leave(code: int) -> NoReturn:
    """End the process now. An ordinary exit would wait for threads that are inside a kernel."""
    with suppress(OSError):
        say("stopped")
    os._exit(code)

"""What a command says: results on stdout, and warnings and notices as plain lines on stderr."""

import logging
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from raytrace.errors import OutputError, RaytraceWarning


def print_result(text: str) -> None:
    """Print on stdout at once. A file name that it cannot encode comes out as its own bytes."""
    try:
        try:
            print(text, flush=True)
        except UnicodeEncodeError:
            sys.stdout.buffer.write(os.fsencode(text + os.linesep))
            sys.stdout.flush()
    except BrokenPipeError:  # no fault: `exit_on_signals` ends the process quietly
        raise
    except OSError as error:
        with suppress(OSError):
            sys.stdout.close()  # or Python would try again as it exits
        raise OutputError(f"stdout: cannot be written: {error.strerror}") from None


def say(message: str) -> None:
    """Print a line above any progress bar. Control characters from a file are shown, not obeyed."""
    line = "raytrace: " + "".join(c if c.isprintable() else repr(c)[1:-1] for c in message)
    if "tqdm" in sys.modules:
        sys.modules["tqdm"].tqdm.write(line, file=sys.stderr)
    else:
        print(line, file=sys.stderr)


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


@contextmanager
def plain_messages() -> Iterator[None]:
    """Show the library's log, and each distinct warning once, while the block runs."""
    shown: set[str] = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            say(f"warning: {message}")

    logger, handler = logging.getLogger("raytrace"), _Notices()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", RaytraceWarning)
            warnings.showwarning = show
            yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)

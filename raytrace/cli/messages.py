"""What a command says on stderr: warnings and notices, each as one plain line."""

import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from raytrace.errors import RaytraceWarning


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

"""What the package raises and warns with."""


class RaytraceError(Exception):
    """The base of every error that the package raises on purpose."""


class InputError(RaytraceError, ValueError):
    """A file, key or argument is wrong. The message names it and gives the cause."""


class OutputError(RaytraceError, OSError):
    """A result cannot be written."""


class RaytraceWarning(UserWarning):
    """Part of the input was left out or repaired, and the work went on."""

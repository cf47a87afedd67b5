"""Say what is wrong with a table of keys in one line: the key, the cause and the likely fix."""

import reprlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any, TypeAlias

from raytrace.errors import InputError

Key: TypeAlias = tuple[str | int, ...]

MOST_LISTED = 12  # valid names in one message

# pydantic's kinds of error, in the words of a scene file
CAUSES = {
    "bool_type": "expected true or false",
    "dict_type": "expected a table",
    "finite_number": "must be a finite number",
    "float_type": "expected a number",
    "greater_than": "must be more than {gt:,.15g}",
    "greater_than_equal": "must be at least {ge:,.15g}",
    "int_type": "expected a whole number",
    "less_than": "must be less than {lt:,.15g}",
    "less_than_equal": "must be at most {le:,.15g}",
    "model_type": "expected a table",
    "string_type": "expected text in quotes",
    "tuple_type": "expected a list",
}

_short = reprlib.Repr()
_short.maxstring = _short.maxother = 80
_short.maxlevel = 3


class FieldError(InputError):
    """A fault at one key. Each table that it passes on its way out adds to the key."""

    def __init__(self, key: Key, cause: str) -> None:
        super().__init__(key, cause)
        self.key, self.cause = key, cause

    def __str__(self) -> str:
        return f"{spell(self.key)}: {self.cause}" if self.key else self.cause


def spell(key: Key) -> str:
    """A key as messages write it, such as `objects[1].u`."""
    parts = (f"[{part}]" if isinstance(part, int) else f".{part}" for part in key)
    return "".join(parts).removeprefix(".")


def show(value: Any) -> str:
    """A value, cut short enough for a message."""
    return _short.repr(value)


def suggest(word: object, valid: Iterable[str]) -> str:
    """The end of a message about a wrong `word`: the nearest valid one, or else all of them."""
    by_lower = {name.lower(): name for name in valid}
    if near := get_close_matches(str(word).lower(), by_lower, n=1):
        return f"did you mean {by_lower[near[0]]!r}?"
    names = list(by_lower.values())
    if not names:
        return "there are none"
    return "expected one of " + ", ".join(names[:MOST_LISTED]) + ", …" * (len(names) > MOST_LISTED)


def explain(errors: Iterable[Mapping[str, Any]], keys: Iterable[str]) -> FieldError:
    """Reword the most telling of pydantic's errors about a table whose valid keys are `keys`."""
    # A misspelt key is also a missing one, and the misspelling says more.
    error = min(errors, key=lambda error: error["type"] != "extra_forbidden")
    kind, key, context = error["type"], tuple(error["loc"]), error.get("ctx", {})
    if isinstance(inner := context.get("error"), FieldError):
        return FieldError(key + inner.key, inner.cause)
    if inner is not None:
        return FieldError(key, str(inner))
    if kind == "extra_forbidden":
        return FieldError(key, f"unknown key; {suggest(key[-1], keys)}")
    if kind == "missing":
        return FieldError(key, "is required, and is missing")
    cause = CAUSES[kind].format(**context) if kind in CAUSES else error["msg"]
    return FieldError(key, f"{cause}, got {show(error['input'])}")


@contextmanager
def under(name: str) -> Iterator[None]:
    """Put `name` at the front of the key of any `FieldError` inside the block."""
    try:
        yield
    except FieldError as error:
        raise FieldError((name, *error.key), error.cause) from None


@contextmanager
def blame(place: object) -> Iterator[None]:
    """Put `place`, a file or a key, before the message of any bad input inside the block."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(f"{place}: "):
            raise
        raise InputError(f"{place}: {error}") from None

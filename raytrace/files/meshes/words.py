"""Reading millions of numbers from text, without a Python object for each."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raytrace.arrays import Ints
from raytrace.errors import InputError
from raytrace.files.text import decode

BLOCK_BYTES = 1 << 20

_WINDOWS_NAN = re.compile(rb"1\.#(?:IND|QNAN|SNAN|INF)\d*|nan\(\w+\)")


def blocks(text: bytes) -> Iterator[bytes]:
    """The text in pieces of whole lines, each piece ending in a newline."""
    start = 0
    while start < len(text):
        end = text.find(b"\n", start + BLOCK_BYTES) + 1 or len(text)
        yield text[start:end].removesuffix(b"\n") + b"\n"
        start = end


def word_starts(text: bytes) -> Ints:
    """Where each run of characters other than white space starts."""
    solid = np.frombuffer(b" " + text, np.uint8) > ord(" ")
    return np.flatnonzero(solid[1:] > solid[:-1])


def places_of(character: str, text: bytes) -> Ints:
    return np.flatnonzero(np.frombuffer(text, np.uint8) == ord(character))


def words_per_line(text: bytes) -> Ints:
    """How many words each line has. The last line must end in a newline too."""
    return np.diff(np.searchsorted(word_starts(text), places_of("\n", text)), prepend=0)


def numbers(text: bytes, dtype: type = np.float64) -> NDArray[Any]:
    """Every word of the text, as a number."""
    count = len(word_starts(text))
    with suppress(ValueError, DeprecationWarning):
        # An older numpy stops quietly inside a bad word. An added word shows that it did not.
        values: NDArray[Any] = np.fromstring(text + b" 0", dtype, sep=" ")
        if len(values) == count + 1:
            return values[:-1]
    return np.array([_number(word, dtype) for word in text.split()], dtype)


def _number(word: bytes, dtype: type) -> Any:
    """One number, as programs write it under any locale or C library."""
    try:
        return dtype(_WINDOWS_NAN.sub(b"nan", word).replace(b",", b".").decode())
    except (ValueError, OverflowError):
        kind = "a whole number" if dtype is np.int64 else "a number"
        raise InputError(f"expected {kind}, got {decode(word[:40])!r}") from None

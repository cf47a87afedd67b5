"""Text files, however an editor saved them."""

import codecs
import warnings
from pathlib import Path

from raytrace.errors import InputError, RaytraceWarning
from raytrace.files.paths import read_bytes
from raytrace.limits import MAX_TEXT_BYTES

PADDING = b"\0\x1a"  # what may follow the text: nulls, and DOS's end mark

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")


def read_text(path: Path, limit: int = MAX_TEXT_BYTES) -> str:
    """The text of a file in UTF-8, -16 or -32, with no byte-order mark, and lines ended by \\n.

    Any other encoding is taken for Windows-1252, with a warning.
    """
    data = plain_bytes(read_bytes(path, limit), path)
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        message = f"{path}: line {line} is not UTF-8, so the file is read as Windows-1252"
        warnings.warn(message, RaytraceWarning, stacklevel=2)
        return decode(data)


def plain_bytes(data: bytes, path: Path) -> bytes:
    """Text in which ASCII is one byte a character, with no byte-order mark and \\n for line ends.

    Wide encodings become UTF-8. The rest are left alone, since the keywords and numbers of a
    format read the same in all of them.
    """
    if encoding := _wide_encoding(data):
        try:
            data = data.decode(encoding).encode()
        except UnicodeDecodeError:
            raise InputError(f"{path}: is not text, or is UTF-16 or UTF-32 cut short") from None
    data = data.removeprefix(codecs.BOM_UTF8).rstrip(PADDING)
    if b"\0" in data:
        raise InputError(f"{path}: is not a text file")
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data


def decode(data: bytes) -> str:
    """UTF-8 if it is valid, and otherwise Windows-1252."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def _wide_encoding(data: bytes) -> str | None:
    """The encoding in which the first character is a byte-order mark or ASCII, if any."""
    for encoding in _WIDE_ENCODINGS:
        first = data[:4].decode(encoding, errors="replace")[:1]
        if first == "\ufeff" or "\0" < first < "\x80":
            return encoding
    return None

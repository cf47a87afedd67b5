"""Finding and opening the files that people name, however they spell the path."""

import os
import re
import stat
import unicodedata
from pathlib import Path

from raytrace.errors import InputError


def find_file(folder: Path, name: str | Path) -> Path:
    """The ordinary file that `name` stands for, taking a relative name from `folder`.

    The name as written comes first. Failing that, backslashes separate folders, and letter case
    and Unicode composition are ignored, as they are on the systems where such names are written.
    """
    name = str(name)
    if is_url(name):
        raise InputError(f"{name}: is a URL, and only local files are read")
    path = folder / name
    if not os.path.lexists(path):
        path = _respelled(folder / name.replace("\\", "/"))
    file_size(path)
    return path


def is_url(name: str) -> bool:
    return re.match(r"[a-z][a-z0-9+.-]+://", name, re.IGNORECASE) is not None


def file_size(path: Path) -> int:
    """The size of an ordinary file. Anything else is refused, as reading it might never end."""
    try:
        status = path.stat()
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except ValueError:
        raise InputError(f"{str(path)!r}: is not a valid file name") from None
    if not stat.S_ISREG(status.st_mode):
        kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a device, pipe or socket"
        raise InputError(f"{path}: is {kind}, not a file")
    return status.st_size


def read_bytes(path: Path, limit: int) -> bytes:
    """All of an ordinary file of at most `limit` bytes."""
    size = file_size(path)
    if size > limit:
        raise InputError(f"{path}: its {size:,} bytes are past the limit of {limit:,}")
    try:
        with path.open("rb") as file:
            return file.read(size)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _respelled(path: Path) -> Path:
    """The path as it is spelled on disk, or unchanged if there is no such file."""
    found = Path()
    for part in path.parts:
        if os.path.lexists(found / part):
            found /= part
            continue
        try:
            matches = sorted(
                other for other in found.iterdir() if _folded(other.name) == _folded(part)
            )
        except (OSError, ValueError):
            return path
        if not matches:
            return path
        if len(matches) > 1:
            raise InputError(f"{path}: could mean either {matches[0]} or {matches[1]}")
        found = matches[0]
    return found


def _folded(name: str) -> str:
    # Under an ASCII locale, a name from the disk holds its UTF-8 bytes as surrogates.
    name = name.encode(errors="surrogateescape").decode(errors="replace")
    return unicodedata.normalize("NFC", name).casefold()

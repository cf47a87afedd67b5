"""Writing files whole or not at all.

Bytes go to a hidden file beside the target, `.NAME.RANDOM.partial`, which is renamed once it is
complete and on the disk, so that a power cut leaves the old file or the new one. Only a process
that is killed outright leaves a hidden file behind, and `sweep` removes those.
"""

import errno
import os
import re
import shutil
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from raytrace.errors import OutputError, RaytraceError

_TEMPORARY = re.compile(r"\..+\.[0-9a-f]{8}\.partial", re.DOTALL)
_NAME_BYTES = 200  # leaves room for the rest of a temporary name within the usual limit of 255


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Open a binary file that takes the place of `path` only if the block ends without an error."""
    with _replacing(Path(path)) as temporary, temporary.open("xb") as file:
        yield file
        _sync(file)


def write_together(contents: Mapping[Path, bytes]) -> None:
    """Write several files, replacing none until all are written. The first is replaced last."""
    with ExitStack() as stack:
        for path, data in contents.items():
            with stack.enter_context(_replacing(path)).open("xb") as file:
                file.write(data)
                _sync(file)


def check_writable(path: Path) -> None:
    """Raise OutputError unless `path` can be written. It tries, since permission bits can lie."""
    with _staging(path) as (temporary, _):
        temporary.touch(exist_ok=False)


def sweep(folder: Path) -> None:
    """Remove what killed writers left in a folder. Nothing may be writing there now."""
    for leftover in folder.glob(".*.partial"):
        if _TEMPORARY.fullmatch(leftover.name):
            with suppress(OSError):
                leftover.unlink()


def _sync(file: BinaryIO) -> None:
    file.flush()
    try:
        os.fsync(file.fileno())
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some file systems have no such call
            raise


@contextmanager
def _replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary name, then move the file that was made there over `path`."""
    with _staging(path) as (temporary, target):
        yield temporary
        with suppress(OSError):  # there may be no earlier file, or no modes on this file system
            shutil.copymode(target, temporary)
        temporary.replace(target)


@contextmanager
def _staging(path: Path) -> Iterator[tuple[Path, Path]]:
    """Yield a temporary name and the real target; clear up after, and name `path` in errors."""
    try:
        target = _target(path)
        _check_target(path, target)
        temporary = target.with_name(f".{_short_name(target)}.{os.urandom(4).hex()}.partial")
        try:
            yield temporary, target
        finally:
            with suppress(OSError):
                temporary.unlink()
    except RaytraceError:
        raise
    except OSError as error:
        raise OutputError(f"{path}: cannot be written: {error.strerror or error}") from None


def _target(path: Path) -> Path:
    """The file behind any symbolic links, which are written through and not replaced."""
    if "\0" in str(path):
        raise OutputError(f"{str(path)!r}: cannot be written: the name holds a null character")
    return Path(os.path.realpath(path))


def _check_target(path: Path, target: Path) -> None:
    if target.is_dir():
        cause = "it is a folder"
    elif not target.parent.is_dir():
        cause = f"there is no folder {path.parent}"
    elif target.exists() and not target.is_file():
        cause = "it is not a regular file"
    elif target.exists() and not os.access(target, os.W_OK):
        cause = "it is read-only"
    else:
        return
    raise OutputError(f"{path}: cannot be written: {cause}")


def _short_name(target: Path) -> str:
    return os.fsencode(target.name)[:_NAME_BYTES].decode(sys.getfilesystemencoding(), "ignore")

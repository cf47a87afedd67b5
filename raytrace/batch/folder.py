"""The output folder of a batch, which one run at a time may write."""

import errno
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from raytrace.batch.manifest import Manifest
from raytrace.batch.names import LOCK, MANIFEST, SHEET, Claims
from raytrace.errors import OutputError, RaytraceError
from raytrace.files.atomic import check_writable, sweep, write_together

_TRIAL = ".trial"  # a name by which to find out whether a folder can be written


@contextmanager
def open_folder(folder: Path, claims: Claims) -> Iterator[Manifest]:
    """Make the folder, lock it and clear what a killed run left. The lock dies with its process."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        check_writable(folder / _TRIAL)
        with ExitStack() as stack:
            stack.enter_context(FileLock(folder / LOCK, timeout=0))
            sweep(folder / SHEET)
            for path in {claims.root, *claims.folders.values()}:
                path.mkdir(parents=True, exist_ok=True)
                sweep(path)
                check_writable(path / _TRIAL)
            yield stack.enter_context(closing(Manifest(folder / MANIFEST)))
    except Timeout:
        raise OutputError(f"{folder}: another batch is writing to this folder") from None
    except RaytraceError:
        raise
    except FileExistsError as error:
        raise OutputError(f"{error.filename}: is a file, not a folder") from None
    except OSError as error:
        place = error.filename or folder
        raise OutputError(f"{place}: cannot be written: {error.strerror or error}") from None


def write_files(folder: Path, files: dict[str, bytes]) -> None:
    """Put an image's files in place, each whole, and the image itself last."""
    if any(name.startswith(f"{SHEET}/") for name in files):
        (folder / SHEET).mkdir(exist_ok=True)
    write_together({folder / name: data for name, data in files.items()})


def is_disk_full(error: BaseException | None) -> bool:
    """Whether the error, or one that led to it, says that nothing more can be written."""
    while error is not None:
        if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
            return True
        error = error.__context__
    return False

"""What runs on a Dask worker, which may have none of the scene's files, and another system.

It lays the files that it is sent in a private copy of the sender's folders, so that a mesh finds
its materials and textures by the same relative names. Paths travel as lists of their parts.
"""

import gc
import io
import ntpath
import pickle
import posixpath
import shutil
import threading
from dataclasses import dataclass
from pathlib import Path, PurePath, PureWindowsPath
from typing import Any

from raytrace.batch.hashes import hash_input
from raytrace.batch.tasks import Result, Task, perform
from raytrace.errors import InputError, RaytraceError
from raytrace.files.atomic import atomic_write
from raytrace.files.cache import CACHE
from raytrace.files.stage import input_files
from raytrace.limits import CACHE_BYTES
from raytrace.version import __version__

# Dask pauses a worker at 80 % of its memory limit, and the program, the image in hand and the
# inputs need room too.
CACHE_SHARE = 0.15

_unpacking = threading.Lock()


@dataclass(frozen=True)
class Parcel:
    task: bytes  # from `pack`
    run: str  # names the run's folder on each worker
    release: str  # of the sender's raytrace


def perform_parcel(parcel: Parcel, *contents: bytes) -> Result:
    """Perform a task, given the bytes of each of its inputs."""
    from distributed import get_worker

    worker = get_worker()
    if parcel.release != __version__:
        raise RaytraceError(f"{worker.address} has raytrace {__version__}, not {parcel.release}")
    if limit := worker.memory_manager.memory_limit:
        CACHE.budget = min(CACHE_BYTES, int(CACHE_SHARE * limit))
    root = _run_folder(worker, parcel.run)
    try:
        return perform(unpack(parcel.task, contents, root), cores=worker.state.nthreads)
    except InputError as error:
        raise InputError(str(error).replace(str(root), "")) from None


class _Packer(pickle.Pickler):
    def persistent_id(self, value: Any) -> tuple[str, ...] | None:
        if not isinstance(value, PurePath):
            return None
        system = ntpath if isinstance(value, PureWindowsPath) else posixpath
        drive = value.drive.strip("\\:?").replace("\\", "-").replace(":", "")  # becomes a folder
        return (drive, *type(value)(system.normpath(value)).parts[1:])


class _Unpacker(pickle.Unpickler):
    root: Path

    def persistent_load(self, parts: tuple[str, ...]) -> Path:
        return self.root.joinpath(*parts)


def pack(task: Task) -> bytes:
    """The task without its absolute `Path`s, which a worker on another system could not make."""
    buffer = io.BytesIO()
    _Packer(buffer).dump(task)
    return buffer.getvalue()


def unpack(packed: bytes, contents: tuple[bytes, ...], root: Path) -> Task:
    """The task, reading from copies of its inputs under `root`."""
    unpacker = _Unpacker(io.BytesIO(packed))
    unpacker.root = root
    task: Task = unpacker.load()
    with _unpacking:
        for (copy, digest), data in zip(task.inputs.items(), contents, strict=True):
            if hash_input(copy) != digest:
                copy.parent.mkdir(parents=True, exist_ok=True)
                with atomic_write(copy) as file:
                    file.write(data)

    # A side file that is not found gives only a warning, and another picture.
    found = {hash_input(path) for path in input_files(task.scene)}
    for path, digest in task.inputs.items():
        if digest not in found:
            raise InputError(
                f"{path}: changed while it was sent, or a mesh names it by a path that leads "
                "nowhere on a worker; use a relative one"
            )
    return task


def make_room() -> None:
    """Let go of every texture and mesh, on a worker that Dask has paused for lack of memory."""
    CACHE.clear()
    gc.collect()


def clear(run: str, dask_worker: Any) -> None:
    """Remove a run's copies. Dask passes the worker."""
    shutil.rmtree(_run_folder(dask_worker, run), ignore_errors=True)


def _run_folder(worker: Any, run: str) -> Path:
    return Path(worker.local_directory, f"raytrace-{run}")

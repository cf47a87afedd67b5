"""What runs on a Dask worker, which may have none of the scene's files.

It lays the files that it is sent in a private copy of the sender's folders, so that a mesh finds
its materials and textures by the same relative names.
"""

import os
import shutil
import threading
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from raytrace.batch.hashes import hash_input
from raytrace.batch.tasks import Result, Task, perform
from raytrace.errors import InputError, RaytraceError
from raytrace.files.atomic import atomic_write
from raytrace.files.stage import input_files
from raytrace.scene.edits import edited, named_files
from raytrace.version import __version__

_unpacking = threading.Lock()


@dataclass(frozen=True)
class Parcel:
    task: Task
    run: str  # names the run's folder on each worker
    release: str  # of the sender's raytrace


def perform_parcel(parcel: Parcel, *contents: bytes) -> Result:
    """Perform a task, given the bytes of each of its inputs."""
    from distributed import get_worker

    worker = get_worker()
    if parcel.release != __version__:
        raise RaytraceError(f"{worker.address} has raytrace {__version__}, not {parcel.release}")
    root = _run_folder(worker, parcel.run)
    try:
        return perform(unpack(parcel.task, contents, root), cores=worker.state.nthreads)
    except InputError as error:
        raise InputError(str(error).replace(str(root), "")) from None


def unpack(task: Task, contents: tuple[bytes, ...], root: Path) -> Task:
    """The task, reading from copies of its inputs under `root`."""
    with _unpacking:
        for (path, digest), data in zip(task.inputs.items(), contents, strict=True):
            copy = _copy_of(path, root)
            if hash_input(copy) != digest:
                copy.parent.mkdir(parents=True, exist_ok=True)
                with atomic_write(copy) as file:
                    file.write(data)
    moves = {key: _copy_of(path, root) for key, path in named_files(task.scene)}
    scene = edited(task.scene, moves)

    # A side file that is not found gives only a warning, and another picture.
    found = {hash_input(path) for path in input_files(scene)}
    for path, digest in task.inputs.items():
        if digest not in found:
            raise InputError(
                f"{path}: changed while it was sent, or a mesh names it by a path that leads "
                "nowhere on a worker; use a relative one"
            )
    return replace(task, scene=scene)


def clear(run: str, dask_worker: Any) -> None:
    """Remove a run's copies. Dask passes the worker."""
    shutil.rmtree(_run_folder(dask_worker, run), ignore_errors=True)


def _run_folder(worker: Any, run: str) -> Path:
    return Path(worker.local_directory, f"raytrace-{run}")


def _copy_of(path: Path, root: Path) -> Path:
    return root.joinpath(*Path(os.path.normpath(path)).parts[1:])

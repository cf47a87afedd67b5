"""Mesh files: OBJ, glTF and GLB, PLY and STL."""

from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np

from raytrace.errors import InputError
from raytrace.files.cache import CACHE, Sources, Weights
from raytrace.files.meshes.reading import Reading, checked_part
from raytrace.files.paths import find_file, read_bytes
from raytrace.files.textures import weigh_textures
from raytrace.limits import MAX_MESH_BYTES
from raytrace.scene.faults import blame
from raytrace.scene.model import Model

_READERS = {".obj": "obj", ".gltf": "gltf", ".glb": "gltf", ".ply": "ply", ".stl": "stl"}
SUFFIXES = tuple(_READERS)


def read_model(
    path: Path | str, *, materials: bool = True, sources: Sources | None = None
) -> Model:
    """All that a mesh file holds. It is read again only when it or a side file has changed.

    Without `materials`, no material file or texture is opened. The files read join `sources`.
    """
    key = (Model, Path(path), materials)
    return CACHE.fetch(key, lambda read: _read(Path(path), materials, read), _weigh, sources)


def _read(given: Path, materials: bool, sources: Sources) -> Model:
    path = find_file(Path(), given)
    sources.watch(path)
    data = read_bytes(path, MAX_MESH_BYTES)
    reading = Reading(path, materials, sources)
    with blame(path):
        reader = import_module(f"{__name__}.{_format(path, data)}")
        with np.errstate(all="ignore"):  # what is not finite is dealt with just below
            model = reader.read(data, reading)
        parts = tuple(checked_part(part, reading) for part in model.parts if len(part.faces))
        if not parts:
            raise InputError(
                "the mesh is empty: it has no faces, and points and lines are not drawn"
            )
    reading.warn()
    return replace(model, parts=parts)


def _format(path: Path, data: bytes) -> str:
    """The reader for a file: by its signature where the format has one, or else by its name."""
    if not data:
        raise InputError("the file is empty")
    if data.startswith(b"version https://git-lfs"):
        raise InputError("is a Git LFS pointer, not the mesh itself; run `git lfs pull`")
    if data.startswith(b"glTF"):
        return "gltf"
    if data.startswith((b"ply\n", b"ply\r")):
        return "ply"
    if path.suffix.lower() not in _READERS:
        raise InputError(f"is not a mesh file that can be read: those are {', '.join(SUFFIXES)}")
    return _READERS[path.suffix.lower()]


def _weigh(model: Model) -> Weights:
    arrays = (
        array for part in model.parts for array in (part.faces, *part.vertex_arrays().values())
    )
    textures = weigh_textures(part.surface for part in model.parts)
    return textures | {id(model): sum(array.nbytes for array in arrays)}

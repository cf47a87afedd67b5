"""Mesh files: OBJ, glTF and GLB, PLY and STL, and through trimesh some others."""

from contextlib import suppress
from functools import lru_cache
from importlib import import_module
from pathlib import Path

import numpy as np

from raytrace.errors import InputError
from raytrace.files.cache import CACHE, Sources, Stamp, Weights, stamp
from raytrace.files.meshes.reading import Reading, check_triangle_count, checked_model
from raytrace.files.paths import file_size, find_file, read_bytes
from raytrace.files.textures import weigh_textures
from raytrace.limits import MAX_MESH_BYTES
from raytrace.scene.faults import blame
from raytrace.scene.model import Model

_READERS = {".obj": "obj", ".gltf": "gltf", ".glb": "gltf", ".ply": "ply", ".stl": "stl"}
_READERS |= dict.fromkeys((".off", ".3mf", ".dae", ".zae", ".3dxml", ".xaml"), "others")
_READERS |= dict.fromkeys((".ctm", ".step", ".stp"), "others")
SUFFIXES = tuple(_READERS)

HEAD_BYTES = 64  # enough to tell the format
LARGE_BYTES = 32 << 20  # a larger file is read only if its header is within the limit


def read_model(
    path: Path | str, *, materials: bool = True, sources: Sources | None = None
) -> Model:
    """All that a mesh file holds. It is read again only when it or a side file has changed.

    Without `materials`, no material file or texture is opened. The files read join `sources`.
    """
    key = (Model, Path(path), materials)
    return CACHE.fetch(key, lambda read: _read(Path(path), materials, read), _weigh, sources)


def declared_triangles(path: Path) -> int:
    """The least number of triangles that a file's header promises, found without reading them.

    It is 0 for a format that has no such header, and for a file that cannot be read.
    """
    with suppress(InputError, OSError):  # reading it will say what is wrong
        path = find_file(Path(), path)
        return _declared(path, stamp(path))
    return 0


@lru_cache(maxsize=4096)
def _declared(path: Path, stamp: Stamp) -> int:
    size = file_size(path)
    with path.open("rb") as file:
        reader = import_module(f"{__name__}.{_format(path, file.read(HEAD_BYTES))}")
        file.seek(0)
        countable = hasattr(reader, "count") and size <= MAX_MESH_BYTES
        return reader.count(file, size, path) if countable else 0


def _read(given: Path, materials: bool, sources: Sources) -> Model:
    path = find_file(Path(), given)
    sources.watch(path)
    reading = Reading(path, materials, sources)
    with blame(path):
        try:
            if file_size(path) > LARGE_BYTES:
                check_triangle_count(declared_triangles(path))
            data = read_bytes(path, MAX_MESH_BYTES)
            reader = import_module(f"{__name__}.{_format(path, data)}")
            with np.errstate(all="ignore"):  # what is not finite is dealt with just below
                model = reader.read(data, reading)
        except MemoryError:
            raise InputError("there is not enough memory for a mesh of its size") from None
        return checked_model(model, reading)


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

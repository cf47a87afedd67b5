"""A scene's meshes, read and put in place. Each is placed once, for as long as a stage holds it."""

import warnings
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from weakref import WeakValueDictionary

import numpy as np

from raytrace.errors import InputError, RaytraceWarning
from raytrace.files.cache import Sources
from raytrace.files.meshes import declared_triangles, read_model
from raytrace.limits import MAX_TRIANGLES
from raytrace.scene.faults import blame
from raytrace.scene.mesh_arrays import model_of
from raytrace.scene.model import Model, Part, Surface
from raytrace.scene.objects import Mesh, arrays_of, shape_key
from raytrace.scene.placement import place


@dataclass(frozen=True, eq=False)
class Placed:
    parts: list[Part]
    triangles: int  # before any were dropped
    sources: Sources


_placed: WeakValueDictionary[Hashable, Placed] = WeakValueDictionary()


def place_meshes(
    meshes: Sequence[tuple[str, Mesh, Surface | None]], sources: Sources
) -> dict[str, Placed]:
    """The meshes by their keys in the scene, each given with the surface that replaces its own.

    Nothing is read until the files' headers are within the limit on triangles, and nothing is
    placed until their contents are.
    """
    found, waiting = {}, {}
    for key, mesh, surface in meshes:
        known = _placed.get((shape_key(mesh), surface))
        if known and known.sources.unchanged():
            found[key] = known
        else:
            waiting[key] = mesh, surface, Sources()
    kept = _check_total(0, ((key, known.triangles) for key, known in found.items()))
    if len(meshes) > 1:
        _check_total(kept, ((key, _declared(mesh)) for key, (mesh, _, _) in waiting.items()))

    models: dict[str, Model] = {}
    for key, (mesh, _, read) in waiting.items():
        with blame(key):
            models[key] = mesh_model(mesh, read)
        kept = _check_total(kept, [(key, models[key].triangle_count())])
    for key, (mesh, surface, read) in waiting.items():
        model = models[key]
        if surface:
            parts = (_painted(part, surface, mesh, key) for part in model.parts)
            model = replace(model, parts=tuple(parts))
        with blame(mesh.file if isinstance(mesh.file, Path) else key):
            found[key] = Placed(place(model, mesh), model.triangle_count(), read)
        _placed[shape_key(mesh), surface] = found[key]
    for known in found.values():
        sources.stamps = known.sources.stamps | sources.stamps
    return found


def mesh_model(mesh: Mesh, sources: Sources) -> Model:
    if mesh.file is None:
        return model_of(arrays_of(mesh))
    if isinstance(mesh.file, Model):
        return mesh.file
    return read_model(mesh.file, materials=mesh.material is None, sources=sources)


def _declared(mesh: Mesh) -> int:
    return declared_triangles(mesh.file) if isinstance(mesh.file, Path) else 0


def _check_total(total: int, counts: Iterable[tuple[str, int]]) -> int:
    """Add the objects' triangles to a total, and name the object that takes it past the limit."""
    for key, count in counts:
        if (total := total + count) > MAX_TRIANGLES:
            raise InputError(f"{key}: the scene is past the limit of {MAX_TRIANGLES:,} triangles")
    return total


def _painted(part: Part, surface: Surface, mesh: Mesh, key: str) -> Part:
    """The part with `surface` in place of its own. It keeps only colours given beside that."""
    uv = part.uv
    if surface.textures() and uv is None:
        message = f"{key}: the mesh has no texture coordinates, so it shows one texel"
        warnings.warn(message, RaytraceWarning, stacklevel=1)
        uv = np.zeros((len(part.positions), 2))
    return Part(
        part.positions,
        part.faces,
        part.normals,
        uv,
        colors=mesh.vertex_colors,
        surface=surface,
        tangents=part.tangents if surface.normal_texture else None,
        face_numbers=part.face_numbers,
    )

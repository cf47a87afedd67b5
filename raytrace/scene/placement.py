"""Putting a model in a scene: checked, moved into place, cleaned and given its normals."""

from dataclasses import replace
from typing import Any

import numpy as np

from raytrace.arrays import Floats
from raytrace.errors import InputError
from raytrace.limits import MAX_MAGNITUDE
from raytrace.scene.cameras import rotation
from raytrace.scene.model import Model, Part
from raytrace.scene.normals import is_flat, lengths, smoothed, unit_rows
from raytrace.scene.objects import Mesh
from raytrace.scene.welding import welded

CREASE_ANGLE = 44.0  # degrees: a chamfer or an octagonal prism keeps its edges
ROUNDING = 1e-15  # of a placed vertex, relative to its distance from the origin


def place(model: Model, mesh: Mesh) -> list[Part]:
    """The model's parts as `mesh` shows them, each fit to be the shape of a `Primitive`."""
    matrix = mesh_matrix(mesh)
    parts = [transformed(part, matrix) for part in model.parts]
    for part in parts:
        check_vertices(part)
    parts = [part for part in map(_without_degenerates, parts) if len(part.faces)]
    if not parts:
        raise InputError("the mesh is empty: it has no triangle with an area")
    return [welded(part) for part in _shaded(parts, mesh.normals, model.faceted)]


def mesh_matrix(mesh: Mesh) -> Floats:
    """The 4 × 4 matrix that scales, turns about x, y and z, and then moves."""
    matrix = np.diag([*np.broadcast_to(mesh.scale, 3), 1.0])
    for axis, degrees in zip(np.eye(3), mesh.rotate, strict=True):
        turn = rotation(axis * np.radians(degrees % 360))
        matrix[:3] = (turn.round() if degrees % 90 == 0 else turn) @ matrix[:3]
    matrix[:3, 3] = mesh.translate
    return matrix


def transformed(part: Part, matrices: Floats) -> Part:
    """A copy of the part under each 4 × 4 affine matrix, all in one part.

    A face's front stays its front, even in a mirror image.
    """
    matrices = matrices.reshape(-1, 4, 4)
    linear, count = matrices[:, :3, :3], len(matrices)
    arrays: dict[str, Any] = {
        name: np.tile(array, (count, 1))
        for name, array in part.vertex_arrays().items()
        if name not in ("positions", "normals")
    }
    with np.errstate(all="ignore"):  # what is not finite is refused later
        positions = _times(linear, part.positions) + matrices[:, None, :3, 3]
        arrays["positions"] = positions.reshape(-1, 3)

        # The cofactors are the inverse transpose times the determinant, and always exist.
        cofactors = np.cross(linear[:, [1, 2, 0]], linear[:, [2, 0, 1]])
        mirrored = (linear[:, 0] * cofactors[:, 0]).sum(axis=1) < 0
        cofactors[mirrored] *= -1
        if part.normals is not None:
            arrays["normals"] = unit_rows(_times(cofactors, part.normals).reshape(-1, 3))
    faces = part.faces + len(part.positions) * np.arange(count)[:, None, None]
    faces[mirrored] = faces[mirrored][..., [0, 2, 1]]
    return replace(part, faces=faces.reshape(-1, 3), **arrays)


def check_vertices(part: Part) -> None:
    """Refuse positions that cannot be drawn."""
    sizes = np.abs(part.positions)
    if not sizes.max(initial=0) <= MAX_MAGNITUDE:
        x, y, z = part.positions[np.argmin((sizes <= MAX_MAGNITUDE).all(axis=1))]
        finite = np.isfinite([x, y, z]).all()
        cause = f"past the limit of {MAX_MAGNITUDE:g}" if finite else "NaN or infinite"
        raise InputError(f"the vertex at ({x:g}, {y:g}, {z:g}) is {cause}")


def _times(linear: Floats, rows: Floats) -> Floats:
    """Each matrix times each row. Unlike `@`, it rounds equal rows alike, so they still weld."""
    x, y, z = (rows[:, k, None] * linear[:, None, :, k] for k in range(3))
    return x + y + z


def _without_degenerates(part: Part) -> Part:
    """The part less the triangles that are no wider than the rounding of their corners."""
    origins = part.positions[part.faces[:, 0]]
    u, v = (part.positions[corners] - origins for corners in part.faces.T[1:])
    longer = np.maximum(lengths(u), lengths(v))
    kept = lengths(np.cross(u, v)) > longer * ROUNDING * (lengths(origins) + longer)
    return part if kept.all() else replace(part, faces=part.faces[kept])


def _shaded(parts: list[Part], normals: str, faceted: bool) -> list[Part]:
    """The parts with a unit normal at every vertex, or with none where they are flat."""
    if normals != "auto":
        parts = [replace(part, normals=None) for part in parts]
    if normals == "flat":
        return parts

    def lacks_normals(part: Part) -> bool:
        if part.normals is None:
            return normals == "smooth" or not faceted
        return not part.normals.any(axis=1).all()

    crease = 180.0 if normals == "smooth" else CREASE_ANGLE
    filled = iter(smoothed([part for part in parts if lacks_normals(part)], crease))
    parts = [next(filled) if lacks_normals(part) else part for part in parts]
    return [replace(part, normals=None) if is_flat(part) else part for part in parts]

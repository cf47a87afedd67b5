"""Putting a model in a scene: checked, moved into place, cleaned and given its normals."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from raytrace.arrays import Bools, Floats, Ints
from raytrace.errors import InputError
from raytrace.geometry.rotations import rotation
from raytrace.limits import MAX_MAGNITUDE
from raytrace.scene.model import Model, Part
from raytrace.scene.normals import is_flat, smoothed
from raytrace.scene.objects import Mesh
from raytrace.scene.rows import cofactors, lengths, unit_rows
from raytrace.scene.topology import Topology
from raytrace.scene.twins import backed_faces, settled
from raytrace.scene.welding import welded

CREASE_ANGLE = 44.0  # degrees: a chamfer or an octagonal prism keeps its edges
ROUNDING = 1e-15  # of a placed vertex, relative to its distance from the origin


def place(model: Model, mesh: Mesh) -> list[Part]:
    """The model's parts as `mesh` shows them, each fit to be the shape of a `Primitive`."""
    matrix = mesh_matrix(mesh)
    parts = [transformed(part, matrix) for part in _numbered(model.parts)]
    for part in parts:
        check_vertices(part)
    parts = [part for part in map(_without_degenerates, parts) if len(part.faces)]
    if not parts:
        raise InputError("the mesh is empty: it has no triangle with an area")
    parts = [_absorbing_alike(part, matrix) for part in parts]
    topology = Topology.of(parts)
    backed = backed_faces(parts, topology.twins)
    parts = _shaded(parts, topology, backed, mesh.normals, model.faceted)
    parts = [welded(part) for part in parts]
    return parts if topology.twins is None else list(settled(parts, topology.twins, backed))


def mesh_matrix(mesh: Mesh) -> Floats:
    """The mesh's `transform`, or the matrix that scales, turns about x, y and z, and then moves."""
    if mesh.transform is not None:
        return np.array(mesh.transform)
    matrix = np.diag([*np.broadcast_to(mesh.scale, 3), 1.0])
    for axis, degrees in zip(np.eye(3), mesh.rotate, strict=True):
        if degrees:
            turn = rotation(axis * np.radians(degrees % 360))
            matrix[:3] = (turn.round() if degrees % 90 == 0 else turn) @ matrix[:3]
    matrix[:3, 3] = mesh.translate
    return matrix


def transformed(part: Part, matrices: Floats, firsts: Ints | None = None) -> Part:
    """A copy of the part under each 4 × 4 affine matrix, all in one part.

    A face's front stays its front, even in a mirror image. Given `firsts`, each copy's faces are
    numbered afresh, from its own.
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
        turns, signs = cofactors(linear)
        if part.normals is not None:
            arrays["normals"] = unit_rows(_times(turns, part.normals).reshape(-1, 3))
        if part.tangents is not None:
            arrays["tangents"][:, :3] = unit_rows(_times(linear, part.tangents).reshape(-1, 3))
            arrays["tangents"][:, 3] *= signs.repeat(len(part.tangents))
    if firsts is not None:
        arrays["face_numbers"] = (firsts[:, None] + np.arange(len(part.faces))).ravel()
    elif part.face_numbers is not None:
        arrays["face_numbers"] = np.tile(part.face_numbers, count)
    faces = part.faces + len(part.positions) * np.arange(count)[:, None, None]
    copies = replace(part, faces=faces.reshape(-1, 3), **arrays)
    return copies.rewound((signs < 0).repeat(len(part.faces))) if (signs < 0).any() else copies


def check_vertices(part: Part) -> None:
    """Refuse positions that cannot be drawn."""
    sizes = np.abs(part.positions)
    if not sizes.max(initial=0) <= MAX_MAGNITUDE:
        x, y, z = part.positions[np.argmin((sizes <= MAX_MAGNITUDE).all(axis=1))]
        finite = np.isfinite([x, y, z]).all()
        cause = f"past the limit of {MAX_MAGNITUDE:g}" if finite else "NaN or infinite"
        raise InputError(f"the vertex at ({x:g}, {y:g}, {z:g}) is {cause}")


def _numbered(parts: tuple[Part, ...]) -> Iterator[Part]:
    """The parts with their faces numbered in order, unless their reader has numbered them."""
    first = 0
    for part in parts:
        numbers = np.arange(first, first := first + len(part.faces))
        yield replace(part, face_numbers=numbers) if part.face_numbers is None else part


def _absorbing_alike(part: Part, matrix: Floats) -> Part:
    """The part with glass that has the same tint at its new size."""
    if not any(part.surface.absorption):
        return part
    size = float(abs(np.linalg.det(matrix))) ** (1 / 3)
    red, green, blue = (value / size for value in part.surface.absorption)
    return replace(part, surface=replace(part.surface, absorption=(red, green, blue)))


def _times(linear: Floats, rows: Floats) -> Floats:
    """Each matrix times each row. Unlike `@`, it rounds equal rows alike, so they still weld."""
    x, y, z = (rows[:, k, None] * linear[:, None, :, k] for k in range(3))
    return x + y + z


def _without_degenerates(part: Part) -> Part:
    """The part less the triangles that are no wider than the rounding of their corners."""
    origins = part.positions.take(part.faces[:, 0], 0)
    u, v = (part.positions.take(corners, 0) - origins for corners in part.faces.T[1:])
    longer = np.maximum(lengths(u), lengths(v))
    kept = lengths(np.cross(u, v)) > longer * ROUNDING * (lengths(origins) + longer)
    return part if kept.all() else part.selected(kept)


def _shaded(
    parts: list[Part], topology: Topology, backed: Bools, normals: str, faceted: bool
) -> list[Part]:
    """The parts with a unit normal at every vertex, or with none where they are flat."""
    if normals != "auto":
        parts = [replace(part, normals=None) for part in parts]
    if normals == "flat":
        return parts

    def lacks_normals(part: Part) -> bool:
        if part.normals is None:
            return normals == "smooth" or not faceted
        return not part.normals.any(axis=1).all()

    lacks = [lacks_normals(part) for part in parts]
    if lacking := [part for part, chosen in zip(parts, lacks, strict=True) if chosen]:
        if len(lacking) < len(parts):
            topology = Topology.of(lacking)
            backed = backed[np.repeat(lacks, [len(part.faces) for part in parts])]
        crease = 180.0 if normals == "smooth" else CREASE_ANGLE
        filled = iter(smoothed(lacking, topology, crease, backed))
        parts = [next(filled) if chosen else p for p, chosen in zip(parts, lacks, strict=True)]
    return [replace(part, normals=None) if is_flat(part) else part for part in parts]

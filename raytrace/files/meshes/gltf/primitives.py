"""The triangles of one glTF primitive, in the pose that the file stores."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raytrace.arrays import Floats, Ints, Singles
from raytrace.errors import InputError
from raytrace.files.meshes.gltf import schema
from raytrace.files.meshes.gltf.maps import Mapping
from raytrace.files.meshes.gltf.materials import Look
from raytrace.files.meshes.gltf.schema import FAN, STRIP, TRIANGLES
from raytrace.files.meshes.gltf.storage import Arrays, Storage, normalized
from raytrace.files.meshes.polygons import strip_triangles
from raytrace.files.meshes.reading import NO_UV, check_indices, check_triangle_count, vertex_colours
from raytrace.scene.model import MAPS, Part
from raytrace.scene.rows import cofactors
from raytrace.scene.welding import used_rows
from raytrace.texture.texture import has_holes


class _Vertices:
    """The attributes of the vertices that faces use. Primitives often share far longer arrays."""

    def __init__(self, arrays: Arrays, count: int, rows: Ints) -> None:
        self.arrays, self.count, self.rows = arrays, count, rows

    def get(self, name: str, *widths: int) -> NDArray[Any] | None:
        values = self.arrays(name)
        if values is None:
            return None
        if values.shape[1] not in widths or len(values) < self.count:
            expected = f"{self.count:,} rows of {widths[0]}"
            raise InputError(
                f"{name} has {len(values):,} rows of {values.shape[1]}, not {expected}"
            )
        return values[self.rows]

    def floats(self, name: str, width: int) -> Floats | None:
        values = self.get(name, width)
        return None if values is None else values.astype(float)

    def uv(self, mapping: Mapping) -> Floats | None:
        stored = self.floats(mapping.attribute, 2)
        return None if stored is None else mapping.uv(stored)


def read_primitive(
    storage: Storage,
    primitive: schema.Primitive,
    look: Look,
    weights: tuple[float, ...],
    joints: Floats | None,
) -> Part | None:
    """A primitive as a part, if it has a surface.

    `weights` blend its morph targets, and `joints` are the (n, 4, 4) matrices of its skin.
    """
    if primitive.mode < TRIANGLES:
        storage.reading.ignored.add("lines" if primitive.mode else "points")
        return None
    indices: NDArray[Any] | None
    if draco := primitive.extension("KHR_draco_mesh_compression", schema.Draco):
        arrays, indices = storage.draco(primitive, draco)
        mode = TRIANGLES
    else:
        arrays, mode = storage.attributes(primitive.attributes), primitive.mode
        indices = None if primitive.indices is None else storage.accessor(primitive.indices)
    if (stored := arrays("POSITION")) is None:
        return None
    rows, faces = used_rows(_faces(indices, len(stored), mode), len(stored))
    vertices = _Vertices(arrays, len(stored), rows)
    positions = vertices.floats("POSITION", 3)
    if positions is None or not len(faces):
        return None

    part = Part(positions, faces, vertices.floats("NORMAL", 3), colors=_colours(vertices))
    if part.normals is not None and (look.surface.normal_texture or not storage.reading.materials):
        part = replace(part, tangents=vertices.floats("TANGENT", 4))
    for weight, target in zip(weights, primitive.targets, strict=False):
        if weight:
            part = _morphed(part, _Vertices(storage.attributes(target), len(stored), rows), weight)
    if joints is not None:
        part = _skinned(part, vertices, joints)
    return dressed(part, look, vertices.uv, storage.reading.problems)


def _faces(indices: NDArray[Any] | None, vertices: int, mode: int) -> Ints:
    if indices is not None and (indices.dtype.kind == "f" or indices.shape[1] != 1):
        raise InputError("its indices must be single whole numbers")
    count = vertices if indices is None else len(indices)
    check_triangle_count(count // 3 if mode == TRIANGLES else count - 2)
    corners = np.arange(count) if indices is None else indices[:, 0].astype(np.int64)
    check_indices(corners, vertices)
    if mode == STRIP:
        return corners[strip_triangles(np.array([count]))]
    if mode == FAN:
        return np.column_stack(np.broadcast_arrays(corners[:1], corners[1:-1], corners[2:]))
    return corners[: count - count % 3].reshape(-1, 3)


def _morphed(part: Part, target: _Vertices, weight: float) -> Part:
    if (shift := target.floats("POSITION", 3)) is not None:
        part = replace(part, positions=part.positions + weight * shift)
    if (shift := target.floats("NORMAL", 3)) is not None and part.normals is not None:
        part = replace(part, normals=part.normals + weight * shift)
    if part.tangents is not None and (shift := target.floats("TANGENT", 3)) is not None:
        part = replace(part, tangents=part.tangents + weight * np.pad(shift, ((0, 0), (0, 1))))
    return part


def _skinned(part: Part, vertices: _Vertices, joints: Floats) -> Part:
    """The part with each vertex moved by the weighted mean of its joints' matrices."""
    blend, total = np.zeros((len(part.positions), 3, 4)), np.zeros(len(part.positions))
    for group in range(4):
        chosen, weights = vertices.get(f"JOINTS_{group}", 4), vertices.floats(f"WEIGHTS_{group}", 4)
        if chosen is None or weights is None:
            break
        chosen = np.where(weights, chosen, 0).astype(np.int64)
        if not 0 <= chosen.min() <= chosen.max() < len(joints):
            raise InputError(f"JOINTS_{group} names a joint that the skin does not have")
        for joint, weight in zip(chosen.T, weights.T, strict=True):
            blend += weight[:, None, None] * joints[joint, :3]
            total += weight
    blend = np.where(total[:, None, None], blend / total[:, None, None], np.eye(3, 4))
    positions = np.einsum("nij,nj->ni", blend[..., :3], part.positions) + blend[..., 3]
    part, (turns, signs) = replace(part, positions=positions), cofactors(blend[..., :3])
    if part.normals is not None:
        part = replace(part, normals=np.einsum("nij,nj->ni", turns, part.normals))
    if part.tangents is not None:
        along = np.einsum("nij,nj->ni", blend[..., :3], part.tangents[:, :3])
        part = replace(part, tangents=np.column_stack([along, part.tangents[:, 3] * signs]))
    return part


def dressed(
    part: Part, look: Look, uv_by: Callable[[Mapping], Floats | None], problems: list[str]
) -> Part:
    """The part with its surface, and the coordinates of each of the surface's maps."""
    surface, arrays = look.surface, dict[str, Any]()
    for name, mapping in look.mappings.items():
        uv = uv_by(mapping)
        if uv is None and getattr(surface, name):
            problems.append(NO_UV)
            left_out: dict[str, Any] = {name: None}
            if name == "emission_texture":
                left_out["emission"] = (0.0, 0.0, 0.0)
            surface = replace(surface, **left_out)
        elif arrays.get("uv") is None:
            arrays["uv"] = uv
        elif uv is not None and not np.array_equal(uv, arrays["uv"]):
            arrays[MAPS[name]] = uv
    fades = part.colors is not None and part.colors[:, 3].min() < 1
    if part.colors is not None and look.is_opaque:
        arrays["colors"] = part.colors.copy()
        arrays["colors"][:, 3] = 1
    if surface.cutoff and not fades and not (surface.texture and has_holes(surface.texture)):
        surface = replace(surface, opacity=float(surface.opacity >= surface.cutoff), cutoff=0.0)
    return replace(part, surface=surface, **arrays)


def _colours(vertices: _Vertices) -> Singles | None:
    stored = vertices.get("COLOR_0", 3, 4)
    return None if stored is None else vertex_colours(normalized(stored), 1, linear=True)

"""A whole stage as one list of triangles, in the arrays that the kernels read."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from raytrace.arrays import Floats, Records, Singles
from raytrace.raster.assembly.boxes import CLUSTER, BoxTree, build_tree, spatial_order
from raytrace.raster.assembly.shapes import flat_part, globe_radius, sphere_part, sphere_sides
from raytrace.raster.assembly.surfaces import pack_surfaces
from raytrace.scene.cameras import Projection
from raytrace.scene.model import Part
from raytrace.scene.objects import Sphere
from raytrace.scene.stage import Primitive, Stage

Indices: TypeAlias = NDArray[np.int32]

FLAGS = np.dtype([("present", "u1"), ("opaque", "u1"), ("two_sided", "u1")])  # a bit for each face


class Triangles(NamedTuple):
    """Primitives keep the scene's order, so a later triangle is of a later object."""

    faces: Indices  # (m, 4): three vertices and a primitive; padded to whole clusters
    points: Floats  # (n, 4), homogeneous; a face's first corner is never at infinity
    normals: Singles  # (n, 4), for smooth primitives
    colours: Singles  # (n, 4), for primitives with vertex colours
    uv: Floats  # (n, 4): for the texture, and for the emission texture
    surfaces: Records  # a SURFACE for each primitive
    flags: Records  # FLAGS for each cluster


class Tessellation:
    """Keeps a stage's triangles between frames. Only its spheres depend on the camera."""

    def __init__(self, stage: Stage) -> None:
        self._parts = [_fixed_part(primitive) for primitive in stage.primitives]
        self._spheres = [part for part in self._parts if isinstance(part, Sphere)]
        self._surfaces, self.textures = pack_surfaces(stage.primitives)
        self._last: tuple[list[tuple[int, float]], Triangles, BoxTree] | None = None

    def for_view(self, projection: Projection) -> tuple[Triangles, BoxTree]:
        spheres, last = self._spheres, self._last
        sizes = [
            (sides, globe_radius(sphere, sides, projection))
            for sphere, sides in zip(spheres, sphere_sides(spheres, projection), strict=True)
        ]
        if last is None or last[0] != sizes:
            globes = (sphere_part(ball, *size) for ball, size in zip(spheres, sizes, strict=True))
            parts = [next(globes) if isinstance(part, Sphere) else part for part in self._parts]
            triangles = _joined(parts, self._surfaces)
            tree = build_tree(triangles.points, triangles.faces[:, :3])
            last = self._last = sizes, triangles, tree
        return last[1], last[2]


def _fixed_part(primitive: Primitive) -> Part | Sphere:
    shape = primitive.shape
    if isinstance(shape, Part):
        return _sorted(shape)
    return shape if isinstance(shape, Sphere) else flat_part(shape)


def _sorted(part: Part) -> Part:
    """The part with neighbouring faces, and their vertices, close together in memory."""
    faces = part.faces[spatial_order(part.positions, part.faces)]
    first_use = np.full(len(part.positions), faces.size)
    np.minimum.at(first_use, faces.ravel(), np.arange(faces.size))
    order = np.argsort(first_use)
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    return part.reindexed(order, place[faces])


def _joined(parts: Sequence[Part], surfaces: Records) -> Triangles:
    count = sum(len(part.positions) for part in parts)
    present = sum(len(part.faces) for part in parts)
    faces = np.empty((present + -present % CLUSTER, 4), np.int32)
    points, uv = np.ones((count, 4)), np.zeros((count, 4))
    normals, colours = np.zeros((2, count, 4), np.float32)
    vertices = rows = slice(0, 0)
    for primitive, part in enumerate(parts):
        vertices = slice(vertices.stop, vertices.stop + len(part.positions))
        rows = slice(rows.stop, rows.stop + len(part.faces))
        faces[rows, :3], faces[rows, 3] = part.faces + vertices.start, primitive
        points[vertices, : part.positions.shape[1]] = part.positions
        if part.normals is not None:
            normals[vertices, :3] = part.normals
        if part.colors is not None:
            colours[vertices] = part.colors
        if part.uv is not None:
            uv[vertices] = np.tile(part.uv, 2)
        if part.emission_uv is not None:
            uv[vertices, 2:] = part.emission_uv
    faces[present:] = faces[present - 1 : present]
    flags = _flags(faces[:present, 3], surfaces)
    return Triangles(faces, points, normals, colours, uv, surfaces, flags)


def _flags(primitives: Indices, surfaces: Records) -> Records:
    opaque, two_sided = ~surfaces["translucent"][primitives], ~surfaces["one_sided"][primitives]
    columns = np.stack([np.ones(len(primitives), bool), opaque, two_sided], axis=1)
    return np.packbits(columns, axis=0, bitorder="little").view(FLAGS)[:, 0].copy()

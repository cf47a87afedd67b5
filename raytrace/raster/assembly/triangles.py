"""A whole stage as one list of triangles, in the arrays that the kernels read."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from raytrace.arrays import Floats, Records, Singles
from raytrace.camera.projection import Projection
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import Lanes, join, load
from raytrace.compiler.rows import to_columns
from raytrace.compiler.triples import Triple
from raytrace.raster.assembly.boxes import CLUSTER, BoxTree, build_tree, spatial_order
from raytrace.raster.assembly.materials import palette_of
from raytrace.raster.assembly.shapes import flat_part, globe_radius, sphere_part, sphere_sides
from raytrace.scene.model import MAPS, Part
from raytrace.scene.objects import Sphere
from raytrace.scene.stage import Primitive, Stage, kept_with_part
from raytrace.shading.material import Materials
from raytrace.texture.fragments import NO_TEXTURE

Indices: TypeAlias = NDArray[np.int32]

FLAGS = np.dtype([("present", "u1"), ("opaque", "u1"), ("two_sided", "u1")])  # a bit for each face
Flags: TypeAlias = Records


class Triangles(NamedTuple):
    """Primitives keep the scene's order, so a later triangle is of a later object."""

    faces: Indices  # (m, 4): three vertices and a primitive; padded to whole clusters
    points: Floats  # (n, 4), homogeneous; a face's first corner is never at infinity
    normals: Singles  # (n, 4), for smooth primitives
    colours: Singles  # (n, 4), premultiplied, for primitives with vertex colours
    uv: Floats  # (maps, n, 2), for the colour map and any other that a primitive has
    face_numbers: Indices  # (m,), as in `Part`
    materials: Materials  # a RASTER_MATERIAL for each primitive
    flags: Flags  # for each cluster


@inline
def corner_rows(
    array: Floats | Singles, faces: Indices, first: int, corner: int
) -> tuple[Triple, Lanes]:
    """The columns of an array of vertices, at one corner of each of eight faces in a row."""
    start = 4 * first + corner
    return to_columns(join(_four_rows(array, faces, start), _four_rows(array, faces, start + 16)))


@inline
def _four_rows(array: Floats | Singles, faces: Indices, start: int) -> Lanes:
    a, b = _row(array, faces, start), _row(array, faces, start + 4)
    return join(join(a, b), join(_row(array, faces, start + 8), _row(array, faces, start + 12)))


@inline
def _row(array: Floats | Singles, faces: Indices, place: int) -> Lanes:
    return load(array, 4 * load(faces, place, 1)[0], 4)


class Tessellation:
    """Keeps a stage's triangles between frames. Only its spheres depend on the camera."""

    def __init__(self, stage: Stage) -> None:
        self._parts = [_fixed_part(primitive) for primitive in stage.primitives]
        self._spheres = [part for part in self._parts if isinstance(part, Sphere)]
        self.palette = palette_of(stage.primitives)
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
            triangles = _joined(parts, self.palette.materials)
            tree = build_tree(triangles.points, triangles.faces[:, :3])
            last = self._last = sizes, triangles, tree
        return last[1], last[2]


def _fixed_part(primitive: Primitive) -> Part | Sphere:
    shape = primitive.shape
    if isinstance(shape, Part):
        return _sorted(shape)
    return shape if isinstance(shape, Sphere) else flat_part(shape)


@kept_with_part
def _sorted(part: Part) -> Part:
    """The part with neighbouring faces, and their vertices, close together in memory."""
    moves = spatial_order(part.positions, part.faces)
    faces, numbers = (
        part.faces[moves],
        moves if part.face_numbers is None else part.face_numbers[moves],
    )
    first_use = np.full(len(part.positions), faces.size)
    np.minimum.at(first_use, faces.ravel(), np.arange(faces.size))
    order = np.argsort(first_use)
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    return replace(part.reindexed(order, place[faces]), face_numbers=numbers)


def _joined(parts: Sequence[Part], materials: Materials) -> Triangles:
    count = sum(len(part.positions) for part in parts)
    present = sum(len(part.faces) for part in parts)
    faces = np.empty((present + -present % CLUSTER, 4), np.int32)
    points, uv = np.ones((count, 4)), np.zeros((len(MAPS), count, 2))
    numbers = np.zeros(len(faces), np.int32)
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
            colours[vertices, :3] *= part.colors[:, 3:]
        if part.face_numbers is not None:
            numbers[rows] = part.face_numbers
        for map, name in enumerate(MAPS):
            is_read = name == "texture" or materials[primitive]["maps"][map] != NO_TEXTURE
            if is_read and (own := part.uv_of(name)) is not None:
                uv[map, vertices] = own
    faces[present:] = faces[present - 1 : present]
    flags = _flags(faces[:present, 3], materials)
    return Triangles(faces, points, normals, colours, uv, numbers, materials, flags)


def _flags(primitives: Indices, materials: Materials) -> Flags:
    opaque, two_sided = ~materials["translucent"][primitives], ~materials["one_sided"][primitives]
    columns = np.stack([np.ones(len(primitives), bool), opaque, two_sided], axis=1)
    return np.packbits(columns, axis=0, bitorder="little").view(FLAGS)[:, 0].copy()

"""A whole stage as one list of triangles, in the arrays that the kernels read."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from raytrace.arrays import Floats, Records, Singles
from raytrace.raster.boxes import BoxTree, build_tree, spatial_order
from raytrace.raster.shapes import flat_part, sphere_part, sphere_sides
from raytrace.raster.surfaces import pack_surfaces
from raytrace.scene.cameras import Projection
from raytrace.scene.model import Part
from raytrace.scene.objects import Sphere
from raytrace.scene.stage import Body, Stage

Indices: TypeAlias = NDArray[np.int32]


class Triangles(NamedTuple):
    """Bodies follow one another in the scene's order, so a later triangle is of a later object."""

    faces: Indices  # (m, 4): three vertices and a body
    points: Floats  # (n, 4), homogeneous; a face's first corner is never at infinity
    normals: Singles  # (n, 4), for smooth bodies
    colours: Singles  # (n, 4), for bodies with vertex colours
    uv: Floats  # (n, 4): for the texture, and for the emission texture
    surfaces: Records  # a SURFACE for each body


class Tessellation:
    """Keeps a stage's triangles between frames. Only its spheres depend on the camera."""

    def __init__(self, stage: Stage) -> None:
        self._parts = [_fixed_part(body) for body in stage.bodies]
        self._spheres = [part for part in self._parts if isinstance(part, Sphere)]
        self._surfaces, self.textures = pack_surfaces(stage.bodies)
        self._last: tuple[list[int], Triangles, BoxTree] | None = None

    def for_view(self, projection: Projection) -> tuple[Triangles, BoxTree]:
        sides = [sphere_sides(sphere, projection) for sphere in self._spheres]
        last = self._last
        if last is None or last[0] != sides:
            globes = map(sphere_part, self._spheres, sides)
            parts = [next(globes) if isinstance(part, Sphere) else part for part in self._parts]
            triangles = _joined(parts, self._surfaces)
            tree = build_tree(triangles.points, triangles.faces[:, :3])
            last = self._last = sides, triangles, tree
        return last[1], last[2]


def _fixed_part(body: Body) -> Part | Sphere:
    shape = body.shape
    if isinstance(shape, Part):
        return replace(shape, faces=shape.faces[spatial_order(shape.positions, shape.faces)])
    return shape if isinstance(shape, Sphere) else flat_part(shape)


def _joined(parts: Sequence[Part], surfaces: Records) -> Triangles:
    count = sum(len(part.positions) for part in parts)
    faces = np.empty((sum(len(part.faces) for part in parts), 4), np.int32)
    points, uv = np.ones((count, 4)), np.zeros((count, 4))
    normals, colours = np.zeros((2, count, 4), np.float32)
    vertices = rows = slice(0, 0)
    for body, part in enumerate(parts):
        vertices = slice(vertices.stop, vertices.stop + len(part.positions))
        rows = slice(rows.stop, rows.stop + len(part.faces))
        faces[rows, :3], faces[rows, 3] = part.faces + vertices.start, body
        points[vertices, : part.positions.shape[1]] = part.positions
        if part.normals is not None:
            normals[vertices, :3] = part.normals
        if part.colors is not None:
            colours[vertices] = part.colors
        if part.uv is not None:
            uv[vertices] = np.tile(part.uv, 2)
        if part.emission_uv is not None:
            uv[vertices, 2:] = part.emission_uv
    return Triangles(faces, points, normals, colours, uv, surfaces)

"""The colour of a surface at its vertices."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raytrace.arrays import Floats, Record, Records
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import Lanes, pack
from raytrace.geometry.vectors import Vector, dot, unit, vector
from raytrace.raster.assembly.surfaces import DIFFUSE, UNLIT
from raytrace.raster.assembly.triangles import Triangles
from raytrace.raster.colour.facet import Facet, Three, at_corners, facing
from raytrace.scene.cameras import Projection
from raytrace.scene.lights import AnyLight
from raytrace.shading.lighting import arriving, highlight, pack_lights


class Lighting(NamedTuple):
    lights: Records
    ambient: Floats  # RGB, and 1 for alpha, which light leaves alone
    eye: Floats  # homogeneous: at infinity for an orthographic camera
    local: bool  # whether any light has a position


def lighting_for(lights: Sequence[AnyLight], projection: Projection) -> Lighting:
    packed, ambient = pack_lights(lights)
    eye = (*-projection.axes[2], 0) if projection.orthographic else (*projection.eye, 1)
    local = bool(packed["place"][:, 3].any())
    return Lighting(packed, np.append(ambient[:3], 1), np.array(eye), local)


@inline
def is_divided(surface: Record, lighting: Lighting) -> bool:
    """Whether a shape's own vertices are too few for this light, so that every pixel is one."""
    if surface.kind == DIFFUSE:
        return surface.analytic and (lighting.local or surface.specular > 0)
    return surface.analytic and surface.kind != UNLIT


@inline
def corner_normals(mesh: Triangles, facet: Facet, surface: Record, eye: Vector) -> Three:
    """Unit normals on the eye's side of the triangle."""
    normal = facing(facet, eye)
    if not surface.smooth:
        normal = unit(normal)
        return normal, normal, normal
    a, b, c = at_corners(mesh.normals, facet.face)
    sign = np.copysign(1.0, dot(a + b + c, normal))
    return a * sign, b * sign, c * sign


@inline
def light_corners(
    mesh: Triangles, facet: Facet, surface: Record, lighting: Lighting, normals: Three
) -> tuple[Three, Three]:
    """What `light_point` gives at each corner, with vertex colours, ready to `mix`."""
    a, gloss_a = light_point(surface, lighting, facet.points[0], normals[0])
    b, gloss_b = light_point(surface, lighting, facet.points[1], normals[1])
    c, gloss_c = light_point(surface, lighting, facet.points[2], normals[2])
    if surface.coloured:
        colours = at_corners(mesh.colours, facet.face)
        a, b, c = a * colours[0], b * colours[1], c * colours[2]
    return (a, b * facet.finite[1], c * facet.finite[2]), (gloss_a, gloss_b, gloss_c)


@inline
def light_point(
    surface: Record, lighting: Lighting, point: Vector, normal: Vector
) -> tuple[Lanes, Lanes]:
    """The colour and straight alpha that a texture multiplies, and the highlight that it leaves."""
    colour, gloss = vector(surface.colour), pack((0, 0, 0, 0))
    if surface.kind == UNLIT:
        return colour, gloss
    if surface.kind != DIFFUSE:  # with nothing to reflect, show the shape as if lit from the eye
        shade = 0.2 + 0.6 * abs(dot(normal, _to_eye(lighting, point)))
        return colour * pack((shade, shade, shade, 1)), gloss
    received = vector(lighting.ambient)
    for i in range(len(lighting.lights)):
        light, direction = arriving(lighting.lights[i], point, normal)
        received += light
        if surface.specular > 0:
            lobe = highlight(normal, direction, _to_eye(lighting, point), surface.shininess)
            gloss += light * (surface.specular * lobe)
    return colour * received, gloss


@inline
def _to_eye(lighting: Lighting, point: Vector) -> Vector:
    eye = vector(lighting.eye)
    return unit(eye - point * eye[3])

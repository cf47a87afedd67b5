"""What a point of a surface sends to the eye, apart from its textures.

    radiance = base × texture + emission × emission texture + specular

so a surface has up to three components, each a gain that multiplies one texture integral.
"""

import numpy as np

from raytrace.arrays import Record
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import Lanes, pack, trailing_zeros
from raytrace.geometry.vectors import Vector, dot, unit, vector, with_last
from raytrace.scene.compiled import DIFFUSE, UNLIT
from raytrace.shading.lighting import arriving, highlight
from raytrace.tracer.world import World

# In a set of lights, this bit is the surface's own share: alpha, ambient light and emission.
OWN = 1 << 62


@inline
def all_lights(world: World) -> int:
    return OWN | (1 << len(world.lights)) - 1


@inline
def _mix(a: Lanes, b: Lanes, c: Lanes, s: float, t: float) -> Lanes:
    return a + (b - a) * s + (c - a) * t


@inline
def vertices_of(world: World, face: Record) -> tuple[Record, Record, Record]:
    numbers = face.vertices
    return world.vertices[numbers[0]], world.vertices[numbers[1]], world.vertices[numbers[2]]


@inline
def coordinates_at(world: World, face: Record, s: float, t: float) -> Lanes:
    """Image coordinates on a flat face: two for its texture and two for its emission's."""
    a, b, c = vertices_of(world, face)
    return _mix(vector(a.st), vector(b.st), vector(c.st), s, t)


@inline
def normal_at(world: World, face: Record, s: float, t: float, facing: Vector) -> Vector:
    """The unit shading normal, on the side of the face's own unit normal `facing`."""
    if not world.materials[face.material].smooth:
        return facing
    a, b, c = vertices_of(world, face)
    first, second, third = vector(a.normal), vector(b.normal), vector(c.normal)
    normal = _mix(first, second, third, s, t)
    if not dot(normal, normal) > 1e-12:
        return facing
    return unit(normal) * np.copysign(1.0, dot(first + second + third, facing))


@inline
def colour_at(world: World, face: Record, s: float, t: float) -> Lanes:
    """The material's premultiplied colour, times the vertices'."""
    material = world.materials[face.material]
    if not material.tinted:
        return vector(material.colour)
    a, b, c = vertices_of(world, face)
    return vector(material.colour) * _mix(
        vector(a.colour), vector(b.colour), vector(c.colour), s, t
    )


@inline
def light_from(
    light: Record, material: Record, point: Vector, normal: Vector, to_eye: Vector
) -> tuple[Lanes, Lanes]:
    """What one light adds to a diffuse surface's illumination and to its specular."""
    light_in, direction = arriving(light, point, normal)
    if material.specular == 0:
        return light_in, pack((0, 0, 0, 0))
    return light_in, light_in * (
        material.specular * highlight(normal, direction, unit(to_eye), material.shininess)
    )


@inline
def illuminate(
    world: World, material: Record, point: Vector, normal: Vector, to_eye: Vector, lit: int
) -> tuple[Lanes, Lanes]:
    """What multiplies a surface's colour, and its specular, under the lights whose bits are set."""
    specular = pack((0, 0, 0, 0))
    if material.kind != DIFFUSE:
        return (specular + 1 if material.kind == UNLIT else with_last(specular, 1.0)), specular
    illumination = with_last(vector(world.uniforms[0].ambient), 1.0) if lit & OWN else specular
    lit &= ~OWN
    while lit:
        more, more_specular = light_from(
            world.lights[trailing_zeros(lit)], material, point, normal, to_eye
        )
        illumination, specular = illumination + more, specular + more_specular
        lit &= lit - 1
    return illumination, specular

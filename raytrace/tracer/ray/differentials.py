"""Rays with footprints.

A ray travels with two neighbours, a hair to its right and below it on the screen. They are not
traced: they only meet the tangent plane of whatever it hits, and how far from it they land gives
the texture's derivatives. Row 0 of each array here is the ray itself.
"""

import math

import numpy as np

from raytrace.arrays import Record
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import floor, pack, store
from raytrace.geometry.vectors import Vector, cross, dot, reflect, unit, vector
from raytrace.scene.compiled import SPHERE
from raytrace.shading.latlong import globe_coordinates
from raytrace.tracer.shading import colour_at, coordinates_at, normal_at
from raytrace.tracer.world import World, corner_of

HAIR = 1e-3  # in pixels

DIFFERENTIAL = np.dtype(
    [
        ("origins", "f8", (3, 4)),
        ("directions", "f8", (3, 4)),
        ("weight", "f8", (4,)),  # of what it sees, in the pixel's colour and alpha
        ("bounces", "i8"),
        ("distance", "f8"),  # the `Hit` that it goes on from
        ("rank", "i8"),
    ]
)
INTERACTION = np.dtype(
    [
        ("points", "f8", (3, 4)),
        ("normals", "f8", (3, 4)),  # for shading, on the side that is seen
        ("coordinates", "f8", (3, 4)),
        ("facing", "f8", (4,)),  # the true normal, on that side
        ("colour", "f8", (4,)),
        ("front", "i8"),
    ]
)


@routine
def touch(
    world: World,
    face: Record,
    differential: Record,
    distance: float,
    rays: int,
    interaction: Record,
) -> None:
    """Describe where the first `rays` of a differential meet a face."""
    corner, u, v = corner_of(world, face), vector(face.u), vector(face.v)
    hit = vector(differential.origins) + distance * vector(differential.directions)
    across = hit - corner if face.shape == SPHERE else cross(u, v)
    interaction.front = dot(across, vector(differential.directions)) < 0
    side, scale = (1.0 if interaction.front else -1.0), 1 / dot(across, across)
    facing = across * (side * math.sqrt(scale))
    store(interaction.facing, 0, facing)
    for ray in range(rays - 1, -1, -1):
        origin, direction = vector(differential.origins, ray), vector(differential.directions, ray)
        point = origin + direction * (dot(hit - origin, facing) / dot(direction, facing))
        if face.shape == SPHERE:
            s, t = globe_coordinates(point - corner)
            normal, coordinates = unit(point - corner) * side, pack((s, t, s, t))
        else:
            s = dot(point - corner, cross(v, across)) * scale
            t = dot(point - corner, cross(across, u)) * scale
            normal = normal_at(world, face, s, t, facing)
            coordinates = coordinates_at(world, face, s, t)
        store(interaction.points, 4 * ray, point)
        store(interaction.normals, 4 * ray, normal)
        store(interaction.coordinates, 4 * ray, coordinates)
        if ray == 0:
            store(interaction.colour, 0, colour_at(world, face, s, t))
    if face.shape == SPHERE:
        close_seam(interaction)


@inline
def close_seam(interaction: Record) -> None:
    """On a latitude-longitude map, keep the neighbours on the ray's own side of the seam."""
    for ray in (1, 2):
        coordinates = vector(interaction.coordinates, ray)
        turns = floor(coordinates - vector(interaction.coordinates) + 0.5)
        store(interaction.coordinates, 4 * ray, coordinates - turns)


@routine
def map_contact(
    interaction: Record, first: int, x: float, y: float, rays: int, mapping: Record
) -> None:
    """The affine mapping about screen point (x, y), from coordinates `first` and the next."""
    for axis in range(2):
        here = interaction.coordinates[0, first + axis]
        per_x = (interaction.coordinates[1, first + axis] - here) / HAIR if rays > 1 else 0.0
        per_y = (interaction.coordinates[2, first + axis] - here) / HAIR if rays > 1 else 0.0
        if not abs(per_x) + abs(per_y) < 1e9:  # along the tangent plane: take the mean
            per_x, per_y = (0.0, 1e9) if axis else (1e9, 0.0)
        store(mapping.matrix, 4 * axis, pack((per_x, per_y, here - per_x * x - per_y * y, 0.0)))
    store(mapping.matrix, 8, pack((0, 0, 1, 0)))


@inline
def fresnel(cosine: float, ratio: float) -> float:
    """The reflected share of unpolarised light. `ratio` is this side's index over the other's."""
    inner = 1 - ratio * ratio * (1 - cosine * cosine)
    if inner <= 0:
        return 1.0
    inner = math.sqrt(inner)
    across = (ratio * cosine - inner) / (ratio * cosine + inner)
    along = (cosine - ratio * inner) / (cosine + ratio * inner)
    return (across * across + along * along) / 2


@routine
def bounce(
    differential: Record, interaction: Record, rays: int, lift: float, ratio: float, out: Record
) -> None:
    """Send a ray on: reflected if `ratio` is 0, and otherwise refracted."""
    facing, lift = vector(interaction.facing), lift if ratio == 0 else -lift
    for ray in range(rays):
        direction, normal = (
            unit(vector(differential.directions, ray)),
            vector(interaction.normals, ray),
        )
        if ratio == 0:
            direction = _kept_outside(reflect(direction, normal), facing)
        else:
            cosine = -dot(direction, normal)
            inner = math.sqrt(max(1 - ratio * ratio * (1 - cosine * cosine), 0.0))
            bent = ratio * direction + (ratio * cosine - inner) * normal
            direction = _kept_outside(bent, -facing)
        store(out.directions, 4 * ray, direction)
        store(out.origins, 4 * ray, vector(interaction.points, ray) + facing * lift)
    out.bounces, out.distance, out.rank = differential.bounces + 1, 0.0, -1


@inline
def _kept_outside(direction: Vector, normal: Vector) -> Vector:
    """A shading normal can send a ray to the wrong side of its face: fold such a ray back."""
    return reflect(direction, normal) if dot(direction, normal) < 0 else direction

"""Single rays against the world."""

import math
from typing import NamedTuple

import numpy as np

from raytrace.arrays import Record
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import absolute, local_array, where
from raytrace.geometry.bvh import MOST_DEPTH, enter_box
from raytrace.geometry.vectors import Vector, cross, dot, vector
from raytrace.scene.compiled import PLANE, QUAD, SPHERE
from raytrace.tracer.world import World

MISS = -1
SEAM = 1e-9  # faces overlap by this share of their size, so that no ray slips between two


class Hit(NamedTuple):
    distance: float  # in lengths of the ray's direction
    face: int  # or MISS
    rank: int


@inline
def no_hit(distance: float) -> Hit:
    return Hit(distance, MISS, -1)


@routine
def next_hit(
    world: World, origin: Vector, direction: Vector, after: Hit, limit: float, is_shadow: bool
) -> Hit:
    """The first face past an earlier hit, or under it in the same plane, and before `limit`.

    A one-sided face counts if it faces the eye, or for a shadow ray the light.
    """
    tie, eye = world.uniforms[0].tie, vector(world.uniforms[0].eye)
    inverse = 1 / where(absolute(direction) > 1e-100, direction, 1e-100)
    best = no_hit(limit)
    waiting, entries = local_array(MOST_DEPTH, np.int64), local_array(MOST_DEPTH, np.float64)
    waiting[0], entries[0], top = 0, 0.0, min(len(world.nodes), 1)
    first, last = world.bounded, len(world.faces)
    while True:
        for index in range(first, last):
            face = world.faces[index]
            offset = origin - (vector(face.corner) - eye)
            if face.shape == SPHERE:
                near, far = sphere_roots(offset, direction, face.u[0])
                distance = near if near > after.distance * (1 + tie) else far
            else:
                distance, front = _cross_flat(face, offset, direction)
                if not distance > 0 or (
                    front == is_shadow and world.materials[face.material].one_sided
                ):
                    continue
            under = after.rank > face.rank and distance >= after.distance * (1 - tie)
            over = face.rank > best.rank and distance < best.distance * (1 + tie)
            is_past = under or distance > after.distance * (1 + tie)
            if is_past and (over or distance < best.distance * (1 - tie)):
                best = Hit(distance, index, face.rank)

        # Go down to the next leaf on the ray, nearer children first.
        first = last
        while top and first == last:
            top -= 1
            if entries[top] > best.distance * (1 + tie):
                continue
            node = world.nodes[waiting[top]]
            if node.count:
                first, last = node.first, node.first + node.count
                continue
            a = _entry(world.nodes[node.first], origin + eye, inverse)
            b = _entry(world.nodes[node.first + 1], origin + eye, inverse)
            waiting[top], entries[top] = node.first + (b > a), max(a, b)
            top += max(a, b) < np.inf
            waiting[top], entries[top] = node.first + (b <= a), min(a, b)
            top += min(a, b) < np.inf
        if first == last:
            return best


@inline
def _entry(node: Record, origin: Vector, inverse: Vector) -> float:
    return enter_box(vector(node.centre) - origin, vector(node.half), inverse)


@inline
def _cross_flat(face: Record, offset: Vector, direction: Vector) -> tuple[float, bool]:
    """The distance to a flat face, or −1, and whether the ray comes from its front."""
    u, v = vector(face.u), vector(face.v)
    p, q = cross(direction, v), cross(offset, u)
    scale = 1 / dot(u, p)
    s, t = dot(offset, p) * scale, dot(direction, q) * scale
    reach = max(s, t) if face.shape == QUAD else s + t
    inside = (face.shape == PLANE) | ((s >= -SEAM) & (t >= -SEAM) & (reach <= 1 + SEAM))
    return (dot(v, q) * scale if inside else -1.0), scale > 0


@inline
def sphere_roots(offset: Vector, direction: Vector, radius: float) -> tuple[float, float]:
    """Where a ray from `offset` meets a sphere about the origin; −1 twice if it does not."""
    scale = 1 / dot(direction, direction)
    middle = -dot(offset, direction) * scale
    closest = offset + middle * direction
    squared = (radius * radius - dot(closest, closest)) * scale
    if not squared > 0:
        return -1.0, -1.0
    return middle - math.sqrt(squared), middle + math.sqrt(squared)

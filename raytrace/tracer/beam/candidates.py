"""List the faces that may be in a frustum, each as the lines that bound it on the screen."""

from typing import TypeAlias

import numpy as np

from raytrace.arrays import Record, Records
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import highest, local_array, pack, store, total
from raytrace.geometry.bvh import MOST_DEPTH
from raytrace.geometry.polygon import POLYGON_FIELDS, sides_of
from raytrace.geometry.vectors import Line, Vector, cross, dot, length, value_at, vector
from raytrace.shading.material import NORMAL_MAP, OCCLUSION_MAP, Material
from raytrace.texture.fragments import NO_TEXTURE
from raytrace.tracer.beam.beam import Planes, landed, sight, target_at, to_screen
from raytrace.tracer.beam.frustum import (
    Frustum,
    misses_face,
    misses_node,
    misses_shaft,
    passes_by,
    shaft_of,
    walled_off,
    walls_of,
)
from raytrace.tracer.geometry import PLANE, QUAD, SPHERE, Face
from raytrace.tracer.world import World, corner_of

# What `gather` gives in place of a count.
CROWDED, BLOCKED, SPECKLED = -1, -2, -3
SPECK_RADIUS = 1.5  # in pixels; a smaller sphere could slip between a few rays

CANDIDATE = np.dtype(
    [
        ("lines", "f8", (6, 4)),  # those of its sides that cross the frustum, and room for one more
        ("line_count", "i8"),
        ("inverse_depth", "f8", (4,)),
        ("face", "i8"),
        ("front", "i8"),  # whether the apex is on the side that u × v points to
        *POLYGON_FIELDS,  # from here on, scratch for the caller
        ("box", "f8", (4,)),
        ("nearest", "f8"),
        ("farthest", "f8"),
    ]
)
Candidate: TypeAlias = Record
Candidates: TypeAlias = Records


@routine
def gather(world: World, frustum: Frustum, candidates: Candidates, limit: int) -> int:
    """List the faces that may be in a frustum, and give their number.

    Gives CROWDED once it has listed more than `limit`, SPECKLED if a very small sphere is among
    them, and BLOCKED if one face shades the whole frustum.
    """
    planes, eye = to_screen(frustum.beam), vector(world.uniforms[0].eye)
    walls, slack = (
        walls_of(frustum, planes, eye),
        world.uniforms[0].tie ** 2 * _reach_squared(frustum),
    )
    middle_x, middle_y = total(frustum.x) / 8, total(frustum.y) / 8
    target, apex = target_at(frustum.beam, middle_x, middle_y), frustum.beam.apex
    onwards, hidden_past = apex[3] * target - target[3] * apex, -np.inf
    shaft = shaft_of(frustum, eye)

    waiting, top, count = local_array(MOST_DEPTH, np.int64), min(len(world.nodes), 1), 0
    waiting[0], first, last = 0, world.bounded, len(world.faces)
    while True:
        for index in range(first, last):
            face = world.faces[index]
            if face.shape != PLANE and misses_face(walls, face):
                continue
            candidate = candidates[count]
            candidate.face = index
            if face.shape == SPHERE:
                if passes_by(frustum, corner_of(world, face), face.u[0], onwards, target):
                    continue
                if _is_speck(planes, corner_of(world, face), face.u[0]):
                    return SPECKLED
            else:
                if not _describe(world, frustum, face, slack, candidate):
                    continue
                if candidate.line_count == 0 and frustum.is_shadow:
                    if not world.materials[face.material].translucent:
                        return BLOCKED
                elif candidate.line_count == 0:
                    inverse_depth = vector(candidate.inverse_depth)
                    if value_at(inverse_depth, middle_x, middle_y) > hidden_past:
                        hidden_past = value_at(inverse_depth, middle_x, middle_y)
                        margin = 2 * world.uniforms[0].tie * abs(hidden_past)
                        walls = walled_off(
                            walls, planes, eye, inverse_depth - pack((0, 0, margin, 0))
                        )
            count += 1
            if count > limit:
                return CROWDED

        # Go down to the next leaf in the frustum, nearer children first.
        first = last
        while top and first == last:
            top -= 1
            node = world.nodes[waiting[top]]
            if misses_node(walls, node) or (frustum.is_shadow and misses_shaft(shaft, node)):
                continue
            if node.count:
                first, last = node.first, node.first + node.count
            else:
                one, other = world.nodes[node.first], world.nodes[node.first + 1]
                gap = vector(other.centre) - vector(one.centre)
                swap = (dot(gap, onwards) > 0) != frustum.is_shadow
                waiting[top], waiting[top + 1] = node.first + swap, node.first + 1 - swap
                top += 2
        if first == last:
            return count


@inline
def _reach_squared(frustum: Frustum) -> float:
    """How far from the eye the rays start, homogeneously; 0 if they start on no surface."""
    if not frustum.on_surface:
        return 0.0
    start = landed(frustum.beam, frustum.start, frustum.beam.apex)
    x, y = value_at(start.x, frustum.x, frustum.y), value_at(start.y, frustum.x, frustum.y)
    z = value_at(start.z, frustum.x, frustum.y)
    return highest(x * x + y * y + z * z)


@inline
def _is_speck(planes: Planes, centre: Vector, radius: float) -> bool:
    p, q, r, _ = planes
    weight = dot(r, centre) + r[3]
    across = p - (dot(p, centre) + p[3]) / weight * r
    down = q - (dot(q, centre) + q[3]) / weight * r
    return radius * min(length(across), length(down)) < SPECK_RADIUS * weight


@inline
def _describe(
    world: World, frustum: Frustum, face: Face, slack: float, candidate: Candidate
) -> bool:
    """Fill in a flat face's candidate. False if it turns out not to be in the frustum."""
    u, v = vector(face.u), vector(face.v)
    s, t, w, inverse_depth, height = sight(frustum.beam, corner_of(world, face), u, v)
    front = height > 0
    if not front and world.materials[face.material].one_sided:
        return False
    if (
        world.materials[face.material].id == frustum.ignored_object
        and front == frustum.ignored_front
    ):
        return False

    # Leave out a face that is edge on, or in the plane where the rays start.
    past_start = (inverse_depth - frustum.start) * (1.0 if frustum.is_shadow else -1.0)
    gap, normal = highest(value_at(past_start, frustum.x, frustum.y)) * abs(height), cross(u, v)
    if not (gap > 0 and gap * gap > slack * dot(normal, normal) and abs(1 / height) < np.inf):
        return False

    candidate.line_count, candidate.front = 0, front
    store(candidate.inverse_depth, 0, inverse_depth)
    if face.shape == PLANE:
        within = _note(frustum, w, candidate)
    else:
        within = _note(frustum, s, candidate) & _note(frustum, t, candidate)
        if face.shape == QUAD:
            within &= _note(frustum, w - s, candidate) & _note(frustum, w - t, candidate)
        else:
            within &= _note(frustum, w - s - t, candidate)
    return within & _note(frustum, past_start, candidate)


@inline
def _note(frustum: Frustum, line: Line, candidate: Candidate) -> bool:
    """Keep a line if it crosses the frustum. False if the frustum is outside it."""
    inside, outside = sides_of(line, frustum.x, frustum.y)
    store(candidate.lines, 4 * candidate.line_count, line)
    candidate.line_count += outside != 0
    return inside != 0


@inline
def needs_rays(world: World, material: Material) -> bool:
    """Whether a surface is more than beams can shade, or a mirror is more than they can follow."""
    if material.translucent or material.refracts or material.is_microfacet or material.is_sphere:
        return True
    glows = highest(vector(material.emission)) > 0
    if material.reflects:
        return material.smooth or material.tinted or material.uv_set_count > 0 or glows
    is_more_than_matt = material.is_lit and (material.smooth or material.specular > 0 or glows)
    mapped = max(material.maps[NORMAL_MAP], material.maps[OCCLUSION_MAP]) != NO_TEXTURE
    return mapped or (is_more_than_matt and world.uniforms[0].has_soft_light)


@inline
def count_needing_rays(world: World, candidates: Candidates) -> tuple[int, int]:
    """How many candidates need rays, and how many of those are spheres."""
    count = spheres = 0
    for candidate in candidates:
        material = world.materials[world.faces[candidate.face].material]
        count, spheres = count + needs_rays(world, material), spheres + material.is_sphere
    return count, spheres

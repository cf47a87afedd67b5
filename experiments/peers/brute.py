"""A plain ray tracer in double precision, which shares no kernel with the product.

It follows one ray at a time, by the formulas of docs/conventions.md, and filters nothing.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numba import njit

from experiments.peers.plain import BOUNCES, Subject
from raytrace.arrays import Floats, Ints, Records, Singles

Vector: TypeAlias = Any  # three floats: a tuple or an array

LEAF = 4
NEAREST = 1e-6  # a hit closer than this is the surface that the ray left
FINISHES = ("unlit", "diffuse", "mirror", "glass")
UNLIT, DIFFUSE, MIRROR, GLASS = range(4)
DIMENSIONS, BITS = 5, 30  # of a sample: two in the pixel, two on a light, and one to choose a path

NODE = np.dtype([("box", "f8", (2, 3)), ("first", "i8"), ("end", "i8"), ("skip", "i8")])
SHAPE = np.dtype(  # a triangle, or with a radius a sphere around `corner`
    [(name, "f8", (3,)) for name in ("corner", "u", "v")]
    + [("uv", "f8", (3, 2)), ("normals", "f8", (3, 3)), ("radius", "f8"), ("ior", "f8")]
    + [(name, "i8") for name in ("start", "height", "width", "repeats", "finish")]
)

compiled = njit(nogil=True, cache=True, error_model="numpy", _nrt=False)


class World(NamedTuple):
    nodes: Records  # boxes, depth first; a ray that misses one goes on at its `skip`
    shapes: Records
    texels: Floats  # every shape's image, end to end, with its opacity
    eye: Floats
    rays: Floats
    sky: Singles
    ambient: Floats
    suns: Floats  # (n, 2, 3), in the order of a `Sun`'s fields
    panels: Floats  # (n, 4, 3), likewise


def world_of(subject: Subject) -> World:
    records: list[tuple[Any, ...]] = []
    outlines, texels = [], np.zeros((0, 4))
    for sheet in subject.sheets:
        look = (len(texels), *sheet.opacity.shape, sheet.repeats, FINISHES.index(sheet.finish))
        for k, (a, b, c) in enumerate(sheet.corners):
            normals = np.cross(b - a, c - a) if sheet.normals is None else sheet.normals[k]
            records.append((a, b - a, c - a, sheet.uv[k], normals, 0, 1, *look))
        outlines.append(sheet.corners)
        texels = np.vstack([texels, np.dstack([sheet.image, sheet.opacity]).reshape(-1, 4)])
    for centre, radius, colour, finish, ior in subject.balls:
        records.append(
            (centre, 0, 0, 0, 0, radius, ior, len(texels), 1, 1, 0, FINISHES.index(finish))
        )
        outlines.append(np.array([[centre - radius, centre, centre + radius]]))
        texels = np.vstack([texels, [*colour, 1]])
    nodes, order = _hierarchy(np.concatenate(outlines))
    sky = np.array([[subject.background]], np.float32) if subject.sky is None else subject.sky
    suns, panels = np.reshape(subject.suns, (-1, 2, 3)), np.reshape(subject.panels, (-1, 4, 3))
    shapes, camera = np.array(records, SHAPE)[order], (subject.eye, subject.rays())
    return World(nodes, shapes, texels, *camera, sky, subject.ambient, suns, panels)


def _hierarchy(corners: Floats) -> tuple[Records, list[int]]:
    """Boxes in boxes, and the order in which their leaves hold the shapes."""
    nodes: list[Any] = []
    order: list[int] = []

    def add(members: Ints) -> None:
        own, index, first = corners[members], len(nodes), len(order)
        box = np.array([own.min(axis=(0, 1)) - NEAREST, own.max(axis=(0, 1)) + NEAREST])
        nodes.append(None)
        if len(members) <= LEAF:
            order.extend(members)
        else:  # set long shapes apart, or else halve them along the longest axis
            along = own[..., np.argmax(box[1] - box[0])]
            long = np.ptp(along, axis=1) > np.ptp(along) / 2
            lower = np.argsort(np.argsort(along.mean(axis=1))) < len(members) // 2
            chosen = long if 0 < long.sum() < len(members) else lower
            add(members[chosen])
            add(members[~chosen])
        nodes[index] = (box, first, len(order) if len(members) <= LEAF else first, len(nodes))

    add(np.arange(len(corners)))
    return np.array(nodes, NODE), order


@compiled
def average(world: World, points: Ints, jobs: Ints, colours: Floats) -> None:
    """A job is a column, a row, a count of `points`, and a digital shift for each dimension."""
    rays, scale = world.rays, 0.5**BITS
    for k in range(len(jobs)):
        count, shift = jobs[k, 2], jobs[k, 3:]
        for point in points[:count]:
            x, y = (point[0] ^ shift[0]) * scale, (point[1] ^ shift[1]) * scale
            spot = (point[2] ^ shift[2]) * scale, (point[3] ^ shift[3]) * scale
            at = (jobs[k, 0] + x, jobs[k, 1] + y, 1.0)
            way = _unit((_dot(rays[0], at), _dot(rays[1], at), _dot(rays[2], at)))
            seen = _radiance(world, way, spot, (point[4] ^ shift[4]) * scale)
            for c in range(3):
                colours[k, c] += seen[c] / count


@compiled
def _radiance(world: World, way: Vector, spot: tuple[float, float], choice: float) -> Vector:
    """Follow one path. `choice` picks each branch, and is then stretched back over 0 to 1."""
    point, tint, bounces = (world.eye[0], world.eye[1], world.eye[2]), (1.0, 1.0, 1.0), 0
    while bounces <= BOUNCES:
        index, distance, s, t = _first_hit(world, point, way, math.inf)
        if index < 0:
            return _times(tint, _sky(world.sky, way))
        shape, point = world.shapes[index], _step(point, way, distance)
        texel = _texel(world, shape, s, t)
        if choice >= texel[3]:
            choice = (choice - texel[3]) / (1 - texel[3])
            continue
        choice /= texel[3]
        if shape.finish == UNLIT:
            return _times(tint, texel)
        outward, normal = _normals(shape, point, s, t)
        side = -np.sign(_dot(outward, way))
        normal = _scaled(normal, side)
        if shape.finish == DIFFUSE:
            return _times(_times(tint, texel), _light(world, point, normal, spot))

        cosine, ratio, bounces = -_dot(way, normal), shape.ior**-side, bounces + 1
        reflected, inner = _fresnel(cosine, ratio) if shape.finish == GLASS else (1.0, 0.0)
        if choice >= reflected:
            choice = (choice - reflected) / (1 - reflected)
            way = _unit(_step(_scaled(way, ratio), normal, ratio * cosine - inner))
            tint = _times(tint, texel) if side > 0 else tint
            continue
        choice, way = choice / reflected, _step(way, normal, 2 * cosine)
        tint = _times(tint, texel) if shape.finish == MIRROR else tint
        if _dot(way, outward) * side < 0:  # a smooth normal sent it into the face
            way = _step(way, outward, -2 * _dot(way, outward))
    return 0.0, 0.0, 0.0


@compiled
def _fresnel(cosine: float, ratio: float) -> tuple[float, float]:
    """The share that is reflected, and the cosine of the refracted ray."""
    inner = math.sqrt(max(1 - ratio**2 * (1 - cosine**2), 0))
    s = (ratio * cosine - inner) / (ratio * cosine + inner)
    p = (ratio * inner - cosine) / (ratio * inner + cosine)
    return (s * s + p * p) / 2, inner


@compiled
def _normals(shape: Any, point: Vector, s: float, t: float) -> tuple[Vector, Vector]:
    """The geometric normal and the shading normal, both outwards."""
    if shape.radius:
        outward = _unit(_step(point, shape.corner, -1.0))
        return outward, outward
    mix = _step(_scaled(shape.normals[0], 1 - s - t), shape.normals[1], s)
    return _unit(_cross(shape.u, shape.v)), _unit(_step(mix, shape.normals[2], t))


@compiled
def _light(world: World, point: Vector, normal: Vector, spot: tuple[float, float]) -> Vector:
    """What a white diffuse surface sends back."""
    total = _scaled(world.ambient, 1.0)
    for sun in world.suns:
        total = _step(total, sun[1], _lambert(world, point, normal, _unit(sun[0]), math.inf))
    for panel in world.panels:
        offset = _step(_step(_step(panel[0], panel[1], spot[0]), panel[2], spot[1]), point, -1.0)
        way, squared = _unit(offset), _dot(offset, offset)
        solid_angle = max(-_dot(way, _cross(panel[1], panel[2])), 0) / squared
        share = _lambert(world, point, normal, way, math.sqrt(squared))
        total = _step(total, panel[3], solid_angle * share)
    return total


@compiled
def _lambert(world: World, point: Vector, normal: Vector, way: Vector, reach: float) -> float:
    """The cosine over π, times what the shapes within reach let through."""
    share = max(_dot(normal, way), 0) / math.pi
    while share > 0:
        index, distance, s, t = _first_hit(world, point, way, reach)
        if index < 0:
            break
        share *= 1 - _texel(world, world.shapes[index], s, t)[3]
        point, reach = _step(point, way, distance), reach - distance
    return share


@compiled
def _sky(image: Singles, way: Vector) -> Vector:
    height, width, _ = image.shape
    row = min(int(height * math.acos(min(max(way[1], -1), 1)) / math.pi), height - 1)
    column = int(width * (0.5 - math.atan2(way[0], way[2]) / math.tau)) % width
    return _scaled(image[row, column], 1.0)


@compiled
def _texel(world: World, shape: Any, s: float, t: float) -> tuple[float, ...]:
    row, column = _place(shape, 1, shape.height, s, t), _place(shape, 0, shape.width, s, t)
    texel = world.texels[shape.start + row * shape.width + column]
    return texel[0], texel[1], texel[2], texel[3]


@compiled
def _place(shape: Any, axis: int, size: int, s: float, t: float) -> int:
    at = math.floor(size * _dot(shape.uv[:, axis], (1 - s - t, s, t)))
    return at % size if shape.repeats else min(max(at, 0), size - 1)


@compiled
def _first_hit(
    world: World, origin: Vector, way: Vector, reach: float
) -> tuple[int, float, float, float]:
    """The shape or −1, the distance, and the place on a triangle along its u and v."""
    hit, at, inverse = (-1, reach, 0.0, 0.0), 0, (1 / way[0], 1 / way[1], 1 / way[2])
    while at < len(world.nodes):
        node, enter, leave = world.nodes[at], 0.0, hit[1]
        for k in range(3):
            a = (node.box[0, k] - origin[k]) * inverse[k]
            b = (node.box[1, k] - origin[k]) * inverse[k]
            enter, leave = max(enter, min(a, b)), min(leave, max(a, b))
        if enter > leave:
            at = node.skip
            continue
        at += 1
        for index in range(node.first, node.end):
            distance, s, t = _meet(world.shapes[index], origin, way)
            if s >= 0 and t >= 0 and s + t <= 1 and NEAREST < distance < hit[1]:
                hit = (index, distance, s, t)
    return hit


@compiled
def _meet(shape: Any, origin: Vector, way: Vector) -> tuple[float, float, float]:
    offset = _step(origin, shape.corner, -1.0)
    if shape.radius:
        middle, aside = -_dot(offset, way), _cross(offset, way)
        half = np.sqrt(shape.radius**2 - _dot(aside, aside))  # NaN for a miss
        return middle - half if middle - half > NEAREST else middle + half, 0.0, 0.0
    p, q = _cross(way, shape.v), _cross(offset, shape.u)
    scale = 1 / _dot(shape.u, p)
    return _dot(shape.v, q) * scale, _dot(offset, p) * scale, _dot(way, q) * scale


@compiled
def _unit(a: Vector) -> Vector:
    return _scaled(a, 1 / math.sqrt(_dot(a, a)))


@compiled
def _scaled(a: Vector, times: float) -> Vector:
    return a[0] * times, a[1] * times, a[2] * times


@compiled
def _times(a: Vector, b: Vector) -> Vector:
    return a[0] * b[0], a[1] * b[1], a[2] * b[2]


@compiled
def _step(a: Vector, b: Vector, times: float) -> Vector:
    return a[0] + times * b[0], a[1] + times * b[1], a[2] + times * b[2]


@compiled
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@compiled
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]

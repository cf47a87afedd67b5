"""The truth at some random pixels, by brute force: up to 131,072 point rays in each.

This is a plain ray tracer in double precision, and shares no kernel with the product.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numba import njit
from numpy.typing import NDArray

from experiments.harness.measure import psnr
from experiments.peers.plain import Subject
from experiments.peers.subjects import subject_of
from raytrace import Scene
from raytrace.arrays import Floats, Ints, Records, Singles
from raytrace.workers import thread_count

Vector: TypeAlias = Any  # three floats: a tuple or an array

PLANE_RADIUS = 1e7  # in repeats; the gap to the horizon is about 1e-5 pixel
PILOT_SIDE, PILOTS = 8, 4
NOISE_AIM = 4e-4  # in one pixel
LEAF = 4
NEAREST = 1e-6  # a hit closer than this is the surface that the ray left

NODE = np.dtype([("box", "f8", (2, 3)), ("first", "i8"), ("end", "i8"), ("skip", "i8")])
TRIANGLE = np.dtype(
    [(name, "f8", (3,)) for name in ("corner", "u", "v")]
    + [("uv", "f8", (3, 2))]
    + [(name, "i8") for name in ("start", "height", "width", "repeats", "lit")]
)

compiled = njit(nogil=True, cache=True, error_model="numpy", _nrt=False)


class Truth(NamedTuple):
    rows: Ints
    columns: Ints
    colours: Floats  # (n, 3)
    floor_db: float  # what a perfect image would score, given the noise in `colours`

    def score(self, image: NDArray[Any]) -> float:
        """The PSNR of linear RGB, as floats or as 8-bit values."""
        full = 255 if image.dtype == np.uint8 else 1
        return psnr(image[self.rows, self.columns] / full, self.colours)


class World(NamedTuple):
    nodes: Records  # boxes, depth first; a ray that misses one goes on at its `skip`
    triangles: Records
    texels: Singles  # every sheet's image, end to end
    eye: Floats
    rays: Floats
    background: Floats
    ambient: Floats
    to_sun: Floats
    irradiance: Floats


def sample_truth(scene: Scene, quick: bool) -> Truth:
    """Average two jittered grids in each chosen pixel. Their difference gives the noise.

    The grids are finer where some coarse pilot grids, which are then dropped, disagree.
    """
    count, sides = (300, (16, 96)) if quick else (4000, (32, 256))
    subject = subject_of(scene, Path(), [PLANE_RADIUS])
    world, rng, (width, height) = _world(subject), np.random.default_rng(0), subject.size
    rows, columns = np.divmod(rng.choice(width * height, count, replace=False), width)

    def estimate(side: Ints) -> Floats:
        jobs = np.column_stack([columns, rows, side, rng.integers(2**32, size=count)])
        colours, cuts = np.zeros((count, 3)), range(32, count, 32)
        with ThreadPoolExecutor(thread_count(None)) as pool:
            parts = np.split(jobs, cuts), np.split(colours, cuts)
            list(pool.map(lambda job, out: _average(world, job, out), *parts))
        return colours

    pilots = [estimate(np.full(count, PILOT_SIDE)) for _ in range(PILOTS)]
    noise = np.std(pilots, axis=0, ddof=1).mean(axis=1)
    side = (PILOT_SIDE * (noise / NOISE_AIM) ** 0.75).clip(*sides).astype(int)
    first, second = estimate(side), estimate(side)
    mean = (first + second) / 2
    return Truth(rows, columns, mean, psnr(first, mean))


def _world(subject: Subject) -> World:
    records: list[tuple[Any, ...]] = []
    start = 0
    for sheet in subject.sheets:
        look = (start, *sheet.image.shape[:2], sheet.repeats, sheet.lit)
        pairs = zip(sheet.corners, sheet.uv, strict=True)
        records += [(a, b - a, c - a, uv, *look) for (a, b, c), uv in pairs]
        start += sheet.image.size // 3
    nodes, order = _hierarchy(np.concatenate([sheet.corners for sheet in subject.sheets]))
    texels = np.concatenate([sheet.image.reshape(-1, 3) for sheet in subject.sheets])
    light = subject.background, subject.ambient, subject.to_sun, subject.irradiance
    triangles = np.array(records, TRIANGLE)[order]
    return World(nodes, triangles, texels, subject.eye, subject.rays(), *light)


def _hierarchy(corners: Floats) -> tuple[Records, list[int]]:
    """Boxes in boxes, and the order in which their leaves hold the triangles."""
    nodes: list[Any] = []
    order: list[int] = []

    def add(members: Ints) -> None:
        own, index, first = corners[members], len(nodes), len(order)
        box = np.array([own.min(axis=(0, 1)) - NEAREST, own.max(axis=(0, 1)) + NEAREST])
        nodes.append(None)
        if len(members) <= LEAF:
            order.extend(members)
        else:  # set long triangles apart, or else halve them along the longest axis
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
def _average(world: World, jobs: Ints, colours: Floats) -> None:
    rays = world.rays
    for k in range(len(jobs)):
        column, row, side, seed = jobs[k, 0], jobs[k, 1], jobs[k, 2], jobs[k, 3]
        np.random.seed(seed)  # noqa: NPY002 (numba's generator, one for each thread)
        for cell in range(side * side):
            x = column + (cell % side + np.random.random()) / side  # noqa: NPY002
            y = row + (cell // side + np.random.random()) / side  # noqa: NPY002
            at = (x, y, 1.0)
            way = (_dot(rays[0], at), _dot(rays[1], at), _dot(rays[2], at))
            _add_radiance(world, way, 1 / side**2, colours[k])


@compiled
def _add_radiance(world: World, way: Vector, weight: float, colour: Floats) -> None:
    eye = (world.eye[0], world.eye[1], world.eye[2])
    index, distance, s, t = _first_hit(world, eye, way)
    if index < 0:
        for c in range(3):
            colour[c] += weight * world.background[c]
        return
    face = world.triangles[index]
    texel = face.start + _texel(face, 1, face.height, s, t) * face.width
    texel += _texel(face, 0, face.width, s, t)

    # The sun must be on the side that is seen, with nothing in its way.
    normal, to_sun = _cross(face.u, face.v), (world.to_sun[0], world.to_sun[1], world.to_sun[2])
    cosine = _dot(normal, to_sun) / math.sqrt(_dot(normal, normal)) * -np.sign(_dot(normal, way))
    point = _step(eye, way, distance)
    sunny = face.lit and cosine > 0 and _first_hit(world, point, to_sun)[0] < 0
    for c in range(3):
        direct = world.irradiance[c] * cosine / math.pi if sunny else 0.0
        light = world.ambient[c] + direct if face.lit else 1.0
        colour[c] += weight * world.texels[texel, c] * light


@compiled
def _texel(face: Any, axis: int, size: int, s: float, t: float) -> int:
    at = math.floor(size * _dot(face.uv[:, axis], (1 - s - t, s, t)))
    return at % size if face.repeats else min(max(at, 0), size - 1)


@compiled
def _first_hit(world: World, origin: Vector, way: Vector) -> tuple[int, float, float, float]:
    """The triangle or −1, the distance, and the place on the triangle along its u and v."""
    hit, at, inverse = (-1, math.inf, 0.0, 0.0), 0, (1 / way[0], 1 / way[1], 1 / way[2])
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
            face = world.triangles[index]
            offset = _step(origin, face.corner, -1.0)
            p, q = _cross(way, face.v), _cross(offset, face.u)
            scale = 1 / _dot(face.u, p)
            s, t, distance = _dot(offset, p) * scale, _dot(way, q) * scale, _dot(face.v, q) * scale
            if s >= 0 and t >= 0 and s + t <= 1 and NEAREST < distance < hit[1]:
                hit = (index, distance, s, t)
    return hit


@compiled
def _step(a: Vector, b: Vector, times: float) -> Vector:
    return a[0] + times * b[0], a[1] + times * b[1], a[2] + times * b[2]


@compiled
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@compiled
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]

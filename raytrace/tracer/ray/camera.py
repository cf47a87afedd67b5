"""The first rays: from a view, through a thin lens, at a time while the shutter is open."""

import math

import numpy as np

from raytrace.arrays import Record, Records
from raytrace.camera.projection import Projection
from raytrace.compiler.elementary import cos_sin
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import Lanes, absolute, bits, floor, pack, sqrt, trailing_zeros, where
from raytrace.compiler.triples import crosses, dots, get, like, put
from raytrace.geometry.directions import rotated
from raytrace.geometry.vectors import Vector, vector
from raytrace.scene.motion import Motion
from raytrace.tracer.geometry import MOTION_FIELDS
from raytrace.tracer.ray.motion import velocity_at
from raytrace.tracer.ray.packets import DEAD, MISS, Rays, Sample
from raytrace.tracer.ray.scattering import renew
from raytrace.tracer.views import View
from raytrace.tracer.world import World

FAR = 1e4  # times the focus distance: where the sky is taken to be, to measure its blur

CAMERA = np.dtype(
    [
        *MOTION_FIELDS,
        ("axes", "f8", (3, 4)),  # right, down and ahead
        ("aperture_radius", "f8"),
        ("focus_distance", "f8"),
        ("shutter", "f8"),  # 0 if nothing moves
        ("moves", "i8"),
    ]
)
Camera = Record


def pack_camera(projection: Projection, motion: Motion | None, shutter: float) -> Records:
    """An array of one `CAMERA`."""
    camera = np.zeros(1, CAMERA)
    camera["axes"][0, :, :3], camera["shutter"] = projection.axes, shutter
    camera["aperture_radius"] = projection.aperture_radius
    camera["focus_distance"] = projection.focus_distance
    if motion and shutter:
        camera["moves"] = True
        for name, *_ in MOTION_FIELDS:
            camera[name][0, :3] = getattr(motion, name)
    return camera


@inline
def _column(view: View, column: int) -> Vector:
    return pack((view.target[0, column], view.target[1, column], view.target[2, column], 0))


@inline
def launch(camera: Camera, view: View, sample: Sample, rays: Rays) -> None:
    """Fill in a sample's rays, and clear its result."""
    per_x, per_y, x = _column(view, 0), _column(view, 1), get(sample.within[0])
    corner = per_x * sample.corner[0] + per_y * sample.corner[1] + _column(view, 2)
    target, zero = corner + x * per_x + get(sample.within[1]) * per_y, like(x, 0 * corner)
    origin, way, dodx, dody, dddx, dddy = zero, target, zero, zero, zero + per_x, zero + per_y
    if view.apex[3] == 0:  # orthographic
        origin, way, dodx, dody, dddx, dddy = (
            target,
            zero - vector(view.apex),
            dddx,
            dddy,
            zero,
            zero,
        )
    if camera.aperture_radius:
        cosine, sine = cos_sin(get(sample.lens[1]))
        origin = cosine * vector(camera.axes, 0) + sine * vector(camera.axes, 1)
        origin *= sqrt(get(sample.lens[0])) * camera.aperture_radius
        way -= origin * (dots(way, vector(camera.axes, 2)) * (1 / camera.focus_distance))
    scale = 1 / sqrt(dots(way, way))
    way *= scale
    put(rays.origin, origin)
    put(rays.direction, way)
    put(rays.dodx, dodx)
    put(rays.dody, dody)
    put(rays.dddx, (dddx - way * dots(dddx, way)) * scale)
    put(rays.dddy, (dddy - way * dots(dddy, way)) * scale)

    time = (get(sample.time) - 0.5) * camera.shutter
    put(sample.time, time)
    if camera.moves:
        for field in rays.origin, rays.direction, rays.dodx, rays.dody, rays.dddx, rays.dddy:
            put(field, rotated(get(field), vector(camera.spin), time))
        put(rays.origin, get(rays.origin) + time * vector(camera.velocity))
    renew(rays)
    put(rays.weight, get(sample.weight))
    put(rays.distance, where(get(sample.weight) > 0, like(x, np.inf), DEAD))
    put(sample.radiance, 0.0)
    put(sample.alpha, 0.0)
    put(sample.shadowing, 1.0)
    sample.work = 0


@inline
def widen_cells(world: World, camera: Camera, rays: Rays, sample: Sample) -> None:
    """Let blurred samples share larger cells, up to the whole pixel.

    A texture is then integrated across the pixel, and the samples are left to cover the lens and
    the shutter. Cells double until they are as wide as the gaps between those samples' images.
    """
    hit, distance, way = get(rays.face) > MISS, get(rays.distance), get(rays.direction)
    distance = where(hit, distance, FAR * camera.focus_distance)
    across, eye = get(rays.dodx) + get(rays.dddx) * distance, vector(world.uniforms[0].eye)
    point, per_pixel = get(rays.origin) + way * distance, 1 / dots(across, across)
    radius = 1 - dots(point, vector(camera.axes, 2)) * (1 / camera.focus_distance)
    radius = absolute(radius) * camera.aperture_radius * sqrt(per_pixel)
    velocity, pending = -velocity_at(camera, eye, point), bits(hit) if camera.shutter else 0
    while pending:
        number = rays.material[trailing_zeros(pending)]
        own = hit & (get(rays.material) == number)
        velocity += where(own, velocity_at(world.materials[number], eye, point), 0.0)
        pending &= ~bits(own)
    velocity = crosses(velocity, way)
    streak = sqrt(dots(velocity, velocity) * per_pixel) * camera.shutter
    for axis in range(2):
        cell = get(sample.cell[axis])
        while True:
            fine = (cell * cell * math.sqrt(sample.count) < radius) | (
                cell * cell * cell * sample.count < 0.5 * streak
            )
            if not bits(fine & (cell < 1)):
                break
            cell = where(fine & (cell < 1), 2 * cell, cell)
        put_cell(sample, axis, cell)


@inline
def put_cell(sample: Sample, axis: int, size: Lanes) -> None:
    within = get(sample.within[axis])
    put(sample.cell[axis], size)
    put(sample.offset[axis], (floor(within / size) + 0.5) * size - within)

"""What the ray through each pixel's centre meets first, for the passes."""

import numpy as np

from raytrace.arrays import Records
from raytrace.camera.projection import Projection
from raytrace.compiler.jit import inline, kernel
from raytrace.compiler.lanes import bits, pack, trailing_zeros
from raytrace.compiler.references import refer
from raytrace.compiler.triples import get, lanes_in, put
from raytrace.film.canvas import Tile, divide
from raytrace.film.passes import empty_centres
from raytrace.scene.stage import Stage
from raytrace.shading.latlong import globe_points
from raytrace.tracer.geometry import TRIANGLE
from raytrace.tracer.ray.batches import borrow_workspace
from raytrace.tracer.ray.camera import launch, pack_camera
from raytrace.tracer.ray.flats import forget_flats
from raytrace.tracer.ray.hits import describe_hits
from raytrace.tracer.ray.intersection import SIGHT, opacity_at
from raytrace.tracer.ray.packets import MISS, PACKET, Rays, Sample, Samples, Scratch
from raytrace.tracer.ray.scattering import go_on
from raytrace.tracer.ray.traversal import cast
from raytrace.tracer.ray.trees import Forest, still_forest
from raytrace.tracer.surface import image_axes, locate
from raytrace.tracer.views import Views, camera_views
from raytrace.tracer.world import World, corner_of
from raytrace.workers import run_in_order

SOLID = 0.5  # a surface counts where it is at least this opaque


def trace_centres(
    world: World, stage: Stage, projection: Projection, size: tuple[int, int], threads: int
) -> Records:
    """A `CENTRE` for each pixel, at time 0 and through the middle of the lens, in float64."""
    centres, tiles, forest = empty_centres(size), divide(*size, 64), stage.derive(still_forest)
    views_of = camera_views(projection, tiles, 0.0)
    camera = pack_camera(projection._replace(aperture_radius=0.0), None, 0.0)

    def fill(tile: Tile) -> None:
        with borrow_workspace(np.float64) as (samples, scratch):
            corner = tile.left, tile.top
            _fill(world, forest, camera, views_of(tile), samples[:PACKET], scratch, corner, centres)

    list(run_in_order(fill, tiles, threads))
    return centres


@kernel
def _fill(
    world: World,
    forest: Forest,
    cameras: Records,
    views: Views,
    samples: Samples,
    scratch: Scratch,
    corner: tuple[int, int],
    centres: Records,
) -> None:
    """A packet is a block of 8 × 8 pixels, and a record is a row of it."""
    world, forest, scratch = refer(world), refer(forest), refer(scratch)
    packet, columns = scratch.packets[0], pack((0.5, 1.5, 2.5, 3.5, 4.5, 5.5, 6.5, 7.5))
    forget_flats(scratch)
    for view in views:
        left, top, right, bottom = view.box
        for y in range(int(top), int(bottom), PACKET):
            for x in range(int(left), int(right), 8):
                rows = min(int(bottom) - y, PACKET)
                for row, sample in enumerate(samples[:rows]):
                    sample.corner[0], sample.corner[1] = x, y + row
                    put(sample.within[0], columns)
                    put(sample.within[1], 0.5)
                    put(sample.weight, right - x - columns)
                    launch(cameras[0], view, sample, packet[row])
                live = (1 << rows) - 1
                while live:
                    cast(world, forest, packet, live, samples, scratch, SIGHT)
                    for row in range(rows):
                        if live >> row & 1:
                            pixels = centres[corner[1] + y + row, corner[0] + x :]
                            done = _note(world, packet[row], samples[row], scratch, pixels)
                            live ^= done << row


@inline
def _note(world: World, rays: Rays, sample: Sample, scratch: Scratch, pixels: Records) -> bool:
    """Note the hits that are solid, and send the other rays on. Give whether none goes on."""
    at = scratch.hits[0]
    describe_hits(world, rays, sample, at, scratch)
    pending, onward = bits((get(rays.distance) > 0) & (get(rays.face) > MISS)), 0
    while pending:
        lane, pending = trailing_zeros(pending), pending & pending - 1
        face, pixel, point = world.faces[rays.face[lane]], pixels[lane], get(at.point)
        material, corner = world.materials[face.material], corner_of(world, face)
        if material.translucent and opacity_at(world, face, point)[lane] < SOLID:
            rays.start_rank[lane], onward = material.first_rank, onward | 1 << lane
            continue
        pixel.id = material.id
        for axis in range(3):
            pixel.position[axis] = at.point[axis, lane] + world.uniforms[0].eye[axis]
            pixel.normal[axis] = at.smooth[axis, lane]
        if material.is_sphere:
            outwards = get(at.facing) * (1.0 if at.front >> lane & 1 else -1.0)
            across, down = globe_points(outwards)
            pixel.uv[0], pixel.uv[1] = across[lane], 1 - down[lane]
            continue
        each_s, each_t = locate(face, corner, point)
        s, t = each_s[lane], each_t[lane]
        first, along_u, along_v = image_axes(world.coordinates, face, 0)
        st = first + along_u * s + along_v * t
        pixel.uv[0], pixel.uv[1] = st[0], 1 - st[1]
        if face.shape == TRIANGLE:
            pixel.face, weights = max(face.number, ~face.number), pixel.barycentric
            weights[0], weights[1], weights[2] = (
                (1 - s - t, s, t) if face.number >= 0 else (1 - s - t, t, s)
            )
    go_on(rays, lanes_in(onward))
    return onward == 0

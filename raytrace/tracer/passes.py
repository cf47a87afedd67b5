"""Depth, id, normal and uv: what the ray through each pixel's centre meets first."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raytrace.arrays import Record, Records
from raytrace.compiler.jit import inline, kernel
from raytrace.compiler.lanes import local_array, store
from raytrace.film.canvas import Tile, divide
from raytrace.geometry.vectors import vector
from raytrace.scene.cameras import Projection
from raytrace.texture.fragments import NO_TEXTURE
from raytrace.tracer.beam.beam import beam_of, camera_ray
from raytrace.tracer.ray.casting import MISS, next_hit, no_hit
from raytrace.tracer.ray.differentials import DIFFERENTIAL, INTERACTION, touch
from raytrace.tracer.ray.supersample import texel_under
from raytrace.tracer.views import camera_views
from raytrace.tracer.world import World
from raytrace.workers import run_in_order

SOLID = 0.5  # a surface counts where it is at least this opaque

_PIXEL = np.dtype([("depth", "f4"), ("id", "i4"), ("normal", "f4", (3,)), ("uv", "f4", (2,))])


def render_passes(
    world: World,
    projection: Projection,
    size: tuple[int, int],
    names: Sequence[str],
    threads: int | None,
) -> dict[str, NDArray[Any]]:
    pixels = np.zeros(size[::-1], _PIXEL)
    pixels["depth"], pixels["id"] = np.inf, -1

    tiles = divide(*size, 64)
    views_of = camera_views(projection, tiles, 0.0)

    def fill(tile: Tile) -> None:
        _fill(world, views_of(tile), tile.left, tile.top, pixels)

    list(run_in_order(fill, tiles, threads))
    return {name: pixels[name].copy() for name in names}


@kernel
def _fill(world: World, views: Records, left: int, top: int, pixels: Records) -> None:
    for index in range(len(views)):
        view = views[index]
        for y in range(int(view.box[1]), int(view.box[3])):
            for x in range(int(view.box[0]), int(view.box[2])):
                _look(world, view, x + 0.5, y + 0.5, pixels[top + y, left + x])


@inline
def _look(world: World, view: Record, x: float, y: float, pixel: Record) -> None:
    differential, interaction = local_array(1, DIFFERENTIAL)[0], local_array(1, INTERACTION)[0]
    origin, direction = camera_ray(beam_of(view), x, y)
    store(differential.origins, 0, origin)
    store(differential.directions, 0, direction)
    hit = no_hit(0.0)
    for _ in range(256):
        hit = next_hit(world, origin, direction, hit, np.inf, False)
        if hit.face == MISS:
            return
        face = world.faces[hit.face]
        material = world.materials[face.material]
        touch(world, face, differential, hit.distance, 1, interaction)
        coordinates, opacity = vector(interaction.coordinates), interaction.colour[3]
        if material.translucent and material.texture != NO_TEXTURE:
            pyramid = world.table[material.texture, 0, 0]
            opacity *= texel_under(pyramid, coordinates[0], coordinates[1])[3]
        if opacity >= SOLID:
            pixel.depth, pixel.id = hit.distance, material.id
            pixel.uv[0], pixel.uv[1] = coordinates[0], 1 - coordinates[1]
            for axis in range(3):
                pixel.normal[axis] = interaction.normals[0, axis]
            return

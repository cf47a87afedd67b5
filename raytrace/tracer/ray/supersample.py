"""`method = "supersample"`: the baseline of stratified point rays."""

import math

import numpy as np

from raytrace.arrays import Floats, Record, Records
from raytrace.compiler.jit import inline, kernel
from raytrace.compiler.lanes import Lanes, pack
from raytrace.film.canvas import Canvas, Finish, Tile, new_block
from raytrace.film.deposit import deposit
from raytrace.film.filters import Stencil
from raytrace.geometry.vectors import vector
from raytrace.scene.cameras import Projection
from raytrace.texture.fragments import NO_TEXTURE
from raytrace.texture.pyramid import CLAMP, texel_at
from raytrace.tracer.beam.exact import Batch, new_batch
from raytrace.tracer.ray.lookups import Sample
from raytrace.tracer.ray.paths import MOST_TERMS, trace
from raytrace.tracer.shading import all_lights
from raytrace.tracer.views import camera_views
from raytrace.tracer.world import World
from raytrace.workers import run_in_order


def render_supersampled(
    world: World,
    projection: Projection,
    stencil: Stencil,
    samples: int,
    size: tuple[int, int],
    finish: Finish,
    threads: int,
    progress: bool,
) -> Canvas:
    """Each pixel is divided by the sum of its rays' weights."""
    canvas, totals = Canvas(size, stencil.taps), Canvas(size, stencil.taps)
    tiles = canvas.tiles(32)
    views_of = camera_views(projection, tiles, stencil.margin)

    def work(tile: Tile) -> Floats:
        batch, blocks = new_batch(MOST_TERMS), np.stack([new_block(tile, stencil.taps)] * 2)
        views, seed = views_of(tile), tile.top << 40 | tile.left << 20
        _supersample(world, views, samples, seed, stencil.weights, batch, *blocks)
        return blocks

    for tile, blocks in zip(tiles, run_in_order(work, tiles, threads, progress), strict=True):
        for target, block in zip((canvas, totals), blocks, strict=True):
            target.add_middle(tile, block)
            target.add_rim(tile, block)
    canvas.divide_by(totals, finish)
    return canvas


@kernel
def _supersample(
    world: World,
    views: Records,
    samples: int,
    seed: int,
    weights: Floats,
    batch: Batch,
    block: Floats,
    totals: Floats,
) -> None:
    """Add `samples` rays from each square to a block. `totals` gets the filter's weights alone.

    A square is divided into rows, and each row into its share of cells with one ray in each.
    """
    rows, zero = round(math.sqrt(samples)), pack((0, 0, 0, 0))
    state = np.uint64(seed)
    for index in range(len(views)):
        view = views[index]
        for top in range(int(view.box[1]), int(view.box[3])):
            for left in range(int(view.box[0]), int(view.box[2])):
                for row in range(rows):
                    first = row * samples // rows
                    cells = (row + 1) * samples // rows - first
                    for cell in range(cells):
                        state, across, down = _jitter(state)
                        x = left + (cell + across) / cells
                        y = top + (first + down * cells) / samples
                        colour = _colour_at(world, view, x, y, batch)
                        deposit(weights, block, x, y, colour, zero, zero)
                        deposit(weights, totals, x, y, zero + 1, zero, zero)


@inline
def _colour_at(world: World, view: Record, x: float, y: float, batch: Batch) -> Lanes:
    sample, colour = Sample(x, y, 0.0, all_lights(world)), pack((0, 0, 0, 0))
    for term in range(trace(_point_texel, world, view, sample, batch, 0).count):
        colour += vector(batch.fragments[term].gain) * _point_texel(world, batch, term, sample)
    return colour


@inline
def _jitter(state: np.uint64) -> tuple[np.uint64, float, float]:
    """A step of the SplitMix64 generator, as two numbers between 0 and 1."""
    state += np.uint64(0x9E3779B97F4A7C15)
    mixed = (state ^ state >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ mixed >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    mixed ^= mixed >> np.uint64(31)
    low, high = np.uint32(mixed), np.uint32(mixed >> np.uint64(32))
    return state, (low + 0.5) / 2**32, (high + 0.5) / 2**32


@inline
def _point_texel(world: World, batch: Batch, index: int, sample: Sample) -> Lanes:
    """The `look_up` of a ray with no footprint."""
    mapping = batch.mappings[index]
    if mapping.texture == NO_TEXTURE:
        return pack((1, 1, 1, 1))
    pyramid = world.table[mapping.texture, 0, 0]
    return texel_under(pyramid, mapping.matrix[0, 2], mapping.matrix[1, 2])


@inline
def texel_under(pyramid: Record, s: float, t: float) -> Lanes:
    """The finest level's colour at a point of the image's unit square, or beyond it."""
    s = min(max(s, 0.0), 1.0) if pyramid.wrap_u == CLAMP else s
    t = min(max(t, 0.0), 1.0) if pyramid.wrap_v == CLAMP else t
    u, v = s * pyramid.width[0], t * pyramid.height[0]
    if not pyramid.interpolates:
        return texel_at(pyramid, 0, u, v)
    colour = pack((0, 0, 0, 0))
    for at_u in (np.floor(u - 0.5) + 0.5, np.floor(u - 0.5) + 1.5):
        for at_v in (np.floor(v - 0.5) + 0.5, np.floor(v - 0.5) + 1.5):
            colour += texel_at(pyramid, 0, at_u, at_v) * ((1 - abs(u - at_u)) * (1 - abs(v - at_v)))
    return colour

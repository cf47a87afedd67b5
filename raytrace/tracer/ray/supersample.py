"""`method = "supersample"`: the baseline of stratified point rays."""

import math

import numpy as np

from raytrace.arrays import Floats, Ints
from raytrace.compiler.jit import inline, kernel
from raytrace.compiler.lanes import pack
from raytrace.compiler.triples import put
from raytrace.film.canvas import Tile, new_block
from raytrace.film.deposit import deposit
from raytrace.film.filters import Stencil
from raytrace.tracer.ray.batches import RayTracer, borrow_workspace
from raytrace.tracer.ray.packets import Sample, Samples
from raytrace.tracer.views import Views

POINT_LIKE = 4096  # segments along a light: so many that each is as good as a point


def supersample(
    tracer: RayTracer, views: Views, stencil: Stencil, count: int, tile: Tile
) -> Floats:
    """Two blocks: the sum of `count` rays from each square, and that of their weights alone."""
    blocks = np.stack([new_block(tile, stencil.taps)] * 2)
    place = np.array([0, 0, tile.top << 40 | tile.left << 20])
    with borrow_workspace(tracer.real) as (room, scratch):
        while place[0] < len(views):
            samples = room[: _draw(views, count, place, room)]
            tracer(views, samples, scratch)
            _deposit(samples, stencil.weights, *blocks)

    # What the lens cannot see is empty, but still has its weight in the pixels beside it.
    unseen = np.full((tile.height, tile.width, 1), count)
    for left, top, right, bottom in views["box"].astype(int):
        unseen[top:bottom, left:right] = 0
    if unseen.any():
        for (j, i), weight in np.ndenumerate(stencil.cell_weights().sum(axis=0)):
            blocks[1, j : j + tile.height, i : i + tile.width] += weight * unseen
    return blocks


@kernel
def _draw(views: Views, count: int, place: Ints, samples: Samples) -> int:
    """Fill records, and give their number. `place` is a view, a ray of it and a random state.

    A square is divided into rows, and each row into its share of cells with one ray in each.
    """
    rows = round(math.sqrt(count))
    for used, sample in enumerate(samples):
        if place[0] == len(views):
            return used
        left, top, right, bottom = views[place[0]].box
        width, rays = int(right - left), int((right - left) * (bottom - top)) * count
        sample.seen_in, sample.count, sample.corner[0], sample.corner[1] = place[0], 0, left, top
        sample.segments, sample.unshadowed = POINT_LIKE, False
        for axis in range(2):
            put(sample.cell[axis], 0.0)
            put(sample.offset[axis], 0.0)
        for lane in range(8):
            square, index = divmod(min(place[1] + lane, rays - 1), count)
            row = ((index + 1) * rows - 1) // count
            first = row * count // rows
            cells = (row + 1) * count // rows - first
            across, down = _random(place), _random(place)
            sample.within[0, lane] = square % width + (index - first + across) / cells
            sample.within[1, lane] = square // width + (first + down * cells) / count
            sample.weight[lane] = place[1] + lane < rays
            _scatter(sample, lane, place)
        place[1] += 8
        if place[1] >= rays:
            place[0], place[1] = place[0] + 1, 0
    return len(samples)


@inline
def _scatter(sample: Sample, lane: int, place: Ints) -> None:
    """The other dimensions are not stratified."""
    for axis in range(2):
        sample.spot[axis, lane], sample.lens[axis, lane] = _random(place), _random(place)
    sample.time[lane], sample.luck[lane] = _random(place), _random(place)


@inline
def _random(place: Ints) -> float:
    """A step of SplitMix64 (Steele et al. 2014), as a number that float32 keeps inside a square."""
    place[2] += -0x61C8864680B583EB
    mixed = np.uint64(place[2])
    mixed = (mixed ^ mixed >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ mixed >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return ((mixed >> np.uint64(48)) + 0.5) / 2**16


@kernel
def _deposit(samples: Samples, weights: Floats, block: Floats, totals: Floats) -> None:
    zero = pack((0, 0, 0, 0))
    for sample in samples:
        colours = sample.radiance
        for lane in range(8):
            x = np.float64(sample.corner[0]) + sample.within[0, lane]
            y = np.float64(sample.corner[1]) + sample.within[1, lane]
            colour = pack(
                (colours[0, lane], colours[1, lane], colours[2, lane], sample.alpha[lane])
            )
            deposit(weights, block, x, y, colour, zero, zero)
            deposit(weights, totals, x, y, zero + sample.weight[lane], zero, zero)

"""Estimate some squares at one level each, and the variance of each estimate."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from raytrace.arrays import Floats, Ints, Singles
from raytrace.compiler.jit import inline, kernel
from raytrace.compiler.lanes import load, pack, store
from raytrace.compiler.triples import get, put
from raytrace.film.filters import Stencil, cell_moments
from raytrace.geometry.vectors import Vector, vector
from raytrace.tracer.ray.batches import BATCH, RayTracer, borrow_workspace
from raytrace.tracer.ray.packets import PACKET, Sample, Samples
from raytrace.tracer.ray.sequence import Squares, draw_samples, pattern_of
from raytrace.tracer.views import Views

JOB = 1 << 15  # samples that a thread takes at a time: a few milliseconds of work

# The two replicates fill each other's gaps, so their mean is better than their difference says: by
# this factor in variance. It would be 1 for pure noise, and 0.55 along an edge.
HALVES_GAIN = 0.8
UNSEEN_SHARE = 0.03  # about how far the lit share of what samples missed is from that of the rest

# Rows of a square's sums, each RGBA. Differences are between the two replicates.
_TOTAL, _DIFFERENCE, _SQUARED_DIFFERENCES, _DETAIL, _OPEN_TOTAL, _OPEN_DIFFERENCE, _WORK = range(7)


class Estimates(NamedTuple):
    means: Floats  # (n, 4), premultiplied
    variances: Floats  # (n, 2): of the colour, relative where that is over 1, and of alpha
    moments: Singles  # (n, stencil cells, 3, 4), as `deposit` takes them; no cells for the box
    costs: Floats  # of one sample: see `cast`


class Job(NamedTuple):
    level: int
    squares: Ints


def jobs_for(chosen: Ints, levels: Ints) -> Iterator[Job]:
    """Share out the squares, which stay in their order. The largest jobs come first."""
    for level in map(int, np.flatnonzero(np.bincount(levels))[::-1]):
        squares, count = chosen[levels == level], max(JOB >> level + 1, PACKET if level < 13 else 1)
        yield from (Job(level, squares[k : k + count]) for k in range(0, len(squares), count))


def estimate(
    tracer: RayTracer, views: Views, squares: Squares, stencil: Stencil, behind: Floats, job: Job
) -> Estimates:
    """`behind` is the colour that shows where alpha is 0, and a 0."""
    level, chosen = job
    pattern, count = pattern_of(level, tracer.dimensions), 2 << level
    cells = 0 if stencil.is_box else stencil.cells**2 * (1 + stencil.halved)
    sums, moments = np.zeros((len(chosen), 7, 4)), np.zeros((len(chosen), cells, 3, 4))
    records = len(chosen) * count // 8
    with borrow_workspace(tracer.real) as (room, scratch):
        for first in range(0, records, BATCH):
            samples = room[: records - first]
            draw_samples(squares, chosen, pattern, first, samples)
            tracer(views, samples, scratch)
            _add_up(samples, behind, pattern.grid, stencil.cells, stencil.halved, sums, moments)

    means = sums[:, _TOTAL] / count
    squared = (
        sums[:, _SQUARED_DIFFERENCES]
        if tracer.dimensions.pixel_alone
        else sums[:, _DIFFERENCE] ** 2
    )
    variances = squared * (HALVES_GAIN / count**2)
    if tracer.world.uniforms[0]["has_soft_light"]:
        drawn = np.flatnonzero(squares["has_exact"][chosen])
        exact = squares["exact"][chosen[drawn]]
        means[drawn], variances[drawn] = _by_ratio(exact, sums[drawn] / count)
    if cells:
        # A filter averages noise down. But each sample stands for a whole cell, across which the
        # filter slopes, so detail inside a cell is missed: about as much as lies between cells.
        noise_gain, slope_gain = stencil.squared_weights().sum(), stencil.squared_slope()
        variances = noise_gain * variances + slope_gain * sums[:, _DETAIL] / (6 * count**3)
        surplus = _surplus(pattern.grid, stencil.cells, stencil.halved)
        moments = moments / count - surplus[..., None] * means[:, None, None]
    shown = np.maximum(means[:, :3] + (1 - means[:, 3:]) * behind[:3], 1)
    colour = (variances[:, :3] / shown**2).mean(axis=1)
    return Estimates(
        means,
        np.stack([colour, variances[:, 3]], axis=1),
        moments.astype(np.float32),
        sums[:, _WORK, 0] / count,
    )


def _by_ratio(exact: Floats, sums: Floats) -> tuple[Floats, Floats]:
    """The exact unshadowed colour times the share that the samples find lit, and its variance.

    Edges and textures then stay exact, and so do light and umbra. Heitz et al. 2018.
    """
    in_the_open = sums[:, _OPEN_TOTAL]
    share = np.divide(
        sums[:, _TOTAL], in_the_open, out=np.ones_like(in_the_open), where=in_the_open != 0
    )
    share[:, 3] = 1
    variances = HALVES_GAIN * (sums[:, _DIFFERENCE] - share * sums[:, _OPEN_DIFFERENCE]) ** 2
    variances += (UNSEEN_SHARE * (exact - in_the_open)) ** 2
    variances[:, 3] = 0
    return exact * share, variances


@lru_cache(maxsize=128)
def _surplus(grid: tuple[int, int], cells: int, halved: bool) -> Floats:
    """By how much a grid's centres overstate those. Taking it off keeps a flat colour exact."""
    y, x = (np.mgrid[: grid[1], : grid[0]].reshape(2, -1) + 0.5) / [[grid[1]], [grid[0]]]
    owner = (
        (y > x).astype(int) if halved else (y * cells).astype(int) * cells + (x * cells).astype(int)
    )
    exact = cell_moments(cells, halved)
    sums = [np.bincount(owner, weights, len(exact)) for weights in (None, x, y)]
    return np.stack(sums, axis=1) / len(x) - exact


@kernel
def _add_up(
    samples: Samples,
    behind: Floats,
    grid: tuple[int, int],
    cells: int,
    halved: bool,
    sums: Floats,
    moments: Floats,
) -> None:
    """Add each record to its square's rows of `sums`, and to its `moments` if it has any."""
    for sample in samples:
        at = 28 * sample.square
        sums[sample.square, _WORK, 0] += sample.work
        if sample.unshadowed:
            both, difference = _sum_and_difference(sample, behind)
            _add(sums, at + 4 * _OPEN_TOTAL, both)
            _add(sums, at + 4 * _OPEN_DIFFERENCE, difference)
            put(sample.radiance, get(sample.radiance) * get(sample.shadowing))
        both, difference = _sum_and_difference(sample, behind)
        _add(sums, at + 4 * _TOTAL, both)
        _add(sums, at + 4 * _DIFFERENCE, difference)
        _add(sums, at + 4 * _SQUARED_DIFFERENCES, difference * difference)
        for lane in range(8 if moments.shape[1] else 0):
            x = (int(sample.within[0, lane] * grid[0]) + 0.5) / grid[0]
            y = (int(sample.within[1, lane] * grid[1]) + 0.5) / grid[1]
            cell = int(y > x) if halved else int(y * cells) * cells + int(x * cells)
            colour, place = _colour_of(sample, lane), 12 * (sample.square * moments.shape[1] + cell)
            _add(moments, place, colour)
            _add(moments, place + 4, colour * x)
            _add(moments, place + 8, colour * y)
            detail = colour - both * 0.125
            detail -= detail[3] * vector(behind)
            _add(sums, at + 4 * _DETAIL, detail * detail * 4)


@inline
def _sum_and_difference(sample: Sample, behind: Floats) -> tuple[Vector, Vector]:
    """Of a record's two replicates. The difference has the background behind it."""
    first, second = _colour_of(sample, 0), _colour_of(sample, 4)
    for lane in range(1, 4):
        first, second = first + _colour_of(sample, lane), second + _colour_of(sample, 4 + lane)
    return first + second, first - second - (first - second)[3] * vector(behind)


@inline
def _colour_of(sample: Sample, lane: int) -> Vector:
    colours = sample.radiance
    return pack((colours[0, lane], colours[1, lane], colours[2, lane], sample.alpha[lane]))


@inline
def _add(array: Floats, place: int, value: Vector) -> None:
    store(array, place, load(array, place, 4) + value)

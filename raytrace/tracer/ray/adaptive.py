"""Where clipping cannot serve, quarter a fragment until its corners see the same thing.

Each part that is left gets one ray, whose footprint is that part, so textures stay filtered.
"""

from typing import Any

import numpy as np

from raytrace.arrays import Record, Records
from raytrace.compiler.jit import inline, kernel, routine
from raytrace.compiler.lanes import Lanes, double, load, local_array, store
from raytrace.film.cells import put_fragment, put_square
from raytrace.geometry.polygon import above, bounds, fetch, left_of, split
from raytrace.texture.auto.integrate import integrate_auto
from raytrace.texture.fragments import FRAGMENT
from raytrace.tracer.beam.exact import BATCH, Batch
from raytrace.tracer.beam.pieces import DENSE, SKY
from raytrace.tracer.ray.lookups import PROBE, Sample
from raytrace.tracer.ray.paths import MOST_TERMS, trace
from raytrace.tracer.world import World

# The sides of parts, in pixels.
EDGE = 1 / 16  # the smallest, at an edge
FAR_EDGE = 1 / 8  # the same once a ray has branched, and everywhere among very many faces
BENT = 1 / 2  # the largest, once a ray goes on from the first surface

BUMP = 0.02  # a part is quartered if its centre differs from its corners' mean by more
_WAITING = 64


@kernel
def trace_deferred(
    world: World, views: Records, pieces: Records, deferred: Records, divide: bool, batch: Batch
) -> tuple[int, int]:
    """Fill a batch with terms. Give how many deferred fragments were done, and the terms' count."""
    waiting, count = local_array(_WAITING, FRAGMENT), 0
    for index in range(len(deferred)):
        if count >= BATCH:
            return index, count
        piece = pieces[deferred[index].mapping]
        view = views[views[piece.seen_in].root]
        waiting[0], top = deferred[index], 1
        while top and count + MOST_TERMS < len(batch.fragments):
            top -= 1
            part = waiting[top]
            left, high, right, low = bounds(load(part.x, 0, 8), load(part.y, 0, 8))
            size = max(right - left, low - high)
            may_divide = divide and top < _WAITING - 8
            if may_divide and _is_mixed(world, view, piece, part, size, batch, count):
                top = _quarter(waiting, top, (left + right) / 2, (high + low) / 2)
                continue
            sample = Sample(part.centre_x, part.centre_y, size, piece.lit)
            count = _add_terms(world, view, sample, part, batch, count)
    return len(deferred), count


@inline
def _add_terms(
    world: World, view: Record, sample: Sample, part: Record, batch: Batch, first: int
) -> int:
    """Trace a part's ray, and give each of its terms the part's shape."""
    count = trace(_filtered, world, view, sample, batch, first).count
    for term in range(first, count):
        part.mapping = term
        store(part.gain, 0, load(batch.fragments[term].gain, 0, 4))
        batch.fragments[term] = part
    return count


@inline
def _is_mixed(
    world: World, view: Record, piece: Record, part: Record, size: float, batch: Batch, free: int
) -> bool:
    size -= 1e-6
    if piece.face == SKY or size <= EDGE:
        return False
    if piece.face == DENSE:
        return size > FAR_EDGE
    x, y = part.centre_x, part.centre_y
    signature, segments, middle = _probe(world, view, Sample(x, y, PROBE, piece.lit), batch, free)
    if segments > 1 and size > BENT:
        return True
    if segments > 2 and size <= FAR_EDGE:
        return False

    # Probe the corners, and in a large part the sides' middles, where an outline may bulge in.
    probes, mean = part.count * (2 if size > BENT else 1), 0.0
    for index in range(probes):
        a = index % part.count
        b = a if index < part.count else (a + 1) % part.count
        dx, dy = (part.x[a] + part.x[b]) / 2 - x, (part.y[a] + part.y[b]) / 2 - y
        sample = Sample(x + 0.99 * dx, y + 0.99 * dy, PROBE, piece.lit)
        seen, _, brightness = _probe(world, view, sample, batch, free)
        if seen != signature:
            return True
        mean += brightness / probes
    return abs(mean - middle) > BUMP and size > FAR_EDGE


@inline
def _probe(
    world: World, view: Record, sample: Sample, batch: Batch, free: int
) -> tuple[int, int, float]:
    """A probe's signature, its number of segments, and its brightness apart from textures."""
    count, signature, segments = trace(_filtered, world, view, sample, batch, free)
    brightness = 0.0
    for term in range(free, count):
        gain = batch.fragments[term].gain
        brightness += max(gain[0], gain[1], gain[2])
    return signature, segments, brightness


@inline
def _quarter(waiting: Records, top: int, x: float, y: float) -> int:
    for half in split(fetch(waiting[top]), left_of(x)):
        for quarter in split(half, above(y)):
            top = put_fragment(quarter, waiting, top)
    return top


@routine
def _filtered(world: World, batch: Batch, index: int, sample: Sample) -> Lanes:
    size = sample.size
    put_square(batch.fragments[index], sample.x - size / 2, sample.y - size / 2, size)
    fragment, tolerance = batch.fragments[index : index + 1], world.uniforms[0].tolerance
    sloped: Any = np.bool_(False)  # a literal False would compile the integrator a second time
    integrate_auto(world.table, batch.mappings, fragment, tolerance, sloped, 0.0, batch.moments)
    return double(load(batch.moments, 0, 4))

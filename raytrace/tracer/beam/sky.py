"""The environment, seen directly or in a flat mirror: an affine mapping for each fragment."""

import numpy as np

from raytrace.compiler.jit import inline, kernel
from raytrace.compiler.lanes import absolute, load, local_array, pack, single, sqrt, store
from raytrace.compiler.references import refer
from raytrace.compiler.triples import dots
from raytrace.film.cells import cut_into_cells
from raytrace.geometry.vectors import vector, with_last
from raytrace.shading.latlong import from_inside, globe_points, globe_slopes
from raytrace.texture.fragments import Fragments, Mappings
from raytrace.tracer.beam.beam import beam_of, camera_ray
from raytrace.tracer.beam.components import DIMMEST
from raytrace.tracer.beam.exact import BAND, BATCH, Batch, Cells, band_of
from raytrace.tracer.beam.notes import Notes, drop_those_left, leave_to_rays
from raytrace.tracer.beam.pieces import CURVED, SKY, Pieces
from raytrace.tracer.views import View, Views
from raytrace.tracer.world import World

# A pixel that spans more of the map than this × the tolerance is too bent for an affine mapping,
# which would shift it by 0.8 of that span, in pixels. It is near a pole, or very large.
WIDEST = 8.0


@kernel
def cut_sky(
    world: World, views: Views, pieces: Pieces, cells: Cells, batch: Batch, notes: Notes
) -> int:
    """The twin of `cut_pieces` for the pieces of sky. Gives the number of fragments."""
    world = refer(world)
    index, row, count = batch.place[0], batch.place[1], 0
    while index < len(pieces) and count < BATCH:
        piece = pieces[index]
        band, row = band_of(piece, row, max(BAND // cells.per_pixel, 1))
        if piece.face == SKY:
            room = batch.fragments[count:]
            made = cut_into_cells(band, cells.per_pixel, cells.halved, room, 0 * count, 0 * count)
            made = drop_those_left(notes, room[:made])
            for first in range(count, count + made, 8):
                own = batch.fragments[first : min(first + 8, count + made)]
                _map(world, views[piece.seen_in], own, first, batch.mappings, notes)
            count += made
        index, row = (index, row) if row and piece.face == SKY else (index + 1, 0)
    batch.place[0], batch.place[1] = index, row
    return count


@inline
def _map(
    world: World, view: View, fragments: Fragments, first: int, mappings: Mappings, notes: Notes
) -> None:
    """Give up to eight fragments their gains, and the mappings from number `first` on."""
    places, beam, uniforms = local_array(16, np.float64), beam_of(view), world.uniforms[0]
    for lane in range(8):
        fragment = fragments[min(lane, len(fragments) - 1)]
        places[lane], places[8 + lane] = fragment.centre_x, fragment.centre_y
    x, y, corner = load(places, 0, 8), load(places, 8, 8), camera_ray(beam, 0.0, 0.0)[1]
    per_x, per_y = camera_ray(beam, 1.0, 0.0)[1] - corner, camera_ray(beam, 0.0, 1.0)[1] - corner
    way = from_inside(corner + x * per_x + y * per_y)
    scale = 1 / sqrt(dots(way, way))
    way, across, down = way * scale, from_inside(scale * per_x), from_inside(scale * per_y)
    s, t = globe_points(way)
    dsdx, dtdx = globe_slopes(way, across - way * dots(across, way))
    dsdy, dtdy = globe_slopes(way, down - way * dots(down, way))
    wide, tall = absolute(dsdx) + absolute(dsdy), absolute(dtdx) + absolute(dtdy)
    pyramid, tint = world.table[uniforms.sky, 0, 0], vector(view.tint)
    for lane, fragment in enumerate(fragments):
        mapping, at_x, at_y = mappings[first + lane], x[lane], y[lane]
        store(
            mapping.matrix,
            0,
            pack((dsdx[lane], dsdy[lane], s[lane], 0, dtdx[lane], dtdy[lane], t[lane], 0)),
        )
        for axis in range(2):
            mapping.matrix[axis, 2] -= (
                mapping.matrix[axis, 0] * at_x + mapping.matrix[axis, 1] * at_y
            )
        store(mapping.matrix, 8, pack((0, 0, 1, 0, -np.inf, 0, np.inf, 1)))  # with its bounds
        mapping.texture, mapping.surface = uniforms.sky, -1 - first - lane
        mapping.brightness, fragment.mapping = (
            max(max(tint[0], tint[1]), max(tint[2], DIMMEST)),
            first + lane,
        )
        store(fragment.gain, 0, single(with_last(tint, view.bounces > 0)))
        to_pole = (
            min(t[lane], 1 - t[lane]) - tall[lane] - 0.5 * pyramid.interpolates / pyramid.height[0]
        )
        if not (to_pole > 0 and wide[lane] + tall[lane] < WIDEST * uniforms.tolerance):
            leave_to_rays(notes, fragment, CURVED, view.root, 1.0)

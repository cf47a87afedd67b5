"""Light and shade the runs that tiles show, and put them in the image."""

from typing import NamedTuple

import numpy as np

from raytrace.arrays import Record, Records, Singles
from raytrace.compiler.jit import inline, kernel, routine
from raytrace.compiler.lanes import Lanes, load, maximum, minimum, prefetch, single, store
from raytrace.geometry.vectors import unit, vector, with_last
from raytrace.raster.assembly.surfaces import is_textured
from raytrace.raster.assembly.triangles import Triangles
from raytrace.raster.colour.facet import Facet, Three, facet_of, mix, weights_at
from raytrace.raster.colour.gouraud import SpanSpace, is_span, ramps_of, shade_spans, span_space
from raytrace.raster.colour.light import (
    Lighting,
    corner_normals,
    is_divided,
    light_corners,
    light_point,
)
from raytrace.raster.resolve.buffer import (
    ColourBuffer,
    Image,
    blend,
    clear_colours,
    new_colour_buffer,
    write_tile,
)
from raytrace.raster.resolve.edges import OUTLINE, has_long_edge, note_outline, smooth_edges
from raytrace.raster.samples import Samples, centroid
from raytrace.raster.tiles import TILE_SAMPLES
from raytrace.raster.visibility.clip import matrix_of
from raytrace.raster.visibility.runs import VisibleRuns

AHEAD = 4  # vertices are fetched this many chains before they are needed, and faces twice as many


class PaintBuffers(NamedTuple):
    """Scratch space for one tile."""

    colour: ColourBuffer
    spans: SpanSpace
    outlines: Records  # an OUTLINE for each chain whose edges are to be smoothed


class Style(NamedTuple):
    """How a frame is painted."""

    lighting: Lighting
    samples: Samples
    scheme: int  # for spans


def new_paint_buffers() -> PaintBuffers:
    return PaintBuffers(new_colour_buffer(), span_space(), np.empty(TILE_SAMPLES, OUTLINE))


@kernel
def paint_tiles(
    mesh: Triangles,
    tiles: Records,
    found: VisibleRuns,
    texels: Singles,
    style: Style,
    buffers: PaintBuffers,
    image: Image,
) -> int:
    """Paint tiles, and return how many of their pixels are shared out by counting samples.

    `texels` has the textures' means, as `TextureFilter.over_runs` gives them.
    """
    counted = 0
    for index in range(len(tiles)):
        tile, chains = tiles[index], found.chains[found.starts[index] : found.starts[index + 1]]
        clear_colours(buffers.colour, tile, style.samples, _is_layered(chains))
        used, outlines = _paint_chains(mesh, tile, chains, found.runs, texels, style, buffers)
        texels = texels[used:]
        for outline in buffers.outlines[:outlines]:
            smooth_edges(outline, found.runs, style.samples, buffers.colour)
        counted += write_tile(buffers.colour, tile, image)
    return counted


@inline
def _is_layered(chains: Records) -> bool:
    return len(chains) > 0 and chains[-1].layer > 0


@routine
def _paint_chains(
    mesh: Triangles,
    tile: Record,
    chains: Records,
    runs: Records,
    texels: Singles,
    style: Style,
    buffers: PaintBuffers,
) -> tuple[int, int]:
    """Return the number of texels used, and of outlines listed."""
    matrix, layered, used, outlines = matrix_of(tile), _is_layered(chains), 0, 0
    for number in range(len(chains)):
        _fetch_ahead(mesh, chains, number)
        chain = chains[number]
        facet = facet_of(mesh, matrix, chain.triangle)
        surface = mesh.surfaces[np.uint32(facet.face[3])]
        normals = corner_normals(mesh, facet, surface, vector(style.lighting.eye))
        tints, glosses = light_corners(mesh, facet, surface, style.lighting, normals)
        colours = _untextured(surface, tints, glosses)
        ramps = ramps_of(facet, colours)

        on_top = chain.layer == 0 and not surface.translucent
        linear = on_top and not (is_textured(surface) or is_divided(surface, style.lighting))
        if linear:
            _paint_ramps(facet, colours, ramps, runs, chain.first, style, buffers)
        else:
            shading = facet, normals, tints, glosses
            used += _paint_pixels(
                surface, shading, runs, chain.first, texels[used:], layered, style, buffers.colour
            )
        if style.samples.smooth and on_top and has_long_edge(facet):
            note_outline(buffers.outlines[outlines], facet, ramps, linear, chain.first)
            outlines += 1
    return used, outlines


@inline
def _fetch_ahead(mesh: Triangles, chains: Records, number: int) -> None:
    last = len(chains) - 1
    prefetch(mesh.faces, 4 * chains[min(number + 2 * AHEAD, last)].triangle)
    face = load(mesh.faces, 4 * chains[min(number + AHEAD, last)].triangle, 4)
    for corner in range(3):
        prefetch(mesh.points, 4 * face[corner])
        prefetch(mesh.normals, 4 * face[corner])


@inline
def _untextured(surface: Record, tints: Three, glosses: Three) -> Three:
    glow = vector(surface.emission)
    return tints[0] + glosses[0] + glow, tints[1] + glosses[1] + glow, tints[2] + glosses[2] + glow


@inline
def _paint_ramps(
    facet: Facet,
    colours: Three,
    ramps: Three,
    runs: Records,
    link: int,
    style: Style,
    buffers: PaintBuffers,
) -> None:
    """Gouraud shading, for the chain of runs from `link` on."""
    # A sample that rounding left just outside a sliver must not take a colour from far outside it.
    second = colours[1] if facet.finite[1] else colours[0]
    third = colours[2] if facet.finite[2] else colours[0]
    least = minimum(minimum(colours[0], second), third)
    most = maximum(maximum(colours[0], second), third)
    spans, rows = 0, buffers.spans.rows
    while link >= 0:
        run = runs[link]
        link = run.next
        if is_span(facet, run):
            rows[spans, 0], rows[spans, 1], rows[spans, 2] = run.y, run.x, run.length
            spans += 1
            continue
        dx, dy = centroid(style.samples, run.mask)
        for x in range(run.x, run.x + run.length):
            value = ramps[0] * (x + dx) + ramps[1] * (run.y + dy) + ramps[2]
            colour = single(minimum(maximum(value / value[3], least), most))
            blend(buffers.colour, style.samples, x, run.y, run.mask, colour, False)
            store(run.colour, 0, colour)
    if spans:
        shade_spans(style.scheme, ramps, facet.clips, spans, buffers.spans, buffers.colour.colours)


@routine
def _paint_pixels(
    surface: Record,
    shading: tuple[Facet, Three, Three, Three],
    runs: Records,
    link: int,
    texels: Singles,
    layered: bool,
    style: Style,
    buffer: ColourBuffer,
) -> int:
    """Shade a chain of runs whose colour is more than ramps. Return the number of texels used."""
    facet, normals, tints, glosses = shading
    divided, used = is_divided(surface, style.lighting), 0
    while link >= 0:
        run = runs[link]
        link = run.next
        dx, dy = centroid(style.samples, run.mask)
        for x in range(run.x, run.x + run.length):
            weights = weights_at(facet, x + dx, run.y + dy)
            if divided:
                normal = unit(mix(normals, weights)) if surface.smooth else normals[0]
                point = mix(facet.points, weights)
                tint, gloss = light_point(surface, style.lighting, point, normal)
            else:
                tint, gloss = mix(tints, weights), mix(glosses, weights)
            colour, used = _textured(surface, tint, gloss, texels, used)
            blend(buffer, style.samples, x, run.y, run.mask, colour, layered)
            store(run.colour, 0, colour)
    return used


@inline
def _textured(
    surface: Record, tint: Lanes, gloss: Lanes, texels: Singles, texel: int
) -> tuple[Lanes, int]:
    """A point's premultiplied colour, and the next unused texel."""
    colour, glow, cover = with_last(tint, 1), vector(surface.emission), 1.0
    if surface.textures[0] >= 0:
        mean = vector(texels, texel)
        mean = mean if surface.translucent else with_last(mean, 1)
        colour, cover, texel = colour * mean, mean[3], texel + 1
    if surface.textures[1] >= 0:
        glow, texel = glow * vector(texels, texel), texel + 1
    return single((colour + (gloss + glow) * cover) * tint[3]), texel

"""Shade the pieces that tiles show, and put them in the image."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from raytrace.arrays import Floats, Record, Records, Singles
from raytrace.compiler.jit import inline, kernel, routine
from raytrace.compiler.lanes import Lanes, count_bits, load, single, store, total, where
from raytrace.geometry.vectors import unit, vector, with_last
from raytrace.raster.clip import matrix_of
from raytrace.raster.edges import has_long_edge, smooth_edges
from raytrace.raster.facet import Three, facet_of, mix, weights_at
from raytrace.raster.gouraud import SpanSpace, is_span, ramps_of, shade_spans, span_space
from raytrace.raster.light import Lighting, corner_normals, is_divided, light_corners, light_point
from raytrace.raster.masks import mask_of
from raytrace.raster.mesh import Triangles
from raytrace.raster.pieces import Pieces
from raytrace.raster.samples import Samples, centroid
from raytrace.raster.tiles import TILE_HEIGHT, TILE_SAMPLES, TILE_WIDTH

OUTLINE = np.dtype([("ramps", "f8", (3, 4)), ("group", "i8"), ("linear", "?")], align=True)


class Image(NamedTuple):
    rgb: Singles
    alpha: Singles
    background: Floats  # RGB0


class Easel(NamedTuple):
    """Scratch space for one tile."""

    canvas: Singles  # (height, width, 4), premultiplied
    through: Singles  # for each sample, the share of light that the layers so far let through
    settled: NDArray[np.bool_]  # the pixels whose shares no longer rest on counting samples
    outlines: Records  # an OUTLINE for each group whose edges are to be smoothed
    spans: SpanSpace


def new_easel() -> Easel:
    shape, samples = (TILE_HEIGHT, TILE_WIDTH), TILE_SAMPLES
    canvas, through = np.empty((*shape, 4), np.float32), np.empty(samples + 16, np.float32)
    return Easel(canvas, through, np.empty(shape, bool), np.empty(samples, OUTLINE), span_space())


@kernel
def paint_tiles(
    mesh: Triangles,
    tiles: Records,
    found: Pieces,
    texels: Singles,
    lighting: Lighting,
    samples: Samples,
    scheme: int,
    easel: Easel,
    image: Image,
) -> int:
    """Paint tiles, and return how many of their pixels are shared out by counting samples.

    `texels` has the textures' means, in the order in which `textures` lists them.
    """
    texel, counted = 0, 0
    for index in range(len(tiles)):
        tile, groups = tiles[index], found.groups[found.starts[index] : found.starts[index + 1]]
        _fill(easel.canvas, 4 * TILE_WIDTH * tile.height, 0)
        _fill(easel.settled, TILE_WIDTH * tile.height, True)
        if len(groups) and groups[-1].layer > 0:
            _fill(easel.through, TILE_WIDTH * tile.height << samples.shift, 1)
        texel, outlines = _paint_groups(
            mesh, tile, groups, found.pieces, texels, texel, lighting, samples, scheme, easel
        )
        for outline in easel.outlines[:outlines]:
            group, rows = groups[outline.group], outline.ramps
            facet = facet_of(mesh, matrix_of(tile), group.triangle)
            ramps = vector(rows, 0), vector(rows, 1), vector(rows, 2)
            smooth_edges(
                facet,
                ramps,
                outline.linear,
                found.pieces,
                group.first,
                samples,
                easel.canvas,
                easel.settled,
            )
        counted += _develop(easel, tile, image)
    return counted


@inline
def _fill(array: NDArray, count: int, value: float) -> None:
    flat = array.flat
    for i in range(count):
        flat[i] = value


@routine
def _paint_groups(
    mesh: Triangles,
    tile: Record,
    groups: Records,
    pieces: Records,
    texels: Singles,
    texel: int,
    lighting: Lighting,
    samples: Samples,
    scheme: int,
    easel: Easel,
) -> tuple[int, int]:
    """Return the next unused texel, and the number of outlines."""
    matrix, outlines = matrix_of(tile), 0
    for number in range(len(groups)):
        group, layered = groups[number], groups[-1].layer > 0
        facet = facet_of(mesh, matrix, group.triangle)
        surface = mesh.surfaces[facet.face[3]]
        normals = corner_normals(mesh, facet, surface, vector(lighting.eye))
        tints, glosses = light_corners(mesh, facet, surface, lighting, normals)
        divided = is_divided(surface, lighting)
        on_top = group.layer == 0 and not surface.translucent
        linear = on_top and not divided and max(surface.textures[0], surface.textures[1]) < 0

        index, spans = group.first, 0
        while index >= 0:
            piece = pieces[index]
            index = piece.next
            if linear and is_span(facet, piece):
                rows = easel.spans.rows
                rows[spans, 0], rows[spans, 1], rows[spans, 2] = piece.y, piece.x, piece.length
                spans += 1
                continue
            dx, dy = centroid(samples, piece.mask)
            for x in range(piece.x, piece.x + piece.length):
                weights = weights_at(facet, x + dx, piece.y + dy)
                tint, gloss = mix(tints, weights), mix(glosses, weights)
                if divided:
                    normal = unit(mix(normals, weights)) if surface.smooth else normals[0]
                    tint, gloss = light_point(surface, lighting, mix(facet.points, weights), normal)
                colour, texel = _textured(surface, tint, gloss, texels, texel)
                _blend(easel, samples, piece.y * TILE_WIDTH + x, piece.mask, colour, layered)
                store(piece.colour, 0, colour)
            easel.settled[piece.y, piece.x] &= piece.mask == samples.full

        if spans:
            ramps = ramps_of(facet, _summed(surface, tints, glosses))
            shade_spans(scheme, ramps, facet.clips, spans, easel.spans, easel.canvas)
        if samples.smooth and on_top and has_long_edge(facet):
            outline, ramps = (
                easel.outlines[outlines],
                ramps_of(facet, _summed(surface, tints, glosses)),
            )
            outline.group, outline.linear = number, linear
            for k in range(3):
                store(outline.ramps, 4 * k, ramps[k])
            outlines += 1
    return texel, outlines


@inline
def _summed(surface: Record, tints: Three, glosses: Three) -> Three:
    """The whole colour of each corner of an untextured triangle."""
    glow = vector(surface.emission)
    return tints[0] + glosses[0] + glow, tints[1] + glosses[1] + glow, tints[2] + glosses[2] + glow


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


@inline
def _blend(
    easel: Easel, samples: Samples, pixel: int, mask: int, colour: Lanes, layered: bool
) -> None:
    """Put a colour behind what some of a pixel's samples already show."""
    share = np.float32(count_bits(mask))
    if layered:
        place, chosen = pixel << samples.shift, mask_of(mask, 16)
        through = load(easel.through, place, 16)
        share = total(where(chosen, through, 0))
        store(easel.through, place, where(chosen, through * (1 - colour[3]), through))
    share /= np.float32(count_bits(samples.full))
    store(easel.canvas, 4 * pixel, load(easel.canvas, 4 * pixel, 4) + colour * share)


@inline
def _develop(easel: Easel, tile: Record, image: Image) -> int:
    """Copy the canvas to the image, over the background. Return how many pixels are not settled."""
    background, counted = single(vector(image.background)), 0
    for y in range(tile.height):
        rgb, alphas = image.rgb[tile.top + y, tile.left :], image.alpha[tile.top + y, tile.left :]
        for x in range(tile.width):
            colour = load(easel.canvas, 4 * (y * TILE_WIDTH + x), 4)
            alpha = colour[3] if colour[3] < np.float32(1 - 1e-6) else np.float32(1)  # rounding
            colour += background * (np.float32(1) - alpha)
            rgb[x, 0], rgb[x, 1], rgb[x, 2], alphas[x] = colour[0], colour[1], colour[2], alpha
            counted += not easel.settled[y, x]
    return counted

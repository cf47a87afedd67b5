"""Light and shade the patches that tiles show, and put them in the image.

A batch's vertices are listed, lit together, and then interpolated over its runs (Gouraud 1971).
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from raytrace.arrays import Floats, Record, Singles
from raytrace.compiler.jit import inline, kernel, routine
from raytrace.compiler.lanes import Lanes, single
from raytrace.compiler.triples import lane_fields
from raytrace.geometry.vectors import vector, with_last
from raytrace.raster.assembly.triangles import Triangles
from raytrace.raster.colour.batch import BATCH, edge_term, has_long_edge, set_up_batch, take_batch
from raytrace.raster.colour.facet import Edges, Three, facet_of, mix, weights_at
from raytrace.raster.colour.gouraud import SPAN_BUFFERS, gradient_of, paint_gradient, shade_spans
from raytrace.raster.colour.light import Lights, is_lit_by_pixel, light_vertices
from raytrace.raster.colour.vertices import (
    VERTICES,
    list_flat_corners,
    list_pixels,
    list_shared_corners,
)
from raytrace.raster.resolve.buffer import (
    COLOUR_BUFFER,
    Image,
    blend,
    clear_colours,
    write_background,
    write_tile,
)
from raytrace.raster.resolve.edges import OUTLINES, note_colour, note_outline, smooth_edges
from raytrace.raster.samples import Samples, centroid
from raytrace.raster.tiles import TileView, TileViews
from raytrace.raster.visibility.clip import matrix_of
from raytrace.raster.visibility.runs import Patches, Runs, Visible
from raytrace.shading.interaction import interaction_fields
from raytrace.shading.material import COLOUR_MAP, EMISSION_MAP, Material
from raytrace.texture.fragments import NO_TEXTURE

_INTERACTION = [*interaction_fields(np.float64), *lane_fields("tangent bitangent", np.float64, 3)]
PAINT_BUFFERS = np.dtype(
    [
        ("interaction", _INTERACTION),
        ("colour", COLOUR_BUFFER),
        ("spans", SPAN_BUFFERS),
        ("vertices", VERTICES),
        ("batch", BATCH),
        ("outlines", OUTLINES),
    ]
)
PaintBuffers: TypeAlias = Record


class Style(NamedTuple):
    """How a frame is painted."""

    lights: Lights
    samples: Samples
    scheme: int  # for spans


@kernel
def paint_tiles(
    mesh: Triangles,
    tiles: TileViews,
    visible: Visible,
    texels: Singles,
    style: Style,
    buffers: PaintBuffers,
    image: Image,
) -> int:
    """Paint tiles, and return how many of their pixels are shared out by counting samples.

    `texels` has the maps' means, as `TextureFilter.over_runs` gives them.
    """
    counted, runs = 0, visible.runs
    for index in range(len(tiles)):
        tile = tiles[index]
        patches = visible.patches[visible.starts[index] : visible.starts[index + 1]]
        if len(patches) == 0:
            write_background(tile, image)
            continue
        layered = patches[-1].layer > 0
        clear_colours(buffers.colour, tile, style.samples, layered)
        buffers.outlines.count, buffers.outlines.first_run = 0, patches[0].first
        while len(patches):
            taken, used = _paint_batch(mesh, tile, patches, runs, texels, layered, style, buffers)
            patches, texels = patches[taken:], texels[used:]
        if buffers.outlines.count:
            smooth_edges(buffers.outlines, runs, style.samples, buffers.colour)
        counted += write_tile(buffers.colour, tile, image)
    return counted


@inline
def _paint_batch(
    mesh: Triangles,
    tile: TileView,
    patches: Patches,
    runs: Runs,
    texels: Singles,
    layered: bool,
    style: Style,
    buffers: PaintBuffers,
) -> tuple[int, int]:
    """Paint the first of some patches. Return how many, and the number of texels that they used."""
    material = mesh.materials[mesh.faces[patches[0].triangle, 3]]
    lights, samples, batch, vertices = style.lights, style.samples, buffers.batch, buffers.vertices
    by_pixel = is_lit_by_pixel(material, lights)
    taken = take_batch(mesh, patches, runs, by_pixel, batch)
    patches = patches[:taken]
    set_up_batch(mesh, tile, lights.eye, material.smooth, batch, taken)

    if by_pixel:
        count = list_pixels(mesh, material, tile, patches, runs, samples, lights.eye, vertices)
    elif material.smooth:
        count = list_shared_corners(mesh, material, batch, taken, vertices)
    else:
        count = list_flat_corners(mesh, material, batch, taken, lights.eye, vertices)
    light_vertices(material, lights, vertices, count, texels, buffers.interaction)

    if by_pixel or material.map_count or material.translucent or patches[0].layer > 0:
        how = by_pixel, layered
        return taken, _paint_pixels(
            mesh, material, tile, patches, runs, texels, how, samples, buffers
        )
    _paint_gradients(mesh, tile, patches, runs, samples, style.scheme, buffers)
    return taken, 0


@routine
def _paint_gradients(
    mesh: Triangles,
    tile: TileView,
    patches: Patches,
    runs: Runs,
    samples: Samples,
    scheme: int,
    buffers: PaintBuffers,
) -> None:
    """Paint a batch that is opaque, on top and untextured, so that each triangle is a gradient."""
    batch, outlines, spans = buffers.batch, buffers.outlines, buffers.spans
    for number in range(len(patches)):
        patch, edges = patches[np.uint64(number)], _edges_of(buffers, number)
        gradient = gradient_of(edges, _at_slots(buffers.vertices.tints, buffers, number))
        count = paint_gradient(gradient, patch, runs, samples, spans, outlines, buffers.colour)
        if count:
            shade_spans(mesh, tile, patch, scheme, gradient.ramps, count, spans, buffers.colour)
        if samples.smooth and has_long_edge(batch, number):
            note_outline(outlines, patch, edges, gradient.ramps, True)


@routine
def _paint_pixels(
    mesh: Triangles,
    material: Material,
    tile: TileView,
    patches: Patches,
    runs: Runs,
    texels: Singles,
    how: tuple[bool, bool],
    samples: Samples,
    buffers: PaintBuffers,
) -> int:
    """Paint any other batch, and return the number of texels used.

    `how` says whether its vertices are its pixels, and whether the tile has layers.
    """
    (by_pixel, layered), vertices, pixel = how, buffers.vertices, 0
    smoothed = samples.smooth and patches[0].layer == 0 and not material.translucent
    for number in range(len(patches)):
        patch = patches[np.uint64(number)]
        facet = facet_of(mesh, matrix_of(tile), patch.triangle)
        tints = _at_slots(vertices.tints, buffers, number)
        glosses = _at_slots(vertices.glosses, buffers, number)
        for index in range(patch.first, patch.end):
            run = runs[np.uint64(index)]
            dx, dy = centroid(samples, run.mask)
            for x in range(run.x, run.x + run.length):
                if by_pixel:
                    tint, gloss = vector(vertices.tints, pixel), vector(vertices.glosses, pixel)
                else:
                    weights = weights_at(facet, x + dx, run.y + dy)
                    tint, gloss = mix(tints, weights), mix(glosses, weights)
                shaded = _textured(material, tint, gloss, texels, pixel)
                if material.cutoff > 0:
                    shaded *= 1 / shaded[3] if shaded[3] >= material.cutoff else 0.0
                colour = single(shaded)
                blend(buffers.colour, samples, x, run.y, run.mask, colour, layered)
                if smoothed:
                    note_colour(buffers.outlines, index, colour)
                pixel += 1
        if smoothed and has_long_edge(buffers.batch, number):
            note_outline(buffers.outlines, patch, _edges_of(buffers, number), tints, False)
    return pixel * material.map_count


@inline
def _edges_of(buffers: PaintBuffers, number: int) -> Edges:
    batch = buffers.batch
    return edge_term(batch, number, 0), edge_term(batch, number, 1), edge_term(batch, number, 2)


@inline
def _at_slots(values: Floats, buffers: PaintBuffers, number: int) -> Three:
    """The rows of one of the vertices' arrays that are a patch's corners."""
    slots = buffers.vertices.slots[np.uint64(number)]
    return vector(values, slots[0]), vector(values, slots[1]), vector(values, slots[2])


@inline
def _textured(material: Material, tint: Lanes, gloss: Lanes, texels: Singles, pixel: int) -> Lanes:
    """The premultiplied colour of one of a batch's pixels."""
    if material.map_count == 0:
        return tint
    first = pixel * material.map_count
    if material.maps[EMISSION_MAP] != NO_TEXTURE:
        glow = vector(texels, first + material.map_rows[EMISSION_MAP])
        gloss += glow * vector(material.emission) * tint[3]
    if material.maps[COLOUR_MAP] == NO_TEXTURE:
        return tint + gloss
    mean = vector(texels, first + material.map_rows[COLOUR_MAP])
    mean = mean if material.translucent else with_last(mean, 1)
    return tint * mean + gloss * mean[3]

"""List the points at which a batch is to be lit: its triangles' corners, or all of its pixels."""

from typing import TypeAlias

import numpy as np

from raytrace.arrays import Floats, Record
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import Lanes, load, store
from raytrace.geometry.vectors import Vector, unit, vector
from raytrace.raster.assembly.triangles import Triangles
from raytrace.raster.colour.batch import BATCH_SIZE, Batch, is_back
from raytrace.raster.colour.facet import at_corners, corner_normals, facet_of, mix, weights_at
from raytrace.raster.samples import Samples, centroid
from raytrace.raster.tiles import TILE_PIXELS, TileView
from raytrace.raster.visibility.clip import matrix_of
from raytrace.raster.visibility.runs import Patches, Runs
from raytrace.shading.material import Material

ROOM = 3 * BATCH_SIZE + TILE_PIXELS + 8  # a batch's last patch may light every pixel
CACHE = 1024  # entries in the table of vertices already listed

VERTICES = np.dtype(
    [
        ("points", "f8", (ROOM, 4)),  # homogeneous
        ("normals", "f8", (ROOM, 4)),  # of unit length, on the side that is seen
        ("tints", "f8", (ROOM, 4)),  # vertex colours; once lit, what a texture multiplies
        ("glosses", "f8", (ROOM, 4)),  # once lit, the light that a texture leaves alone
        ("keys", "i8", (ROOM,)),  # twice the vertex's number, and 1 more for its back
        ("cache", "u2", (CACHE,)),  # where a key that ends in these bits was last listed
        ("slots", "u2", (BATCH_SIZE, 4)),  # where each patch's corners are in the list
    ]
)
Vertices: TypeAlias = Record


@routine
def list_shared_corners(
    mesh: Triangles, material: Material, batch: Batch, patches: int, vertices: Vertices
) -> int:
    """List each vertex of some smooth patches once, and return their number.

    The cache is never cleared: an entry counts only if its slot is in use and has the same key.
    """
    count = 0
    for number in range(patches):
        back, patch = is_back(batch, number), np.uint64(number)
        for corner in range(3):
            key = 2 * batch.faces[patch, corner] + back
            entry = np.uint64(key & CACHE - 1)
            known = int(vertices.cache[entry])
            is_known = int((known < count) & (vertices.keys[np.uint64(known)] == key))
            slot = count + (known - count & -is_known)  # a branch here could not be predicted
            vertices.cache[entry] = vertices.slots[patch, corner] = slot
            vertices.keys[np.uint64(count)] = key
            count += 1 - is_known
    for slot in range(count):
        key = vertices.keys[np.uint64(slot)]
        normal = vector(mesh.normals, key >> 1) * (1 - 2 * (key & 1))
        _put(vertices, slot, vector(mesh.points, key >> 1), normal)
        if material.tinted:
            store(vertices.tints, 4 * slot, vector(mesh.colours, key >> 1))
    return count


@routine
def list_flat_corners(
    mesh: Triangles, material: Material, batch: Batch, patches: int, eye: Floats, vertices: Vertices
) -> int:
    """List three corners for each of some flat patches, and return their number."""
    for number in range(patches):
        face = load(batch.faces, 4 * number, 4)
        normal = corner_normals(mesh, face, at_corners(mesh.points, face), False, vector(eye))[0]
        for corner in range(3):
            slot = vertices.slots[np.uint64(number), corner] = 3 * number + corner
            _put(vertices, slot, vector(mesh.points, face[corner]), normal)
            if material.tinted:
                store(vertices.tints, 4 * slot, vector(mesh.colours, face[corner]))
    return 3 * patches


@routine
def list_pixels(
    mesh: Triangles,
    material: Material,
    tile: TileView,
    patches: Patches,
    runs: Runs,
    samples: Samples,
    eye: Floats,
    vertices: Vertices,
) -> int:
    """List the point at the centroid of each pixel of each run, and return their number."""
    count = 0
    for patch in patches:
        facet = facet_of(mesh, matrix_of(tile), patch.triangle)
        normals = corner_normals(mesh, facet.face, facet.points, material.smooth, vector(eye))
        for run in runs[patch.first : patch.end]:
            dx, dy = centroid(samples, run.mask)
            for x in range(run.x, run.x + run.length):
                weights = weights_at(facet, x + dx, run.y + dy)
                normal = unit(mix(normals, weights)) if material.smooth else normals[0]
                _put(vertices, count, mix(facet.points, weights), normal)
                if material.tinted:
                    colour: Lanes = mix(at_corners(mesh.colours, facet.face), weights)
                    store(vertices.tints, 4 * count, colour)
                count += 1
    return count


@inline
def _put(vertices: Vertices, slot: int, point: Vector, normal: Vector) -> None:
    store(vertices.points, 4 * slot, point)
    store(vertices.normals, 4 * slot, normal)

"""Glossy reflections of ambient and environment light, by the split sum of Karis 2013.

The reflection is taken as the product of two tables: what the surface reflects of an even white
light, and the environment blurred by the surface's lobe. `shading` integrates both, once.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import TypeAlias
from weakref import WeakKeyDictionary

import numpy as np

from raytrace.arrays import Floats, Ints, Records, Singles
from raytrace.compiler.jit import inline, kernel, routine
from raytrace.compiler.lanes import (
    Lanes,
    clamped,
    double,
    floor,
    int32,
    load,
    local_array,
    minimum,
    pointer,
    single,
    splat,
    sqrt,
    store,
)
from raytrace.compiler.triples import Triple, aligned_zeros, dots, gather, get, like, put
from raytrace.geometry.vectors import vector
from raytrace.raster.rows import from_columns, to_columns
from raytrace.scene.lights import AmbientLight, EnvironmentLight
from raytrace.shading.bsdf import Response
from raytrace.shading.interaction import Interaction, interaction_fields
from raytrace.shading.latlong import from_inside, globe_points
from raytrace.shading.lights import Lighting
from raytrace.shading.lights.environment import (
    Surrounding,
    glossy_reflection,
    mean_radiance,
    pack_surroundings,
)
from raytrace.shading.material import MATERIAL, Material
from raytrace.texture.texture import Texture

CELLS = 32  # of a response table, along the root of n·v and along roughness
RESPONSE_SAMPLES = 256
GRAZING = 0.01  # the least n·v in that table

# A blurred environment has eight levels, and level k has the roughness ((k + 2) / 9)².
ROWS = np.array([256, 128, 64, 32, 32, 16, 16, 16])  # of cells; there are twice as many columns
LEVEL_SAMPLES = (4, 32, 128, 256, 256, 512, 512, 512)
STARTS = np.append(0, np.cumsum((ROWS + 1) * (2 * ROWS + 1)))  # a level's values are at corners

Surroundings: TypeAlias = Records

_blurred: WeakKeyDictionary[Texture, Singles] = WeakKeyDictionary()


def tables_for(
    lighting: Lighting, textures: Sequence[Texture], iors: tuple[float, ...]
) -> tuple[Singles, Ints]:
    """The response table of each ior, and each surrounding's blurred map's address, or 0."""
    addresses = np.zeros(len(lighting.surroundings), np.int64)
    if not (iors and len(addresses)):
        return np.empty((0, CELLS + 1, CELLS + 1, 4), np.float32), addresses
    for index, texture in enumerate(textures):
        if texture not in _blurred:
            _blurred.setdefault(texture, _blur(texture))
        addresses[index] = _blurred[texture].ctypes.data
    return np.ascontiguousarray([_response(ior) for ior in iors]), addresses  # read by address


@lru_cache(maxsize=256)
def _response(ior: float) -> Singles:
    """Under white light, the tinted and specular parts for a dielectric, and then for a metal."""
    roughness, root = np.mgrid[: CELLS + 1, : CELLS + 1].reshape(2, -1) / CELLS
    cosine = np.maximum(root**2, GRAZING)
    to_eye = np.stack([np.sqrt(1 - cosine**2), cosine, 0 * cosine], axis=1)
    normals = np.broadcast_to((0.0, 1.0, 0.0), to_eye.shape)
    parts = [
        _reflected(_white(), ior, normals, to_eye, roughness, metallic, RESPONSE_SAMPLES)[..., 0]
        for metallic in (0, 1)
    ]
    return np.concatenate(parts, axis=1).reshape(CELLS + 1, CELLS + 1, 4)


def _blur(texture: Texture) -> Singles:
    """At each level's corners, the share of white that a metal reflects straight back."""
    (sky,) = pack_surroundings([EnvironmentLight(texture=texture)], [texture])
    table = np.zeros((STARTS[-1], 4), np.float32)
    for level, (rows, count) in enumerate(zip(ROWS, LEVEL_SAMPLES, strict=True)):
        polar, around = np.mgrid[: rows + 1, : 2 * rows + 1].reshape(2, -1) * (np.pi / rows)
        ring, roughness = np.sin(polar), ((level + 2) / 9) ** 2
        ways = np.stack([ring * np.sin(around), np.cos(polar), -ring * np.cos(around)], axis=1)
        white = _reflected(_white(), 1.5, ways[:1], ways[:1], roughness, 1, count).sum(axis=1)
        coloured = _reflected(sky, 1.5, ways, ways, roughness, 1, count).sum(axis=1)
        table[STARTS[level] : STARTS[level + 1], :3] = coloured / white
    return table


def _white() -> Surrounding:
    return pack_surroundings([AmbientLight(radiance=(1, 1, 1))], [])[0]


def _reflected(
    light: Surrounding,
    ior: float,
    normals: Floats,
    to_eye: Floats,
    roughness: Floats | float,
    metallic: float,
    samples: int,
) -> Singles:
    """(points, 2, 3): the mean of `glossy_reflection`'s tinted and specular parts."""
    count, material = len(normals), np.zeros(1, MATERIAL)[0]
    material["ior"], material["is_microfacet"] = ior, True
    points = np.ones((2, count + -count % 8, 4), np.float32)
    points[0, :count, :3], points[0, :count, 3] = normals, roughness
    points[1, :count, :3], points[1, :count, 3] = to_eye, metallic
    steps = np.arange(samples) + 0.5
    lattice = np.stack([steps / samples, steps * (5**0.5 - 1) / 2 % 1], axis=1)  # Fibonacci's
    at = aligned_zeros(1, np.dtype(interaction_fields(np.float32)))[0]
    _integrate(light, material, at, lattice, points[0], points[1])
    return points[:, :count, :3].swapaxes(0, 1)


@kernel
def _integrate(
    light: Surrounding,
    material: Material,
    at: Interaction,
    lattice: Floats,
    first: Singles,
    second: Singles,
) -> None:
    """Replace rows of (normal, roughness) and (to_eye, metallic) by the two parts' means."""
    put(at.occlusion, 1.0)
    for start in range(0, 4 * len(first), 32):
        normal, roughness = to_columns(load(first, start, 32))
        to_eye, metallic = to_columns(load(second, start, 32))
        put(at.normal, normal)
        put(at.roughness, roughness)
        put(at.to_eye, to_eye)
        put(at.metallic, metallic)
        tinted = specular = 0 * normal
        for a, b in lattice:
            one = glossy_reflection(light, material, at, single(splat(a, 8)), single(splat(b, 8)))
            tinted, specular = tinted + one.tinted, specular + one.specular
        store(first, start, from_columns(tinted / len(lattice), roughness))
        store(second, start, from_columns(specular / len(lattice), metallic))


@routine
def reflect_surroundings(
    surroundings: Surroundings, addresses: Ints, responses: Singles, at: Interaction
) -> Response:
    """What `glossy_reflection` would come to, over all the surroundings."""
    normal, to_eye, roughness = get(at.normal), get(at.to_eye), clamped(get(at.roughness))
    cosine, metallic = clamped(dots(normal, to_eye)), get(at.metallic)
    table, size = pointer(responses.ctypes.data, np.float32), like(normal, CELLS)
    parts, metal_specular = _look_up(table, 0 * size, size, size, sqrt(cosine), roughness)
    lost, dielectric_specular, metal_tinted = parts[0], parts[1], parts[2]

    # A rough lobe leans from the mirror direction to the normal. Lagarde and de Rousiers 2014.
    mirrored = normal * (2 * cosine) - to_eye
    direction = mirrored + (normal - mirrored) * (roughness * roughness)
    diffuse = blurred = 0 * normal
    for index in range(len(surroundings)):
        radiance = like(normal, vector(surroundings[index].power))
        if addresses[index]:
            radiance *= _blurred_radiance(addresses[index], direction, roughness)
        blurred += radiance
        diffuse += mean_radiance(surroundings[index], normal)
    tinted = diffuse * (lost * (1 - metallic)) + blurred * (metal_tinted * metallic)
    specular = blurred * (dielectric_specular + (metal_specular - dielectric_specular) * metallic)
    return Response(tinted * get(at.occlusion), specular * get(at.occlusion))


@inline
def _blurred_radiance(address: int, direction: Triple, roughness: Lanes) -> Triple:
    """Between the two levels of a blurred environment that are nearest in roughness."""
    s, t = globe_points(from_inside(direction))
    place = 7 * clamped((9 * sqrt(roughness) - 2) / 7)
    level, radiance = minimum(floor(place), 6.0), 0 * direction
    for above in range(2):
        starts, rows = (
            double(gather(STARTS, int32(level + above))),
            double(gather(ROWS, int32(level + above))),
        )
        colour = _look_up(pointer(address, np.float32), starts, 2 * rows, rows, s, t)[0]
        radiance += colour * (place - level if above else 1 - place + level)
    return radiance


@routine
def _look_up(
    table: Singles, starts: Lanes, columns: Lanes, rows: Lanes, s: Lanes, t: Lanes
) -> tuple[Triple, Lanes]:
    """Interpolate in grids of cells that have four numbers at each corner, at s and t in 0 to 1."""
    x, y = clamped(s) * columns, clamped(t) * rows
    column, row = minimum(floor(x), columns - 1), minimum(floor(y), rows - 1)
    firsts, across, down = starts + row * (columns + 1) + column, x - column, y - row
    found = local_array(32, np.float64)
    for lane in range(8):
        top, pitch = int(firsts[lane]), int(columns[lane]) + 1
        left = vector(table, top) + (vector(table, top + pitch) - vector(table, top)) * down[lane]
        right = vector(table, top + 1)
        right += (vector(table, top + pitch + 1) - right) * down[lane]
        store(found, 4 * lane, left + (right - left) * across[lane])
    return to_columns(load(found, 0, 32))

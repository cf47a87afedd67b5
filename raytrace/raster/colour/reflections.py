"""Glossy reflections of ambient and environment light, by the split sum of Karis 2013.

The reflection is taken as the product of two tables: what the surface reflects of an even white
light, and the environment blurred by the surface's lobe.
"""

from collections.abc import Sequence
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
from raytrace.compiler.rows import from_columns, to_columns
from raytrace.compiler.triples import Triple, aligned_zeros, dots, gather, get, like, put
from raytrace.geometry.vectors import vector
from raytrace.scene.lights import EnvironmentLight
from raytrace.shading.albedo import albedo_table, even_reflection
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

# A blurred environment has eight levels, and level k has the roughness ((k + 2) / 9)².
ROWS = np.array([256, 128, 64, 32, 32, 16, 16, 16])  # of cells; there are twice as many columns
LEVEL_SAMPLES = (4, 32, 128, 256, 256, 512, 512, 512)
STARTS = np.append(0, np.cumsum((ROWS + 1) * (2 * ROWS + 1)))  # a level's values are at corners

Surroundings: TypeAlias = Records

_blurred: WeakKeyDictionary[Texture, Singles] = WeakKeyDictionary()


def tables_for(
    lighting: Lighting, textures: Sequence[Texture], has_gloss: bool
) -> tuple[Singles, Ints]:
    """The `albedo_table`, and each surrounding's blurred map's address, or 0."""
    addresses = np.zeros(len(lighting.surroundings), np.int64)
    if not (has_gloss and len(addresses)):
        return np.empty((0, 0, 4), np.float32), addresses
    for index, texture in enumerate(textures):
        if texture not in _blurred:
            _blurred.setdefault(texture, _blur(texture))
        addresses[index] = _blurred[texture].ctypes.data
    return albedo_table(), addresses


def _blur(texture: Texture) -> Singles:
    """At each level's corners, the share of white that a metal reflects straight back."""
    white = Texture(np.ones((1, 1)))
    skies = pack_surroundings([EnvironmentLight(texture=white)] * 2, [texture, white], False)
    table = np.zeros((STARTS[-1], 4), np.float32)
    for level, (rows, count) in enumerate(zip(ROWS, LEVEL_SAMPLES, strict=True)):
        polar, around = np.mgrid[: rows + 1, : 2 * rows + 1].reshape(2, -1) * (np.pi / rows)
        ring, roughness = np.sin(polar), ((level + 2) / 9) ** 2
        ways = np.stack([ring * np.sin(around), np.cos(polar), -ring * np.cos(around)], axis=1)
        coloured = _reflected(skies[0], ways, roughness, count)
        table[STARTS[level] : STARTS[level + 1], :3] = coloured / _reflected(
            skies[1], ways[:1], roughness, count
        )
    return table


def _reflected(light: Surrounding, normals: Floats, roughness: float, samples: int) -> Singles:
    """What a white metal with each of these normals sends back along it."""
    count, material = len(normals), np.zeros(1, MATERIAL)[0]
    material["ior"], material["is_microfacet"] = 1.5, True
    points = np.ones((count + -count % 8, 4), np.float32)
    points[:count, :3], points[:count, 3] = normals, roughness
    steps = np.arange(samples) + 0.5
    lattice = np.stack([steps / samples, steps * (5**0.5 - 1) / 2 % 1], axis=1)  # Fibonacci's
    at = aligned_zeros(1, np.dtype(interaction_fields(np.float32)))[0]
    _integrate(light, material, at, lattice, points)
    return points[:count, :3]


@kernel
def _integrate(
    light: Surrounding, material: Material, at: Interaction, lattice: Floats, points: Singles
) -> None:
    """Replace rows of (normal, roughness) by the means of `glossy_reflection`."""
    put(at.occlusion, 1.0)
    put(at.metallic, 1.0)
    for start in range(0, 4 * len(points), 32):
        normal, roughness = to_columns(load(points, start, 32))
        put(at.normal, normal)
        put(at.to_eye, normal)
        put(at.roughness, roughness)
        total = 0 * normal
        for a, b in lattice:
            one = glossy_reflection(light, material, at, single(splat(a, 8)), single(splat(b, 8)))
            total += one.tinted + one.specular
        store(points, start, from_columns(total / len(lattice), roughness))


@routine
def reflect_surroundings(
    surroundings: Surroundings,
    addresses: Ints,
    albedo: Singles,
    material: Material,
    at: Interaction,
) -> Response:
    """What `glossy_reflection` would come to, over all the surroundings."""
    normal, to_eye, roughness = get(at.normal), get(at.to_eye), clamped(get(at.roughness))
    cosine = clamped(dots(normal, to_eye))
    lobe, lost = even_reflection(albedo, material, at)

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
    tinted, specular = blurred * lobe.tinted - diffuse * lost, blurred * lobe.specular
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

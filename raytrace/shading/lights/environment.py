"""Light from all around: an environment map, or ambient light, which is a map of one colour.

It casts no shadow. Diffuse reflection reads a table by normal, and glossy reflection of ambient
light reads that of `albedo`. For a map there is no table that would keep within a tolerance, so its
glossy reflection is sampled.
"""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from raytrace.arrays import Record, Records
from raytrace.compiler.elementary import cos_sin
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import (
    Lanes,
    bits,
    double,
    floor,
    int32,
    maximum,
    minimum,
    pointer,
    splat,
    sqrt,
)
from raytrace.compiler.triples import Triple, dots, gather, get, like, triple
from raytrace.geometry.directions import normalized, on_circle
from raytrace.geometry.vectors import vector
from raytrace.scene.lights import AmbientLight, AnyLight, EnvironmentLight
from raytrace.shading.albedo import albedo_table, even_reflection
from raytrace.shading.bsdf import (
    Response,
    diffuse_share,
    lobe_density,
    sample_lobe,
    schlick,
    specular_lobe,
)
from raytrace.shading.interaction import Interaction
from raytrace.shading.latlong import from_inside, globe_points, off_the_poles
from raytrace.shading.lights.sky_tables import COLUMNS, PEAKS, ROWS, tables_of
from raytrace.shading.material import Material
from raytrace.texture.points import read_grid, read_texels
from raytrace.texture.pyramid import PYRAMID
from raytrace.texture.texture import Texture, pyramid_of

BLURRED_WIDTH = 32  # texels; the level that stands for the map in a small, smooth correction

SURROUNDING = np.dtype(
    [
        ("power", "f8", (4,)),  # RGB; it scales the map
        ("has_map", "i8"),
        ("pyramid", PYRAMID),
        ("blurred_level", "i8"),
        ("mean_radiance", "i8"),  # the addresses of its `SkyTables`
        ("peaks", "i8"),  # 0 if it has none
        ("density", "i8"),
        ("density_size", "f8", (2,)),  # columns and rows
        ("albedo", "i8"),  # the address of the `albedo_table`, if some surface is glossy
    ]
)
Surrounding: TypeAlias = Record


def pack_surroundings(
    lights: Sequence[AnyLight], textures: Sequence[Texture], has_gloss: bool
) -> Records:
    """The records point into tables that last as long as the textures do."""
    ambient = [light.radiance for light in lights if isinstance(light, AmbientLight)]
    skies = [light for light in lights if isinstance(light, EnvironmentLight)]
    records = np.zeros(len(skies) + bool(ambient), SURROUNDING)
    if ambient:
        records["power"][-1, :3] = np.sum(ambient, axis=0)
        records["albedo"][-1] = albedo_table().ctypes.data if has_gloss else 0
    for record, light, texture in zip(records[: len(skies)], skies, textures, strict=True):
        tables, pyramid = tables_of(texture), pyramid_of(texture).records[0, 0]
        record["power"][:3], record["has_map"], record["pyramid"] = light.strength, True, pyramid
        record["blurred_level"] = np.argmax(pyramid["width"] <= BLURRED_WIDTH)
        record["mean_radiance"] = tables.mean_radiance.ctypes.data
        if len(tables.peaks):
            record["peaks"], record["density"] = (
                tables.peaks.ctypes.data,
                tables.density.ctypes.data,
            )
            record["density_size"] = tables.density.shape[::-1]
    return records


@inline
def mean_radiance(light: Surrounding, normal: Triple) -> Triple:
    """The irradiance of a surface with this normal, over π."""
    power = like(normal, vector(light.power))
    return power * _look_up_mean(light, normal) if light.has_map else power


@routine
def _look_up_mean(light: Surrounding, normal: Triple) -> Triple:
    s, t = globe_points(from_inside(normal))
    return like(normal, read_grid(pointer(light.mean_radiance, np.float32), COLUMNS, ROWS, s, t))


@inline
def _cell(place: Lanes, count: float) -> Lanes:
    """Which of `count` cells holds a place. It is one of them even for NaN."""
    return minimum(maximum(floor(place), 0.0), count - 1)


@routine
def glossy_reflection(
    light: Surrounding, material: Material, at: Interaction, a: Lanes, b: Lanes
) -> Response:
    """One sample of all that a microfacet surface reflects beyond its `diffuse_share` of the mean.

    A direction is drawn from the specular lobe, and another from the map's peaks if it has any.
    They are weighed by the balance heuristic of Veach and Guibas 1995.
    """
    normal, to_eye = get(at.normal), get(at.to_eye)
    power, share = get(at.occlusion) * vector(light.power), diffuse_share(material, at)
    if not light.has_map:
        even, lost = even_reflection(pointer(light.albedo, np.float32), material, at)
        return Response(power * (even.tinted - lost), power * even.specular)
    tinted = specular = like(normal, splat(0.0, 4))
    for turn in range(0 if bits(share > 0) else 1, 3 if light.peaks else 2):
        if turn == 0:
            direction = normal * sqrt(1 - a) + on_circle(normal, sqrt(a), b)
        else:
            direction = sample_lobe(at, a, b) if turn == 1 else _sample_peaks(light, a, b)
        half, (s, t) = normalized(direction + to_eye), globe_points(from_inside(direction))
        level, rows = light.blurred_level if turn == 0 else 0, off_the_poles(light.pyramid, t)
        radiance = like(a, read_texels(light.pyramid, level, double(s), double(rows))[0])
        if turn == 0:  # what is reflected at grazing angles is lost to the diffuse part
            tinted -= radiance * (share * schlick(at, half))
            continue
        density = lobe_density(at, half)
        if light.peaks:
            density += _peak_density(light, s, t, direction)
        lobe = specular_lobe(material, at, half, maximum(dots(normal, direction), 0.0))
        radiance *= 1 / maximum(density, 1e-20)
        tinted, specular = tinted + radiance * lobe.tinted, specular + radiance * lobe.specular
    return Response(tinted * power, specular * power)


@inline
def _sample_peaks(light: Surrounding, a: Lanes, b: Lanes) -> Triple:
    entry, peaks = _cell(a * PEAKS, PEAKS), pointer(light.peaks, np.float32)
    column = like(a, gather(peaks, 2 * int32(entry))) + (a * PEAKS - entry)
    row = like(a, gather(peaks, 2 * int32(entry) + 1)) + b
    z, x = cos_sin(0.5 - column / light.density_size[0])
    y, ring = cos_sin(0.5 * row / light.density_size[1])
    return triple(x * ring, y, z * ring)


@inline
def _peak_density(light: Surrounding, s: Lanes, t: Lanes, direction: Triple) -> Lanes:
    columns, rows = light.density_size[0], light.density_size[1]
    cell = int32(_cell(t * rows, rows) * columns + _cell(s * columns, columns))
    ring = sqrt(maximum(direction[0] * direction[0] + direction[2] * direction[2], 1e-12))
    return like(s, gather(pointer(light.density, np.float32), cell)) / (2 * math.pi**2 * ring)

"""Light a batch's vertices through `shading`, eight at a time, and with no shadows."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raytrace.arrays import Floats, Ints, Singles
from raytrace.camera.projection import Projection
from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import Lanes, absolute, load, local_array, minimum, splat, sqrt, store
from raytrace.compiler.rows import from_columns, to_columns
from raytrace.compiler.triples import Triple, dots, get, like, put
from raytrace.geometry.directions import normalized
from raytrace.geometry.vectors import dot, vector
from raytrace.raster.colour.reflections import reflect_surroundings, tables_for
from raytrace.raster.colour.vertices import Vertices
from raytrace.scene.lights import AnyLight
from raytrace.shading.bsdf import Response
from raytrace.shading.interaction import Interaction, apply_material, unshadow
from raytrace.shading.lights import Lighting, pack_lighting
from raytrace.shading.lights.record import Light
from raytrace.shading.maps import apply_map
from raytrace.shading.material import EMISSION_MAP, METALLIC_ROUGHNESS_MAP, OCCLUSION_MAP, Material
from raytrace.shading.shade import every_light, shade
from raytrace.texture.fragments import NO_TEXTURE
from raytrace.texture.texture import Texture

RIM, HEAD_ON = 0.2, 0.8  # with nothing to reflect, mirrors and glass are this bright


class Lights(NamedTuple):
    """A frame's lights, and the eye that sees them."""

    lighting: Lighting
    eye: Floats  # homogeneous: at infinity for an orthographic camera
    local: bool  # whether any light has a position
    albedo: Singles  # these two are from `tables_for`
    reflections: Ints


def lights_for(
    lights: Sequence[AnyLight],
    textures: Sequence[Texture],
    projection: Projection,
    has_gloss: bool,
) -> Lights:
    lighting = pack_lighting(lights, textures, has_gloss=has_gloss)
    eye = (*-projection.axes[2], 0.0) if projection.orthographic else (*projection.eye, 1.0)
    local = bool(lighting.lights["place"][:, 3].any())
    return Lights(lighting, np.array(eye), local, *tables_for(lighting, textures, has_gloss))


@inline
def is_lit_by_pixel(material: Material, lights: Lights) -> bool:
    """Whether the vertices are too few: for a map that changes the light, or on a large shape."""
    if not material.is_lit:
        return material.analytic and not material.is_unlit
    if max(material.maps[METALLIC_ROUGHNESS_MAP], material.maps[OCCLUSION_MAP]) != NO_TEXTURE:
        return True
    return material.analytic and (lights.local or material.specular > 0 or material.is_microfacet)


@routine
def light_vertices(
    material: Material,
    lights: Lights,
    vertices: Vertices,
    count: int,
    texels: Singles,
    at: Interaction,
) -> None:
    """Fill in the tints and glosses of the first `count` vertices, premultiplied.

    If the material has no maps, the tints are its whole colour. `texels` are read only where
    the vertices are pixels.
    """
    unshadow(at, len(lights.lighting.lights))
    for first in range(0, count, 8):
        points, finite = to_columns(load(vertices.points, 4 * first, 32))
        put(at.point, points)
        put(at.smooth, to_columns(load(vertices.normals, 4 * first, 32))[0])
        if material.is_microfacet or material.specular > 0 or material.reflects:
            put(at.to_eye, normalized(vector(lights.eye) - points * lights.eye[3]))
        if material.tinted:
            colours, alphas = to_columns(load(vertices.tints, 4 * first, 32))
            put(at.tint, colours)
            put(at.tint_alpha, alphas)
        apply_material(material, at)
        for map in range(METALLIC_ROUGHNESS_MAP, OCCLUSION_MAP + 1):
            if material.maps[map] != NO_TEXTURE:
                colours, alphas = _eight_texels(material, map, texels, first, count)
                apply_map(material, map, colours, alphas, at)

        # A corner at infinity gets no weight of its own, so the colour does not change towards it.
        tinted, gloss = _radiance(material, lights, at)
        tint, opacity = get(at.colour) * tinted * finite, get(at.opacity) * finite
        if material.maps[EMISSION_MAP] == NO_TEXTURE:
            gloss += vector(material.emission)
        if material.map_count:
            store(vertices.glosses, 4 * first, from_columns(gloss * opacity, 0 * opacity))
        else:
            tint += gloss * opacity
        store(vertices.tints, 4 * first, from_columns(tint, opacity))


@inline
def _eight_texels(
    material: Material, map: int, texels: Singles, first: int, count: int
) -> tuple[Triple, Lanes]:
    """One map's means over eight pixels from `first`. The last of `count` fills any spare lanes."""
    rows = local_array(32, np.float64)
    for lane in range(8):
        row = min(first + lane, count - 1) * material.map_count + material.map_rows[map]
        store(rows, 4 * lane, vector(texels, row))
    return to_columns(load(rows, 0, 32))


@inline
def _radiance(material: Material, lights: Lights, at: Interaction) -> Response:
    """What eight points send to the eye, apart from their emission."""
    tinted = specular = like(at.point, splat(0.0, 4))
    if material.reflects and not material.is_lit:
        facing = absolute(dots(get(at.normal), get(at.to_eye)))
        return Response(tinted + (RIM + (HEAD_ON - RIM) * facing), specular)

    # A microfacet surface takes each light with extent alone, at a roughness of its own.
    lighting, roughness = lights.lighting, get(at.roughness)
    waiting, index = every_light(lighting), 0
    while waiting:
        chosen = waiting
        while material.is_microfacet and index < len(lighting.lights) and chosen == waiting:
            if lighting.lights[index].has_extent:
                chosen = 1 << index
                put(at.roughness, _widened(roughness, lighting.lights[index], get(at.point)))
            index += 1
        response = shade(lighting, material, at, chosen, None)
        tinted, specular = tinted + response.tinted, specular + response.specular
        put(at.roughness, roughness)
        waiting &= ~chosen

    if material.is_microfacet and len(lighting.surroundings):
        glossy = reflect_surroundings(
            lighting.surroundings, lights.reflections, lights.albedo, material, at
        )
        tinted, specular = tinted + glossy.tinted, specular + glossy.specular
    return Response(tinted, specular)


@inline
def _widened(roughness: Lanes, light: Light, point: Triple) -> Lanes:
    """The roughness at which a point's highlight is as wide, and as bright, as this light's.

    After Karis 2013, "Real Shading in Unreal Engine 4".
    """
    offset = vector(light.place) - point * light.place[3]
    extent = dot(vector(light.u), vector(light.u)) + dot(vector(light.v), vector(light.v))
    alpha = roughness * roughness
    return minimum(sqrt(sqrt(alpha * alpha + extent / (math.tau * dots(offset, offset)))), 1.0)

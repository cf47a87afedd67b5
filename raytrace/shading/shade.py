"""The light loop: what a surface sends to the eye, apart from its emission and its reflections."""

from raytrace.arrays import Record
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import splat, trailing_zeros
from raytrace.compiler.triples import get, like
from raytrace.geometry.vectors import vector
from raytrace.shading.bsdf import Response, diffuse_share, reflectance
from raytrace.shading.interaction import Interaction
from raytrace.shading.lights import Lighting, incident
from raytrace.shading.lights.environment import mean_radiance
from raytrace.shading.material import Material

SURROUNDINGS = 1 << 62  # in a set of lights, the bit of the ambient and environment ones


@inline
def every_light(lighting: Lighting) -> int:
    return SURROUNDINGS | (1 << len(lighting.lights)) - 1


@inline
def shade(
    lighting: Lighting, material: Material, at: Interaction, lights: int, spots: Record | None
) -> Response:
    """The radiance under a set of lights, each scaled by its `at.visibility`.

    `spots` has a `Spot` for each light, as a field of shape (lights, 2, 8), or is None.
    `at.colour` and `at.opacity` are the caller's to multiply by. So is the addition of
    `glossy_reflection`, for a microfacet surface.
    """
    tinted = specular = like(at.point, splat(0.0, 4))
    if not material.is_lit:
        return Response(tinted + (1.0 if material.is_unlit else 0.0), specular)
    for index in range(len(lighting.surroundings) if lights & SURROUNDINGS else 0):
        tinted += mean_radiance(lighting.surroundings[index], get(at.normal))
    tinted *= get(at.occlusion) * diffuse_share(material, at)
    lights &= ~SURROUNDINGS
    while lights:
        index = trailing_zeros(lights)
        light = lighting.lights[index]
        if spots is None:
            arriving = incident(light, get(at.point), None)
        else:
            arriving = incident(light, get(at.point), (get(spots[index, 0]), get(spots[index, 1])))
        response = reflectance(material, at, arriving.direction)
        irradiance = arriving.strength * get(at.visibility[index]) * vector(light.power)
        tinted += irradiance * response.tinted
        specular += irradiance * response.specular
        lights &= lights - 1
    return Response(tinted, specular)

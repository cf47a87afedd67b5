"""How surfaces scatter light.

Every BRDF here is linear in the surface's colour, so it is given as a `Response`. The colour's
texture can then be integrated apart from the light.
"""

import math
from typing import Any, NamedTuple

from raytrace.compiler.elementary import exponential, logarithm
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import Lanes, absolute, maximum, sqrt, where
from raytrace.compiler.triples import Triple, crosses, dots, get
from raytrace.geometry.directions import normalized, on_circle
from raytrace.shading.interaction import Interaction
from raytrace.shading.material import Material

LEAST_ROUGHNESS = 0.05  # a smoother lobe would reflect a point light as a point


class Response(NamedTuple):
    """colour × `tinted` + `specular`. Both are lanes for a BRDF, and triples for radiance."""

    tinted: Any
    specular: Any


@inline
def reflectance(material: Material, at: Interaction, to_light: Triple) -> Response:
    """The BRDF times Lambert's cosine."""
    cosine = maximum(dots(get(at.normal), to_light), 0.0)
    diffuse = cosine * (1 / math.pi)
    if material.is_microfacet:
        half = normalized(get(at.to_eye) + to_light)
        lobe, grazing = specular_lobe(material, at, half, cosine), schlick(at, half)
        return Response(
            lobe.tinted + diffuse * diffuse_share(material, at) * (1 - grazing), lobe.specular
        )
    if material.specular == 0:
        return Response(diffuse, 0 * diffuse)
    return Response(diffuse, diffuse * material.specular * _highlight(material, at, to_light))


@inline
def _highlight(material: Material, at: Interaction, to_light: Triple) -> Lanes:
    """The lobe of Blinn 1977, normalised."""
    cosine = dots(get(at.normal), normalized(get(at.to_eye) + to_light))
    power = exponential(material.shininess * logarithm(maximum(cosine, 1e-30)))
    return where(cosine > 0, power * ((material.shininess + 8) / 8), 0.0)


@inline
def _head_on(material: Material) -> float:
    """What a dielectric reflects at normal incidence."""
    return ((material.ior - 1) / (material.ior + 1)) ** 2


@inline
def diffuse_share(material: Material, at: Interaction) -> Lanes:
    """The share of light, arriving head on, that is reflected diffusely."""
    if not material.is_microfacet:
        return get(at.metallic) * 0 + 1
    return (1 - get(at.metallic)) * (1 - _head_on(material))


@inline
def schlick(at: Interaction, half: Triple) -> Lanes:
    """How far reflectance has risen from its head-on value towards 1. Schlick 1994."""
    x = maximum(1 - absolute(dots(get(at.to_eye), half)), 1e-4)
    return x * (x * x) * (x * x)


@inline
def specular_lobe(material: Material, at: Interaction, half: Triple, cosine: Lanes) -> Response:
    """The microfacet part of `reflectance`, as in Appendix B of the glTF 2.0 specification."""
    lobe, grazing = lobe_strength(at, half, cosine), schlick(at, half)
    return split_by_colour(material, at, lobe * (1 - grazing), lobe * grazing)


@inline
def lobe_strength(at: Interaction, half: Triple, cosine: Lanes) -> Lanes:
    """The lobe of microfacets that reflect everything, times Lambert's cosine."""
    alpha, to_eye = _alpha(at), absolute(dots(get(at.normal), get(at.to_eye)))

    # Height-correlated masking and shadowing, over 4 (n·l)(n·v). Heitz 2014.
    masking = to_eye * _slant(alpha, cosine) + cosine * _slant(alpha, to_eye)
    return _ggx(at, half) * cosine * 0.5 / maximum(masking, 1e-20)


@inline
def split_by_colour(material: Material, at: Interaction, direct: Lanes, grazing: Lanes) -> Response:
    """A metal tints the `direct` part of a lobe, and a dielectric dims it. The rest is white."""
    metallic = get(at.metallic)
    return Response(direct * metallic, grazing + direct * (1 - metallic) * _head_on(material))


@inline
def _alpha(at: Interaction) -> Lanes:
    roughness = maximum(get(at.roughness), LEAST_ROUGHNESS)
    return roughness * roughness


@inline
def _slant(alpha: Lanes, cosine: Lanes) -> Lanes:
    return sqrt(alpha * alpha + (1 - alpha * alpha) * cosine * cosine)


@inline
def _ggx(at: Interaction, half: Triple) -> Lanes:
    """The density of microfacets. Walter et al. 2007. The sine keeps its precision at the peak."""
    alpha, cosine, sine = _alpha(at), dots(get(at.normal), half), crosses(get(at.normal), half)
    root = alpha / (dots(sine, sine) + alpha * alpha * cosine * cosine)
    return where(cosine > 0, root * root * (1 / math.pi), 0.0)


@inline
def sample_lobe(at: Interaction, a: Lanes, b: Lanes) -> Triple:
    """A reflection off a microfacet that the eye sees. Dupuy and Benyoub 2023."""
    alpha, normal, to_eye = _alpha(at), get(at.normal), get(at.to_eye)
    stretched = normalized(to_eye * alpha + normal * (dots(normal, to_eye) * (1 - alpha)))
    level = dots(normal, stretched)
    height = (1 - a) * (1 + level) - level
    cap = on_circle(normal, sqrt(maximum(1 - height * height, 0.0)), b)
    half = normalized((cap + stretched - normal * level) * alpha + normal * (height + level))
    return half * (2 * dots(half, to_eye)) - to_eye


@inline
def lobe_density(at: Interaction, half: Triple) -> Lanes:
    """How often `sample_lobe` gives the direction with this half vector, for each steradian."""
    to_eye = dots(get(at.normal), get(at.to_eye))
    return _ggx(at, half) * 0.5 / maximum(to_eye + _slant(_alpha(at), to_eye), 1e-12)


@inline
def fresnel(cosine: Lanes, ratio: Lanes) -> Lanes:
    """The reflected share of unpolarised light. `ratio` is this side's index over the other's."""
    squared = 1 - ratio * ratio * (1 - cosine * cosine)
    inner = sqrt(maximum(squared, 0.0))
    across = (ratio * cosine - inner) / (ratio * cosine + inner)
    along = (cosine - ratio * inner) / (cosine + ratio * inner)
    return where(squared > 0, (across * across + along * along) * 0.5, 1.0)

"""Send rays on from mirrors and glass, with their differentials (Igehy 1999)."""

import numpy as np

from raytrace.compiler.jit import inline, routine
from raytrace.compiler.lanes import Lanes, absolute, maximum, sqrt, where
from raytrace.compiler.triples import Mask, Triple, dots, get, lanes_in, like, put, put_where
from raytrace.geometry.directions import normalized
from raytrace.shading.bsdf import fresnel
from raytrace.shading.material import NORMAL_MAP, Material
from raytrace.texture.fragments import NO_TEXTURE
from raytrace.tracer.ray.packets import DEAD, MISS, Hits, Rays


@inline
def strongest(weight: Triple) -> Lanes:
    return maximum(maximum(weight[0], weight[1]), weight[2])


@inline
def renew(rays: Rays) -> None:
    """Make rays ready to be cast from their origins. All are dead until given a `distance`."""
    put(rays.distance, DEAD)
    put(rays.start, 0.0)
    put(rays.start_rank, 0)
    put(rays.face, MISS)
    put(rays.rank, -1)


@inline
def go_on(rays: Rays, mask: Mask) -> None:
    """Let the rays of a mask carry on past their hits. The others die."""
    put(rays.start, get(rays.distance))
    put(rays.distance, where(mask, like(rays.distance, np.inf), DEAD))
    put(rays.face, MISS)
    put(rays.rank, -1)


@inline
def split(material: Material, weight: Triple, at: Hits) -> tuple[Triple, Triple, Lanes]:
    """The weights of the reflection and of the refraction, and this side's index over the other's.

    Glass tints what enters it. A thin wall bends nothing, and reflects at both of its faces.
    """
    ratio = like(weight, 1 / material.ior)
    if not material.refracts:
        return weight * get(at.colour), weight * 0.0, ratio
    entering = lanes_in(0xFF if material.thin_walled else at.front)
    ratio, weight = where(entering, ratio, material.ior), weight * get(at.transmission)
    share = fresnel(absolute(dots(get(at.to_eye), get(at.normal))), ratio)
    if material.thin_walled:
        share, ratio = 2 * share / (1 + share), like(weight, 1.0)
    clear = weight * get(at.opacity)
    return clear * share, where(entering, weight * get(at.colour), clear) * (1 - share), ratio


@routine
def bounce(
    material: Material,
    rays: Rays,
    at: Hits,
    weight: Triple,
    ratio: Lanes,
    refracts: bool,
    mask: Mask,
    out: Rays,
) -> None:
    """Write the reflected or refracted rays into the lanes of a mask."""
    direction, normal = get(rays.direction), get(at.normal)
    cosine, facing = -dots(direction, normal), get(at.facing) * (-1.0 if refracts else 1.0)
    if refracts:
        inner = sqrt(maximum(1 - ratio * ratio * (1 - cosine * cosine), 0.0))
        along, growth = ratio * cosine - inner, ratio - ratio * ratio * cosine / inner
    else:
        ratio, along, growth = like(cosine, 1.0), 2 * cosine, like(cosine, 2.0)
    direction = direction * ratio + normal * along

    # A shading normal can send a ray to the wrong side of its face: fold such a ray back.
    fold = facing * where(dots(direction, facing) < 0, like(cosine, -2.0), 0.0)
    put_where(out.direction, mask, normalized(direction + fold * dots(direction, facing)))
    put_where(out.origin, mask, get(at.point) + facing * get(at.lift))
    put_where(out.weight, mask, weight)
    put_where(out.distance, mask, np.inf)

    # Past a normal map, neighbouring rays have nothing in common, and textures are read at points.
    kept = 1.0 if material.maps[NORMAL_MAP] == NO_TEXTURE else 0.0
    for before, point, turn, origin, after in (
        (rays.dddx, at.dpdx, at.dndx, out.dodx, out.dddx),
        (rays.dddy, at.dpdy, at.dndy, out.dody, out.dddy),
    ):
        rise = -dots(get(before), normal) - dots(get(rays.direction), get(turn))
        change = get(before) * ratio + get(turn) * along + normal * (growth * rise)
        put_where(after, mask, (change + fold * dots(change, facing)) * kept)
        put_where(origin, mask, get(point) * kept)

"""Shadow rays: the share of each light that reaches a packet's hits.

A smooth face that has just turned from a light is still lit by its normals. Its ray dips into the
mesh, so the faces by which it comes out again must not count. Such a ray's `ignored` is twice its
object's id, plus 1 if those faces are met from the front.
"""

from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import bits, trailing_zeros, where
from raytrace.compiler.triples import dots, get, lanes_in, put
from raytrace.shading.lights import incident
from raytrace.shading.lights.record import Light
from raytrace.shading.shade import SURROUNDINGS
from raytrace.tracer.ray.packets import DEAD, Hits, Packet, Rays, Sample, Samples, Scratch
from raytrace.tracer.ray.traversal import cast
from raytrace.tracer.ray.trees import Forest
from raytrace.tracer.world import World


@inline
def cast_shadows(
    world: World, forest: Forest, packet: Packet, live: int, samples: Samples, scratch: Scratch
) -> None:
    """Set each hit's `visibility`, and its `lights`."""
    hits, shadows = scratch.hits, scratch.shadows
    for at in hits:
        at.lights = SURROUNDINGS
    for number, light in enumerate(world.lighting.lights):
        asked = 0
        for index in range(len(samples)):
            if live >> index & 1 and hits[index].lit:
                wanted = _aim(
                    world, light, packet[index], hits[index], samples[index], shadows[index]
                )
                asked |= wanted << index
        if asked:
            cast(world, forest, shadows, asked, samples, scratch.lines, True)
        while asked:
            index, asked = trailing_zeros(asked), asked & asked - 1
            clear = get(shadows[index].distance) > 0
            put(hits[index].visibility[number], where(clear, get(shadows[index].weight[0]), 0.0))
            hits[index].lights |= (bits(clear) != 0) << number


@inline
def _aim(world: World, light: Light, rays: Rays, at: Hits, sample: Sample, shadow: Rays) -> bool:
    """Fill in the shadow rays of some hits. Give whether there are any."""
    spot = get(sample.spot[0]), get(sample.spot[1])
    direction, distance, strength = incident(light, get(at.point), spot)
    wanted = lanes_in(at.lit) & (strength > 0) & (dots(get(at.smooth), direction) > 0)
    dips, lift = dots(get(at.facing), direction) <= 0, get(at.lift)
    put(shadow.origin, get(at.point) + get(at.facing) * where(dips, -lift, lift))
    put(shadow.direction, direction)
    put(shadow.distance, where(wanted, distance, DEAD))
    put(shadow.weight[0], 1.0)
    put(shadow.ignored, -1)
    dipping = bits(wanted & dips)
    while dipping:
        lane, dipping = trailing_zeros(dipping), dipping & dipping - 1
        shadow.ignored[lane] = 2 * world.materials[rays.material[lane]].id + (~at.front >> lane & 1)
    return bits(wanted) != 0

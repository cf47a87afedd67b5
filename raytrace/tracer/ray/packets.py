"""The records of the ray tracer.

Rays travel eight to a record, one in each vector lane. A *packet* is eight such records, from one
pixel or a few neighbours, and goes through the hierarchy as one (Wald et al. 2007). Every record
here exists in float32 and in float64, and the kernels compile for whichever they are given.
"""

from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from raytrace.arrays import Ints, Record, Records, Singles
from raytrace.compiler.triples import aligned_zeros, lane_fields
from raytrace.limits import MAX_LIGHTS
from raytrace.scene.model import MAPS
from raytrace.shading.interaction import interaction_fields
from raytrace.texture.fragments import FRAGMENT, MAPPING, Fragments, Mappings
from raytrace.tracer.world import MAX_BOUNCES, World

PACKET = 8  # records in a packet
WAITING = 2 * MAX_BOUNCES + 6  # packets: each bounce leaves a path through alpha, and a reflection
FLATS = 512  # faces in the table of `flats`; a power of two
MISS = -1  # in place of a face
DEAD = -1.0  # as a ray's `distance`
SEGMENT = 32  # points on a line sample of a light: see `segments`

# float32 serves if a pixel is at least this wide, as a share of its distance, and the scene's
# size is within these bounds. Its rounding then moves an edge by under 0.002 pixel.
NARROWEST_PIXEL = 2.5e-4
SINGLE_SIZES = (1e-6, 1e8)

Samples: TypeAlias = Records
Sample: TypeAlias = Record
Packet: TypeAlias = Records
Rays: TypeAlias = Record
Hits: TypeAlias = Record
Line: TypeAlias = Record
Bundle: TypeAlias = Record
Flat: TypeAlias = Record
Planes: TypeAlias = Record  # a flat's `planes`


@cache
def sample_dtype(real: Any) -> np.dtype[np.void]:
    return np.dtype(
        [
            *lane_fields("within", real, 2),  # x and y from the corner of its square
            *lane_fields("cell", real, 2),  # the size of the cell whose textures it integrates,
            *lane_fields("offset", real, 2),  # and the way to that cell's centre
            *lane_fields("spot lens", real, 2),  # points of the unit square, for lights and lens
            *lane_fields("time", real),  # from 0 to 1 when drawn, and in frames once launched
            *lane_fields("luck weight", real),  # for Russian roulette; what it counts for
            *lane_fields("radiance", real, 3),  # the result, premultiplied
            *lane_fields("alpha", real),
            *lane_fields("shadowing", real, 3),  # see `unshadowed`
            ("corner", "f4", (2,)),  # of its square, in its view
            ("seen_in", "i4"),
            ("square", "i4"),  # among those of its job
            ("segments", "f4"),  # along a light with extent
            # Whether `radiance` is without soft shadows, which `shadowing` then multiplies it by.
            ("unshadowed", "i4"),
            ("count", "f4"),  # of the cells in a square; 0 if it reads textures at points
            ("work", "f4"),  # that its rays have taken: see `cast`
        ]
    )


@cache
def _ray_dtype(real: Any) -> np.dtype[np.void]:
    return np.dtype(
        [
            *lane_fields("origin direction", real, 3),  # the direction is a unit vector
            *lane_fields("dodx dody dddx dddy", real, 3),  # their differentials, for a pixel
            *lane_fields("weight", real, 3),  # of what it sees; a shadow ray has only the first
            *lane_fields("distance", real),  # its length, and then the distance to its hit
            *lane_fields("face material rank", np.int32),  # of that hit
            # It goes on from this distance, or from under the faces of this rank and higher there.
            *lane_fields("start", real),
            *lane_fields("start_rank", np.int32),
            *lane_fields("ignored", np.int32),  # see `shadows`
            *lane_fields(
                "span", real, 3
            ),  # the step in direction from point to point of a segment,
            *lane_fields("own_point", real),  # which of them the ray itself goes to,
            *lane_fields("hidden", np.int32),  # and a bit for each that is blocked
        ]
    )


@cache
def _hit_dtype(real: Any) -> np.dtype[np.void]:
    return np.dtype(
        [
            *interaction_fields(real),
            *lane_fields("facing", real, 3),  # the face's own normal, on the side that is seen
            *lane_fields("dpdx dpdy dndx dndy", real, 3),  # of the point and the normal
            *lane_fields("tangent bitangent", real, 3),  # a normal map's red, and the side of green
            *lane_fields("st", np.float64, len(MAPS), 2),  # image coordinates, for each uv set
            *lane_fields("slopes", real, len(MAPS), 4),  # dsdx, dsdy, dtdx, dtdy; 0 reads a point
            *lane_fields("spots", real, MAX_LIGHTS, 2),  # the point of each light that shades
            *lane_fields("lift", real),  # how far off its surface a ray from here starts
            ("front", "i8"),  # a bit for each lane that sees the side that u × v points to,
            ("lit", "i8"),  # and for each that reflects the lights
            ("lights", "i8"),  # a bit for each light that reaches any lane
            ("padding", "i8"),
        ]
    )


@cache
def _line_dtype(real: Any) -> np.dtype[np.void]:
    """Rays as one object sees them, which differs from the world's view if that object moves."""
    return np.dtype(
        [
            *lane_fields("origin direction span", real, 3),
            *lane_fields("least most", real, 3),  # directions along a segment, or their inverses
            *lane_fields("reach", real),  # about the origin's distance from the eye
        ]
    )


@cache
def _bundle_dtype(real: Any) -> np.dtype[np.void]:
    """Bounds on a packet, with a lane for each record. A second triple is minus the least."""
    return np.dtype(
        [
            *lane_fields("extremes", real, 13, PACKET),  # what the next three are the greatest of
            *lane_fields("starts slopes", real, 2, 3),  # of origins, and of directions
            *lane_fields("longest", real),
            *lane_fields("start near far open", real, 6),  # for a box's sides: see `_put_side`
            *lane_fields("width widening", real),  # at the origins, and for each unit of distance
            ("inverted", "i8"),  # a bit for each line whose `least` and `most` are inverses
        ]
    )


@cache
def _flat_dtype(real: Any) -> np.dtype[np.void]:
    return np.dtype(
        [
            ("planes", real, (6, 4)),  # its own, then one through each side; normals of about 1
            ("scale", "f8"),  # what u × v was divided by, to give the first of those normals
            ("padding", "f8", (3,)),
            ("facing", "f8", (4,)),  # its unit normal
            ("gradients", "f8", (2, 4)),  # see `gradients`
            ("tangents", "f8", (2, 4)),  # a normal map's red and green, if the mesh stores none
            ("more_padding", "f8", (4,)),
        ]
    )


class Lookups(NamedTuple):
    """Footprints that are too large to read on the way, and wait for the texture integrator."""

    mappings: Mappings
    fragments: Fragments  # each is the unit square about the origin, with its own mapping
    moments: Singles
    targets: Ints  # 8 × the sample + the lane that each belongs to
    used: Ints  # one number: how many there are


class Scratch(NamedTuple):
    """The arrays that one thread traces in."""

    packets: Records  # (WAITING, PACKET)
    shadows: Packet
    hits: Records
    lines: Records
    bundle: Records  # just one
    flats: Records
    known: NDArray[np.int32]  # (2, FLATS): whose planes each of those holds, and whose other fields
    lookups: Lookups


def new_scratch(real: Any, lookups: int) -> Scratch:
    fragments = np.zeros(lookups, FRAGMENT)
    fragments["x"], fragments["y"], fragments["count"], fragments["area"] = -0.5, -0.5, 4, 1
    fragments["x"][:, 1:3] = fragments["y"][:, 2:4] = 0.5
    fragments["mapping"] = np.arange(lookups)
    mappings, moments = np.zeros(lookups, MAPPING), np.empty((lookups, 3, 4), np.float32)
    mappings["matrix"][:, 2, 2] = 1
    rays = aligned_zeros((WAITING + 1) * PACKET, _ray_dtype(real)).reshape(-1, PACKET)
    return Scratch(
        rays[1:],
        rays[0],
        aligned_zeros(PACKET, _hit_dtype(real)),
        aligned_zeros(PACKET, _line_dtype(real)),
        aligned_zeros(1, _bundle_dtype(real)),
        aligned_zeros(FLATS, _flat_dtype(real)),
        np.full((2, FLATS), -1, np.int32),
        Lookups(mappings, fragments, moments, np.empty(lookups, np.int64), np.zeros(1, np.int64)),
    )


def precision_for(world: World) -> Any:
    """float32, which is twice as fast, unless the scene or the view is too extreme for it."""
    uniforms, size = world.uniforms[0], 1.0
    if len(world.nodes):
        size = (abs(world.nodes["centre"][0] - uniforms["eye"]) + world.nodes["half"][0]).max()
    suits = uniforms["pixel"] >= NARROWEST_PIXEL and SINGLE_SIZES[0] < size < SINGLE_SIZES[1]
    return np.float32 if suits else np.float64

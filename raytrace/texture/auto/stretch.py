"""Footprints that are far longer along one of the texture's axes than along the other.

A pyramid halves both axes together, so the short side would hold such a footprint to a fine level.
It is read from another pyramid instead, of the image shrunk along the long axis alone: a diagonal
of a rip-map. Each is built when it is first asked for.

Shrinking along u by s is wrong as `detail` describes for stripes: each row that the footprint
crosses holds a trapezium, with errors at its two sloping ends. Those of the rows add in squares,
but for the part of the detail that all the rows share.
"""

from raytrace.arrays import Ints, Record, Records, Singles
from raytrace.compiler.jit import inline, kernel
from raytrace.texture.auto.plans import Queue
from raytrace.texture.detail import MOST_LEVELS, NO_WIDTH
from raytrace.texture.fragments import project
from raytrace.texture.pyramid import CLAMP
from raytrace.texture.storage import MOST_UNPACKED

FEWEST_HALVINGS = 2  # fewer would take much memory, and save little time
SHARE = 0.5  # of the squared error that a fragment is allowed
_CHOICES = 2 * MOST_LEVELS  # for each texture


@kernel
def choose_halvings(
    table: Records,
    mappings: Records,
    fragments: Records,
    queue: Queue,
    tolerance: float,
    choices: Ints,
    variances: Singles,
) -> None:
    """For each fragment in a queue, a number for `decode_choice`, and the variance that it adds."""
    for entry in range(len(queue)):
        fragment = fragments[queue[entry]]
        mapping = mappings[fragment.mapping]
        pyramid = table[mapping.texture, 0, 0]
        u, v, _, slopes = project(mapping, fragment.centre_x, fragment.centre_y)
        width, height = pyramid.width[0], pyramid.height[0]
        ux, uy, vx, vy = (
            slopes[0] * width,
            slopes[1] * width,
            slopes[2] * height,
            slopes[3] * height,
        )
        axis = int(abs(vx) + abs(vy) > abs(ux) + abs(uy))
        sides = (vx, vy, ux, uy) if axis else (ux, uy, vx, vy)
        sizes, wrap = (pyramid.height, pyramid.wrap_v) if axis else (pyramid.width, pyramid.wrap_u)

        # Keep clear of the edges of a clamped image and of an atlas's tile.
        low, high, centre = mapping.bounds[axis], mapping.bounds[axis + 2], v if axis else u
        if wrap == CLAMP:
            low, high = max(low, 0.0), min(high, 1.0)
        room = min(centre - low, high - centre) * sizes[0]
        allowed = SHARE * (tolerance / mapping.brightness) ** 2
        halvings, variance = _most_halvings(pyramid.squeeze[axis], sides, sizes[0], room, allowed)
        if halvings < FEWEST_HALVINGS or width * height > MOST_UNPACKED << halvings:
            halvings, variance = 0, 0.0
        choices[entry] = _CHOICES * mapping.texture + 2 * halvings + (axis if halvings else 0)
        variances[entry] = variance * fragment.area * mapping.brightness**2


def decode_choice(choice: int) -> tuple[int, int, int]:
    """The texture, how often to halve it, and along which axis: 0 for u."""
    texture, rest = divmod(choice, _CHOICES)
    return texture, *divmod(rest, 2)


@inline
def _most_halvings(
    squeeze: Record,
    sides: tuple[float, float, float, float],
    size: float,
    room: float,
    allowed: float,
) -> tuple[int, float]:
    """`sides` is the change of the long axis along x and y, and then that of the short one."""
    long_x, long_y, short_x, short_y = abs(sides[0]), abs(sides[1]), abs(sides[2]), abs(sides[3])
    wide, soft = max(long_x, long_y), min(long_x, long_y) + NO_WIDTH
    rows, chord, chord_soft = max(short_x, short_y), wide, soft
    if rows > NO_WIDTH:
        chord = min(abs(sides[0] * sides[3] - sides[1] * sides[2]) / rows, wide) + NO_WIDTH
        chord_soft = (long_x if short_x > short_y else long_y) / max(rows, 1.0) + NO_WIDTH
    rows = max(rows, 1.0)
    halvings, found = 0, 0.0
    while 1 << halvings < size:
        texel, terms = 2 << halvings, squeeze[halvings + 1]
        variance = min(terms[0], terms[1] / soft) / (wide * wide)
        variance += min(terms[2], terms[3] / chord_soft) / (rows * chord * chord)
        fits = room >= long_x + long_y + 2 * texel
        if not (variance < allowed and fits and texel * max(rows, 2.0) <= 1.5 * wide):
            break
        halvings, found = halvings + 1, variance
    return halvings, found

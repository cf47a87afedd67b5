"""What every texture integrator takes and gives.

An integrator is a function `integrate(table, mappings, fragments, settings…, out)`:

    table       (textures, 3, 3) PYRAMID records, from `pyramid_table`
    mappings    MAPPING records
    fragments   records that begin with the FRAGMENT_FIELDS
    settings    its own, which `methods` binds. `tolerance` is the RMS error that a pixel may have.
                Unless `sloped`, the last two rows below may be left 0
    out         (fragments, 3, 4) float32: over each fragment's area on the screen, the means of
                T, of T·(x − centre_x) and of T·(y − centre_y)

With these three, any weight that is linear on the screen can be applied afterwards.
"""

from typing import TypeAlias

import numpy as np

from raytrace.arrays import Record, Records, Singles
from raytrace.compiler.jit import inline
from raytrace.compiler.lanes import Lanes, join, pack, single, store
from raytrace.geometry.polygon import POLYGON_FIELDS, keep, rectangle
from raytrace.geometry.vectors import value_at, vector

NO_TEXTURE = -1  # stands for T = 1
UNBOUNDED = (-np.inf, -np.inf, np.inf, np.inf)

MAPPING = np.dtype(
    [
        # Three lines on the screen, U, V and W, with W > 0 where the surface is seen. The image's
        # top left corner is (U/W, V/W) = (0, 0), and its bottom right is (1, 1).
        ("matrix", "f8", (3, 4)),
        # Left, top, right and bottom of the part of an atlas that may be read, or UNBOUNDED.
        ("bounds", "f8", (4,)),
        ("texture", "i8"),
        ("brightness", "f8"),  # about what T gets multiplied by, which scales its error too
        ("surface", "i8"),  # mappings with the same number are interchangeable
    ]
)
FRAGMENT_FIELDS = [
    *POLYGON_FIELDS,  # convex, in pixels, and normally within one pixel
    ("area", "f8"),
    ("centre_x", "f8"),  # the centroid
    ("centre_y", "f8"),
    ("mapping", "i8"),
    ("variance", "f8"),  # `auto` sets it to area × (expected error × brightness)²
]
FRAGMENT = np.dtype(
    [
        *FRAGMENT_FIELDS,
        ("gain", "f4", (4,)),  # what T is multiplied by; integrators do not read it
    ]
)

Mapping: TypeAlias = Record
Mappings: TypeAlias = Records
Fragment: TypeAlias = Record
Fragments: TypeAlias = Records
Moments: TypeAlias = tuple[Lanes, Lanes, Lanes]  # of 1, and of the two coordinates


@inline
def project(mapping: Record, x: float, y: float) -> tuple[float, float, float, Lanes]:
    """u, v and W at a point of the screen, and the Jacobian (dudx, dudy, dvdx, dvdy) there."""
    rows = mapping.matrix
    across, down, depth = vector(rows, 0), vector(rows, 1), vector(rows, 2)
    w = value_at(depth, x, y)
    scale = 1 / w
    u, v = value_at(across, x, y) * scale, value_at(down, x, y) * scale
    du, dv = across - u * depth, down - v * depth
    return u, v, w, pack((du[0], du[1], dv[0], dv[1])) * scale


@inline
def put_moments(out: Singles, index: int, mean: Lanes, along_x: Lanes, along_y: Lanes) -> None:
    store(out, 12 * index, single(join(mean, along_x)))
    store(out, 12 * index + 8, single(along_y))


@inline
def put_rectangle(fragment: Record, left: float, top: float, width: float, height: float) -> None:
    """Set a fragment's shape."""
    keep(fragment, rectangle(left, top, left + width, top + height))
    fragment.area = width * height
    fragment.centre_x, fragment.centre_y = left + width / 2, top + height / 2


@inline
def is_run(fragment: Fragment) -> bool:
    """Whether a fragment is a row of square cells. No other is wider than a pixel."""
    return fragment.x[1] - fragment.x[0] > 1.5


@inline
def cells_in(run: Fragment) -> int:
    return int((run.x[1] - run.x[0]) / (run.y[2] - run.y[0]) + 0.5)

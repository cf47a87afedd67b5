"""The quadtree of a texture's moments.

With (i, j) a texel's column and row and C its colour, a node holds three float64 sums over its
square, in texels:

    Kc = Σ C        Ka = Σ C·(i + ½)        Kb = Σ C·(j + ½)

A node of level 0 is a block of 4 × 4 texels. The two levels under it are not stored, since vector
registers open a block's sixteen leaves faster than they could be walked. A size that is no power of
two is filled out with zeros, and nodes that would hold only those are left out.
"""

from collections.abc import Sequence
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from raytrace.arrays import Floats, Records
from raytrace.compiler.jit import kernel
from raytrace.compiler.lanes import double, join, load, pack, store
from raytrace.texture.pyramid import CLAMP, PYRAMID, Pyramid, pyramid_table, repeated

BLOCK = 4
BLOCK_BYTES, NODE_BYTES = 256, 96  # twice the first, if the leaves are float64
TREE_LEVELS = 15
SMALLEST_TILE = 32  # a smaller image is repeated up to this, so that few tiles need to be visited

TREE = np.dtype(
    [
        ("leaves", "i8"),  # the address of (rows, columns, 2 halves, 4 channels, 8 texels)
        ("is_double", "i8"),  # whether those are float64 and not float32
        ("nodes", "i8", (TREE_LEVELS,)),  # the addresses of (rows, columns, 3 moments, 4 channels)
        ("columns", "i8", (TREE_LEVELS,)),
        ("memo", "i8"),  # the address of one thread's `new_memo`, or 0
        ("root", "i8"),  # its level
        ("width", "f8"),  # of the tile that the tree covers
        ("height", "f8"),
        ("wrap_u", "i8"),
        ("wrap_v", "i8"),
    ]
)
PYRAMID_WITH_TREE = np.dtype([*PYRAMID.descr, ("tree", TREE)])


class Forest:
    """A tree for each zone of a texture: see `pyramid`.

    Parameters
    ----------
    zones : dict
        For each (zone along v, zone along u), a (height, width, 4) float32 or float64 image.
    wrap_u, wrap_v : REPEAT, CLAMP or MIRROR

    Attributes
    ----------
    records : (3, 3) array of TREE
        They point into `arrays`.
    """

    def __init__(
        self, zones: dict[tuple[int, int], NDArray[Any]], wrap_u: int, wrap_v: int
    ) -> None:
        self.records = np.zeros((3, 3), TREE)
        self.records["wrap_u"], self.records["wrap_v"] = wrap_u, wrap_v
        self.arrays: list[NDArray[Any]] = []
        for (zone_v, zone_u), image in zones.items():
            tile = _tiled(_tiled(image, 0, wrap_v, zone_v), 1, wrap_u, zone_u)
            leaves, levels = _build(tile)
            self.arrays += [leaves, *levels]
            record = self.records[zone_v, zone_u]
            record["leaves"], record["is_double"] = leaves.ctypes.data, leaves.itemsize == 8
            record["nodes"][: len(levels)] = [level.ctypes.data for level in levels]
            record["columns"][: len(levels)] = [level.shape[1] for level in levels]
            record["root"] = len(levels) - 1
            record["height"], record["width"], _ = tile.shape


_forests: WeakKeyDictionary[Pyramid, Forest] = WeakKeyDictionary()


def forest_of(pyramid: Pyramid) -> Forest:
    """The trees of a pyramid's finest levels. They are built once, and last as long as it does."""
    if pyramid not in _forests:
        zones = {zone: levels[0] for zone, levels in pyramid.levels.items()}
        whole = pyramid.records[0, 0]
        return _forests.setdefault(pyramid, Forest(zones, whole["wrap_u"], whole["wrap_v"]))
    return _forests[pyramid]


def tree_table(pyramids: Sequence[Pyramid]) -> Records:
    """What `pyramid_table` gives, with one more field, `tree`."""
    table = np.zeros((len(pyramids), 3, 3), PYRAMID_WITH_TREE)
    table[list(PYRAMID.names or ())] = pyramid_table(pyramids)
    for index, pyramid in enumerate(pyramids):
        table["tree"][index] = forest_of(pyramid).records
    return table


def _tiled(image: NDArray[Any], axis: int, wrap: int, zone: int) -> NDArray[Any]:
    return image if wrap == CLAMP and zone == 0 else repeated(image, axis, wrap, SMALLEST_TILE)


def _build(image: NDArray[Any]) -> tuple[NDArray[Any], list[Floats]]:
    image = np.ascontiguousarray(image).view()
    image.flags.writeable = False  # so that the kernel is compiled for one type of array
    rows, columns = (-(-size // BLOCK) for size in image.shape[:2])
    leaves = _aligned((rows, columns, 2, 4, 8), image.dtype)
    levels = [_aligned((rows, columns, 3, 4), np.float64)]
    _fill_blocks(image, leaves, levels[0])
    while rows * columns > 1:
        rows, columns = (rows + 1) // 2, (columns + 1) // 2
        parents = _aligned((rows, columns, 3, 4), np.float64)
        for j, i in np.ndindex(2, 2):
            children = levels[-1][j::2, i::2]
            parents[: len(children), : children.shape[1]] += children
        levels.append(parents)
    return leaves, levels


def _aligned(shape: tuple[int, ...], dtype: Any) -> NDArray[Any]:
    """Zeros that start on a cache line."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    room = np.zeros(size + 64, np.uint8)
    return room[-room.ctypes.data % 64 :][:size].view(dtype).reshape(shape)


@kernel
def _fill_blocks(image: NDArray[Any], leaves: NDArray[Any], nodes: Floats) -> None:
    height, width, _ = image.shape
    rows, columns, _, _ = nodes.shape
    for row in range(rows):
        for column in range(columns):
            kc = ka = kb = pack((0, 0, 0, 0))
            for j in range(BLOCK * row, min(BLOCK * row + BLOCK, height)):
                for i in range(BLOCK * column, min(BLOCK * column + BLOCK, width)):
                    colour = load(image, 4 * (j * width + i), 4)
                    for channel in range(4):
                        lane = BLOCK * (j & 1) + (i & 3)
                        leaves[row, column, j >> 1 & 1, channel, lane] = colour[channel]
                    kc += double(colour)
                    ka += double(colour) * (i + 0.5)
                    kb += double(colour) * (j + 0.5)
            store(nodes, 12 * (row * columns + column), join(kc, ka))
            store(nodes, 12 * (row * columns + column) + 8, kb)

"""What lies beyond an image's edges, along each axis.

constant      ----|abcd|----      the background shows
replicate     aaaa|abcd|dddd
wrap          abcd|abcd|abcd
reflect       dcba|abcd|dcba
reflect_101   cdcb|abcd|cbab
"""

from typing import Literal, NamedTuple, TypeAlias, get_args

from raytrace.compiler.jit import inline

Border: TypeAlias = Literal["constant", "replicate", "wrap", "reflect", "reflect_101"]
BORDERS: tuple[str, ...] = get_args(Border)
CONSTANT, REPLICATE, WRAP, REFLECT, REFLECT_101 = range(5)
_WRAPS = "clamp", "clamp", "repeat", "mirror", "mirror_101"


class Axis(NamedTuple):
    """An image's width or height in texels, and its border that way."""

    size: int
    border: int

    @property
    def wrap(self) -> str:
        """The border's name in a `Source`."""
        return _WRAPS[self.border]

    @property
    def clip(self) -> int:
        """Where footprints are cut off, as they are at 0; or 0 if they are not cut at all."""
        return self.size if self.border == CONSTANT else 0


Axes: TypeAlias = tuple[Axis, Axis]  # x, then y


@inline
def repeats(axis: Axis) -> bool:
    return axis.border >= WRAP


@inline
def period(axis: Axis) -> int:
    """The number of texels after which a repeating border starts again."""
    if axis.border == WRAP:
        return axis.size
    return 2 * axis.size if axis.border == REFLECT else max(2 * axis.size - 2, 1)


@inline
def fold_index(index: int, axis: Axis) -> int:
    """The texel that shows at any index. A constant border is taken for a replicated one."""
    if 0 <= index < axis.size or not repeats(axis):
        return min(max(index, 0), axis.size - 1)
    index %= period(axis)
    return index if index < axis.size else period(axis) - index - (axis.border == REFLECT)

"""The public `Texture`."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raytrace.arrays import Floats
from raytrace.errors import InputError
from raytrace.limits import MAX_SIDE, MAX_TEXELS
from raytrace.texture.pyramid import Pyramid
from raytrace.texture.texels import linear_rgba

if TYPE_CHECKING:
    from raytrace.texture.exact.average import Averager

Wrap: TypeAlias = Literal["repeat", "clamp", "mirror"]


class Texture:
    """An image of constant square texels, ready to be averaged over any footprint.

    Parameters
    ----------
    array : (height, width) or (height, width, channels) array_like
        Top row first. It is not copied, so leave it unchanged. In a scene, 1 to 4 channels are
        grey, grey and alpha, RGB, and RGB and straight alpha; uint8 and uint16 span 0 to 1.
    wrap : "repeat", "clamp" or "mirror", or a pair of them for u and v
        What lies outside the unit square.
    magnify : "nearest" or "linear"
        "linear" widens a footprint to one texel, which interpolates when enlarging.
    colorspace : "srgb" or "linear", optional
        How a scene decodes the colours. By default uint8 and uint16 are sRGB, and others linear.
    """

    def __init__(
        self,
        array: ArrayLike,
        wrap: Wrap | tuple[Wrap, Wrap] = "repeat",
        *,
        magnify: Literal["nearest", "linear"] = "nearest",
        colorspace: Literal["srgb", "linear"] | None = None,
    ) -> None:
        self.array = _checked_image(array)
        self.wrap = tuple(wrap) if isinstance(wrap, tuple | list) else (wrap, wrap)
        self.magnify = magnify
        encoded = self.array.dtype in (np.uint8, np.uint16)
        self.colorspace = colorspace or ("srgb" if encoded else "linear")
        self._srgb_is_assumed = encoded and colorspace is None
        if len(self.wrap) != 2 or any(mode not in get_args(Wrap) for mode in self.wrap):
            raise InputError(f"wrap: expected repeat, clamp or mirror, got {wrap!r}")
        if magnify not in ("nearest", "linear"):
            raise InputError(f"magnify: expected nearest or linear, got {magnify!r}")
        if self.colorspace not in ("srgb", "linear"):
            raise InputError(f"colorspace: expected srgb or linear, got {colorspace!r}")

    def average(self, polygons: ArrayLike) -> Floats:
        """The exact mean of the stored values over each of some convex polygons.

        Parameters
        ----------
        polygons : (n, k, 2) array_like
            Corners as (u, v), in order either way round; (0, 0) is the image's bottom left and
            (1, 1) its top right. Repeat a corner to mix polygons with different numbers of them.
            A polygon with no area gives the mean along its line, or the texel at its point.

        Returns
        -------
        (n, channels) float64
            In the array's own units: `colorspace` and `magnify` play no part.

        Notes
        -----
        Time follows the perimeter in texels. To bound it, a polygon that spans more than 65,536
        texels along a repeating axis reads the image shrunk along that axis until it fits. The
        mean is then not exact: unless the polygon is a slanted sliver, it is within 1e-4 of the
        range of the values.

        Examples
        --------
        >>> Texture([[0, 8], [2, 4]]).average([[(0, 0), (1, 0), (1, 0.5), (0, 0.5)]])
        array([[3.]])
        """
        return self._averager.average(polygons)

    def sample(
        self,
        uv: ArrayLike,
        duv_dx: ArrayLike,
        duv_dy: ArrayLike,
        filter: Literal["box", "courant", "gaussian"] = "box",
        *,
        tolerance: float = 0.001,
        threads: int | None = None,
    ) -> Floats:
        """The stored values under some pixels, each given by its centre and its two sides.

        Parameters
        ----------
        uv : (…, 2) array_like
            Where each centre lies; (0, 0) is the image's bottom left and (1, 1) its top right.
        duv_dx, duv_dy : (…, 2) array_like
            How uv changes from one pixel to the next. The three arrays broadcast.
        filter, tolerance, threads
            As for `warp_perspective`.

        Returns
        -------
        (…, channels) float64
            In the array's own units: `wrap` and `magnify` apply, and `colorspace` does not.

        Examples
        --------
        >>> Texture([[0, 8], [2, 4]]).sample([0.5, 0.25], [1, 0], [0, 0.5])
        array([3.])
        """
        from raytrace.warp.sample import sample

        return sample(self, uv, duv_dx, duv_dy, filter, tolerance, threads)

    @cached_property
    def _averager(self) -> "Averager":
        from raytrace.texture.exact.average import Averager

        return Averager(self.array, self.wrap)

    @cached_property
    def _pyramid(self) -> Pyramid:
        texels = linear_rgba(self.array, self.colorspace)
        return Pyramid(texels, self.wrap, self.magnify == "linear")

    @cached_property
    def _linear_twin(self) -> "Texture":
        return Texture(self.array, self.wrap, magnify=self.magnify, colorspace="linear")

    def __repr__(self) -> str:
        height, width, channels = self.array.shape
        return f"<Texture {width}×{height}, {channels} × {self.array.dtype}, wrap {self.wrap}>"


def pyramid_of(texture: Texture) -> Pyramid:
    """The texture as a scene sees it: linear, premultiplied RGBA. It is built on first use."""
    return texture._pyramid


def data_twin(texture: Texture) -> Texture:
    """The texture as a normal, roughness or occlusion map: sRGB only if it was given as that."""
    return texture._linear_twin if texture._srgb_is_assumed else texture


def _checked_image(array: ArrayLike) -> NDArray[Any]:
    """The array as (height, width, channels)."""
    try:
        image = np.asarray(array)
    except ValueError as error:
        raise InputError(f"the image is not an array of numbers: {error}") from None
    if image.dtype.kind not in "biuf":
        raise InputError(f"the image must hold real numbers, not {image.dtype}")
    if image.ndim not in (2, 3) or image.size == 0:
        raise InputError(f"the image must be 2-D or 3-D and not empty, got shape {image.shape}")
    height, width = image.shape[:2]
    if max(height, width) > MAX_SIDE or height * width > MAX_TEXELS:
        raise InputError(
            f"{width}×{height} is past the limit of {MAX_SIDE:,} a side and {MAX_TEXELS:,} texels"
        )
    return image if image.ndim == 3 else image[..., None]

"""The public `Texture`."""

from copy import copy
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from raytrace.arrays import Floats
from raytrace.errors import InputError
from raytrace.limits import MAX_SIDE, MAX_TEXELS
from raytrace.texture.pyramid import Pyramid
from raytrace.texture.storage import FLOAT_BYTES, MOST_UNPACKED
from raytrace.texture.texels import decoding_table, linear_rgba

if TYPE_CHECKING:
    from raytrace.texture.exact.average import Averager

Wrap: TypeAlias = Literal["repeat", "clamp", "mirror"]
Interpolation: TypeAlias = Literal["nearest", "bilinear"]


class Texture:
    """An image, ready to be averaged over any footprint.

    Parameters
    ----------
    array : (height, width) or (height, width, channels) array_like
        Top row first. It is not copied, so leave it unchanged. In a scene, 1 to 4 channels are
        grey, grey and alpha, RGB, and RGB and straight alpha; uint8 and uint16 span 0 to 1.
    wrap : "repeat", "clamp" or "mirror", or a pair of them for u and v
        What lies outside the unit square.
    interpolation : "nearest" or "bilinear", optional
        What the texture is between texel centres, at every scale. A pixel is the integral of that.
        By default texels are constant squares.
    magnify : "nearest" or "linear", optional
        In place of `interpolation`. "linear" widens a footprint to one texel, which interpolates
        when enlarging and leaves texels as squares when shrinking.
    colorspace : "srgb" or "linear", optional
        How a scene decodes the colours. By default uint8 and uint16 are sRGB, and others linear.
    """

    def __init__(
        self,
        array: ArrayLike,
        wrap: Wrap | tuple[Wrap, Wrap] = "repeat",
        *,
        magnify: Literal["nearest", "linear"] | None = None,
        colorspace: Literal["srgb", "linear"] | None = None,
        interpolation: Interpolation | None = None,
    ) -> None:
        self.array = _checked_image(array)
        self.wrap = tuple(wrap) if isinstance(wrap, tuple | list) else (wrap, wrap)
        self.interpolation = interpolation or "nearest"
        self.magnify = magnify or ("linear" if interpolation == "bilinear" else "nearest")
        encoded = self.array.dtype in (np.uint8, np.uint16)
        self.colorspace = colorspace or ("srgb" if encoded else "linear")
        self._srgb_is_assumed = encoded and colorspace is None
        if len(self.wrap) != 2 or any(mode not in get_args(Wrap) for mode in self.wrap):
            raise InputError(f"wrap: expected repeat, clamp or mirror, got {wrap!r}")
        if magnify is not None and interpolation is not None:
            raise InputError("a texture has both magnify and interpolation; give one")
        if interpolation not in (None, *get_args(Interpolation)):
            raise InputError(f"interpolation: expected nearest or bilinear, got {interpolation!r}")
        if magnify not in (None, "nearest", "linear"):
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
            A polygon with no area gives the mean along its line, or the value at its point.

        Returns
        -------
        (n, channels) float64
            In the array's own units: `wrap` and `interpolation` apply, and `colorspace` and
            `magnify` do not.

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
            In the array's own units: `wrap`, `interpolation` and `magnify` apply, and `colorspace`
            does not.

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

        return Averager(self.array, self.wrap, self.interpolation == "bilinear")

    @cached_property
    def _pyramid(self) -> Pyramid:
        settings = self.wrap, self.magnify == "linear", self.interpolation == "bilinear"
        if _stays_packed(self.array):
            return Pyramid(self.array, *settings, decoding_table(255, self.colorspace))
        return Pyramid(linear_rgba(self.array, self.colorspace), *settings)

    @cached_property
    def _has_holes(self) -> bool:
        image = self.array
        opaque = np.iinfo(image.dtype).max if image.dtype in (np.uint8, np.uint16) else 1
        return image.shape[2] in (2, 4) and not image[..., -1].min() >= opaque

    def __getstate__(self) -> dict[str, Any]:
        """A copy leaves out what was cached, since pyramids and trees hold raw addresses."""
        caches = (key for key, value in vars(Texture).items() if isinstance(value, cached_property))
        return {key: vars(self)[key] for key in sorted(vars(self).keys() - caches)}

    @cached_property
    def _data_twin(self) -> "Texture":
        twin = copy(self)
        if self._srgb_is_assumed:
            twin.colorspace, twin._srgb_is_assumed = "linear", False
        if self._has_holes:
            twin.array = self.array[..., :-1]
            vars(twin)["_origin"] = self  # kept alive, so that its file gives this twin again
        return twin

    def __repr__(self) -> str:
        height, width, channels = self.array.shape
        return f"<Texture {width}×{height}, {channels} × {self.array.dtype}, wrap {self.wrap}>"


def pyramid_of(texture: Texture) -> Pyramid:
    """The texture as a scene sees it: linear, premultiplied RGBA. It is built on first use."""
    return texture._pyramid


def data_twin(texture: Texture) -> Texture:
    """The texture as a normal, roughness or occlusion map: opaque, and sRGB only if it says so."""
    return texture._data_twin if texture._srgb_is_assumed or texture._has_holes else texture


def with_texels(texture: Texture, array: NDArray[Any]) -> Texture:
    """A texture with the same settings, and another (height, width, channels) array."""
    other = copy(texture)
    other.array = array
    return other


def has_holes(texture: Texture) -> bool:
    """Whether any texel is less than opaque."""
    return texture._has_holes


def memory_of(texture: Texture) -> int:
    """About how many bytes a texture and its pyramid take."""
    texels = texture.array[..., 0].size
    first = 0 if _stays_packed(texture.array) else FLOAT_BYTES * texels
    return texture.array.nbytes + first + FLOAT_BYTES * texels // 3


def _stays_packed(image: NDArray[Any]) -> bool:
    """Whether an image is its own finest level: see `storage`."""
    height, width, channels = image.shape
    return image.dtype == np.uint8 and channels <= 4 and height * width > MOST_UNPACKED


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

"""From an image's own colour space to the one that is rendered: linear, with sRGB's primaries."""

from collections.abc import Callable
from functools import cache, partial
from itertools import product
from typing import TypeAlias

import numpy as np

from raytrace.arrays import Singles
from raytrace.files.images.pixels import Pixels, has_alpha, to_float
from raytrace.files.images.quiet import no_logging
from raytrace.files.images.spaces import REC_709, Space
from raytrace.texture.colour import linear_to_srgb, srgb_to_linear

Conversion: TypeAlias = Callable[[Singles], Singles]  # (rows, columns, channels) to linear colours

STRIP = 1 << 16  # pixels converted at a time, so that temporaries stay small
SAME_COLOUR = 1 / 255  # in sRGB. The many profiles that stand for sRGB differ by less

_ICC_CHANNELS = {b"GRAY": 1, b"RGB ": 3, b"CMYK": 4}
_ICC_MODELS = {1: "gray", 3: "rgb", 4: "cmyk"}


class UnusableProfile(Exception):
    """The profile is damaged, or is for another kind of image."""


def convert_colours(pixels: Pixels, profile: bytes | Space, inks: Pixels | None) -> Pixels:
    """Linear float32 pixels, or the same ones if their dtype's usual reading is already right.

    Whole numbers are usually read as sRGB, and floats as linear. `inks` are the CMYK values of
    which the pixels are an estimate. A colour outside sRGB's gamut is clipped to it.
    """
    stored = pixels[..., :-1] if has_alpha(pixels) else pixels
    if isinstance(profile, Space):
        convert: Conversion = partial(_from_space, profile)
    else:
        stored = _described_by(profile, stored, inks)
        convert = partial(_from_icc, profile, pixels.dtype.kind == "u")
    if _changes_nothing(convert, stored):
        return pixels
    height, width, channels = stored.shape
    colours = 1 if channels == 1 else 3
    converted = np.empty((height, width, colours + has_alpha(pixels)), np.float32)
    step = max(STRIP // width, 1)
    for top in range(0, height, step):
        rows = slice(top, top + step)
        converted[rows, :, :colours] = _checked(convert, to_float(stored[rows]))
        if has_alpha(pixels):
            converted[rows, :, -1] = to_float(pixels[rows, :, -1])
    return converted


def _described_by(profile: bytes, stored: Pixels, inks: Pixels | None) -> Pixels:
    """The values that an ICC profile's header says it is for."""
    channels = _ICC_CHANNELS.get(profile[16:20])
    if inks is not None and channels == 4:
        return inks
    if channels == 3 and inks is None:
        return np.broadcast_to(stored, (*stored.shape[:2], 3))
    if channels == 1 and (stored == stored[..., :1]).all():
        return stored[..., :1]
    raise UnusableProfile


def _changes_nothing(convert: Conversion, stored: Pixels) -> bool:
    if stored.shape[2] == 4:
        return False
    levels = np.linspace(0, 1, 9, dtype=np.float32) ** 2
    trial = np.array([list(product(levels, repeat=stored.shape[2]))])
    usual = srgb_to_linear(trial) if stored.dtype.kind == "u" else trial
    found = _checked(convert, trial)
    # Beside a bright channel a dark one's error cannot be seen, so it is judged against the bright.
    lift = usual.max(axis=2, keepdims=True) - usual
    return np.abs(linear_to_srgb(found + lift) - linear_to_srgb(usual + lift)).max() < SAME_COLOUR


def _checked(convert: Conversion, values: Singles) -> Singles:
    try:
        with np.errstate(all="ignore"):
            colours = convert(values)
    except (RuntimeError, ValueError):  # Little CMS's errors, and primaries that lie on one line
        raise UnusableProfile from None
    if np.isnan(colours).any():
        raise UnusableProfile
    return np.clip(colours, 0, np.finfo(np.float32).max)


def _from_space(space: Space, values: Singles) -> Singles:
    light = space.curve(values)
    return light if light.shape[2] == 1 else light @ space.to_rec_709().T.astype(np.float32)


def _from_icc(profile: bytes, bounded: bool, values: Singles) -> Singles:
    """Relative colorimetric, through Little CMS. A printer's darkest colour becomes black."""
    from imagecodecs import CMS, cms_transform

    channels = values.shape[2]
    if channels == 4:
        values = 100 * values  # inks are percentages
    with no_logging("imagecodecs"):
        colours = cms_transform(
            np.ascontiguousarray(values[..., 0] if channels == 1 else values),
            profile,
            _linear_profile(),
            colorspace=_ICC_MODELS[channels],
            outcolorspace="rgb",
            intent=CMS.INTENT.RELATIVE_COLORIMETRIC,
            flags=CMS.FLAGS.BLACKPOINTCOMPENSATION if channels == 4 else 0,
        )
    colours = colours[..., 1:2] if channels == 1 else colours
    return np.minimum(colours, 1) if bounded else colours


@cache
def _linear_profile() -> bytes:
    from imagecodecs import cms_profile

    *primaries, white = ([x, y, 1.0] for x, y in zip(REC_709[::2], REC_709[1::2], strict=True))
    return cms_profile("rgb", whitepoint=white, primaries=np.ravel(primaries).tolist(), gamma=1.0)

"""TIFF. tifffile unpacks the samples, and what they mean is worked out here."""

import io
import math
import struct
from itertools import islice
from typing import Any, BinaryIO, TypeAlias

import numpy as np

from raytrace.errors import InputError
from raytrace.files.images.bitmaps import load, open_with
from raytrace.files.images.pixels import (
    Decoded,
    Pixels,
    check_samples,
    check_size,
    full_scale,
    has_alpha,
    quantise,
    standardise,
    stretch,
    to_float,
)
from raytrace.files.images.quiet import no_logging, no_printing, no_warnings

Page: TypeAlias = Any  # a tifffile.TiffPage

_COLOUR_SAMPLES = {
    "MINISWHITE": 1,
    "MINISBLACK": 1,
    "PALETTE": 1,
    "RGB": 3,
    "YCBCR": 3,
    "SEPARATED": 4,  # CMYK
}
_PREMULTIPLIED, _STRAIGHT = 1, 2  # kinds of extra sample
_OLD_JPEG = 6  # a kind of compression
_PAGES_SEARCHED = 16

# The tags that say how the samples are packed and what they mean.
_PIXEL_TAGS = {258, 259, 262, 266, 277, 278, 284, 317, 320, 338, 339, 347}


def decode(file: BinaryIO) -> Decoded:
    import tifffile

    # Microscopy extensions are turned off: they make the library read every page on opening.
    with (
        no_logging("tifffile", "imagecodecs"),
        tifffile.TiffFile(file, is_lsm=False, is_ndpi=False, is_scanimage=False) as tiff,
    ):
        found: list[Page] = list(islice(tiff.pages, _PAGES_SEARCHED))
        if not found:
            raise ValueError("no image is listed")
        pages = [page for page in found if not page.is_reduced and not page.is_mask]
        if not pages:
            raise InputError("the TIFF's pages are only previews, as in a camera's raw file")
        _check_tags(pages[0], tiff)
        _check_kind(page := pages[0])
        _check_extent(page, tiff.filehandle.size)
        notes = ("only the first page of the TIFF is read",) if len(pages) > 1 else ()
        profile = page.iccprofile if isinstance(page.iccprofile, bytes) else None
        decoded = _through_libtiff(file, page) if _needs_libtiff(page) else _decode_page(page)
        return decoded._replace(notes=notes, profile=profile)


def _needs_libtiff(page: Page) -> bool:
    """Old-style JPEG, whose tables are in tags, and YCbCr that no JPEG decoder converts."""
    converted = "JPEG" in _name(page.compression) and page.planarconfig == 1
    return page.compression == _OLD_JPEG or (_model(page) == "YCBCR" and not converted)


def _through_libtiff(file: BinaryIO, page: Page) -> Decoded:
    """Pillow turns the image upright itself."""
    from PIL.TiffImagePlugin import TiffImageFile

    image = open_with(TiffImageFile, file)
    with no_printing(), no_warnings("PIL"):
        image.seek(page.index)
        return load(image)._replace(orientation=1)


def _check_tags(page: Page, tiff: Any) -> None:
    """tifffile skips a tag that it cannot read, and would then decode by that tag's default."""
    layout, file = tiff.tiff, tiff.filehandle
    file.seek(page.offset)
    (count,) = struct.unpack(layout.tagnoformat, file.read(layout.tagnosize))
    for _ in range(count):
        (code,) = struct.unpack_from(f"{layout.byteorder}H", file.read(layout.tagsize))
        if code in _PIXEL_TAGS and code not in page.tags:
            raise ValueError(f"tag {code} cannot be read")


def _check_kind(page: Page) -> None:
    from tifffile import TIFF

    model = _model(page)
    if model not in _COLOUR_SAMPLES:
        raise InputError(f"TIFF with {model} colour is not read; save it as RGB")
    if page.compression not in TIFF.DECOMPRESSORS:
        raise InputError(f"TIFF with {_name(page.compression)} compression is not read")
    if _needs_libtiff(page) and page.compression == 1:
        raise InputError("TIFF with YCbCr colour is read only if it is compressed; save it as RGB")
    if page.dtype is None or page.dtype.kind not in "biuf" or page.imagedepth != 1:
        raise InputError("the TIFF does not hold a flat image of real numbers")
    if page.samplesperpixel < _COLOUR_SAMPLES[model]:
        raise ValueError(f"too few samples for {model} colour")


def _check_extent(page: Page, file_size: int) -> None:
    """Refuse what is too large or not all there: tifffile would fill missing strips with zeros."""
    check_size(page.imagewidth, page.imagelength)
    check_samples(max(page.size, math.prod(page.chunks)))
    ends = [sum(span) for span in zip(page.dataoffsets, page.databytecounts, strict=False)]
    if max(ends, default=0) > file_size or len(ends) < math.prod(page.chunked):
        raise ValueError("some of its pixels are missing")


def _decode_page(page: Page) -> Decoded:
    # The axes are (planes, depth, height, width, interleaved samples).
    raw = page.asarray(squeeze=False, maxworkers=1)
    samples = raw[0, 0] if len(raw) == 1 else np.moveaxis(raw[:, 0, :, :, 0], 0, 2)
    count = _COLOUR_SAMPLES[_model(page)]
    pixels = _colour(page, samples[..., :count])

    # An extra sample that the file does not describe at all is taken for alpha.
    extras = page.extrasamples or (_STRAIGHT,)
    kinds = dict(zip(range(count, samples.shape[2]), extras, strict=False))
    alpha_at = next((at for at, kind in kinds.items() if kind in (_PREMULTIPLIED, _STRAIGHT)), 0)
    if alpha_at:
        alpha = _full_range(samples[..., alpha_at, None], page.bitspersample)
        if alpha.dtype != pixels.dtype:  # a palette has its own depth
            pixels, alpha = (quantise(to_float(part), np.uint16) for part in (pixels, alpha))
        pixels = np.dstack([pixels, alpha])
    orientation = page.tags.valueof("Orientation", 1)
    return Decoded(
        pixels,
        orientation if isinstance(orientation, int) else 1,
        premultiplied=kinds.get(alpha_at) == _PREMULTIPLIED,
        inks=_full_range(samples[..., :4], page.bitspersample) if count == 4 else None,
    )


def _colour(page: Page, samples: Pixels) -> Pixels:
    """Grey or RGB from the samples of any colour model. JPEG's decoder has converted YCbCr."""
    model = _model(page)
    if model == "PALETTE":
        indices = samples.astype(np.uint8) if samples.dtype == bool else samples
        return _palette(page.colormap)[indices[..., 0]]
    values = _full_range(samples, page.bitspersample)
    if model == "MINISWHITE":
        return full_scale(values.dtype) - values
    if model == "SEPARATED":
        light = 1 - to_float(values)
        rgb = light[..., :3] * light[..., 3:]
        return quantise(rgb, values.dtype) if values.dtype.kind == "u" else rgb
    return values


def _full_range(samples: Pixels, bits: int | tuple[int, ...]) -> Pixels:
    """Samples of any depth, with the largest whole number that they can hold standing for 1."""
    if samples.dtype.kind in "bf" or isinstance(bits, tuple):  # tifffile has scaled 5-6-5 colour
        return standardise(samples)
    if samples.dtype.kind == "u" and bits <= 16:
        return stretch(samples, 2**bits - 1)
    magnitude_bits = bits - 1 if samples.dtype.kind == "i" else bits
    return np.divide(samples, float(2**magnitude_bits - 1), dtype=np.float32)


def _palette(colormap: Pixels) -> Pixels:
    """Rows of RGB. Programs put an 8-bit value in the 16-bit table times 1, 256 or 257."""
    table = colormap.T
    high, low = np.divmod(table, 256)
    if not high.any():
        return low.astype(np.uint8)
    return high.astype(np.uint8) if not low.any() or (low == high).all() else table


def _model(page: Page) -> str:
    """The colour model. Where the tag is left out, only a bilevel image has zero for white."""
    if "PhotometricInterpretation" in page.tags or page.bitspersample == 1:
        return _name(page.photometric)
    return "RGB" if page.samplesperpixel >= 3 else "MINISBLACK"


def _name(code: Any) -> str:
    """tifffile gives an enumeration's member for a code that it knows, and otherwise the number."""
    return str(getattr(code, "name", f"type {code}"))


def encode(pixels: Pixels) -> bytes:
    import tifffile

    buffer = io.BytesIO()
    tifffile.imwrite(
        buffer,
        pixels[..., 0] if pixels.shape[2] == 1 else pixels,
        photometric="rgb" if pixels.shape[2] >= 3 else "minisblack",
        planarconfig="contig",
        extrasamples=["unassalpha"] if has_alpha(pixels) else None,
        compression="zlib",
        compressionargs={"level": 1},
        predictor=pixels.dtype.kind == "u",
        metadata=None,
        software="raytrace",
        maxworkers=1,
    )
    return buffer.getvalue()

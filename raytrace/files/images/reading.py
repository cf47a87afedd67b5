"""Reading an image of any known format, which is told from its content."""

import io
import warnings
from os import PathLike
from pathlib import Path
from typing import BinaryIO

import numpy as np

from raytrace.arrays import Singles
from raytrace.errors import InputError, RaytraceWarning
from raytrace.files.images.colours import UnusableProfile, convert_colours
from raytrace.files.images.detect import HEAD_BYTES, detect
from raytrace.files.images.pixels import Decoded, Pixels, has_alpha, standardise, to_rgba
from raytrace.files.images.repair import replace_non_finite, turn_upright, unpremultiply


def read_image(path: str | PathLike[str]) -> Singles:
    """Read an image file.

    Parameters
    ----------
    path : str or path-like
        A PNG, JPEG, TIFF, EXR, Radiance, WebP, AVIF, HEIC or `.npy` file, or one of the many other
        formats that the manual lists. The content tells which, not the name.

    Returns
    -------
    (height, width, 4) float32
        RGB and straight alpha, top row first, turned as the file's orientation tag says. These are
        the stored values, with no colour decoding: whole numbers are scaled to 0..1, and floats
        are kept.

    Raises
    ------
    RaytraceError
        If the file is missing, damaged, of an unknown format or past the limits.

    Warns
    -----
    RaytraceWarning
        If NaN or infinite values were replaced, or if one of several images had to be picked.
    """
    return to_rgba(read_pixels(Path(path)))


def read_pixels(
    source: Path | bytes,
    name: str | None = None,
    *,
    orient: bool = True,
    convert: bool = False,
    glow: bool = False,
) -> Pixels:
    """Read an image with no more channels or bits than its file holds.

    Parameters
    ----------
    source : Path or bytes
        The file, or its content.
    name : str, optional
        What messages call it, if not its path.
    orient : bool
        Whether to follow an EXIF or TIFF orientation tag. glTF says not to.
    convert : bool
        Whether to follow the file's colour profile, gamma or primaries, so that whole numbers
        are sRGB and floats are linear with sRGB's primaries. Otherwise values are as stored.
    glow : bool
        Whether premultiplied colour over an alpha of 0 is to survive being multiplied by alpha.

    Returns
    -------
    (height, width, 1 to 4) uint8, uint16 or float32
        Grey, grey and alpha, RGB or RGBA: finite, contiguous, writable, with straight alpha.
    """
    name = name or ("image data" if isinstance(source, bytes) else str(source))
    try:
        with _open(source) as file:
            pixels, notes = _finish(_decode(file), orient, convert, glow)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {error.strerror or error}") from None
    except MemoryError:
        raise InputError(f"{name}: there is not enough memory for an image of its size") from None
    for note in notes:
        warnings.warn(f"{name}: {note}", RaytraceWarning, stacklevel=3)
    return pixels


def _open(source: Path | bytes) -> BinaryIO:
    if isinstance(source, bytes):
        return io.BytesIO(source)
    if not source.exists():
        raise InputError("no such file")
    if not source.is_file():  # opening a pipe would wait for ever
        raise InputError("it is a folder" if source.is_dir() else "it is not a regular file")
    return source.open("rb")


def _decode(file: BinaryIO) -> Decoded:
    format, decode = detect(file.read(HEAD_BYTES))
    file.seek(0)
    try:
        return decode(file)
    except (InputError, MemoryError, ImportError):
        raise
    except Exception as error:  # on damaged data, the libraries raise errors of every type
        detail = str(error).partition("\n")[0][:120] or type(error).__name__
        raise InputError(f"the {format} file is cut short or damaged ({detail})") from None


def _finish(decoded: Decoded, orient: bool, convert: bool, glow: bool) -> tuple[Pixels, list[str]]:
    """The pixels in their final form, and what to warn of."""
    pixels = np.require(standardise(decoded.pixels), requirements="W")
    notes = list(decoded.notes)
    if count := replace_non_finite(pixels):
        values = "1 non-finite value was" if count == 1 else f"{count:,} non-finite values were"
        notes.append(f"{values} replaced from neighbouring pixels")
    if decoded.premultiplied and has_alpha(pixels):
        pixels = unpremultiply(pixels, glow)
    if convert and decoded.profile is not None:
        try:
            pixels = convert_colours(pixels, decoded.profile, decoded.inks)
        except UnusableProfile:
            notes.append("its colour profile cannot be used, so the values are taken as they are")
    if orient:
        pixels = turn_upright(pixels, decoded.orientation)
    return np.ascontiguousarray(pixels), notes

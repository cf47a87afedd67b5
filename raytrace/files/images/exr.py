"""OpenEXR, whose colours are premultiplied."""

import io
from typing import Any, BinaryIO, NamedTuple, TypeAlias

import numpy as np

from raytrace.arrays import Floats, Singles
from raytrace.errors import InputError
from raytrace.files.images.pixels import (
    Decoded,
    Pixels,
    check_samples,
    check_size,
    has_alpha,
    to_float,
)
from raytrace.files.images.quiet import no_printing
from raytrace.files.images.spaces import REC_709, Chromaticities, Space, linear, to_xyz

Header: TypeAlias = dict[str, Any]

# The sets of channels that make a colour, best first.
_LUMINANCE_CHROMA = ("RY", "Y", "BY")
_COLOURS = (("R", "G", "B"), _LUMINANCE_CHROMA, ("X", "Y", "Z"), ("Y",), ("R", "G"))
_LONG_NAMES = {"RED": "R", "GREEN": "G", "BLUE": "B", "ALPHA": "A"}
_MAIN_LAYERS = ("", "combined", "rgba", "rgb", "beauty")  # what renderers call the picture itself


class Layer(NamedTuple):
    """Channels whose names share a prefix, and which can be read as an image."""

    part: int
    name: str
    colour: tuple[str, ...]  # the roles of the colour channels, in order
    channels: dict[str, str]  # each role's full name

    @property
    def is_main(self) -> bool:
        return self.name.rpartition(".")[2].lower() in _MAIN_LAYERS


def decode(file: BinaryIO) -> Decoded:
    import OpenEXR

    with no_printing():
        headers = [part.header for part in OpenEXR.File(file, header_only=True).parts]
        _check_headers(headers)
        layer, notes = _pick_layer(headers)
        file.seek(0)
        parts = OpenEXR.File(file, separate_channels=True).parts
    if len(parts) < len(headers):  # the library drops a part that it cannot decode
        raise ValueError("its pixels cannot be decoded")
    header = headers[layer.part]
    pixels = _gather(layer, parts[layer.part].channels, header)
    space = Space(linear, _chromaticities(header))
    shown = _to_display_window(pixels, header)
    return Decoded(shown, premultiplied=True, notes=notes, profile=space)


def encode(pixels: Pixels) -> bytes:
    values = to_float(pixels)
    if has_alpha(values):
        values[..., :-1] *= values[..., -1:]
    names = "RGBA" if values.shape[2] >= 3 else "YA"
    return encode_channels(dict(zip(names, np.moveaxis(values, 2, 0), strict=False)))


def encode_channels(channels: dict[str, Pixels]) -> bytes:
    """Store named planes as float32, without loss. EXR has no signed whole numbers."""
    import OpenEXR

    planes = {name: np.ascontiguousarray(plane, np.float32) for name, plane in channels.items()}
    header = {"compression": OpenEXR.ZIP_COMPRESSION, "type": OpenEXR.scanlineimage}
    buffer = io.BytesIO()
    OpenEXR.File(header, planes).write(buffer)
    return buffer.getvalue()


def _check_headers(headers: list[Header]) -> None:
    """Check every part, since the library decodes them all."""
    samples = 0
    for header in headers:
        if "type" in header and header["type"].name.startswith("deep"):
            raise InputError("deep EXR files are not read; flatten it")
        width, height = _size(header["dataWindow"])
        check_size(width, height)
        check_size(*_size(header["displayWindow"]))
        samples += width * height * len(header["channels"])
    check_samples(samples)


def _chromaticities(header: Header) -> Chromaticities:
    return tuple(header.get("chromaticities", REC_709))


def _size(window: tuple[Pixels, Pixels]) -> tuple[int, int]:
    (left, top), (right, bottom) = (corner.tolist() for corner in window)
    return right - left + 1, bottom - top + 1


def _pick_layer(headers: list[Header]) -> tuple[Layer, tuple[str, ...]]:
    """The layer that holds the picture, and a warning if that is a guess."""
    layers = [layer for part, header in enumerate(headers) for layer in _layers(part, header)]
    if not layers:
        names = ", ".join(repr(channel.name) for channel in headers[0]["channels"][:8])
        raise InputError(f"the EXR has no R, G, B or Y channels, only {names}")
    best = max(layers, key=lambda layer: (layer.colour in _COLOURS, layer.is_main))
    if best.is_main or len(layers) == 1:
        return best, ()
    return best, (f"of the EXR's {len(layers)} layers, only {best.name!r} is read",)


def _layers(part: int, header: Header) -> list[Layer]:
    groups: dict[str, dict[str, str]] = {}
    for channel in header["channels"]:
        prefix, _, role = channel.name.rpartition(".")
        role = _LONG_NAMES.get(role.upper(), role.upper())
        groups.setdefault(prefix, {})[role] = channel.name
    layers = []
    for name, channels in groups.items():
        lone = tuple(channels.keys() - {"A"}) or ("A",)  # one channel of any name is grey
        choices = (*_COLOURS, lone) if len(lone) == 1 else _COLOURS
        if colour := next((roles for roles in choices if channels.keys() >= set(roles)), None):
            layers.append(Layer(part, name, colour, channels))
    return layers


def _gather(layer: Layer, channels: dict[str, Any], header: Header) -> Singles:
    """Interleave a layer's channels over the data window. A missing blue is 0."""
    width, height = _size(header["dataWindow"])
    places = dict(enumerate(layer.colour))
    count = 1 if len(layer.colour) == 1 else 3
    if "A" in layer.channels and "A" not in layer.colour:
        places[count] = "A"
        count += 1
    pixels = np.zeros((height, width, count), np.float32)
    with np.errstate(all="ignore"):  # non-finite values are counted and replaced later
        for place, role in places.items():
            channel = channels[layer.channels[role]]
            rows = _upsample(channel.pixels, channel.ySampling)
            pixels[..., place] = _upsample(rows.T, channel.xSampling).T
        if layer.colour == _LUMINANCE_CHROMA:
            _chroma_to_rgb(pixels, to_xyz(_chromaticities(header))[1])
    return pixels


def _upsample(plane: Pixels, step: int) -> Pixels:
    """Interpolate between rows that were kept one in every `step`, starting with the first."""
    if step == 1:
        return plane
    row, offset = np.divmod(np.arange(len(plane) * step), step)
    share = (offset / step).astype(np.float32)[:, None]
    return plane[row] * (1 - share) + plane[np.minimum(row + 1, len(plane) - 1)] * share


def _chroma_to_rgb(pixels: Singles, weights: Floats) -> None:
    """Turn (R − Y) / Y, Y and (B − Y) / Y into R, G and B, in place."""
    luminance = pixels[..., 1]
    red, blue = (pixels[..., 0] + 1) * luminance, (pixels[..., 2] + 1) * luminance
    green = (luminance - weights[0] * red - weights[2] * blue) / weights[1]
    pixels[..., :3] = np.maximum(np.dstack([red, green, blue]), 0)  # coarse chroma can overshoot


def _to_display_window(pixels: Singles, header: Header) -> Singles:
    """Crop the data to the display window, and fill what it does not reach with zeros."""
    width, height = _size(header["displayWindow"])
    x, y = (header["dataWindow"][0].astype(np.int64) - header["displayWindow"][0]).tolist()
    if (x, y) == (0, 0) and pixels.shape[:2] == (height, width):
        return pixels
    shown = np.zeros((height, width, pixels.shape[2]), np.float32)
    source, target = pixels[max(-y, 0) :, max(-x, 0) :], shown[max(y, 0) :, max(x, 0) :]
    rows, columns = np.minimum(source.shape[:2], target.shape[:2])
    target[:rows, :columns] = source[:rows, :columns]
    return shown

"""JPEG XL. libjxl decodes it, and imagecodecs passes on no tags, so the header is read here.

The names in capitals are the header's fields in ISO/IEC 18181-1.
"""

import io
from typing import BinaryIO, NamedTuple, TypeAlias

from raytrace.files.images import jpeg
from raytrace.files.images.boxes import boxes, find_boxes
from raytrace.files.images.pixels import Decoded, check_layout, check_samples, check_size, stretch
from raytrace.files.images.spaces import D65, REC_709, Space, linear, numbered, power

Choices: TypeAlias = tuple[tuple[int, int], ...]  # four of (offset, bits), picked by two bits

_HEADER_BYTES = 1 << 16
_SIDE: Choices = ((1, 9), (1, 13), (1, 18), (1, 30))
_ENUM: Choices = ((0, 0), (1, 0), (2, 4), (18, 6))
_COORDINATE: Choices = ((0, 19), (1 << 19, 19), (1 << 20, 20), (1 << 21, 21))
_RATIOS = ((1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1))
_WHITES = {10: (1 / 3, 1 / 3), 11: (0.314, 0.351)}
_ALPHA, _SPOT_COLOUR, _SENSOR = 0, 2, 5  # kinds of extra channel
_GREY, _XYB = 1, 2  # kinds of colour space
_CUSTOM = 2


class _Header(NamedTuple):
    orientation: int = 1
    bits: int = 8
    premultiplied: bool = False
    space: Space | None = Space()  # None for an ICC profile, which is compressed


class _Bits:
    """Reads the lowest bit first."""

    def __init__(self, data: bytes) -> None:
        self._rest = int.from_bytes(data, "little")

    def take(self, count: int = 1) -> int:
        value, self._rest = self._rest & ((1 << count) - 1), self._rest >> count
        return value

    def number(self, choices: Choices) -> int:
        offset, count = choices[self.take(2)]
        return offset + self.take(count)


def decode(file: BinaryIO) -> Decoded:
    from imagecodecs import jpegxl_decode, jpegxl_decode_jpeg

    data = file.read()
    header = _read_header(_Bits(_codestream(data)[2:_HEADER_BYTES]))
    if find_boxes(data, b"jbrd"):  # a repacked JPEG, which comes back with its tags
        return jpeg.decode(io.BytesIO(jpegxl_decode_jpeg(data, numthreads=1)))
    samples = jpegxl_decode(data, index=0, keeporientation=True)
    check_layout(samples.shape, samples.dtype)
    if samples.dtype.kind == "u":
        samples = stretch(samples, 2 ** min(header.bits, 16) - 1)
    profile = header.space or b""  # which is then reported as unusable
    return Decoded(samples, header.orientation, header.premultiplied, profile=profile)


def _codestream(data: bytes) -> bytes:
    if data.startswith(b"\xff\x0a"):
        return data
    skipped = {b"jxlc": 0, b"jxlp": 4}  # a part begins with its number
    parts = [data[at + skipped[kind] : end] for kind, at, end in boxes(data) if kind in skipped]
    if not parts:
        raise ValueError("it has no whole codestream")
    return b"".join(parts)


def _read_header(bits: _Bits) -> _Header:
    """SizeHeader, then ImageMetadata."""
    width, height = _size(bits)
    check_size(width, height)
    if bits.take():  # all is as by default
        return _Header()
    orientation = _extra_fields(bits) if bits.take() else 1
    depth = _depth(bits)
    bits.take()
    extras = bits.number(((0, 0), (1, 0), (2, 4), (1, 12)))
    check_samples(width * height * (3 + extras))
    premultiplied = [_extra_channel(bits) for _ in range(extras)]
    is_xyb, space = bits.take(), _space(bits)
    if is_xyb and space is None:  # libjxl decodes a lossy image with an ICC profile to linear sRGB
        space = Space(linear)
    return _Header(orientation, depth, any(premultiplied), space)


def _size(bits: _Bits) -> tuple[int, int]:
    small = bits.take()

    def side() -> int:
        return 8 * (1 + bits.take(5)) if small else bits.number(_SIDE)

    height, ratio = side(), bits.take(3)
    return height * _RATIOS[ratio - 1][0] // _RATIOS[ratio - 1][1] if ratio else side(), height


def _extra_fields(bits: _Bits) -> int:
    """The orientation. The intrinsic size, PreviewHeader and AnimationHeader are passed over."""
    orientation = 1 + bits.take(3)
    if bits.take():
        _size(bits)
    if bits.take():
        widths = (0, 0, 5, 9) if bits.take() else (6, 8, 10, 12)
        bits.take(widths[bits.take(2)])
        if not bits.take(3):
            bits.take(widths[bits.take(2)])
    if bits.take():
        for widths in (0, 0, 10, 30), (0, 0, 8, 10), (0, 3, 16, 32):
            bits.take(widths[bits.take(2)])
        bits.take()
    return orientation


def _depth(bits: _Bits) -> int:
    """BitDepth."""
    if not bits.take():
        return bits.number(((8, 0), (10, 0), (12, 0), (1, 6)))
    depth = bits.number(((32, 0), (16, 0), (24, 0), (1, 6)))
    bits.take(4)  # the length of the exponent
    return depth


def _extra_channel(bits: _Bits) -> bool:
    """Whether an ExtraChannelInfo is of premultiplied alpha."""
    if bits.take():
        return False
    kind = bits.number(_ENUM)
    _depth(bits)
    bits.number(((0, 0), (3, 0), (4, 0), (1, 3)))
    bits.take(8 * bits.number(((0, 0), (0, 4), (16, 5), (48, 10))))  # its name
    if kind == _SPOT_COLOUR:
        bits.take(64)
    if kind == _SENSOR:
        bits.number(((1, 0), (0, 2), (3, 4), (19, 8)))
    return kind == _ALPHA and bool(bits.take())


def _space(bits: _Bits) -> Space | None:
    """ColourEncoding."""
    if bits.take():
        return Space()
    has_icc, model = bits.take(), bits.number(_ENUM)
    if has_icc or model == _XYB:
        return None
    code = bits.number(_ENUM)
    white = _coordinates(bits, 2) if code == _CUSTOM else _WHITES.get(code, D65)
    primaries: tuple[float, ...] = REC_709[:6]
    if model != _GREY:
        code = bits.number(_ENUM)
        primaries = _coordinates(bits, 6) if code == _CUSTOM else numbered(code, 0)[1][:6]
    curve = power(1e7 / bits.take(24)) if bits.take() else numbered(1, bits.number(_ENUM)).curve
    return Space(curve, (*primaries, *white))


def _coordinates(bits: _Bits, count: int) -> tuple[float, ...]:
    """Millionths, with the sign in the lowest bit."""
    numbers = [bits.number(_COORDINATE) for _ in range(count)]
    return tuple((-(n + 1) if n % 2 else n) / 2e6 for n in numbers)

"""DirectDraw surfaces: the largest level of the first layer."""

import struct
from typing import BinaryIO

import numpy as np

from raytrace.errors import InputError
from raytrace.files.images.bitmaps import load, open_with
from raytrace.files.images.pixels import Decoded, check_size

_HEADER_BYTES, _DX10_BYTES = 128, 20
_BC6H, _SIGNED_BC6H = 95, 96  # DXGI formats, which Pillow would clip to 8 bits

# The plain formats of more than 8 bits, by DXGI's number and by Direct3D 9's: type and channels.
_DXGI = {2: ("<f4", 4), 6: ("<f4", 3), 10: ("<f2", 4), 11: ("<u2", 4)}
_DXGI |= {41: ("<f4", 1), 54: ("<f2", 1), 56: ("<u2", 1)}
_D3D9 = {36: 11, 111: 54, 113: 10, 114: 41, 116: 2}


def decode(file: BinaryIO) -> Decoded:
    from PIL.DdsImagePlugin import DdsImageFile

    height, width, code = struct.unpack("<12xII64x4s40x", file.read(_HEADER_BYTES))
    check_size(width, height)
    format = _D3D9.get(int.from_bytes(code, "little"))
    if code == b"DX10":
        (format,) = struct.unpack("<I16x", file.read(_DX10_BYTES))
    if format in (_BC6H, _SIGNED_BC6H):
        return _decode_bc6h(file, width, height, format == _SIGNED_BC6H)
    if format in _DXGI:
        dtype, channels = _DXGI[format]
        samples = np.frombuffer(file.read(), dtype, height * width * channels)
        return Decoded(samples.reshape(height, width, channels))
    try:
        return load(open_with(DdsImageFile, file))
    except NotImplementedError as error:
        raise InputError(f"this kind of DDS is not read ({error})") from None


def _decode_bc6h(file: BinaryIO, width: int, height: int, signed: bool) -> Decoded:
    from imagecodecs import bcn_decode

    rows, columns = -(-height // 4) * 4, -(-width // 4) * 4  # whole blocks, at a byte a pixel
    data = file.read()[: rows * columns]
    if len(data) < rows * columns:
        raise ValueError("some of its blocks are missing")
    pixels = bcn_decode(data, -6 if signed else 6, shape=(rows, columns, 3))
    return Decoded(np.asarray(pixels)[:height, :width])

"""NumPy's `.npy` arrays. Their header is checked first, and nothing is ever unpickled."""

import io
import math
from typing import BinaryIO

import numpy as np

from raytrace.files.images.pixels import Decoded, Pixels, check_layout


def decode(file: BinaryIO) -> Decoded:
    if np.lib.format.read_magic(file) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    check_layout(shape, dtype)
    if file.tell() + math.prod(shape) * dtype.itemsize > file.seek(0, io.SEEK_END):
        raise ValueError("the array is incomplete")
    file.seek(0)
    return Decoded(np.lib.format.read_array(file, allow_pickle=False))


def encode(array: Pixels) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, np.ascontiguousarray(array), allow_pickle=False)
    return buffer.getvalue()

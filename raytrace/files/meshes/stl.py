"""STL, binary and ASCII. Its stored normals are often wrong, and are not used."""

import re
from pathlib import Path
from typing import BinaryIO

import numpy as np

from raytrace.arrays import Floats
from raytrace.errors import InputError
from raytrace.files.meshes import words
from raytrace.files.meshes.reading import Reading, check_triangle_count
from raytrace.files.text import plain_bytes
from raytrace.scene.model import Model, Part
from raytrace.scene.welding import welded

_HEADER_BYTES = 84  # a comment, and then the number of triangles
_START_BYTES = 4096  # enough to tell text from binary
_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_SOLID_LINE = re.compile(rb"solid.*")  # the name that follows may be any word
_VERTEX = re.compile(rb"vertex(\s+\S+\s+\S+\s+\S+)")


def count(file: BinaryIO, size: int, path: Path) -> int:
    return _binary_count(file.read(_START_BYTES), size) or 0


def read(data: bytes, reading: Reading) -> Model:
    triangles = _binary_count(data[:_START_BYTES], len(data))
    if triangles is None:
        corners = _ascii_corners(plain_bytes(data, reading.path))
    else:
        check_triangle_count(triangles)
        corners = np.frombuffer(data, _RECORD, triangles, _HEADER_BYTES)["corners"].astype(float)
    positions = corners.reshape(-1, 3)
    part = Part(positions, np.arange(len(positions)).reshape(-1, 3))
    return Model((welded(part),), faceted=True, z_up=True)


def _binary_count(start: bytes, size: int) -> int | None:
    """The triangles in a file of `size` bytes, or None if it is text."""
    triangles = int.from_bytes(start[80:_HEADER_BYTES], "little")
    if not triangles and size % _RECORD.itemsize == _HEADER_BYTES % _RECORD.itemsize:
        triangles = max(size - _HEADER_BYTES, 0) // _RECORD.itemsize  # streamed, so left at 0
    needed = _HEADER_BYTES + triangles * _RECORD.itemsize

    # A binary file's comment may start with "solid" too, so the size and the rest decide.
    text = start.replace(b"\0", b"").lower()
    if size != needed and re.search(rb"solid[^\r\n]*[\r\n]\s*(facet|endsolid)", text):
        return None
    if size < needed:
        raise InputError(f"is cut short, or is not STL: it has {size:,} of {needed:,} bytes")
    return triangles


def _ascii_corners(text: bytes) -> Floats:
    blocks, facets, ended = [], 0, False
    for block in words.blocks(text):
        block = block.lower().replace(b"end solid", b"endsolid")
        ended = b"endsolid" in block.rpartition(b"endloop")[2] or (ended and block.isspace())
        block = _SOLID_LINE.sub(b"", block)
        blocks.append(words.numbers(b"".join(_VERTEX.findall(block))))
        facets += block.count(b"endloop")
    if not ended:
        raise InputError("is cut short: it does not end with endsolid")
    corners = np.concatenate(blocks)
    if len(corners) != 9 * facets:
        raise InputError(
            f"has {len(corners) // 3:,} vertices for {facets:,} facets, not 3 for each"
        )
    return corners

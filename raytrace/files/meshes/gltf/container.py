"""The outside of a glTF file: GLB's chunks, and the JSON document."""

import json
import struct
from pathlib import Path
from typing import Any, BinaryIO

from raytrace.errors import InputError
from raytrace.files.meshes.gltf import schema
from raytrace.files.text import decode, plain_bytes

_JSON, _BINARY = b"JSON", b"BIN\0"


def read_document(file: BinaryIO, size: int, path: Path) -> schema.Document:
    """The document of a glTF or GLB file of `size` bytes. The binary chunk is not read."""
    span = _chunks(file, size)[_JSON]
    file.seek(span.start)
    text = plain_bytes(file.read(span.stop - span.start), path)
    try:
        tree = json.loads(decode(text), object_hook=_without_nulls)
    except (ValueError, RecursionError) as error:
        raise InputError(f"is cut short, or is not glTF: its JSON is invalid: {error}") from None
    match tree:
        case {"asset": {"version": version}} if str(version).partition(".")[0] != "2":
            raise InputError(f"is glTF version {version}, and only version 2 is read")
    document = schema.parse(schema.Document, tree)
    if not document.nodes:  # a bare library of meshes
        document.nodes = [schema.Node(mesh=index) for index in range(len(document.meshes))]
    return document


def binary_chunk(file: BinaryIO, size: int) -> slice | None:
    return _chunks(file, size).get(_BINARY)


def _chunks(file: BinaryIO, size: int) -> dict[bytes, slice]:
    """Where each chunk lies. A file that is not GLB is all JSON."""
    file.seek(0)
    magic, version, length = struct.unpack("<4sII", file.read(12).ljust(12, b"\xff"))
    if magic != b"glTF":
        return {_JSON: slice(0, size)}
    if length > size:
        raise InputError(f"is cut short: it ends after {size:,} bytes")
    if version != 2:
        raise InputError(f"is glTF version {version}, and only version 2 is read")
    chunks: dict[bytes, slice] = {}
    position = 12
    while position + 8 <= length and len(chunks) < 2:
        file.seek(position)
        extent, kind = struct.unpack("<I4s", file.read(8))
        if position + 8 + extent > size or kind in chunks:
            raise InputError(f"is damaged: the chunk at byte {position:,} does not fit the file")
        chunks[kind] = slice(position + 8, position := position + 8 + extent)
    if _JSON not in chunks:
        raise InputError("is damaged: it has no JSON chunk")
    return chunks


def _without_nulls(entry: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in entry.items() if value is not None}

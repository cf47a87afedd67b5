"""Where a glTF file keeps its bytes: buffers, accessors, and Draco and meshopt streams."""

import base64
import io
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any, TypeAlias
from urllib.parse import unquote, unquote_to_bytes

import numpy as np
from numpy.typing import NDArray

from raytrace.errors import InputError
from raytrace.files.meshes.gltf import schema
from raytrace.files.meshes.gltf.container import binary_chunk, read_document
from raytrace.files.meshes.gltf.schema import MESHOPT, item
from raytrace.files.meshes.reading import Reading, missing
from raytrace.files.paths import read_bytes
from raytrace.limits import MAX_MESH_BYTES
from raytrace.scene.faults import blame

Arrays: TypeAlias = Callable[[str], NDArray[Any] | None]  # a primitive's attribute, by its name

_DTYPES = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5124: "<i4", 5125: "<u4", 5126: "<f4"}
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT4": 16}
_MAX_ZERO_ROWS = 10_000_000  # in an accessor that has no bytes to vouch for its count
_MESHOPT_RATIO = 1024  # its densest stream has one byte for this many


class Storage:
    """A parsed document, and the arrays that it points to. Each is read when first asked for."""

    def __init__(self, data: bytes, reading: Reading) -> None:
        self.document = read_document(io.BytesIO(data), len(data), reading.path)
        span = binary_chunk(io.BytesIO(data), len(data))
        self._binary = span and memoryview(data)[span]
        self.reading = reading
        self._buffers: dict[int, memoryview] = {}
        self._views: dict[int, memoryview] = {}
        self._accessors: dict[int, NDArray[Any]] = {}

    def file_name(self, uri: str) -> str:
        """The name that a URI stands for. Some exporters leave a real % unescaped."""
        name = unquote(uri)
        literal = name != uri and not self.reading.find(name) and self.reading.find(uri)
        return uri if literal else name

    def view(self, index: int) -> memoryview:
        if index not in self._views:
            self._views[index] = self._read_view(index)
        return self._views[index]

    def _read_view(self, index: int) -> memoryview:
        view = item(self.document.buffer_views, index, "bufferViews")
        packed = next(filter(None, (view.extension(n, schema.Meshopt) for n in MESHOPT)), None)
        if packed and find_spec("meshopt"):
            with blame(f"bufferViews[{index}]"):
                return _unpacked(self._bytes(packed, index), packed)
        if packed and set(MESHOPT) & set(self.document.extensions_required):
            raise InputError("meshopt data needs an extra: pip install 'raytrace[meshopt]'")
        return self._bytes(view, index)

    def _bytes(self, view: schema.BufferView, index: int) -> memoryview:
        if view.buffer not in self._buffers:
            self._buffers[view.buffer] = self._buffer(view.buffer)
        buffer, end = self._buffers[view.buffer], view.byte_offset + view.byte_length
        if end > len(buffer):
            raise InputError(
                f"buffers[{view.buffer}] is cut short: it has {len(buffer):,} bytes, "
                f"and bufferViews[{index}] needs {end:,}"
            )
        return buffer[view.byte_offset : end]

    def accessor(self, index: int) -> NDArray[Any]:
        """An accessor's (count, width) values: as stored, or as floats if they are normalized."""
        if index not in self._accessors:
            self._accessors[index] = self._read_accessor(index)
        return self._accessors[index]

    def attributes(self, accessors: dict[str, int]) -> Arrays:
        return lambda name: self.accessor(accessors[name]) if name in accessors else None

    def draco(
        self, primitive: schema.Primitive, draco: schema.Draco
    ) -> tuple[Arrays, NDArray[Any]]:
        """The attributes and indices of a compressed primitive."""
        import DracoPy

        stream = bytes(self.view(draco.buffer_view))
        try:
            mesh = DracoPy.decode(stream)
            indices = np.asarray(mesh.faces).reshape(-1, 1)
        except Exception as error:  # the library's errors have no common base
            raise InputError(f"its Draco data cannot be decoded: {error}") from None

        def attribute(name: str) -> NDArray[Any] | None:
            if name not in draco.attributes or name not in primitive.attributes:
                return self.attributes(primitive.attributes)(name)
            found = mesh.get_attribute_by_unique_id(draco.attributes[name])
            if found is None or found["data"] is None:
                raise InputError(f"its Draco data has no {name}")
            accessor = item(self.document.accessors, primitive.attributes[name], "accessors")
            values, declared = found["data"], np.dtype(_DTYPES[accessor.component_type])
            if values.dtype.kind != "f":  # the decoder may give a wider type
                values = values.astype(declared)
            return normalized(values) if accessor.normalized else values

        return attribute, indices

    def _buffer(self, index: int) -> memoryview:
        uri = item(self.document.buffers, index, "buffers").uri
        if uri is None:
            if self._binary is None:
                raise InputError(f"buffers[{index}] has no uri, and the file has no binary chunk")
            return self._binary
        if uri.startswith("data:"):
            return memoryview(embedded_bytes(uri))
        with blame(f"buffers[{index}]"):
            path = self.reading.find(name := self.file_name(uri), suffix=".bin")
            if path is None:
                raise InputError(missing(name))
        return memoryview(read_bytes(path, MAX_MESH_BYTES))

    def _read_accessor(self, index: int) -> NDArray[Any]:
        accessor = item(self.document.accessors, index, "accessors")
        if accessor.type not in _WIDTHS:
            raise InputError(f"accessors[{index}] has the unexpected type {accessor.type!r}")
        kind, width = accessor.component_type, _WIDTHS[accessor.type]
        if accessor.buffer_view is not None:
            shape = (accessor.count, width)
            values = self._rows(accessor.buffer_view, accessor.byte_offset, kind, shape)
        elif accessor.count <= _MAX_ZERO_ROWS:
            values = np.zeros((accessor.count, width), _DTYPES[kind])
        else:
            raise InputError(f"accessors[{index}] has {accessor.count:,} rows but no bufferView")

        if sparse := accessor.sparse:
            at, new, count = sparse.indices, sparse.values, sparse.count
            rows = self._rows(at.buffer_view, at.byte_offset, at.component_type, (count, 1))[:, 0]
            if rows.dtype.kind != "u" or (rows >= len(values)).any():
                raise InputError(f"accessors[{index}].sparse has indices outside the accessor")
            values = values.copy()
            values[rows] = self._rows(new.buffer_view, new.byte_offset, kind, (count, width))
        return normalized(values) if accessor.normalized else values

    def _rows(self, index: int, offset: int, kind: int, shape: tuple[int, int]) -> NDArray[Any]:
        """An array that lies in a buffer view, with the view's stride between its rows."""
        data, dtype = self.view(index), np.dtype(_DTYPES[kind])
        row_bytes = shape[1] * dtype.itemsize
        stride = self.document.buffer_views[index].byte_stride or row_bytes
        if not shape[0]:
            return np.zeros(shape, dtype)
        if offset + (shape[0] - 1) * stride + row_bytes > len(data):
            raise InputError(
                f"bufferViews[{index}] is too short for an accessor's {shape[0]:,} rows"
            )
        return np.ndarray(shape, dtype, data, offset, (stride, dtype.itemsize))


def _unpacked(stream: memoryview, packed: schema.Meshopt) -> memoryview:
    import meshopt

    count, stride = packed.count, packed.byte_stride
    if count * stride > min(_MESHOPT_RATIO * len(stream), MAX_MESH_BYTES):
        raise InputError(f"its meshopt data cannot hold {count:,} rows of {stride} bytes")
    try:
        rows = meshopt.decode_gltf_buffer(bytes(stream), count, stride, packed.mode, packed.filter)
    except (ValueError, RuntimeError) as error:
        raise InputError(f"its meshopt data cannot be decoded: {error}") from None
    return rows.reshape(-1).view(np.uint8).data


def normalized(values: NDArray[Any]) -> NDArray[Any]:
    """Whole numbers as fractions of their type's largest. Floats are left alone."""
    if values.dtype.kind == "f":
        return values
    return np.maximum(values / np.iinfo(values.dtype).max, -1)


def embedded_bytes(uri: str) -> bytes:
    """The contents of a data: URI."""
    header, _, payload = uri.partition(",")
    try:
        data = unquote_to_bytes(payload) if "%" in payload else payload.encode()
        return base64.b64decode(data + b"==") if header.endswith(";base64") else data
    except ValueError:
        raise InputError("a data: URI is not valid base64") from None

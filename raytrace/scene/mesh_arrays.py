"""The arrays of a mesh that is given in Python: checked, copied and made into a model."""

import hashlib
from collections.abc import Callable, Mapping
from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator
from pydantic.json_schema import SkipJsonSchema

from raytrace.arrays import Floats, Ints, Singles
from raytrace.limits import MAX_MAGNITUDE, MAX_TRIANGLES
from raytrace.scene.faults import FieldError, show
from raytrace.scene.model import WHITE, Model, Part, Surface
from raytrace.texture.colour import srgb_to_linear

# The keys of a `Mesh` that hold arrays, and the fields of `Part` that they fill.
ARRAYS = {
    "vertices": "positions",
    "faces": "faces",
    "uv": "uv",
    "vertex_normals": "normals",
    "vertex_colors": "colors",
}


def _table(value: Any, *widths: int) -> NDArray[Any]:
    """The value as rows of finite numbers. It may not be a copy."""
    try:
        table = np.asarray(value)
    except (ValueError, TypeError, RuntimeError) as error:  # ragged, or a tensor on a GPU
        raise ValueError(f"cannot be read as an array: {error}") from None
    if table.dtype.kind not in "iuf":
        raise ValueError(f"expected an array of real numbers, got {show(value)}")
    if table.ndim != 2 or table.shape[1] not in widths or not len(table):
        shapes = " or ".join(f"(n, {width})" for width in widths)
        raise ValueError(f"expected the shape {shapes}, with n above 0, got {table.shape}")
    if widths == (3,) and len(table) > 3 * MAX_TRIANGLES:
        raise ValueError(f"its {len(table):,} rows are past the limit of {3 * MAX_TRIANGLES:,}")
    if not -MAX_MAGNITUDE <= float(table.min()) <= float(table.max()) <= MAX_MAGNITUDE:
        row = int((np.abs(table.astype(float)) <= MAX_MAGNITUDE).all(axis=1).argmin())
        finite = np.isfinite(table[row]).all()
        cause = f"past the limit of {MAX_MAGNITUDE:g}" if finite else "NaN or infinite"
        raise ValueError(f"row {row} is {cause}: {table[row].tolist()}")
    return table


def _vectors(value: Any) -> Floats:
    return np.array(_table(value, 3), np.float64, order="C")


def _pairs(value: Any) -> Floats:
    return np.array(_table(value, 2), np.float64, order="C")


def _indices(value: Any) -> Ints:
    table = _table(value, 3)
    if len(table) > MAX_TRIANGLES:
        raise ValueError(f"{len(table):,} triangles are past the limit of {MAX_TRIANGLES:,}")
    indices = np.array(table, np.int64, order="C")
    if table.dtype.kind == "f" and len(broken := table[indices != table]):
        raise ValueError(f"must be whole numbers, got {broken[0]}")
    return indices


def linear_colours(value: Any) -> Singles:
    """Linear RGBA. Floats are linear already, and whole numbers are sRGB, as in a texture."""
    table = _table(value, 3, 4)
    colours = np.ones((len(table), 4), np.float32)
    colours[:, : table.shape[1]] = table
    if table.min() < 0:
        raise ValueError(f"must not be negative, got {table.min()}")
    if table.dtype in (np.uint8, np.uint16) or (table.dtype.kind != "f" and table.max() > 1):
        full = 65535 if table.dtype == np.uint16 else 255
        if table.max() > full:
            raise ValueError(f"whole numbers must be at most 255, or uint16; got {table.max()}")
        colours[:, : table.shape[1]] /= full
        colours[:, :3] = srgb_to_linear(colours[:, :3])
    if colours[:, 3].max() > 1:
        raise ValueError(f"alpha must be at most 1 in floats, got {colours[:, 3].max():g}")
    return colours


def _frozen(copy: Callable[[Any], NDArray[Any]]) -> BeforeValidator:
    def check(value: Any) -> NDArray[Any] | None:
        if value is None:
            return None
        array = copy(value)
        array.flags.writeable = False
        return array

    return BeforeValidator(check)


Vectors: TypeAlias = Annotated[SkipJsonSchema[Any], _frozen(_vectors)]
Pairs: TypeAlias = Annotated[SkipJsonSchema[Any], _frozen(_pairs)]
Indices: TypeAlias = Annotated[SkipJsonSchema[Any], _frozen(_indices)]
Colours: TypeAlias = Annotated[SkipJsonSchema[Any], _frozen(linear_colours)]


def check_arrays(arrays: Mapping[str, NDArray[Any]]) -> None:
    """Refuse arrays, given by their keys, that do not make one mesh."""
    for key in "vertices", "faces":
        if key not in arrays:
            raise FieldError((key,), f"is required beside {next(iter(arrays))}, and is missing")
    count, faces = len(arrays["vertices"]), arrays["faces"]
    for key, array in arrays.items():
        if key != "faces" and len(array) != count:
            raise FieldError((key,), f"has {len(array):,} rows, but there are {count:,} vertices")
    if not 0 <= faces.min() <= faces.max() < count:
        row, corner = np.argwhere((faces < 0) | (faces >= count))[0]
        cause = f"uses vertex {faces[row, corner]}, but there are {count:,}, counted from 0"
        raise FieldError(("faces",), f"row {row} {cause}")


def digest_of(arrays: Mapping[str, NDArray[Any]]) -> bytes:
    """What stands for the arrays' contents in comparisons and caches."""
    digest = hashlib.sha256()
    for key, array in arrays.items():
        digest.update(f"{key} {array.shape}".encode())
        digest.update(array.data)
    return digest.digest()


def model_of(arrays: Mapping[str, NDArray[Any]]) -> Model:
    surface = Surface(color=WHITE) if "vertex_colors" in arrays else Surface()
    return Model((Part(**{ARRAYS[key]: array for key, array in arrays.items()}, surface=surface),))

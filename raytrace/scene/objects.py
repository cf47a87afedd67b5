"""The things that a scene shows."""

from collections.abc import Hashable
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic import (
    AfterValidator,
    BeforeValidator,
    PrivateAttr,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from raytrace.scene.faults import FieldError, show
from raytrace.scene.fields import (
    EulerAngles,
    Name,
    Number,
    Point,
    Positive,
    as_path,
    check_area,
    row_of,
    word_of,
)
from raytrace.scene.materials import MaterialChoice
from raytrace.scene.mesh_arrays import (
    ARRAYS,
    Colours,
    Indices,
    Pairs,
    Vectors,
    check_arrays,
    digest_of,
)
from raytrace.scene.model import Model
from raytrace.scene.motion import Moving

Normals: TypeAlias = Literal["auto", "flat", "smooth"]
Row: TypeAlias = Annotated[tuple[Number, Number, Number, Number], row_of(4)]

AFFINE_ROW = (0.0, 0.0, 0.0, 1.0)
AFFINE_ROUNDING = 1e-6  # in that row, as a float32 product or inverse leaves it


class _Object(Moving):
    material: MaterialChoice = None
    name: Name | None = None


class _Flat(_Object):
    corner: Point
    u: Point
    v: Point

    @model_validator(mode="after")
    def _check_area(self) -> Self:
        check_area(self.u, self.v)
        return self

    def _pivot(self) -> Point:
        return self.corner


class Plane(_Flat):
    """An infinite plane. One repeat of its texture spans `u` and `v` from `corner`."""

    type: Literal["plane"] = "plane"


class Quad(_Flat):
    """The parallelogram that `u` and `v` span from `corner`, holding `repeat` textures."""

    type: Literal["quad"] = "quad"
    repeat: Annotated[tuple[Number, Number], row_of(2)] = (1.0, 1.0)


class Sphere(_Object):
    """A sphere. Its texture is a latitude-longitude map whose middle faces +z."""

    type: Literal["sphere"] = "sphere"
    center: Point
    radius: Positive

    def _pivot(self) -> Point:
        return self.center


def _mesh_file(value: Any) -> Path | Model | None:
    if hasattr(value, "faces") or hasattr(value, "graph"):
        raise ValueError("expected a file name; use Mesh.from_trimesh for a mesh in memory")
    return value if isinstance(value, Model | None) else as_path(value)


def _scale(value: Any, check: ValidatorFunctionWrapHandler) -> Any:
    try:
        scale = check(value)
    except ValidationError:
        raise ValueError(f"expected a finite number or a list of 3, got {show(value)}") from None
    if not np.all(scale):
        raise ValueError("must not be zero")
    return scale


def _as_matrix(value: Any) -> Any:
    """The matrix of scipy's `Rotation` or `RigidTransform`. Anything else is left alone."""
    if not hasattr(value, "as_matrix"):
        return np.asarray(value) if hasattr(value, "__array__") else value
    given = value.as_matrix().squeeze()
    if given.shape != (3, 3):
        return given
    matrix = np.eye(4)
    matrix[:3, :3] = given
    return matrix


def _affine(rows: tuple[Row, ...]) -> tuple[Row, ...]:
    matrix = np.array(rows)
    if np.abs(matrix[3] - AFFINE_ROW).max() > AFFINE_ROUNDING:
        hint = "; is it transposed?" if tuple(matrix[:, 3]) == AFFINE_ROW else ""
        raise ValueError(f"its last row must be [0, 0, 0, 1], got {list(rows[3])}{hint}")
    if not np.linalg.det(matrix[:3, :3]):
        raise ValueError("is singular, so it would flatten the mesh")
    return (*rows[:3], AFFINE_ROW)


Transform: TypeAlias = Annotated[
    tuple[Row, Row, Row, Row],
    row_of(4, "rows of 4 numbers"),
    BeforeValidator(_as_matrix),
    AfterValidator(_affine),
]


class Mesh(_Object):
    """Triangles, scaled, then turned about x, y and z in degrees, then moved.

    They come from `file`, or in Python from `vertices` and `faces`, which are copied. A 4 × 4
    `transform` may take the place of `scale`, `rotate` and `translate`.
    """

    type: Literal["mesh"] = "mesh"
    file: Annotated[Path | Model | None, BeforeValidator(_mesh_file)] = None
    vertices: Vectors = None
    faces: Indices = None
    uv: Pairs = None
    vertex_normals: Vectors = None
    vertex_colors: Colours = None
    scale: Annotated[Number | Point, WrapValidator(_scale)] = 1.0
    rotate: EulerAngles = (0.0, 0.0, 0.0)
    translate: Point = (0.0, 0.0, 0.0)
    transform: Transform | None = None
    normals: Annotated[Normals, word_of(Normals)] = "auto"
    _digest: bytes | None = PrivateAttr(None)

    @classmethod
    def from_trimesh(cls, mesh_or_scene: Any, **keys: Any) -> Self:
        """A copy of a `trimesh.Trimesh` or `trimesh.Scene`, with its colours and materials.

        `keys` are those of `Mesh`, such as `translate`, or a `material` in place of its own.
        """
        from raytrace.files.meshes.trimeshes import copied_model

        return cls(file=copied_model(mesh_or_scene), **keys)

    def model_post_init(self, context: Any) -> None:
        """Check the keys together. Unlike a validator, this is not repeated in each new scene."""
        arrays = arrays_of(self)
        if self.file is None and not arrays:
            raise FieldError(("file",), "is required, and is missing")
        if self.file is not None and arrays:
            raise FieldError((next(iter(arrays)),), "cannot be given beside file")
        for key, rest in {"scale": 1, "rotate": 0, "translate": 0}.items():
            if self.transform is not None and np.not_equal(getattr(self, key), rest).any():
                raise FieldError(("transform",), f"cannot be given beside {key}")
        if arrays:
            check_arrays(arrays)
            self._digest = digest_of(arrays)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mesh) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> Hashable:
        return self._digest, *(value for name, value in vars(self).items() if name not in ARRAYS)

    def _pivot(self) -> Point:
        if self.transform is None:
            return self.translate
        x, y, z, _ = (row[3] for row in self.transform)
        return x, y, z


def arrays_of(mesh: Mesh) -> dict[str, NDArray[Any]]:
    """The arrays that were given in place of a file, by their keys."""
    return {key: array for key in ARRAYS if (array := getattr(mesh, key)) is not None}


def shape_key(mesh: Mesh) -> Hashable:
    """What is equal for meshes that have the same triangles in the same place."""
    place = mesh.scale, mesh.rotate, mesh.translate, mesh.transform
    return mesh.file, mesh._digest, place, mesh.normals


AnyObject = Plane | Quad | Sphere | Mesh

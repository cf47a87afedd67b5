"""The base of every scene class, and the kinds of value that their fields hold."""

import math
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Self, TypeAlias, get_args

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetPydanticSchema,
    TypeAdapter,
    ValidationError,
)
from pydantic_core import core_schema

from raytrace.limits import MAX_MAGNITUDE
from raytrace.scene.faults import FieldError, explain, show, suggest, under

TINY = 1 / MAX_MAGNITUDE**2  # a vector shorter than this counts as zero
MOST_SHOWN = 8  # items of a list or table, in a repr


class Table(BaseModel):
    """An immutable set of checked fields: one table of a scene file."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", arbitrary_types_allowed=True, defer_build=True
    )

    def __init__(self, /, **fields: Any) -> None:
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise explain(error.errors(), type(self).model_fields) from None

    def replace(self, /, **changes: Any) -> Self:
        """A checked copy with some fields changed."""
        kept = {name: getattr(self, name) for name in self.model_fields_set}
        return type(self)(**kept | changes)

    def __repr_args__(self) -> Iterator[tuple[str, Any]]:
        """The keys that were given, with arrays and long lists summed up."""
        for name, value in self:
            if name in self.model_fields_set:
                yield name, _brief(value)


class _Summary(str):
    __repr__ = str.__str__


def _brief(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return _Summary(f"<{'×'.join(map(str, value.shape))} {value.dtype}>")
    if isinstance(value, tuple | dict) and len(value) > MOST_SHOWN:
        is_numbers = isinstance(value, tuple) and isinstance(value[0], float)
        return value if is_numbers else _Summary(f"<{len(value):,} items>")
    return value


def choose(value: Any, words: tuple[str, ...]) -> str:
    """The one of `words` that `value` spells, in any letter case."""
    if isinstance(value, str) and value.strip().lower() in words:
        return value.strip().lower()
    raise FieldError((), f"unknown value {show(value)}; {suggest(value, words)}")


def word_of(literal: Any, optional: bool = False) -> BeforeValidator:
    """Accept the words of a `Literal` type, in any letter case."""
    words = get_args(literal)
    return BeforeValidator(lambda word: None if optional and word is None else choose(word, words))


def row_of(length: int, what: str = "numbers") -> BeforeValidator:
    """Accept a list, tuple or array of one length. An array may be a row or a column."""

    def check(value: Any) -> Any:
        row = value.squeeze().tolist() if isinstance(value, np.ndarray) else value
        if not isinstance(row, list | tuple) or len(row) != length:
            raise ValueError(f"expected a list of {length} {what}, got {show(row)}")
        return row

    return BeforeValidator(check)


def table_of(union: Any, default: str | None = None) -> GetPydanticSchema:
    """Accept one of a union's classes, or a table whose `type` key says which it is."""
    classes = {table.model_fields["type"].default: table for table in get_args(union)}

    def build(value: Any) -> Any:
        if isinstance(value, union):
            return value
        if not isinstance(value, Mapping):
            raise ValueError(f"expected a table, got {show(value)}")
        if "type" not in value and default is None:
            raise _missing_type(value, classes)
        with under("type"):
            kind = choose(value.get("type", default), tuple(classes))
        for key in value:
            owners = [name for name, table in classes.items() if key in table.model_fields]
            if owners and kind not in owners:
                raise FieldError((key,), f"belongs to type {' or '.join(owners)}, not {kind}")
        return classes[kind](**{**value, "type": kind})

    # Pydantic is not shown the union, or it would prepare every class in it before the first scene.
    return GetPydanticSchema(
        lambda *_: core_schema.no_info_plain_validator_function(build),
        lambda _, describe: describe(TypeAdapter(union).core_schema),
    )


def _missing_type(value: Mapping[str, Any], classes: Mapping[str, type[Table]]) -> FieldError:
    keys = dict.fromkeys(key for table in classes.values() for key in table.model_fields)
    for key in value:
        if key not in keys:
            return FieldError((key,), f"unknown key; {suggest(key, keys)}")
    return FieldError(("type",), f"is missing; expected one of {', '.join(classes)}")


def as_path(value: Any) -> Path:
    """A file name, given as text or as a path."""
    if not isinstance(value, str | PathLike) or not str(value).strip() or "\0" in str(value):
        raise ValueError(f"expected a file name, got {show(value)}")
    if re.match(r"[a-zA-Z][a-zA-Z0-9+.-]+://", str(value)):
        raise ValueError(f"{show(value)} is a URL, and only local files are read")
    return Path(value)


def cross(a: Sequence[float], b: Sequence[float]) -> tuple[float, float, float]:
    """As `np.cross`, which would be most of the cost of checking a scene."""
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def are_parallel(a: Sequence[float], b: Sequence[float], sine: float) -> bool:
    """Whether two vectors are within an angle of this `sine` of one line, or either is zero."""
    lengths = math.hypot(*a), math.hypot(*b)
    return min(lengths) < TINY or math.hypot(*cross(a, b)) <= sine * math.prod(lengths)


def check_area(u: Sequence[float], v: Sequence[float]) -> None:
    """Refuse the keys `u` and `v` of a parallelogram that has no area."""
    if are_parallel(u, v, 1e-12):
        cause = "zero area: u and v are parallel, or one of them is zero"
        raise FieldError(("v" if any(u) else "u",), cause)


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _whole(value: Any) -> Any:
    value = _plain(value)
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _listed(value: Any) -> Any:
    if isinstance(value, Mapping):
        raise ValueError("expected a list of tables, each headed with [[double brackets]] in TOML")
    if isinstance(value, Table):
        raise ValueError(f"expected a list, got one {type(value).__name__}")
    return value


def _not_zero(vector: tuple[float, ...]) -> tuple[float, ...]:
    if math.hypot(*vector) < TINY:
        raise ValueError("must not be zero")
    return vector


def _is_rotation(value: Any) -> bool:
    """Whether it is one of scipy's, which need not be imported to tell."""
    if not hasattr(value, "as_rotvec"):
        return False
    if (count := value.as_rotvec().size // 3) != 1:
        raise ValueError(f"expected one rotation, got {count:,}")
    return True


def _euler_angles(value: Any) -> Any:
    if not _is_rotation(value):
        return value
    with warnings.catch_warnings(action="ignore"):  # in gimbal lock, any choice of angles will do
        return value.as_euler("xyz", degrees=True)


def _rotation_vector(degrees: bool) -> BeforeValidator:
    return BeforeValidator(lambda v: v.as_rotvec(degrees=degrees) if _is_rotation(v) else v)


Plain = BeforeValidator(_plain)
Whole = BeforeValidator(_whole)
Listed = BeforeValidator(_listed)


def number(**bounds: Any) -> tuple[Any, ...]:
    """The annotations of a finite number within pydantic's `bounds`; never text or a boolean."""
    widest: dict[str, Any] = {"le": MAX_MAGNITUDE} if "lt" not in bounds else {}
    widest |= {"ge": -MAX_MAGNITUDE} if "gt" not in bounds else {}
    return Field(strict=True, allow_inf_nan=False, **widest | bounds), Plain


Number: TypeAlias = Annotated[float, *number()]
Positive: TypeAlias = Annotated[float, *number(gt=0)]
NotNegative: TypeAlias = Annotated[float, *number(ge=0)]
Point: TypeAlias = Annotated[tuple[Number, Number, Number], row_of(3)]
# A scipy `Rotation` may stand for any of these three.
EulerAngles: TypeAlias = Annotated[Point, BeforeValidator(_euler_angles)]
RadianVector: TypeAlias = Annotated[Point, _rotation_vector(degrees=False)]
DegreeVector: TypeAlias = Annotated[Point, _rotation_vector(degrees=True)]
Direction: TypeAlias = Annotated[Point, AfterValidator(_not_zero)]
Colour: TypeAlias = Annotated[tuple[NotNegative, NotNegative, NotNegative], row_of(3)]
Name: TypeAlias = Annotated[str, Field(strict=True)]

"""The base of every scene class, and the kinds of value that their fields hold."""

from typing import Annotated, Any, Self, TypeAlias

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from raytrace.errors import InputError
from raytrace.limits import MAX_MAGNITUDE


class Table(BaseModel):
    """An immutable set of checked fields: one table of a scene file."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", arbitrary_types_allowed=True, defer_build=True
    )

    def __init__(self, /, **fields: Any) -> None:
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise InputError(str(error)) from None

    def replace(self, **changes: Any) -> Self:
        """A checked copy with some fields changed."""
        kept = {name: getattr(self, name) for name in self.model_fields_set}
        return type(self)(**kept | changes)


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _not_zero(vector: tuple[float, ...]) -> tuple[float, ...]:
    if not any(vector):
        raise ValueError("must not be zero")
    return vector


Plain = BeforeValidator(_plain)
Number: TypeAlias = Annotated[
    float, Field(strict=True, allow_inf_nan=False, ge=-MAX_MAGNITUDE, le=MAX_MAGNITUDE), Plain
]
Positive: TypeAlias = Annotated[Number, Field(gt=0)]
NotNegative: TypeAlias = Annotated[Number, Field(ge=0)]
Point: TypeAlias = Annotated[tuple[Number, Number, Number], Plain]
Direction: TypeAlias = Annotated[Point, AfterValidator(_not_zero)]
Colour: TypeAlias = Annotated[tuple[NotNegative, NotNegative, NotNegative], Plain]

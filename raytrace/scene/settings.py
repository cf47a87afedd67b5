"""The `[render]` table, and which settings can go together."""

import re
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import AfterValidator, BeforeValidator, Field

from raytrace.limits import MAX_PIXELS, MAX_SAMPLES, MAX_SIDE
from raytrace.scene.faults import FieldError, show
from raytrace.scene.fields import Colour, NotNegative, Table, Whole, number, row_of, word_of
from raytrace.scene.materials import TextureChoice

Filter: TypeAlias = Literal["box", "courant", "gaussian"]
Edges: TypeAlias = Literal["exact", "hexagon", "none"]
Method: TypeAlias = Literal[
    "auto",
    "quadtree",
    "reference",
    "ellipse",
    "paper",
    "nearest",
    "bilinear",
    "trilinear",
    "supersample",
]

# A setting, the other setting that decides whether it is read, and the values that read it
READ_BY = {
    "sigma": ("filter", ("gaussian",)),
    "tolerance": ("method", ("auto", "ellipse")),
    "samples": ("method", ("supersample",)),
}


def _size_from_text(size: Any) -> Any:
    if not isinstance(size, str):
        return size
    if sides := re.fullmatch(r"\s*(\d{1,30})\s*[xX×,]\s*(\d{1,30})\s*", size):
        return int(sides[1]), int(sides[2])
    raise ValueError(f"expected a width and a height, such as 640x360, got {show(size)}")


def _check_size(size: tuple[int, int]) -> tuple[int, int]:
    width, height = size
    if max(size) > MAX_SIDE or width * height > MAX_PIXELS:
        raise ValueError(
            f"{width}×{height} is past the limit of {MAX_SIDE:,} a side and {MAX_PIXELS:,} pixels"
        )
    return size


Side: TypeAlias = Annotated[int, Field(strict=True, ge=1), Whole]
Size: TypeAlias = Annotated[
    tuple[Side, Side],
    row_of(2, "whole numbers"),
    BeforeValidator(_size_from_text),
    AfterValidator(_check_size),
]


class Settings(Table):
    """How a scene is rendered, unless the call or the command line says otherwise."""

    size: Size = (640, 360)
    filter: Annotated[Filter, word_of(Filter)] = "box"
    sigma: Annotated[float, *number(ge=0.1, le=4)] = 0.5
    method: Annotated[Method, word_of(Method)] = "auto"
    edges: Annotated[Edges, word_of(Edges)] = "exact"
    tolerance: Annotated[float, *number(ge=0, le=1)] = 0.001
    samples: Annotated[int, Field(strict=True, ge=1, le=MAX_SAMPLES), Whole] = 16
    background: Colour = (0.0, 0.0, 0.0)
    environment: TextureChoice = None
    shutter: NotNegative = 0.0

    def override(self, **given: Any) -> Self:
        """These settings under a call's or a command line's. None means not given.

        A scene may carry `samples` for the day when it is supersampled, but a setting that is
        given here and would not be read is an error. The scene's own filter gives way to a
        given `method="ellipse"`.
        """
        given = {key: value for key, value in given.items() if value is not None}
        merged = self.replace(**given) if given else self
        if merged.method == "ellipse" and "method" in given and "filter" not in given:
            merged = merged.replace(filter="gaussian")
        if "sigma" in given and merged.method == "paper":
            raise FieldError(("sigma",), "method paper keeps the published width, 1/6 pixel")
        for key, (decider, readers) in READ_BY.items():
            if key in given and not merged.reads(key):
                value = getattr(merged.resolved(), decider)
                cause = f"needs {decider} {' or '.join(readers)}, and the {decider} is {value}"
                raise FieldError((key,), cause)
        return merged

    def reads(self, key: str) -> bool:
        """Whether `sigma`, `tolerance` or `samples` has any effect under these settings."""
        decider, readers = READ_BY[key]
        fixed = key == "sigma" and self.method == "paper"
        return getattr(self.resolved(), decider) in readers and not fixed

    def resolved(self) -> Self:
        """The settings to trace with: what they imply is filled in, and a conflict is an error."""
        if self.method == "ellipse" and self.filter != "gaussian":
            if "filter" in self.model_fields_set:
                raise FieldError(("filter",), f"method ellipse needs gaussian, not {self.filter}")
            return self.replace(filter="gaussian").resolved()
        if self.edges != "exact" and self.method in ("ellipse", "supersample"):
            raise FieldError(("edges",), f"method {self.method} needs exact, not {self.edges}")
        if self.edges != "exact" and self.filter != "box":
            raise FieldError(("edges",), f"{self.edges} needs filter box, not {self.filter}")
        return self

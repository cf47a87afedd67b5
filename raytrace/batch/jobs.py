"""Jobs, and the files that list them."""

import math
from collections.abc import Iterable, Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeAlias

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from raytrace.batch.moves import CameraPath, Turntable
from raytrace.errors import InputError
from raytrace.files.documents import read_document
from raytrace.files.scenes import MISNAMED, SUFFIXES
from raytrace.film.passes import PASSES
from raytrace.scene.edits import split_key
from raytrace.scene.faults import FieldError, blame, show
from raytrace.scene.fields import Listed, Name, Table, Whole, as_path, choose, number, word_of
from raytrace.scene.scene import Version

Renderer: TypeAlias = Literal["tracer", "rasterizer"]
RasterEdges: TypeAlias = Literal["smooth", "hexagon", "none"]
Spans: TypeAlias = Literal["segmented", "scalar", "even-odd", "sierpinski"]

TRACER_KEYS = ("filter", "sigma", "method", "edges", "samples")  # the rasterizer reads none


def _passes(names: Any) -> tuple[str, ...]:
    names = names.replace(",", " ").split() if isinstance(names, str) else names
    if not isinstance(names, list | tuple):
        raise ValueError(f"expected a list of names, got {show(names)}")
    chosen = {choose(name, tuple(PASSES)) for name in names}
    return tuple(name for name in PASSES if name in chosen)


def _check_bits(bits: int) -> int:
    if bits not in (8, 16):
        raise ValueError(f"expected 8 or 16, got {bits}")
    return bits


def _dotted(table: Any) -> dict[str, Any]:
    """A table as dotted keys, so that `render.filter` means the same with or without quotes."""
    if not isinstance(table, Mapping):
        raise ValueError(f"expected a table of dotted scene keys, got {show(table)}")
    flat: dict[str, Any] = {}
    for key, value in _leaves(table):
        if key in flat:
            raise FieldError((key,), "is given twice")
        flat[key] = _data(value)
    return flat


def _leaves(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping) and value:
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield ".".join(map(str, split_key(f"{prefix}{key}"))), value


def _data(value: Any) -> Any:
    """A value as a job file could hold it, since the manifest must record it."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, PathLike):
        return str(value)
    if isinstance(value, Table):
        given = value.model_fields_set | {"type"}
        return {key: _data(item) for key, item in value if key in given}
    if isinstance(value, Mapping):
        return {key: _data(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_data(item) for item in value]
    if value is None or isinstance(value, str | int | float):
        return value
    raise ValueError(f"expected numbers, text, lists or tables, got {show(value)}")


Dotted: TypeAlias = Annotated[dict[str, Any], BeforeValidator(_dotted)]


class Job(Table):
    """One scene and the images to make of it. Its fields are the keys of a `[[jobs]]` table.

    Examples
    --------
    >>> Job(scene="yard.toml", sweep={"camera.fov_y": [30, 45]}, turntable={"frames": 8}).count
    16
    """

    scene: Annotated[Path, BeforeValidator(as_path)]
    output: Name | None = None
    renderer: Annotated[Renderer, word_of(Renderer)] = "tracer"
    edges: Annotated[RasterEdges, word_of(RasterEdges)] = "smooth"
    spans: Annotated[Spans, word_of(Spans)] = "segmented"
    passes: Annotated[tuple[str, ...], BeforeValidator(_passes)] = ()
    alpha: Annotated[bool, Field(strict=True)] = False
    bits: Annotated[int, Field(strict=True), Whole, AfterValidator(_check_bits)] = 8
    set: Dotted = Field(default_factory=dict)
    sweep: Dotted = Field(default_factory=dict)
    turntable: Turntable | None = None
    path: CameraPath | None = None
    movie: Name | None = None
    fps: Annotated[float, *number(ge=0.1, le=1000)] = 24.0

    @model_validator(mode="after")
    def _check_changes(self) -> Self:
        for key, values in self.sweep.items():
            if not isinstance(values, list) or not values:
                raise FieldError(("sweep", key), f"expected a list of values, got {show(values)}")
            if key in self.set:
                raise FieldError(("sweep", key), "is also under set; keep one")
        if "fps" in self.model_fields_set and self.movie is None:
            raise FieldError(("fps",), "needs a movie")
        if self.turntable and self.path:
            raise FieldError(("path",), "cannot go with turntable; keep one")
        for key in ("position", "look_at"):
            if getattr(self.path, key, ()) and f"camera.{key}" in self.set | self.sweep:
                raise FieldError(("path", key), f"would hide the job's camera.{key}; keep one")
        return self

    @model_validator(mode="after")
    def _check_renderer(self) -> Self:
        if self.renderer == "tracer":
            cause = "needs renderer rasterizer"
            if "edges" in self.model_fields_set:
                raise FieldError(("edges",), f'{cause}; for the tracer, set "render.edges"')
            if "spans" in self.model_fields_set:
                raise FieldError(("spans",), cause)
            return self
        if "error" in self.passes:
            raise FieldError(("passes",), "error needs renderer tracer")
        for table in ("set", "sweep"):
            for key in TRACER_KEYS:
                if f"render.{key}" in getattr(self, table):
                    raise FieldError((table, f"render.{key}"), "needs renderer tracer")
        return self

    @property
    def move(self) -> Turntable | CameraPath | None:
        return self.turntable or self.path

    @property
    def count(self) -> int:
        """How many images the job makes."""
        return math.prod(map(len, self.sweep.values())) * (self.move.frames if self.move else 1)


class JobFile(Table):
    version: Version = 1
    jobs: Annotated[tuple[Job, ...], Listed]


Source: TypeAlias = str | PathLike[str] | Job


def gather_jobs(sources: Source | Iterable[Source]) -> Iterator[tuple[Job, Path, str]]:
    """Each job, the folder that its file names start from, and what messages call it."""
    if isinstance(sources, str | PathLike | Job | Mapping) or not isinstance(sources, Iterable):
        sources = [sources]  # type: ignore[list-item]
    for index, source in enumerate(sources):
        if isinstance(source, Job):
            yield source, Path(), f"jobs[{index}]"
        elif isinstance(source, str | PathLike):
            yield from _jobs_in(Path(source))
        else:
            raise InputError(f"jobs[{index}]: expected a file name or a Job, got {show(source)}")


def _jobs_in(path: Path) -> Iterator[tuple[Job, Path, str]]:
    """The jobs of a job file. Any other file is a scene, which makes one image."""
    document = read_document(path) if path.suffix.lower() in SUFFIXES + MISNAMED else None
    if document is None or not _lists_jobs(document):
        yield Job(scene=path), Path(), str(path)
        return
    with blame(path):
        jobs = JobFile(**document).jobs
        if not jobs:
            raise FieldError(("jobs",), "the list is empty")
    for index, job in enumerate(jobs):
        yield job, path.parent, f"{path}: jobs[{index}]"


def _lists_jobs(document: dict[str, Any]) -> bool:
    return any(key.lower().startswith("job") for key in document)  # if misspelt too, to say so

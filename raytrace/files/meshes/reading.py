"""What every mesh reader needs: its side files, its warnings, and checks on what it made."""

import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raytrace.arrays import Ints, Singles
from raytrace.errors import InputError, RaytraceWarning
from raytrace.files.cache import Sources
from raytrace.files.images.pixels import Pixels
from raytrace.files.paths import find_file, is_url
from raytrace.files.textures import file_pixels
from raytrace.limits import MAX_MAGNITUDE, MAX_TRIANGLES
from raytrace.scene.model import Model, Part
from raytrace.scene.placement import check_vertices
from raytrace.texture.colour import srgb_to_linear

NO_UV = "textures are left out where there are no texture coordinates"


@dataclass
class Reading:
    """One mesh file while it is being read."""

    path: Path
    materials: bool  # whether they are wanted
    sources: Sources
    ignored: set[str] = field(default_factory=set)  # what the file has that is not drawn
    approximated: set[str] = field(default_factory=set)  # what is drawn as something simpler
    problems: list[str] = field(default_factory=list)  # what is missing, or was repaired

    def find(self, name: str, folder: Path | None = None, suffix: str = "") -> Path | None:
        """A side file, if it is there. One outside the model's folder must end in `suffix`.

        Exporters write paths from their own machine, so after the whole name its ever shorter
        tails are tried, down to the bare file name, and then that in a `textures` folder.
        """
        folder = folder or self.path.parent
        name = name.replace("\\", "/")
        steps = [step for step in name.split("/") if step][-8:]
        names = ["/".join(steps[start:]) for start in range(len(steps))]
        if not name.startswith("//"):  # on Windows, that would be another machine
            names.insert(0, name)
        refused = False
        for candidate in [*names, *(f"textures/{step}" for step in steps[-1:])]:
            try:
                path = find_file(folder, candidate)
            except InputError:
                self.sources.watch(folder / candidate)  # it may yet be put there
                continue
            if self._may_read(path, suffix):
                self.sources.watch(path)
                return path
            refused = True
        if refused:
            raise InputError(f"{name} is outside the model's folder, and is not a {suffix} file")
        return None

    def _may_read(self, path: Path, suffix: str) -> bool:
        """Links are followed, both from the side file and from the model."""
        real, homes = path.resolve(), (self.path.parent.resolve(), self.path.resolve().parent)
        return real.name.lower().endswith(suffix) or any(map(real.is_relative_to, homes))

    def pixels(
        self, name: str, folder: Path | None = None, orient: bool = True, convert: bool = True
    ) -> Pixels | None:
        """A texture file's pixels, as from `read_pixels`. If it cannot be read, that is noted."""
        path = self.find(name, folder)
        if path is None:
            self.problems.append(f"the texture {missing(name)}")
            return None
        try:
            return file_pixels(path, self.sources, orient, convert)
        except InputError as error:
            self.problems.append(f"a texture is left out: {error}")
            return None

    def warn(self) -> None:
        messages = list(dict.fromkeys(self.problems))
        if self.ignored:
            messages.append(f"not drawn: {', '.join(sorted(self.ignored))}")
        if self.approximated:
            messages.append(f"only approximated: {', '.join(sorted(self.approximated))}")
        for message in messages:
            warnings.warn(f"{self.path}: {message}", RaytraceWarning, stacklevel=1)


def missing(name: str) -> str:
    """What to say of a side file that was not found."""
    cause = "is a URL, and only local files are read" if is_url(name) else "is missing"
    return f"{name} {cause}"


def check_triangle_count(count: int) -> None:
    if count > MAX_TRIANGLES:
        raise InputError(f"{count:,} triangles are past the limit of {MAX_TRIANGLES:,}")


def check_indices(indices: Ints, count: int) -> None:
    """Refuse indices, counted from 0, that lie outside `count` vertices."""
    if indices.size and not 0 <= indices.min() <= indices.max() < count:
        index = indices.min() if indices.min() < 0 else indices.max()
        raise InputError(f"a face uses vertex {index}, but there are {count:,}, counted from 0")


def checked_model(model: Model, reading: Reading) -> Model:
    """The model fit to draw, once what was left out or repaired has been warned of."""
    parts = tuple(_checked_part(part, reading) for part in model.parts if len(part.faces))
    if not parts:
        raise InputError("the mesh is empty: it has no faces, and points and lines are not drawn")
    reading.warn()
    return replace(model, parts=parts)


def _checked_part(part: Part, reading: Reading) -> Part:
    """The part with every number fit to draw. Bad positions are refused and the rest repaired."""
    check_vertices(part)
    repairs: dict[str, Any] = {}
    for name, array in part.vertex_arrays().items():
        if name not in ("positions", "normals") and not np.abs(array).max() <= MAX_MAGNITUDE:
            what = {"colors": "colours", "tangents": "tangents"}.get(name, "texture coordinates")
            reading.problems.append(f"{what} that are NaN or infinite are taken for 0")
            repairs[name] = np.where(np.abs(array) <= MAX_MAGNITUDE, array, 0)
    return replace(part, **repairs)


def vertex_colours(
    stored: NDArray[Any], full: float | None = None, linear: bool = False
) -> Singles:
    """Linear RGBA from 3 or 4 columns that span 0 to `full`, and are sRGB unless `linear`.

    Without `full`, they span 0 to 1, unless a value above 2 shows that they run to 255.
    """
    full = full or (255 if (stored[:, :3] > 2).any() else 1)
    colours = np.ones((len(stored), 4), np.float32)
    colours[:, : stored.shape[1]] = np.clip(stored / full, 0, 1)
    if linear:
        return colours
    colours[:, :3] = srgb_to_linear(colours[:, :3])
    if not colours[:, 3].any():  # scanners that have no use for alpha leave it at 0
        colours[:, 3] = 1
    return colours

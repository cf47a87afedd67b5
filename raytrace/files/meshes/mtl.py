"""Wavefront MTL: the materials of OBJ files."""

import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from raytrace.errors import InputError
from raytrace.files.meshes import words
from raytrace.files.meshes.reading import NO_UV, Reading, missing
from raytrace.files.paths import read_bytes
from raytrace.files.text import decode, plain_bytes
from raytrace.files.textures import full_scale, has_alpha, shared_texture, without_alpha
from raytrace.limits import MAX_MAGNITUDE, MAX_TEXT_BYTES
from raytrace.scene.model import RGB, WHITE, Part, Surface
from raytrace.texture.texture import Texture

_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?"
_OPTION = re.compile(
    rf"(?<!\S)-(?:(o|s|t|mm)((?:\s+{_NUMBER}(?!\S)){{1,3}})"
    r"|(blendu|blendv|bm|boost|cc|clamp|colorspace|imfchan|texres|type)\s+(\S+))",
    re.IGNORECASE,
)
_NOT_DRAWN = {
    "bump and normal maps": {"bump", "map_bump", "norm", "map_kn"},
    "displacement": {"disp", "map_disp"},
    "specular maps": {"map_ks", "map_ns"},
    "reflection maps": {"refl", "map_refl"},
    "roughness and metalness maps": {"map_pr", "map_pm"},
}
_MIRROR_MODELS, _GLASS_MODELS = (3, 5), (6, 7)  # values of `illum`

# Exporters write Ks = 0.5 for an ordinary surface, which reflects 4% of the light.
SPECULAR_SCALE = 0.08


class _Map(NamedTuple):
    """A texture statement: the image, and where it lies."""

    pixels: NDArray[Any]
    clamp: bool
    scale: tuple[float, ...]
    offset: tuple[float, ...]

    def texture(self) -> Texture:
        return shared_texture(self.pixels, "clamp" if self.clamp else "repeat")


@dataclass
class Statements:
    """One material's lines: the text after each keyword, by the keyword in lower case."""

    path: Path
    name: str
    text: dict[str, str] = field(default_factory=dict)

    def numbers(self, key: str, reading: Reading) -> list[float]:
        """The numbers after a keyword. If they are unreadable, that is noted and there are none."""
        text = self.text.get(key, "").partition("#")[0]
        text = re.sub(r"^(-halo|xyz)\s", "", text)
        with suppress(InputError):
            values = words.numbers(text.encode())
            if (np.abs(values) <= MAX_MAGNITUDE).all():
                return np.maximum(values, 0).tolist()
        reading.problems.append(f"{self.path.name}: {self.name}: cannot read `{key} {text[:40]}`")
        return []

    def number(self, key: str, default: float, reading: Reading) -> float:
        return [*self.numbers(key, reading), default][0]

    def colour(self, key: str, default: float, reading: Reading) -> RGB:
        values = self.numbers(key, reading) or [default]
        red, green, blue = values[:3] if len(values) >= 3 else values[:1] * 3
        return red, green, blue

    def map(self, key: str, reading: Reading) -> _Map | None:
        text = self.text.get(key, "")
        options = {(a or c).lower(): b or d for a, b, c, d in _OPTION.findall(text)}
        name = re.sub(r"\s#\s.*", "", _OPTION.sub("", text)).strip().strip('"')
        if not name or (pixels := reading.pixels(name, self.path.parent)) is None:
            return None
        scale = (*map(float, options.get("s", "").split()), 1.0, 1.0)[:2]
        offset = (*map(float, options.get("o", "").split()), 0.0, 0.0)[:2]
        return _Map(pixels, options.get("clamp", "").lower() == "on", scale, offset)


def read_materials(
    libraries: list[str], names: list[str | None], reading: Reading
) -> dict[str | None, Statements]:
    """The materials that faces use, from the files that `mtllib` lines name."""
    paths = [path for line in dict.fromkeys(libraries) for path in _find_library(line, reading)]
    if not libraries and any(names):
        paths = [reading.find(reading.path.with_suffix(".mtl").name)]
    defined: dict[str, Statements] = {}
    for path in filter(None, paths):
        try:
            defined = _read_library(path) | defined
        except InputError as error:
            reading.problems.append(f"a material file is left out: {error}")

    folded = {name.casefold(): statements for name, statements in defined.items()}
    found = {name: defined.get(name) or folded.get(name.casefold()) for name in names if name}
    unknown = [name for name, statements in found.items() if statements is None]
    if unknown and (all(paths) or not libraries):  # a missing file has been named already
        listed = ", ".join(unknown[:5]) + (", …" if len(unknown) > 5 else "")
        reading.problems.append(f"no material file defines {listed}")
    if names == [None] and len(defined) == 1:  # scanners leave out usemtl
        return {None: next(iter(defined.values()))}
    return {name: statements for name, statements in found.items() if statements}


def dressed(part: Part, material: Statements | None, reading: Reading) -> Part:
    """The part with its material's surface, and its uv placed as the material's maps say."""
    if material is None:
        return part if part.colors is None else replace(part, surface=Surface(color=WHITE))
    reading.ignored |= {what for what, keys in _NOT_DRAWN.items() if keys & material.text.keys()}
    base, cutout, glow = (material.map(key, reading) for key in ("map_kd", "map_d", "map_ke"))
    if part.uv is None:
        if base or cutout or glow:
            reading.problems.append(NO_UV)
        return replace(part, surface=_surface(material, None, None, reading))
    if cutout:
        base = (base or cutout)._replace(pixels=_cut_out(base, cutout))
    return replace(
        part,
        uv=part.uv * base.scale + base.offset if base else part.uv,
        emission_uv=part.uv * glow.scale + glow.offset if glow else None,
        surface=_surface(material, base, glow, reading),
    )


def _find_library(line: str, reading: Reading) -> list[Path | None]:
    """The files on an `mtllib` line, which is one name with spaces in it, or several names."""
    if path := reading.find(line.strip('"')):
        return [path]
    names = [name.strip('" \t') for name in re.split(r'(?i)(?<=\.mtl)"?\s', line)]
    names = [name for name in names if name and not name.startswith("#")]
    paths = [reading.find(name) for name in names]
    for name, path in zip(names, paths, strict=True):
        if path is None:
            reading.problems.append(f"the material file {missing(name)}")
    return paths


def _read_library(path: Path) -> dict[str, Statements]:
    materials: dict[str, Statements] = {}
    current = Statements(path, "")
    for line in plain_bytes(read_bytes(path, MAX_TEXT_BYTES), path).splitlines():
        keyword, text, *_ = (*decode(line).strip().split(maxsplit=1), "", "")
        if keyword.lower() == "newmtl":
            current = materials[text] = Statements(path, text)
        else:
            current.text[keyword.lower()] = text
    return materials


def _surface(
    material: Statements, base: _Map | None, glow: _Map | None, reading: Reading
) -> Surface:
    # Beside a map, exporters write a black colour to mean that the map replaces it.
    colour, emission = material.colour("kd", 0.8, reading), material.colour("ke", 0, reading)
    if "map_kd" in material.text and not ("kd" in material.text and any(colour)):
        colour = WHITE if base else Surface.color
    if "map_ke" in material.text:
        emission = (0.0, 0.0, 0.0) if glow is None else emission if any(emission) else WHITE

    surface = Surface(
        color=colour,
        texture=base.texture() if base else None,
        opacity=_opacity(material, reading),
        emission=emission,
        emission_texture=glow.texture() if glow else None,
    )
    return _finished(surface, material, reading)


def _opacity(material: Statements, reading: Reading) -> float:
    # Tr is 1 − d to some exporters and d to others, and neither means a surface to be invisible.
    opacity = material.number("d", 1 - min(material.number("tr", 0, reading), 1) or 1, reading)
    if opacity == 0 and "map_d" in material.text:
        return 1.0
    if opacity == 0:
        reading.problems.append(f"the material {material.name} has `d 0`, so it is invisible")
    return min(opacity, 1)


def _finished(surface: Surface, material: Statements, reading: Reading) -> Surface:
    """The surface as a mirror or glass, or with its highlight.

    Exporters set `illum` loosely, so it makes a mirror or glass only of what is otherwise black.
    """
    model, shininess = material.number("illum", 2, reading), material.number("ns", 0, reading)
    gloss, ior = material.colour("ks", 0, reading), material.number("ni", 1, reading)
    if max(surface.color) < 0.1 and model in _MIRROR_MODELS and max(gloss) > 0.5:
        return replace(surface, type="mirror", color=gloss)
    if max(surface.color) < 0.1 and model in _GLASS_MODELS and ior > 1:
        return replace(surface, type="glass", color=WHITE, opacity=1.0, ior=min(ior, 10))
    if model < 2 or shininess <= 1:
        return surface
    return replace(surface, specular=SPECULAR_SCALE * min(max(gloss), 1), shininess=shininess)


def _cut_out(base: _Map | None, cutout: _Map) -> NDArray[Any]:
    """The colours of `base`, with the alpha of `cutout`, or its grey if it has no alpha."""
    if base and base.pixels is cutout.pixels and has_alpha(base.pixels):
        return base.pixels
    colours = without_alpha(base.pixels) if base else np.full((1, 1, 1), 255, np.uint8)
    alpha = cutout.pixels[..., -1:] if has_alpha(cutout.pixels) else cutout.pixels[..., :1]
    alpha = alpha * np.float32(full_scale(colours) / full_scale(alpha))
    if colours.dtype.kind == "u":
        alpha = np.clip(alpha, 0, full_scale(colours)).round()

    # The smaller image is enlarged to the other's size.
    shape = max(colours.shape[:2], alpha.shape[:2], key=np.prod)
    layers = []
    for image in (colours, alpha.astype(colours.dtype)):
        rows, columns = (
            np.arange(new) * old // new for new, old in zip(shape, image.shape[:2], strict=True)
        )
        layers.append(image[rows[:, None], columns])
    return np.concatenate(layers, axis=2)

"""The text of MTL files: finding them, and the numbers, colours and maps in each material."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from raytrace.arrays import Floats, Singles
from raytrace.errors import InputError
from raytrace.files.images.pixels import Pixels, to_rgba
from raytrace.files.meshes import words
from raytrace.files.meshes.reading import Reading, missing
from raytrace.files.paths import read_bytes
from raytrace.files.text import decode, plain_bytes
from raytrace.files.textures import shared_texture
from raytrace.limits import MAX_MAGNITUDE, MAX_TEXT_BYTES
from raytrace.scene.model import RGB
from raytrace.texture.texture import Texture

_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?"
_OPTION = re.compile(
    rf"(?<!\S)-(?:(o|s|t|mm)((?:\s+{_NUMBER}(?!\S)){{1,3}})"
    r"|(blendu|blendv|bm|boost|cc|clamp|colorspace|imfchan|texres|type)\s+(\S+))",
    re.IGNORECASE,
)


class Map(NamedTuple):
    """A texture statement: the image, and where it lies."""

    pixels: Pixels
    clamp: bool
    scale: tuple[float, ...]
    offset: tuple[float, ...]
    channel: str = ""  # `-imfchan`: r, g, b, or m for alpha
    strength: float = 1.0  # `-bm`

    def uv(self, stored: Floats) -> Floats:
        return stored * self.scale + self.offset

    def scalars(self) -> Singles:
        """The one channel that a roughness or metalness map uses."""
        return to_rgba(self.pixels)[..., max("rgbm".find(self.channel), 0)]

    def texture(self, colorspace: str | None = None) -> Texture:
        wrap = "clamp" if self.clamp else "repeat"
        return shared_texture(self.pixels, wrap, colorspace=colorspace)


@dataclass
class Statements:
    """One material's lines: the text after each keyword, by the keyword in lower case."""

    path: Path
    name: str
    reading: Reading
    text: dict[str, str] = field(default_factory=dict)
    images: dict[str, Pixels] = field(default_factory=dict)  # any that are in memory, by name

    def numbers(self, key: str) -> list[float]:
        """The numbers after a keyword. If they are unreadable, that is noted and there are none."""
        text = self.text.get(key, "").partition("#")[0]
        text = re.sub(r"^(-halo|xyz)\s", "", text)
        with suppress(InputError):
            values = words.numbers(text.encode())
            if (np.abs(values) <= MAX_MAGNITUDE).all():
                return np.maximum(values, 0).tolist()
        problem = f"{self.path.name}: {self.name}: cannot read `{key} {text[:40]}`"
        self.reading.problems.append(problem)
        return []

    def number(self, key: str, default: float) -> float:
        return [*self.numbers(key), default][0]

    def colour(self, key: str, default: float) -> RGB:
        values = self.numbers(key) or [default]
        red, green, blue = values[:3] if len(values) >= 3 else values[:1] * 3
        return red, green, blue

    def map(self, key: str) -> Map | None:
        text = self.text.get(key, "")
        options = {
            (numeric or other).lower(): numbers or word
            for numeric, numbers, other, word in _OPTION.findall(text)
        }
        name = re.sub(r"\s#\s.*", "", _OPTION.sub("", text)).strip().strip('"')
        pixels = self.images.get(name)
        if name and pixels is None:
            is_cutout = key == "map_d" and name in self.text.get("map_kd", "")  # the same pixels
            is_colour = key in ("map_kd", "map_ke") or is_cutout
            pixels = self.reading.pixels(name, self.path.parent, convert=is_colour)
        if pixels is None:
            return None
        scale = (*map(float, options.get("s", "").split()), 1.0, 1.0)[:2]
        offset = (*map(float, options.get("o", "").split()), 0.0, 0.0)[:2]
        clamp, channel = (options.get(name, "").lower() for name in ("clamp", "imfchan"))
        strength = re.fullmatch(_NUMBER, options.get("bm", ""), re.IGNORECASE)
        bumpiness = min(max(float(strength[0]), -MAX_MAGNITUDE), MAX_MAGNITUDE) if strength else 1.0
        return Map(pixels, clamp == "on", scale, offset, channel, bumpiness)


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
            defined = _read_library(path, reading) | defined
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


def _find_library(line: str, reading: Reading) -> list[Path | None]:
    """The files on an `mtllib` line, which is one name with spaces in it, or several names."""
    with suppress(InputError):  # that is said just below
        if path := reading.find(line.strip('"'), suffix=".mtl"):
            return [path]
    names = [name.strip('" \t') for name in re.split(r'(?i)(?<=\.mtl)"?\s', line)]
    names = [name for name in names if name and not name.startswith("#")]
    return [_find_named(name, reading) for name in names]


def _find_named(name: str, reading: Reading) -> Path | None:
    try:
        if path := reading.find(name, suffix=".mtl"):
            return path
        reading.problems.append(f"the material file {missing(name)}")
    except InputError as error:
        reading.problems.append(f"a material file is left out: {error}")
    return None


def _read_library(path: Path, reading: Reading) -> dict[str, Statements]:
    materials: dict[str, Statements] = {}
    current = Statements(path, "", reading)
    for line in plain_bytes(read_bytes(path, MAX_TEXT_BYTES), path).splitlines():
        keyword, text, *_ = (*decode(line).strip().split(maxsplit=1), "", "")
        if keyword.lower() == "newmtl":
            current = materials[text] = Statements(path, text, reading)
        else:
            current.text[keyword.lower()] = text
    return materials

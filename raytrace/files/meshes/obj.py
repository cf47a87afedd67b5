"""Wavefront OBJ. The text is read a block at a time, and all the lines of one kind at once."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from raytrace.arrays import Floats, Ints, Singles
from raytrace.errors import InputError
from raytrace.files.meshes import words
from raytrace.files.meshes.mtl import dressed
from raytrace.files.meshes.mtl_statements import read_materials
from raytrace.files.meshes.polygons import triangulate
from raytrace.files.meshes.reading import Reading, check_triangle_count, missing, vertex_colours
from raytrace.files.text import decode, plain_bytes
from raytrace.scene.model import Model, Part
from raytrace.scene.welding import distinct_rows, trimmed

# For each kind of vertex line, in the order in which a face's corner names them:
# what it holds, and how many numbers it needs.
_VERTEX_LINES = {"v": ("vertex", 3), "vt": ("texture coordinate", 1), "vn": ("normal", 3)}
_NOT_DRAWN = {"l": "lines", "p": "points", "cu": "curves", "su": "free-form surfaces"}
_NAMING_LINE = re.compile(rb"\s*(usemtl|mtllib)(?:\s+(.*\S))?\s*", re.IGNORECASE)
_COMMENT = re.compile(rb"#(?<!1\.#).*")  # 1.#INF is a number
_CONTINUATION = re.compile(rb"\\[ \t]*\n(?=[ \t]*[-+.\d\\])")
_JOINT = b"\r"  # white space that marks where two lines were joined; plain text has none left


class _Lines:
    """A block of text, with its lines sorted by their first two characters.

    `kinds` holds those for each line, in lower case and without white space: "v", "vt", "us".
    `characters` is the text with them blanked out, which leaves a vertex or a face its numbers.
    """

    def __init__(self, text: bytes, first_number: int) -> None:
        self.text, self.first_number = text, first_number
        self.ends = words.places_of("\n", text) + 1
        self.lengths = np.diff(self.ends, prepend=0)

        # A line's head is the start of its first word, or its newline if it has no word.
        starts = np.append(words.word_starts(text), len(text))
        heads = np.minimum(starts[np.searchsorted(starts, self.ends - self.lengths)], self.ends - 1)
        self.characters = np.frombuffer(text + b" ", np.uint8).copy()
        pairs = self.characters[heads[:, None] + [0, 1]]
        pairs = np.where(pairs > ord(" "), pairs | 0x20, 0).astype(np.uint8)  # in lower case
        self.kinds = pairs.view("S2")[:, 0]
        self.characters[heads] = ord(" ")
        self.characters[heads[pairs.all(axis=1)] + 1] = ord(" ")

    def of_kind(self, kind: str) -> Ints:
        return np.flatnonzero(self.kinds == kind.encode())

    def line(self, index: int) -> bytes:
        return self.text[self.ends[index] - self.lengths[index] : self.ends[index]]

    def parse(self, kind: str, parser: Callable[[bytes], Any]) -> Any:
        """Give `parser` all the lines of one kind, less their keywords and comments."""
        chosen = np.repeat(self.kinds == kind.encode(), self.lengths)
        text = _COMMENT.sub(b"", self.characters[:-1][chosen].tobytes())
        try:
            return parser(text)
        except InputError:  # go line by line, to say which is at fault
            for index, line in zip(self.of_kind(kind), text.split(b"\n"), strict=False):
                try:
                    parser(line + b"\n")
                except InputError as error:
                    raise self.error(index, str(error)) from None
            raise

    def error(self, index: int, cause: str) -> InputError:
        joints = self.text.count(_JOINT, 0, self.ends[index] - self.lengths[index])
        return InputError(f"line {self.first_number + index + joints}: {cause}")


@dataclass
class _Contents:
    """What the blocks have held so far. The lists of arrays have one for each block."""

    vertices: dict[str, list[Floats]] = field(
        default_factory=lambda: {k: [] for k in _VERTEX_LINES}
    )
    corners: list[Ints] = field(default_factory=list)  # (n, 3) indices from 1, or 0 for none
    sizes: list[Ints] = field(default_factory=list)  # the corners in each face
    faces: int = 0
    libraries: list[str] = field(default_factory=list)
    uses: dict[int, str | None] = field(default_factory=lambda: {0: None})  # by first face


def read(data: bytes, reading: Reading) -> Model:
    text = _CONTINUATION.sub(b" " + _JOINT, plain_bytes(data, reading.path))
    _check_ending(text)
    contents, line_number = _Contents(), 1
    for block in words.blocks(text):
        lines = _Lines(block, line_number)
        _read_names(lines, contents)
        _read_faces(lines, contents)
        for kind, (_, least) in _VERTEX_LINES.items():
            contents.vertices[kind].append(lines.parse(kind, partial(_vertex_rows, least=least)))
        reading.ignored |= {what for kind, what in _NOT_DRAWN.items() if len(lines.of_kind(kind))}
        line_number += len(lines.ends) + block.count(_JOINT)
    if not contents.faces:
        return Model(())
    whole, owners = _whole_mesh(contents, reading)
    if not reading.materials:
        return Model((whole,))
    if not contents.libraries and any(contents.uses.values()):
        _note_disabled_library(text, reading)
    return Model(tuple(_split(whole, owners, contents, reading)))


def _check_ending(text: bytes) -> None:
    """Refuse a file that stops within a face. OBJ has no other sign of having been cut short."""
    keyword, *corners = text[text.rfind(b"\n") + 1 :].partition(b"#")[0].split() or [b""]
    forms = {corner.rstrip(b"/").count(b"/") for corner in corners}
    if keyword == b"f" and (len(corners) < 3 or len(forms) > 1):
        raise InputError("is cut short: it ends in the middle of a face")


def _note_disabled_library(text: bytes, reading: Reading) -> None:
    """Point to the likely cause of undefined materials: an mtllib line that is commented out."""
    if match := re.search(rb"#\s?mtllib[ \t]+(.*\S)", text):
        name = decode(match[1])
        state = "" if reading.find(name) else f", and {missing(name)}"
        reading.problems.append(f"the line `mtllib {name}` is commented out{state}")


def _read_names(lines: _Lines, contents: _Contents) -> None:
    """Note the material files, and the face at which each material starts."""
    faces = lines.of_kind("f")
    for index in (*lines.of_kind("mt"), *lines.of_kind("us")):
        if match := _NAMING_LINE.fullmatch(lines.line(index)):
            name = decode(match[2] or b"")
            if match[1].lower() == b"mtllib":
                contents.libraries.append(name)
            else:
                contents.uses[contents.faces + int(np.searchsorted(faces, index))] = name or None


def _read_faces(lines: _Lines, contents: _Contents) -> None:
    corners, sizes = lines.parse("f", _face_corners)

    # A negative index counts back from the last vertex before its own line.
    if (corners < 0).any():
        own_lines = np.repeat(lines.of_kind("f"), sizes)
        for indices, (kind, blocks) in zip(corners.T, contents.vertices.items(), strict=True):
            before = sum(map(len, blocks)) + np.searchsorted(lines.of_kind(kind), own_lines)
            if (early := indices < -before).any():
                cause = f"{_VERTEX_LINES[kind][0]} {indices[early][0]} is before the first one"
                raise lines.error(own_lines[early][0], cause)
            indices += np.where(indices < 0, before + 1, 0)
    contents.corners.append(corners)
    contents.sizes.append(sizes)
    contents.faces += len(sizes)
    check_triangle_count(contents.faces)


def _face_corners(text: bytes) -> tuple[Ints, Ints]:
    """The corners of lines such as `1 2/5 3//7 4/6/8`, as rows of three, and each line's count."""
    text = text.replace(b"//", b"/0/").replace(b"\t", b" ")
    text = text.replace(b"/ ", b" ").replace(b"/\n", b"\n")
    sizes, starts = words.words_per_line(text), words.word_starts(text)
    slashes = np.searchsorted(words.places_of("/", text), np.append(starts, len(text)))
    widths = np.diff(slashes) + 1
    indices = words.numbers(text.replace(b"/", b" "), np.int64)
    if len(indices) != widths.sum() or (widths > 3).any():
        raise InputError("a face's corners must be written v, v/vt, v//vn or v/vt/vn")
    corners = _padded(indices, widths, 3)
    if not corners[:, 0].all():
        raise InputError("a face uses vertex 0, but they are counted from 1")
    return corners, sizes


def _vertex_rows(text: bytes, least: int) -> Floats:
    """The first three numbers of each line, and then a colour if any has one, or else NaN."""
    values, widths = words.numbers(text), words.words_per_line(text)
    if len(values) != widths.sum() or (widths < least).any():
        raise InputError(f"expected at least {least} numbers, got {widths.min()}")
    rows = _padded(values, widths, 6 if (widths >= 6).any() else 3)
    rows[widths < 6, 3:] = np.nan
    return rows


def _padded(values: NDArray[Any], widths: Ints, width: int) -> NDArray[Any]:
    """Rows of any widths, which lie end to end in `values`, cut or filled with 0 to one width."""
    if (widths == width).all():
        return values.reshape(-1, width)
    places = (widths.cumsum() - widths)[:, None] + np.arange(width)
    return np.where(np.arange(width) < widths[:, None], values.take(places, mode="clip"), 0)


def _whole_mesh(contents: _Contents, reading: Reading) -> tuple[Part, Ints]:
    """All the triangles in one part, and the face that each came from."""
    corners = np.concatenate(contents.corners)
    contents.corners.clear()
    firsts, vertices = distinct_rows(corners)
    arrays: dict[str, Any] = {}
    for indices, (kind, blocks) in zip(corners[firsts].T, contents.vertices.items(), strict=True):
        table = np.concatenate([np.zeros((1, 3)), *(block[:, :3] for block in blocks)])
        if indices.max(initial=0) >= len(table):
            what, count = _VERTEX_LINES[kind][0], len(table) - 1
            cause = f"a face uses {what} {indices.max()}, but there are {count:,}"
            if kind == "v" or count:
                raise InputError(cause)
            reading.problems.append(cause)
        elif indices.any() or kind == "v":
            arrays[kind] = table[indices]
    sizes = np.concatenate(contents.sizes)
    if sizes.min() < 3:
        reading.ignored.add("faces with fewer than three corners")
    triangles, owners = triangulate(arrays["v"], vertices, sizes)
    uv = arrays["vt"][:, :2].copy() if "vt" in arrays else None
    colours = _colours(contents.vertices["v"], corners[firsts, 0] - 1)
    return Part(arrays["v"], vertices[triangles], arrays.get("vn"), uv, colors=colours), owners


def _colours(blocks: list[Floats], rows: Ints) -> Singles | None:
    """The colours that follow `v x y z`, with white for vertices that have none."""
    if all(block.shape[1] == 3 for block in blocks):
        return None
    stored = [block[:, 3:] if block.shape[1] > 3 else block * np.nan for block in blocks]
    return np.nan_to_num(vertex_colours(np.concatenate(stored)[rows]), nan=1)


def _split(whole: Part, owners: Ints, contents: _Contents, reading: Reading) -> list[Part]:
    """A part for each material, in the order of their first use."""
    runs = np.searchsorted(owners, [*contents.uses, contents.faces])
    faces: dict[str | None, list[Ints]] = {}
    for name, start, end in zip(contents.uses.values(), runs, runs[1:], strict=False):
        if end > start:
            faces.setdefault(name, []).append(np.arange(start, end))
    whole = replace(whole, face_numbers=np.arange(len(owners)))
    materials = read_materials(contents.libraries, list(faces), reading)
    return [
        dressed(trimmed(whole.selected(np.concatenate(own))), materials.get(name))
        for name, own in faces.items()
    ]

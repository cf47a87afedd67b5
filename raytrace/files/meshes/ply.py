"""PLY, ASCII and binary: polygons or strips, with normals, colours and MeshLab's textures."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from raytrace.arrays import Floats, Ints, Singles
from raytrace.errors import InputError
from raytrace.files.meshes.ply_elements import HEADER_BYTES, Table, read_elements, read_header
from raytrace.files.meshes.polygons import strip_triangles, triangulate
from raytrace.files.meshes.reading import NO_UV, Reading, check_indices, vertex_colours
from raytrace.files.text import plain_bytes
from raytrace.files.textures import shared_texture
from raytrace.scene.model import WHITE, Model, Part, Surface
from raytrace.scene.welding import distinct_rows, trimmed

_UV_NAMES = ("s t", "u v", "texture_u texture_v", "texture_s texture_t")
_COLOUR_NAMES = ("red green blue alpha", "r g b a", "diffuse_red diffuse_green diffuse_blue alpha")


def count(file: BinaryIO, size: int, path: Path) -> int:
    _, elements, _, _ = read_header(file.read(HEADER_BYTES))
    return sum(element.count for element in elements if element.name == "face")


def read(data: bytes, reading: Reading) -> Model:
    if not data.startswith(b"ply"):  # text in a wide encoding, or with a byte-order mark
        data = plain_bytes(data, reading.path).lstrip()
    tables, comments = read_elements(data)
    vertices, faces = tables.get("vertex", {}), tables.get("face", {})
    positions = _columns(vertices, "x y z")
    if positions is None:
        raise InputError("has no vertex element with x, y and z")
    corners, sizes = _index_lists(faces)
    if not len(sizes):
        faces = {}
        corners = _unrolled_strips(*_index_lists(tables.get("tristrips", {})))
        sizes = np.full(len(corners) // 3, 3)
    check_indices(corners, len(positions))
    triangles, owners = triangulate(positions, corners, sizes)
    if not len(triangles):
        return Model(())

    normals, uv = _columns(vertices, "nx ny nz"), _columns(vertices, *_UV_NAMES)
    part = Part(positions, corners[triangles], normals, uv, colors=_colours(vertices))
    part = trimmed(_with_face_data(part, faces, sizes, triangles, owners))
    if part.colors is not None:
        part = replace(part, surface=Surface(color=WHITE))
    images = [text[11:].strip() for text in comments if text.lower().startswith("texturefile")]
    if not images or not reading.materials:
        return Model((part,))
    numbers = _columns(faces, "texnumber")
    choices = np.zeros(len(owners)) if numbers is None else numbers[owners, 0]
    return Model(tuple(_split(part, images, choices, reading)))


def _columns(table: Table, *spellings: str) -> Floats | None:
    """Side by side, the columns of the first spelling that the table has."""
    for names in map(str.split, spellings):
        if all(name in table and table[name].sizes is None for name in names):
            return np.column_stack([table[name].values for name in names]).astype(float)
    return None


def _colours(table: Table) -> Singles | None:
    for spelling in _COLOUR_NAMES:
        stored = _columns(table, spelling, spelling.rpartition(" ")[0])
        if stored is not None:
            dtype = table[spelling.split()[0]].dtype
            full = None if dtype.kind == "f" else 65535 if dtype.itemsize == 2 else 255
            return vertex_colours(stored, full)
    return None


def _index_lists(table: Table) -> tuple[Ints, Ints]:
    """The vertex numbers of faces or strips end to end, and how many each has."""
    for name in ("vertex_indices", "vertex_index"):
        if name in table and (sizes := table[name].sizes) is not None:
            values = table[name].values
            indices = values.astype(np.int64)
            if len(broken := values[indices != values]):
                raise InputError(f"{name} must be whole numbers, got {broken[0]}")
            return indices, sizes
    return np.zeros(0, np.int64), np.zeros(0, np.int64)


def _unrolled_strips(indices: Ints, sizes: Ints) -> Ints:
    """The corners of the triangles in lists of strips, within which −1 starts a new strip."""
    indices = np.insert(indices, sizes.cumsum(), -1)
    lengths = np.diff(np.flatnonzero(indices == -1), prepend=-1) - 1
    return indices[indices != -1][strip_triangles(lengths)].ravel()


def _with_face_data(part: Part, faces: Table, sizes: Ints, triangles: Ints, owners: Ints) -> Part:
    """The part with its faces' own uv and colours, for which vertices are split as needed."""
    by_corner: dict[str, Any] = {}
    texcoord = faces.get("texcoord")
    if texcoord and texcoord.sizes is not None and (mapped := texcoord.sizes == 2 * sizes).any():
        uv = np.zeros((sizes.sum(), 2))
        uv[mapped.repeat(sizes)] = texcoord.values[mapped.repeat(texcoord.sizes)].reshape(-1, 2)
        by_corner["uv"] = uv[triangles.ravel()]

    # Where there are both, one set of colours is a filler, such as MeshLab's plain white.
    colours = _colours(faces)
    plain_vertices = part.colors is None or (part.colors == part.colors[0]).all()
    if colours is not None and plain_vertices and (part.colors is None or (colours != 1).any()):
        by_corner["colors"] = colours[owners.repeat(3)]
    if not by_corner:
        return part
    firsts, indices = distinct_rows(part.faces.ravel(), *by_corner.values())
    part = part.reindexed(part.faces.ravel()[firsts], indices)
    return replace(part, **{name: array[firsts] for name, array in by_corner.items()})


def _split(part: Part, images: list[str], choices: Floats, reading: Reading) -> Iterator[Part]:
    """A part for each image that the triangles choose, and one for those that choose none."""
    choices = np.where(np.isin(choices, range(len(images))), choices, -1)
    part = replace(part, face_numbers=np.arange(len(part.faces)))
    for choice in np.unique(choices):
        own = trimmed(part.selected(choices == choice))
        yield _textured(own, images[int(choice)], reading) if choice >= 0 else own


def _textured(part: Part, image: str, reading: Reading) -> Part:
    """The part with a texture, which replaces the colours that scanners store beside it."""
    if part.uv is None:
        reading.problems.append(NO_UV)
        return part
    if (pixels := reading.pixels(image)) is None:
        return part
    return replace(part, colors=None, surface=Surface(color=WHITE, texture=shared_texture(pixels)))

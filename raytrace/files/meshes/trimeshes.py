"""Models from trimesh's meshes and scenes.

Its materials go through the readers of the formats that they mirror, MTL and glTF, so a mesh looks
the same whether it comes through trimesh or straight from its file.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import trimesh
from trimesh.visual.material import MultiMaterial, PBRMaterial

from raytrace.errors import InputError
from raytrace.files.cache import Sources
from raytrace.files.images.pixels import Pixels, full_scale, standardise
from raytrace.files.meshes import mtl
from raytrace.files.meshes.gltf import schema
from raytrace.files.meshes.gltf.maps import Map, mapping_of
from raytrace.files.meshes.gltf.materials import Materials
from raytrace.files.meshes.gltf.primitives import dressed
from raytrace.files.meshes.mtl_statements import Statements
from raytrace.files.meshes.reading import (
    Reading,
    check_indices,
    check_triangle_count,
    checked_model,
    vertex_colours,
)
from raytrace.scene.faults import blame, show
from raytrace.scene.model import Model, Part
from raytrace.scene.placement import transformed
from raytrace.scene.welding import trimmed

_LINEAR_COLOURS = ("glb", "gltf")  # formats; in the others, vertex colours are sRGB
_FACETED = (*_LINEAR_COLOURS, "stl", "stl_ascii", "3mf")

# What trimesh fills in where a material gives no colour, and where it has no image.
_NO_COLOUR = (102, 102, 102)
_NO_IMAGE = np.full((2, 2, 4), (100, 100, 100, 255))


def copied_model(given: Any) -> Model:
    """A model that shares no memory with the `Trimesh` or `Scene` that it is made from."""
    reading = Reading(Path("from_trimesh"), True, Sources())
    with blame("mesh_or_scene"):
        if not isinstance(given, trimesh.Trimesh | trimesh.Scene):
            raise InputError(f"expected a trimesh.Trimesh or a trimesh.Scene, got {show(given)}")
        return checked_model(model_of(given, reading), reading)


def model_of(given: Any, reading: Reading) -> Model:
    """Faces are numbered as `Scene.to_mesh` numbers them."""
    copies = [(np.eye(4), given)]
    if isinstance(given, trimesh.Scene):
        nodes = (given.graph[node] for node in given.graph.nodes_geometry)
        copies = [(matrix, given.geometry[name]) for matrix, name in nodes]
    if not all(isinstance(mesh, trimesh.Trimesh) for _, mesh in copies):
        reading.ignored.add("points and lines")
    copies = [(m, mesh) for m, mesh in copies if len(getattr(mesh, "faces", ()))]
    check_triangle_count(sum(len(mesh.faces) for _, mesh in copies))

    converter, first, parts = _Converter(reading), 0, []
    for matrix, mesh in copies:
        for part, rows in converter.parts(mesh):
            parts.append(transformed(replace(part, face_numbers=first + rows), np.array(matrix)))
        first += len(mesh.faces)
    return Model(tuple(parts), faceted=all(_format(mesh) in _FACETED for _, mesh in copies))


def _format(mesh: Any) -> str | None:
    return mesh.source.file_type


class _Converter:
    """Converts each mesh and image once. The objects outlive it, so their ids serve as keys."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._materials = Materials(self._find, reading)
        self._images: dict[int, Pixels] = {}
        self._parts: dict[int, list[tuple[Part, Any]]] = {}

    def parts(self, mesh: Any) -> list[tuple[Part, Any]]:
        """A part for each of the mesh's materials, with the rows of its faces."""
        if id(mesh) not in self._parts:
            self._parts[id(mesh)] = list(self._split(mesh, _bare_part(mesh)))
        return self._parts[id(mesh)]

    def _split(self, mesh: Any, whole: Part) -> Iterator[tuple[Part, Any]]:
        materials, choices = [getattr(mesh.visual, "material", None)], np.zeros(len(whole.faces))
        if isinstance(materials[0], MultiMaterial):
            materials = materials[0].materials
            if mesh.visual.face_materials is not None:
                choices = np.asarray(mesh.visual.face_materials)
        if (
            choices.shape != (len(whole.faces),)
            or not np.isin(choices, range(len(materials))).all()
        ):
            raise InputError("face_materials must name one of the materials for each face")
        for index, material in enumerate(materials):
            if len(rows := np.flatnonzero(choices == index)):
                yield self._dressed(trimmed(whole.selected(rows)), material, _format(mesh)), rows

    def _dressed(self, part: Part, material: Any, format: str | None) -> Part:
        if not self._reading.materials:
            return part
        if isinstance(material, PBRMaterial) or (material is None and format in _LINEAR_COLOURS):
            look = self._materials.look(self._as_gltf(material or PBRMaterial()))
            return dressed(part, look, lambda mapping: part.uv, self._reading.problems)
        return mtl.dressed(part, None if material is None else self._as_mtl(material))

    def _as_mtl(self, material: Any) -> Statements:
        given = {k: v for k, v in material.kwargs.items() if not k.startswith(("map_", "norm"))}
        for key, stored in ("kd", material.diffuse[:3]), ("ks", material.specular[:3]):
            # The file's own numbers are finer than trimesh's bytes, unless those were changed.
            if key in given and np.abs(np.clip(given[key], 0, 1) * 255 - stored).max() <= 1:
                continue
            given.pop(key, None)
            if tuple(stored) != _NO_COLOUR:
                given[key] = stored / 255
        if material.diffuse[3] < 255:
            given["d"] = material.diffuse[3] / 255
        given["ns"] = material.glossiness
        text = {key: " ".join(map(str, np.ravel(value))) for key, value in given.items()}
        statements = Statements(self._reading.path, str(material.name), self._reading, text)
        if material.image is not None:
            pixels = self._pixels(material.image)
            if not np.array_equal(pixels, _NO_IMAGE):
                text["map_kd"], statements.images["image"] = "image", pixels
        return statements

    def _as_gltf(self, material: Any) -> schema.Material:
        def keys(*names: str) -> dict[str, Any]:
            given = {name: v for name in names if (v := getattr(material, name)) is not None}
            return {name: self._plain(name, value) for name, value in given.items()}

        pbr = keys(
            *("baseColorFactor", "metallicFactor", "roughnessFactor"),
            *("baseColorTexture", "metallicRoughnessTexture"),
        )
        rest = keys(
            *("emissiveFactor", "alphaMode", "alphaCutoff", "doubleSided"),
            *("emissiveTexture", "normalTexture", "occlusionTexture"),
        )
        return schema.parse(schema.Material, {"pbrMetallicRoughness": pbr, **rest}, "material")

    def _plain(self, name: str, value: Any) -> Any:
        """A value of a `PBRMaterial`, as glTF writes it."""
        if name.endswith("Texture"):
            self._pixels(value)
            return {"index": list(self._images).index(id(value))}
        return np.asarray(value / 255 if name == "baseColorFactor" else value).tolist()

    def _find(self, use: schema.TextureUse | None) -> Map | None:
        return Map(list(self._images.values())[use.index], mapping_of(None)) if use else None

    def _pixels(self, image: Any) -> Pixels:
        if id(image) not in self._images:
            is_plain = getattr(image, "mode", "L") in ("L", "LA", "RGB", "RGBA", "I;16", "F")
            try:
                pixels = np.array(image if is_plain else image.convert("RGBA"))
            except (OSError, ValueError) as error:  # Pillow decodes only now
                raise InputError(f"a texture cannot be read: {error}") from None
            self._images[id(image)] = standardise(pixels)
        return self._images[id(image)]


def _bare_part(mesh: Any) -> Part:
    """The mesh's arrays, with no surface. They are copied when the part is transformed."""
    positions, faces, visual = np.asarray(mesh.vertices), np.asarray(mesh.faces), mesh.visual
    check_indices(faces, len(positions))
    # Like trimesh's exporters, take normals only if it holds them: asking would compute some.
    normals, uv = mesh._cache["vertex_normals"], getattr(visual, "uv", None)
    colours = None
    if visual.kind == "vertex":
        colours = visual.vertex_colors
    elif visual.kind == "texture":
        colours = visual.vertex_attributes.get("color")
    arrays: dict[str, Any] = {}
    for name, array in {"normals": normals, "uv": uv, "colors": colours}.items():
        if array is not None and len(array) != len(positions):
            raise InputError(f"has {len(array):,} rows of {name} for {len(positions):,} vertices")
        if array is not None:
            arrays[name] = np.asarray(array, None if name == "colors" else float)
    if "uv" in arrays:
        arrays["uv"] = arrays["uv"][:, :2]
    part = Part(positions, faces, **arrays)
    if visual.kind == "face":
        part = part.reindexed(faces.ravel(), np.arange(faces.size))
        part = replace(part, colors=np.asarray(visual.face_colors).repeat(3, axis=0))
    if part.colors is None:
        return part
    full = full_scale(part.colors.dtype)
    is_linear = _format(mesh) in _LINEAR_COLOURS
    return replace(part, colors=vertex_colours(part.colors, full, is_linear))

"""glTF 2.0, as JSON with side files or as GLB."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from raytrace.arrays import Floats, Ints
from raytrace.errors import InputError
from raytrace.files.images import ktx
from raytrace.files.meshes.gltf import schema
from raytrace.files.meshes.gltf.container import read_document
from raytrace.files.meshes.gltf.counts import instance_count, shown_triangles
from raytrace.files.meshes.gltf.maps import Maps
from raytrace.files.meshes.gltf.materials import Materials
from raytrace.files.meshes.gltf.nodes import (
    camera_at,
    composed,
    light_at,
    visible_nodes,
    world_matrices,
)
from raytrace.files.meshes.gltf.primitives import read_primitive
from raytrace.files.meshes.gltf.schema import INSTANCES, MESHOPT, item
from raytrace.files.meshes.gltf.storage import Storage
from raytrace.files.meshes.reading import Reading, check_triangle_count
from raytrace.scene.cameras import AnyCamera
from raytrace.scene.lights import AnyLight
from raytrace.scene.model import Model, Part
from raytrace.scene.placement import transformed

_LIGHTS = "KHR_lights_punctual"
_READABLE = {
    _LIGHTS,
    INSTANCES,
    *MESHOPT,
    "KHR_draco_mesh_compression",
    "KHR_mesh_quantization",
    "KHR_node_visibility",
}
_LOOKS_ONLY = ("KHR_materials_", "KHR_texture_", "EXT_texture_")  # at worst, these are warned of
_DEFAULT_MATERIAL = schema.Material()
_AT_REST = {"TRANSLATION": [0, 0, 0], "ROTATION": [0, 0, 0, 1], "SCALE": [1, 1, 1]}


class _Copies(NamedTuple):
    """Where one node puts a part."""

    matrices: Floats  # (n, 4, 4)
    firsts: Ints  # (n,): the number of each copy's first face


def count(file: BinaryIO, size: int, path: Path) -> int:
    document = read_document(file, size, path)
    return shown_triangles(document, visible_nodes(document, world_matrices(document)))


def read(data: bytes, reading: Reading) -> Model:
    storage = Storage(data, reading)
    document = storage.document
    for name in document.extensions_required:
        if name not in _READABLE and not name.startswith(_LOOKS_ONLY):
            raise InputError(f"needs the extension {name}, which is not read; export it without")
        if name == "KHR_texture_basisu" and reading.materials and not ktx.is_readable():
            raise InputError(ktx.EXTRA_NEEDED)
    if document.animations:
        reading.ignored.add("animation")
    matrices = world_matrices(document)
    visible = visible_nodes(document, matrices)
    check_triangle_count(shown_triangles(document, visible))
    cameras, lights = _rig(document, matrices, set(visible), reading)
    parts = _merged(_instances(storage, matrices, visible))
    return Model(tuple(parts), tuple(cameras), tuple(lights), faceted=True)


def _instances(
    storage: Storage, matrices: dict[int, Floats], visible: list[int]
) -> dict[Part, list[_Copies]]:
    """Each part that is shown, with its copies at each of its nodes.

    Faces are numbered by node, then by instance, and then by primitive.
    """
    document, materials = storage.document, Materials(Maps(storage).find, storage.reading)
    meshes: dict[Any, list[Part]] = {}
    instances: dict[Part, list[_Copies]] = {}
    triangles = 0
    for index in visible:
        node = document.nodes[index]
        if node.mesh is None or not (copies := instance_count(document, node)):
            continue
        joints = _joints(storage, node, matrices)
        key = (node.mesh, node.skin, node.weights)
        if key not in meshes:
            meshes[key] = list(_mesh_parts(storage, materials, node.mesh, node.weights, joints))
        if not (size := sum(len(part.faces) for part in meshes[key])):
            continue
        check_triangle_count(triangles + copies * size)  # Draco data may belie its accessors
        places = _instance_matrices(storage, node, copies)
        if joints is None:  # a skin is placed by its joints alone
            places = matrices[index] @ places
        firsts = triangles + size * np.arange(copies)
        for part in meshes[key]:
            instances.setdefault(part, []).append(_Copies(places, firsts))
            firsts = firsts + len(part.faces)
        triangles += copies * size
    return instances


def _mesh_parts(
    storage: Storage,
    materials: Materials,
    index: int,
    weights: tuple[float, ...],
    joints: Floats | None,
) -> Iterator[Part]:
    mesh = item(storage.document.meshes, index, "meshes")
    triangles = 0
    for number, primitive in enumerate(mesh.primitives):
        try:
            material = _DEFAULT_MATERIAL
            if primitive.material is not None:
                material = item(storage.document.materials, primitive.material, "materials")
            look = materials.look(material)
            part = read_primitive(storage, primitive, look, weights or mesh.weights, joints)
        except InputError as error:
            raise InputError(f"meshes[{index}].primitives[{number}]: {error}") from None
        if part:
            check_triangle_count(triangles := triangles + len(part.faces))
            yield part


def _joints(storage: Storage, node: schema.Node, matrices: dict[int, Floats]) -> Floats | None:
    """The matrix by which each joint of a node's skin moves vertices."""
    if node.skin is None:
        return None
    skin = item(storage.document.skins, node.skin, "skins")
    if not skin.joints or not all(joint in matrices for joint in skin.joints):
        storage.reading.ignored.add("skins whose joints are not in the scene")
        return None
    joints = np.array([matrices[joint] for joint in skin.joints])
    if skin.inverse_bind_matrices is None:
        return joints
    binds = storage.accessor(skin.inverse_bind_matrices)[: len(joints)]
    if binds.shape != (len(joints), 16):
        raise InputError(f"skins[{node.skin}] does not have a bind matrix for each joint")
    return joints @ binds.reshape(-1, 4, 4).transpose(0, 2, 1)


def _instance_matrices(storage: Storage, node: schema.Node, count: int) -> Floats:
    """The matrices of a node's instances. An ordinary node has one, the identity."""
    instancing = node.extension(INSTANCES, schema.Attributes)
    if instancing is None or not instancing.attributes:
        return np.eye(4)[None]
    columns = []
    for name, rest in _AT_REST.items():
        values = storage.attributes(instancing.attributes)(name)
        columns.append(np.tile(rest, (count, 1)) if values is None else values)
        if columns[-1].shape != (count, len(rest)):
            raise InputError(f"{INSTANCES}: {name} must have {count:,} rows of {len(rest)}")
    return composed(*columns)


def _merged(instances: dict[Part, list[_Copies]]) -> Iterator[Part]:
    """One part for all the copies that have the same surface and the same kinds of array."""
    groups: dict[Any, list[Part]] = {}
    for part, copies in instances.items():
        group = groups.setdefault((part.surface, *part.vertex_arrays()), [])
        group.append(transformed(part, *map(np.concatenate, zip(*copies, strict=True))))
    for parts in groups.values():
        starts = np.cumsum([0, *(len(part.positions) for part in parts[:-1])])
        faces = [part.faces + start for part, start in zip(parts, starts, strict=True)]
        arrays: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts])
            for name in (*parts[0].vertex_arrays(), "face_numbers")
        }
        yield replace(parts[0], faces=np.concatenate(faces), **arrays)


def _rig(
    document: schema.Document, matrices: dict[int, Floats], visible: set[int], reading: Reading
) -> tuple[list[AnyCamera], list[AnyLight]]:
    """The cameras in the file's order, and the lights. One that is not valid is left out."""
    defined = (document.extension(_LIGHTS, schema.Lights) or schema.Lights()).lights
    cameras, lights = [], []
    for index, matrix in matrices.items():
        node = document.nodes[index]
        lamp = node.extension(_LIGHTS, schema.NodeExtension)
        try:
            if node.camera is not None:
                camera = item(document.cameras, node.camera, "cameras")
                cameras.append((node.camera, camera_at(camera, matrix)))
            if lamp and lamp.light is not None and index in visible:
                lights.append(light_at(item(defined, lamp.light, "lights"), matrix))
        except InputError as error:
            reading.problems.append(f"the camera or light of nodes[{index}] is left out: {error}")
    return [camera for _, camera in sorted(cameras, key=lambda pair: pair[0])], lights

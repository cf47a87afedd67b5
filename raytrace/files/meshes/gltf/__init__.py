"""glTF 2.0, as JSON with side files or as GLB."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from raytrace.arrays import Floats
from raytrace.errors import InputError
from raytrace.files.meshes.gltf import schema
from raytrace.files.meshes.gltf.materials import Materials
from raytrace.files.meshes.gltf.nodes import camera_at, composed, light_at, world_matrices
from raytrace.files.meshes.gltf.primitives import read_primitive
from raytrace.files.meshes.gltf.schema import item
from raytrace.files.meshes.gltf.storage import Storage
from raytrace.files.meshes.reading import Reading, check_triangle_count
from raytrace.scene.cameras import AnyCamera
from raytrace.scene.lights import AnyLight
from raytrace.scene.model import Model, Part
from raytrace.scene.placement import transformed

_LIGHTS = "KHR_lights_punctual"
_INSTANCES = "EXT_mesh_gpu_instancing"
_READABLE = {
    _LIGHTS,
    _INSTANCES,
    "KHR_draco_mesh_compression",
    "KHR_mesh_quantization",
    "KHR_node_visibility",
}
_LOOKS_ONLY = ("KHR_materials_", "KHR_texture_", "EXT_texture_")  # at worst, these are warned of
_AT_REST = {"TRANSLATION": [0, 0, 0], "ROTATION": [0, 0, 0, 1], "SCALE": [1, 1, 1]}


def read(data: bytes, reading: Reading) -> Model:
    storage = Storage(data, reading)
    document = storage.document
    for name in document.extensions_required:
        if name not in _READABLE and not name.startswith(_LOOKS_ONLY):
            raise InputError(f"needs the extension {name}, which is not read; export it without")
    if document.animations:
        reading.ignored.add("animation")
    if not document.nodes:  # a bare library of meshes
        document.nodes = [schema.Node(mesh=index) for index in range(len(document.meshes))]
    matrices = world_matrices(document)
    cameras, lights = _rig(document, matrices, reading)
    return Model(tuple(_merged(_instances(storage, matrices))), tuple(cameras), tuple(lights))


def _instances(storage: Storage, matrices: dict[int, Floats]) -> dict[Part, list[Floats]]:
    """Each part that is shown, with the (n, 4, 4) matrices of its copies at each of its nodes."""
    document, materials = storage.document, Materials(storage)
    meshes: dict[Any, list[Part]] = {}
    instances: dict[Part, list[Floats]] = {}
    triangles = 0
    for index, matrix in matrices.items():
        node = document.nodes[index]
        if node.mesh is None:
            continue
        joints = _joints(storage, node, matrices)
        key = (node.mesh, node.skin, node.weights)
        if key not in meshes:
            meshes[key] = list(_mesh_parts(storage, materials, node.mesh, node.weights, joints))
        copies = _copies(storage, node)
        if joints is None:  # a skin is placed by its joints alone
            copies = matrix @ copies
        for part in meshes[key] if len(copies) else ():
            instances.setdefault(part, []).append(copies)
            triangles += len(copies) * len(part.faces)
        check_triangle_count(triangles)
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
            look = materials.look(primitive.material)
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


def _copies(storage: Storage, node: schema.Node) -> Floats:
    """The matrices of a node's instances. An ordinary node has one, the identity."""
    instancing = node.extension(_INSTANCES, schema.Attributes)
    if instancing is None or not instancing.attributes:
        return np.eye(4)[None]
    count = len(storage.accessor(next(iter(instancing.attributes.values()))))
    columns = []
    for name, rest in _AT_REST.items():
        values = storage.attributes(instancing.attributes)(name)
        columns.append(np.tile(rest, (count, 1)) if values is None else values)
        if columns[-1].shape != (count, len(rest)):
            raise InputError(f"{_INSTANCES}: {name} must have {count:,} rows of {len(rest)}")
    return composed(*columns)


def _merged(instances: dict[Part, list[Floats]]) -> Iterator[Part]:
    """One part for all the copies that have the same surface and the same kinds of array."""
    groups: dict[Any, list[Part]] = {}
    for part, copies in instances.items():
        group = groups.setdefault((part.surface, *part.vertex_arrays()), [])
        group.append(transformed(part, np.concatenate(copies)))
    for parts in groups.values():
        starts = np.cumsum([0, *(len(part.positions) for part in parts[:-1])])
        faces = [part.faces + start for part, start in zip(parts, starts, strict=True)]
        arrays: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts])
            for name in parts[0].vertex_arrays()
        }
        yield replace(parts[0], faces=np.concatenate(faces), **arrays)


def _rig(
    document: schema.Document, matrices: dict[int, Floats], reading: Reading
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
            if lamp and lamp.light is not None:
                lights.append(light_at(item(defined, lamp.light, "lights"), matrix))
        except InputError as error:
            reading.problems.append(f"the camera or light of nodes[{index}] is left out: {error}")
    return [camera for _, camera in sorted(cameras, key=lambda pair: pair[0])], lights

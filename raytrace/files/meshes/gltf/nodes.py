"""The tree of a glTF scene, and the cameras and lights that hang on it."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from raytrace.arrays import Floats
from raytrace.errors import InputError
from raytrace.files.meshes.gltf import schema
from raytrace.files.meshes.gltf.schema import item
from raytrace.scene.cameras import AnyCamera, Camera, OrthographicCamera
from raytrace.scene.lights import AnyLight, DirectionalLight, PointLight, SpotLight


def world_matrices(document: schema.Document) -> dict[int, Floats]:
    """The 4 × 4 matrix of each node in the default scene, parents first."""
    nodes = document.nodes
    children = {child for node in nodes for child in node.children}
    roots = [index for index in range(len(nodes)) if index not in children]
    if document.scenes:
        listed = dict.fromkeys(item(document.scenes, document.scene, "scenes").nodes)
        # Some exporters list every node, and not just the roots.
        nested = {child for index in listed for child in item(nodes, index, "nodes").children}
        roots = [index for index in listed if index not in nested] or list(listed)

    local, matrices = _local_matrices(nodes), {}
    stack = [(root, np.eye(4)) for root in reversed(roots)]
    while stack:
        index, parent = stack.pop()
        node = item(nodes, index, "nodes")
        if index in matrices:
            raise InputError(f"nodes[{index}] has two parents, or is its own ancestor")
        matrices[index] = parent @ local[index]
        stack += [(child, matrices[index]) for child in reversed(node.children)]
    return matrices


def visible_nodes(document: schema.Document, order: Iterable[int]) -> list[int]:
    """Those of the nodes, given parents first, whose meshes and lights are shown."""
    visible, hidden = [], set()
    for index in order:
        node = document.nodes[index]
        visibility = node.extension("KHR_node_visibility", schema.NodeExtension)
        if index in hidden or (visibility and not visibility.visible):
            hidden.update(node.children)
        else:
            visible.append(index)
    return visible


def composed(translations: ArrayLike, rotations: ArrayLike, scales: ArrayLike) -> Floats:
    """(n, 4, 4) matrices that scale, turn by a quaternion (x, y, z, w), and then move."""
    quaternions = np.reshape(rotations, (-1, 4)).astype(float)
    squares = (quaternions**2).sum(axis=1)[:, None, None]
    turn = np.cross(np.eye(3), quaternions[:, None, :3])
    turn = 2 * (quaternions[:, 3, None, None] * turn + turn @ turn) / np.where(squares, squares, 1)
    matrices = np.tile(np.eye(4), (len(quaternions), 1, 1))
    matrices[:, :3, :3] = (np.eye(3) + turn) * np.reshape(scales, (-1, 1, 3))
    matrices[:, :3, 3] = np.reshape(translations, (-1, 3))
    return matrices


def camera_at(camera: schema.Camera, matrix: Floats) -> AnyCamera:
    """A camera that looks down its node's −z."""
    position = matrix[:3, 3]
    reach = max(1.0, float(np.abs(position).max()))  # far enough not to be lost in rounding
    look_at = position - reach * _axis(matrix, 2)
    aim: dict[str, Any] = {"position": position, "look_at": look_at, "up": _axis(matrix, 1)}
    if camera.orthographic:
        return OrthographicCamera(**aim, height=2 * abs(camera.orthographic.ymag))
    return Camera(**aim, fov_y=math.degrees((camera.perspective or schema.Lens()).yfov))


def light_at(light: schema.Light, matrix: Floats) -> AnyLight:
    """A light that shines down its node's −z, in the file's own lux or candela."""
    power: Any = np.multiply(light.color, light.intensity)
    position: Any = matrix[:3, 3]
    direction: Any = -_axis(matrix, 2)
    match light.type:
        case "directional":
            return DirectionalLight(direction=direction, irradiance=power)
        case "point":
            return PointLight(position=position, intensity=power)
        case "spot":
            outer = math.degrees(light.spot.outer_cone_angle)
            inner = min(math.degrees(light.spot.inner_cone_angle), outer)
            cone: dict[str, Any] = {"inner_angle": inner, "outer_angle": outer}
            return SpotLight(position=position, direction=direction, intensity=power, **cone)
    raise InputError(f"its type {light.type!r} is unknown")


def _local_matrices(nodes: list[schema.Node]) -> Floats:
    matrices = composed(
        [node.translation for node in nodes],
        [node.rotation for node in nodes],
        [node.scale for node in nodes],
    )
    for index, node in enumerate(nodes):
        if node.matrix:
            matrices[index, :3] = np.reshape(node.matrix, (4, 4)).T[:3]
    return matrices


def _axis(matrix: Floats, column: int) -> Floats:
    return matrix[:3, column] / np.linalg.norm(matrix[:3, column])

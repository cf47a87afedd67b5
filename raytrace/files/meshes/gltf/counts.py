"""How many triangles a glTF document shows, from its accessors' counts alone."""

from collections.abc import Iterable
from functools import cache

from raytrace.files.meshes.gltf import schema
from raytrace.files.meshes.gltf.schema import INSTANCES, TRIANGLES, item


def shown_triangles(document: schema.Document, nodes: Iterable[int]) -> int:
    @cache
    def in_mesh(index: int) -> int:
        primitives = item(document.meshes, index, "meshes").primitives
        return sum(_in_primitive(document, primitive) for primitive in primitives)

    shown = (document.nodes[index] for index in nodes)
    return sum(in_mesh(n.mesh) * instance_count(document, n) for n in shown if n.mesh is not None)


def instance_count(document: schema.Document, node: schema.Node) -> int:
    instancing = node.extension(INSTANCES, schema.Attributes)
    if instancing is None or not instancing.attributes:
        return 1
    return item(document.accessors, next(iter(instancing.attributes.values())), "accessors").count


def _in_primitive(document: schema.Document, primitive: schema.Primitive) -> int:
    if primitive.mode < TRIANGLES or "POSITION" not in primitive.attributes:
        return 0
    index = primitive.attributes["POSITION"] if primitive.indices is None else primitive.indices
    if index >= len(document.accessors):
        return 0  # reading the primitive will say so
    corners = document.accessors[index].count
    return corners // 3 if primitive.mode == TRIANGLES else max(corners - 2, 0)

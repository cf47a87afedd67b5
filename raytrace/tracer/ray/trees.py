"""The hierarchies that rays go through: one for all that stands still, and one for each mover."""

from typing import NamedTuple

import numpy as np

from raytrace.arrays import Floats, Ints, Records
from raytrace.compiler.triples import aligned_zeros
from raytrace.geometry.bvh import build_bvh
from raytrace.geometry.wide_bvh import WIDE_NODE, WideNodes, widen
from raytrace.scene.stage import Stage
from raytrace.tracer.geometry import PLANE, Geometry, boxes_of, compile_geometry

STILL = -1

TREE = np.dtype(
    [
        ("origin", "f8", (4,)),  # from which its boxes are measured
        ("root", "i8"),  # −1 if it has only planes
        ("first_plane", "i8"),  # in `planes`
        ("end_plane", "i8"),
        ("mover", "i8"),  # a material that has its motion, or STILL
    ]
)


class Forest(NamedTuple):
    trees: Records
    nodes: WideNodes
    planes: Ints  # the faces that no box holds


def still_forest(stage: Stage) -> Forest:
    """Everything where it is at time 0."""
    geometry = stage.derive(compile_geometry)
    faces, bounded = geometry.faces, geometry.bounded
    origin = _middle(faces["corner"][:bounded])
    nodes = widen(geometry.nodes, boxes_of(faces[:bounded]), np.arange(bounded), origin)
    tree = origin, 0 if bounded else -1, 0, len(faces) - bounded, STILL
    return Forest(np.array([tree], TREE), _joined([nodes]), np.arange(bounded, len(faces)))


def moving_forest(stage: Stage) -> Forest:
    geometry = stage.derive(compile_geometry)
    ids = np.where(geometry.materials["moves"], geometry.materials["id"], STILL)
    owners = ids[geometry.faces["material"]]
    order = np.argsort(owners, kind="stable")
    trees, nodes, planes = [], [np.zeros(0, WIDE_NODE)], [np.zeros(0, np.int64)]
    first_node = first_plane = 0
    for members in np.split(order, np.flatnonzero(np.diff(owners[order])) + 1):
        endless = geometry.faces["shape"][members] == PLANE
        origin, wide = _grow(geometry, members[~endless], first_node)
        mover = STILL if owners[members[0]] == STILL else geometry.faces["material"][members[0]]
        end_plane = first_plane + endless.sum()
        trees.append((origin, first_node if len(wide) else -1, first_plane, end_plane, mover))
        nodes.append(wide)
        planes.append(members[endless])
        first_node, first_plane = first_node + len(wide), end_plane
    return Forest(np.array(trees, TREE), _joined(nodes), np.concatenate(planes))


def _grow(geometry: Geometry, members: Ints, first: int) -> tuple[Floats, WideNodes]:
    boxes = boxes_of(geometry.faces[members])
    nodes, order = build_bvh(boxes)
    origin = _middle(boxes[:, 0])
    return origin, widen(nodes, boxes, members[order], origin, first)


def _middle(points: Floats) -> Floats:
    """Where most faces are, so that float32 boxes are tightest there."""
    return np.median(points[:: len(points) // 1000 + 1], axis=0) if len(points) else np.zeros(4)


def _joined(parts: list[WideNodes]) -> WideNodes:
    return np.concatenate(parts, out=aligned_zeros(sum(map(len, parts)), WIDE_NODE))

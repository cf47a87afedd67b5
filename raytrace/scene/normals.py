"""Vertex normals for meshes that have none.

A fan is the corners round one point that are joined by smooth edges. They share a normal.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from raytrace.arrays import Bools, Floats, Ints
from raytrace.scene.model import Part, by_part, swapped
from raytrace.scene.rows import area_vectors, dots, lengths, unit_rows
from raytrace.scene.topology import Topology, Twins, components
from raytrace.scene.welding import distinct_rows

FLAT_COSINE = math.cos(math.radians(0.05))  # nearer its face's normal than this, a normal is flat


def is_flat(part: Part) -> bool:
    """Whether shading by the part's normals would look the same as shading by its faces'."""
    if part.normals is None:
        return True
    for faces in (part.faces[:64], part.faces):  # a curved mesh shows it at once
        flat = unit_rows(area_vectors(part.positions, faces))
        if any(np.abs(dots(part.normals[k], flat)).min() < FLAT_COSINE for k in faces.T):
            return False
    return True


def smoothed(parts: Sequence[Part], mesh: Topology, crease: float, backed: Bools) -> list[Part]:
    """The parts, whose topology is `mesh`, with their missing or zero normals filled in.

    Faces that meet at less than `crease` degrees are smoothed together, as in the clean mesh:
    those that coincide count once, and those that are wound against their neighbours are turned
    round. They stay turned, unless they are `backed` by another or their side matters otherwise.
    """
    if mesh.twins is None:
        fans, normals, against = _wound_fans(mesh, crease)
    else:
        fans, normals, against = _twin_fans(mesh, mesh.twins, crease)
    filled = []
    arrays = (by_part(parts, array) for array in (fans, against, against & ~backed))
    for part, own, back, turned in zip(parts, *arrays, strict=True):
        if turned.any() and not part.surface.one_sided and part.normals is None:
            part, own, back = part.rewound(turned), swapped(own, turned), back & ~turned
        filled.append(_with_normals(part, 2 * own + back[:, None], normals))
    return filled


def _with_normals(part: Part, fans: Ints, normals: Floats) -> Part:
    """Split each vertex into one for each of its fans, and give those their normals.

    `fans` holds twice each corner's fan, plus 1 where the normal is to be reversed.
    """
    corners = part.faces.ravel()
    firsts, faces = distinct_rows(corners, fans.ravel())
    part, fans = part.reindexed(corners[firsts], faces), fans.ravel()[firsts]
    made = normals[fans >> 1] * (1 - 2 * (fans & 1))[:, None]
    if part.normals is not None:
        made = np.where(part.normals.any(axis=1, keepdims=True), part.normals, made)
    return replace(part, normals=made)


def _twin_fans(mesh: Topology, twins: Twins, crease: float) -> tuple[Ints, Floats, Bools]:
    """As `_wound_fans`, of the original patches alone. The others take their fans."""
    original = twins.patches == twins.originals
    own, normals, against = _wound_fans(Topology(mesh.points, mesh.faces[original]), crease)
    ranks = (np.cumsum(original) - 1)[twins.originals]
    _, places = distinct_rows(twins.originals.repeat(3), mesh.faces.ravel())
    places = places.reshape(-1, 3)
    fan_at = np.empty(places.size, np.int64)
    fan_at[places] = own[ranks]  # for an inner point that the original does not have
    fan_at[places[original]] = own
    return fan_at[places], normals, against[ranks] ^ twins.backward


def _wound_fans(mesh: Topology, crease: float) -> tuple[Ints, Floats, Bools]:
    """As `_fans`, with the miswound faces turned round. Also which those are."""
    against = mesh.miswound()
    if against.any():
        mesh = Topology(mesh.points, swapped(mesh.faces, against))
    fans, normals = _fans(mesh, crease)
    return swapped(fans, against), normals, against


def _fans(mesh: Topology, crease: float) -> tuple[Ints, Floats]:
    """Each face's three fans, and each fan's normal: its faces' mean, weighted by their angles."""
    points, faces, flat = mesh.points, mesh.faces, mesh.normals
    smooth = ~mesh.opposed & (mesh.cosines > math.cos(math.radians(crease)) + 1e-9)
    a, b = (edges[smooth] for edges in mesh.pairs)
    starts, others = np.concatenate([a, b]), np.concatenate([b, a])
    fans, _ = components(faces.size, starts, others + np.where(others % 3 == 2, -2, 1))
    fans = (np.cumsum(fans == np.arange(faces.size)) - 1)[fans]

    sums = np.zeros((fans.max() + 1, 3))
    sides = [unit_rows(points[faces[:, k - 2]] - points[faces[:, k]]) for k in range(3)]
    for k in range(3):
        angles = np.arccos(np.clip(-dots(sides[k], sides[k - 1]), -1, 1)) + 1e-9
        for axis in range(3):
            sums[:, axis] += np.bincount(fans[k::3], angles * flat[:, axis], len(sums))
    normals = unit_rows(sums)

    # Where a fan's faces cancel out, as along a fold, any one of them will do.
    cancelled = np.flatnonzero((lengths(sums) < 1e-10)[fans])
    normals[fans[cancelled]] = flat[cancelled // 3]
    return fans.reshape(-1, 3), normals

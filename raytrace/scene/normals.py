"""Vertex normals for meshes that have none.

Corner 3·f + k is corner k of face f, and edge 3·f + k runs from it to the face's next corner.
A fan is the corners round one point that are joined by smooth edges. They share a normal.
"""

import math
from dataclasses import replace

import numpy as np

from raytrace.arrays import Floats, Ints
from raytrace.compiler.jit import inline, kernel
from raytrace.scene.model import Part
from raytrace.scene.welding import distinct_rows, root_of

FLAT_COSINE = math.cos(math.radians(0.05))  # nearer its face's normal than this, a normal is flat


def lengths(vectors: Floats) -> Floats:
    return np.sqrt(_dots(vectors, vectors))


def unit_rows(vectors: Floats) -> Floats:
    """Each row at unit length, or zero if it has no direction."""
    with np.errstate(all="ignore"):
        units = vectors / lengths(vectors)[:, None]
    units[~np.isfinite(units).all(axis=1)] = 0
    return units


def face_normals(positions: Floats, faces: Ints) -> Floats:
    """Unit normals, on the side from which the corners run anticlockwise. Zero if degenerate."""
    origins = positions[faces[:, 0]]
    return unit_rows(np.cross(positions[faces[:, 1]] - origins, positions[faces[:, 2]] - origins))


def is_flat(part: Part) -> bool:
    """Whether shading by the part's normals would look the same as shading by its faces'."""
    if part.normals is None:
        return True
    for faces in (part.faces[:64], part.faces):  # a curved mesh shows it at once
        flat = face_normals(part.positions, faces)
        if any(np.abs(_dots(part.normals[k], flat)).min() < FLAT_COSINE for k in faces.T):
            return False
    return True


def smoothed(parts: list[Part], crease: float) -> list[Part]:
    """The parts with their missing or zero normals filled in.

    Faces that meet at less than `crease` degrees are smoothed together. They meet wherever their
    positions do, so a seam in the texture or a change of material leaves no mark.
    """
    if not parts:
        return []
    positions = np.concatenate([part.positions for part in parts])
    firsts, points = distinct_rows(positions)
    starts = np.cumsum([0, *(len(part.positions) for part in parts)])
    faces = np.concatenate([points[p.faces + at] for p, at in zip(parts, starts, strict=False)])
    fans, normals = _fan_normals(positions[firsts], faces, crease)
    ends = np.cumsum([part.faces.size for part in parts])
    return [
        _with_normals(part, own, normals)
        for part, own in zip(parts, np.split(fans, ends[:-1]), strict=True)
    ]


def _with_normals(part: Part, fans: Ints, normals: Floats) -> Part:
    """Split each vertex into one for each of its fans, and give those their normals."""
    corners = part.faces.ravel()
    firsts, faces = distinct_rows(corners, fans)
    part, made = part.reindexed(corners[firsts], faces), normals[fans[firsts]]
    if part.normals is not None:
        made = np.where(part.normals.any(axis=1, keepdims=True), part.normals, made)
    return replace(part, normals=made)


def _fan_normals(positions: Floats, faces: Ints, crease: float) -> tuple[Ints, Floats]:
    """Each corner's fan, and each fan's normal: its faces' mean, weighted by their angles."""
    flat = face_normals(positions, faces)
    _, edges = distinct_rows(np.sort([faces.ravel(), np.roll(faces, -1, 1).ravel()], axis=0).T)
    fans = np.arange(faces.size)
    latest = np.full(edges.max() + 1, -1)
    _join_fans(faces.ravel(), edges, flat, math.cos(math.radians(crease)), latest, fans)
    fans = (np.cumsum(fans == np.arange(faces.size)) - 1)[fans]

    sums = np.zeros((fans.max() + 1, 3))
    sides = [unit_rows(positions[faces[:, k - 2]] - positions[faces[:, k]]) for k in range(3)]
    for k in range(3):
        angles = np.arccos(np.clip(-_dots(sides[k], sides[k - 1]), -1, 1)) + 1e-9
        for axis in range(3):
            sums[:, axis] += np.bincount(fans[k::3], angles * flat[:, axis], len(sums))
    normals = unit_rows(sums)

    # Where a fan's faces cancel out, as on a sheet with two sides, any one of them will do.
    cancelled = np.flatnonzero((lengths(sums) < 1e-10)[fans])
    normals[fans[cancelled]] = flat[cancelled // 3]
    return fans, normals


@kernel
def _join_fans(
    points: Ints, edges: Ints, flat: Floats, least_cosine: float, latest: Ints, fans: Ints
) -> None:
    """Union-find over corners. Afterwards `fans` holds the lowest corner of each corner's fan.

    `edges` numbers the edges so that those between the same points are equal, and `latest` is
    scratch space for the last edge seen with each number.
    """
    for edge in range(len(edges)):
        other, latest[edges[edge]] = latest[edges[edge]], edge
        if other < 0 or points[edge] == points[other]:  # the two faces must be wound alike
            continue
        cosine = 0.0
        for axis in range(3):
            cosine += flat[edge // 3, axis] * flat[other // 3, axis]
        if cosine > least_cosine + 1e-9:
            _join(fans, edge, _next_corner(other))
            _join(fans, other, _next_corner(edge))
    for corner in range(len(fans)):
        fans[corner] = fans[fans[corner]]


@inline
def _next_corner(corner: int) -> int:
    return corner - 2 if corner % 3 == 2 else corner + 1


@inline
def _join(parents: Ints, a: int, b: int) -> None:
    a, b = root_of(parents, a), root_of(parents, b)
    parents[max(a, b)] = min(a, b)


def _dots(a: Floats, b: Floats) -> Floats:
    return np.einsum("ij,ij->i", a, b)

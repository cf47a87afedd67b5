"""How the faces of a mesh meet: their shared edges, their winding, and those that coincide.

Corner 3·f + k is corner k of face f, and edge 3·f + k runs from it to the face's next corner.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from raytrace.arrays import Bools, Floats, Ints
from raytrace.compiler.jit import inline, kernel
from raytrace.scene.model import Part
from raytrace.scene.rows import area_vectors, dots, lengths, unit_rows
from raytrace.scene.welding import distinct_rows

PATCH_COSINE = math.cos(math.radians(45))  # the two halves of a quad bend less than this
FLATNESS = 1e-6  # the share of a flat patch's area that rounding in its file may turn aside


class Twins(NamedTuple):
    """For each face, where it stands among the patches that coincide with its own.

    A patch is a triangle, a quad or a flat polygon. Two coincide if they have the same outline,
    however each is cut into triangles. Each is named by its first face.
    """

    patches: Ints
    originals: Ints  # the first patch with the same outline
    backward: Bools  # whether it is wound against that one


class Topology:
    """A mesh whose faces meet wherever their positions do, whatever their seams and materials."""

    def __init__(self, points: Floats, faces: Ints) -> None:
        self.points, self.faces = points, faces
        self.normals = unit_rows(area_vectors(points, faces))

        # Sorting the edges by their ends brings those between the same two points together.
        starts, ends = faces.ravel(), np.roll(faces, -1, 1).ravel()
        keys = np.minimum(starts, ends) * len(points) + np.maximum(starts, ends)
        order = np.argsort(keys, kind="stable")
        at = np.flatnonzero(np.diff(keys[order]) == 0)
        a, b = self.pairs = order[at], order[at + 1]

        # For each pair: whether no third face shares the edge, whether the two faces are wound
        # against each other, and the cosine of the bend between them.
        apart = np.diff(at, prepend=-2, append=-2) != 1
        self.manifold = apart[:-1] & apart[1:]
        self.opposed = starts[a] == starts[b]
        self.cosines = dots(self.normals.take(a // 3, 0), self.normals.take(b // 3, 0))
        self.cosines[self.opposed] *= -1

    @classmethod
    def of(cls, parts: Sequence[Part]) -> Self:
        """The topology of the parts' faces, end to end."""
        positions = np.concatenate([part.positions for part in parts])
        firsts, points = distinct_rows(positions)
        starts = np.cumsum([0, *(len(part.positions) for part in parts)])
        faces = [points[part.faces + at] for part, at in zip(parts, starts, strict=False)]
        return cls(positions[firsts], np.concatenate(faces))

    def miswound(self) -> Bools:
        """The faces that are wound against most of the sheet that they belong to."""
        if not (self.opposed & self.manifold).any():
            return np.zeros(len(self.faces), bool)
        sheets, against = self._sheets(self.manifold)
        outvoted = 2 * np.bincount(sheets, against) > np.bincount(sheets)
        return against ^ outvoted[sheets]

    @cached_property
    def twins(self) -> Twins | None:
        """None if no faces coincide."""
        if self.manifold.all() and not (self.cosines < -PATCH_COSINE).any():
            return None  # twins crowd an edge, or fold back along it
        patches, _ = self._sheets(self.manifold & ~self.opposed & (self.cosines > PATCH_COSINE))
        outlines = outline_hashes(self.faces, patches)
        chosen = np.flatnonzero((outlines != 0) & self._are_polygons(patches))
        _, firsts, groups = np.unique(abs(outlines[chosen]), return_index=True, return_inverse=True)
        if len(firsts) == len(chosen):
            return None
        originals = np.arange(len(patches))
        originals[chosen] = chosen[firsts[groups]]
        return Twins(patches, originals[patches], (outlines != outlines[originals])[patches])

    def _sheets(self, chosen: Bools) -> tuple[Ints, Bools]:
        """The first face that the chosen pairs join each to, and whether it is wound against it."""
        a, b = (edges[chosen] // 3 for edges in self.pairs)
        return components(len(self.faces), a, b, self.opposed[chosen])

    def _are_polygons(self, patches: Ints) -> Bools:
        """Whether the patch that each face names is flat, or is a quad."""
        areas, count = area_vectors(self.points, self.faces), len(patches)
        sums: Floats = np.column_stack([np.bincount(patches, column, count) for column in areas.T])
        flat = lengths(sums) >= (1 - FLATNESS) * np.bincount(patches, lengths(areas), count)
        return flat | (np.bincount(patches, minlength=count) <= 2)


def outline_hashes(faces: Ints, patches: Ints) -> Ints:
    """A hash of each patch's outline, at its first face. Reversing the outline negates it.

    It is a sum over directed edges, in which the inner ones cancel.
    """
    starts, ends = faces.astype(np.uint64), np.roll(faces, -1, 1).astype(np.uint64)
    terms = _scrambled(starts << 32 | ends) - _scrambled(ends << 32 | starts)
    sums = np.zeros(len(faces), np.int64)
    np.add.at(sums, patches, terms.sum(axis=1).view(np.int64))
    return sums


def _scrambled(keys: np.ndarray) -> np.ndarray:
    """The finalizer of SplitMix64. Steele, Lea and Flood 2014."""
    for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB):
        keys = (keys ^ keys >> shift) * np.uint64(factor)
    return keys ^ keys >> 31


def components(count: int, a: Ints, b: Ints, flips: Bools | bool = False) -> tuple[Ints, Bools]:
    """For each of `count` nodes, the lowest one that the pairs (a, b) connect it with.

    Also whether the way there passes an odd number of the pairs that `flips` marks.
    """
    links = 2 * np.arange(count)
    _unite(2 * a, 2 * b + flips, links)
    return links >> 1, (links & 1).astype(bool)


@kernel
def _unite(a: Ints, b: Ints, links: Ints) -> None:
    """Union-find with parity. A link is twice a node, plus 1 if it flips."""
    for pair in range(len(a)):
        one, other = _root(links, a[pair]), _root(links, b[pair])
        if one >> 1 != other >> 1:
            low, high = min(one, other), max(one, other)
            links[high >> 1] = low ^ (high & 1)
    for node in range(len(links)):
        links[node] = _step(links, links[node])


@inline
def _root(links: Ints, link: int) -> int:
    while links[link >> 1] >> 1 != link >> 1:
        links[link >> 1] = _step(links, links[link >> 1])  # halves the path
        link = _step(links, link)
    return link


@inline
def _step(links: Ints, link: int) -> int:
    return links[link >> 1] ^ (link & 1)

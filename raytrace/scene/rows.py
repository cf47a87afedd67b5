"""Arithmetic on arrays whose rows are vectors."""

import numpy as np

from raytrace.arrays import Floats, Ints


def dots(a: Floats, b: Floats) -> Floats:
    return np.einsum("ij,ij->i", a, b)


def lengths(vectors: Floats) -> Floats:
    return np.sqrt(dots(vectors, vectors))


def unit_rows(vectors: Floats) -> Floats:
    """Each row at unit length, or zero if it has no direction."""
    with np.errstate(all="ignore"):
        sizes = lengths(vectors)
        units = vectors / sizes[:, None]
    units[~((sizes > 0) & (sizes < np.inf))] = 0
    return units


def area_vectors(positions: Floats, faces: Ints) -> Floats:
    """Twice each face's area, towards the side from which its corners run anticlockwise."""
    a, b, c = (positions.take(corners, 0) for corners in faces.T)
    return np.cross(b - a, c - a)


def cofactors(matrices: Floats) -> tuple[Floats, Floats]:
    """What turns normals under each 3 × 3 matrix, and −1 for those that mirror, or else 1.

    That is the inverse transpose times the size of the determinant, which always exists.
    """
    products = np.cross(matrices[:, [1, 2, 0]], matrices[:, [2, 0, 1]])
    signs = np.where(dots(matrices[:, 0], products[:, 0]) < 0, -1.0, 1.0)
    return products * signs[:, None, None], signs

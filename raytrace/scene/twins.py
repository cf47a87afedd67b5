"""Faces of one mesh that coincide, such as the two sides of a card or a leaf."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from raytrace.arrays import Bools
from raytrace.scene.model import Part, by_part
from raytrace.scene.topology import Twins, outline_hashes
from raytrace.scene.welding import distinct_rows, trimmed


def backed_faces(parts: Sequence[Part], twins: Twins | None) -> Bools:
    """The faces that have another on their back.

    Solid glass plays no part: a ray must leave one body where it enters the next.
    """
    sizes = [len(part.faces) for part in parts]
    if twins is None:
        return np.zeros(sum(sizes), bool)
    surfaces = (part.surface for part in parts)
    counts = np.repeat([s.type != "glass" or s.thin_walled for s in surfaces], sizes)
    sides = 2 * twins.originals + twins.backward
    return counts & (np.bincount(sides, counts, 2 * len(sides)) > 0)[sides ^ 1]


def settled(parts: Sequence[Part], twins: Twins, backed: Bools) -> Iterator[Part]:
    """Welded parts without their repeated faces, and with those that are `backed` one-sided.

    Of two faces back to back, a ray then meets only one: that which faces the eye or the light.
    """
    kept = ~_repeats(parts, twins)
    splits = by_part(parts, kept & ~backed), by_part(parts, kept & backed)
    for part, lone, paired in zip(parts, *splits, strict=True):
        if part.surface.one_sided or not paired.any():
            choices = [(lone | paired, part.surface)]
        else:
            choices = [(lone, part.surface), (paired, replace(part.surface, one_sided=True))]
        for chosen, surface in choices:
            if chosen.any():
                yield trimmed(replace(part.selected(chosen), surface=surface))


def _repeats(parts: Sequence[Part], twins: Twins) -> Bools:
    """The faces of each patch that a later one covers with the same surface, uv and colours."""
    starts = np.cumsum([0, *(len(part.positions) for part in parts)])
    faces = np.concatenate([part.faces + at for part, at in zip(parts, starts, strict=False)])
    outlines = outline_hashes(faces, twins.patches)
    patches = np.flatnonzero(twins.patches == np.arange(len(faces)))[::-1]
    halves = outlines[patches] >> 32, outlines[patches] & 0xFFFFFFFF  # each fits a float
    lasts, _ = distinct_rows(twins.originals[patches], *halves)
    repeated = np.ones(len(faces), bool)
    repeated[patches[lasts]] = False
    return repeated[twins.patches]

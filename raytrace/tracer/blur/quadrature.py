"""Where on the lens, and when in the shutter's time, the sharp images are taken.

They come in batches. The mean at each level is half that of the level before and half that of a
new batch, so no image is wasted, and the change from level to level measures the error.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from raytrace.arrays import Floats

# Evenly spaced times would all show the same image of stripes that move a whole number of periods.
# So they are bunched towards one end, by this much.
SKEW = 0.1 * math.sqrt(2)

LENS_FIRST = 3  # points in the first batch on a lens
PLANNED_LEVEL = 3  # the points up to this level are spread out together, and then put in order
SOFTNESS = 0.8  # distances are rounded off over this ÷ √points, as a pixel rounds off an edge
MOST_STEPS, MOST_PAIRS = 80, 1 << 24  # limits on the work of spreading one batch
MOMENTUM = 0.85
GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


class Snapshot(NamedTuple):
    """One sharp image."""

    x: float  # in the unit disc
    y: float
    time: float  # from −½ to ½
    weight: float  # in its batch


class Rule(NamedTuple):
    has_lens: bool
    has_time: bool

    def count(self, level: int) -> int:
        """How many images the mean at a level holds."""
        return LENS_FIRST << level if self.has_lens else (1 << level) + 1

    def batch(self, level: int) -> list[Snapshot]:
        if not self.has_lens:
            return _trapezoid_batch(level)
        points = _support_points(max(level, PLANNED_LEVEL), self.has_time)
        new = points[self.count(level - 1) if level else 0 : self.count(level)]
        return [Snapshot(x, y, time / 2, 1 / len(new)) for x, y, time in new.tolist()]


def _trapezoid_batch(level: int) -> list[Snapshot]:
    """The two ends at first, and then the middles of the gaps."""
    even = [k / (1 << level) for k in range(1, 1 << level, 2)] or [0.0, 1.0]
    return [
        Snapshot(0.0, 0.0, u + SKEW * u * (1 - u) - 0.5, (1 + SKEW * (1 - 2 * u)) / len(even))
        for u in even
    ]


@cache
def _support_points(level: int, has_time: bool) -> Floats:
    """The points up to a level, in a cylinder of radius 1 whose height, the time, is ±1.

    They minimise the energy distance to the whole (Mak and Joseph 2018), which is in proportion to
    the mean squared error that they make of a straight edge.
    """
    count = LENS_FIRST << level
    whole = _spiral(min(8 * count, 4096) + 200, has_time)
    if level == PLANNED_LEVEL:
        return _best_first(_spread(_spiral(count, has_time), whole[:0], whole), whole)
    old = _support_points(level - 1, has_time)
    return np.vstack([old, _spread(_spiral(count // 2, has_time), old, whole)])


def _spiral(count: int, has_time: bool) -> Floats:
    """Points that fill the disc evenly (Vogel 1979), at times that fill the shutter's."""
    k = np.arange(count)
    radii, angles = np.sqrt((k + 0.5) / count), k * GOLDEN_ANGLE + count
    ranks = np.argsort(np.argsort(k * math.sqrt(2) % 1))
    times = (2 * ranks + 1) / count - 1 if has_time else 0 * radii
    return np.stack([radii * np.cos(angles), radii * np.sin(angles), times], axis=1)


def _spread(points: Floats, fixed: Floats, whole: Floats) -> Floats:
    """Let the points be drawn to the whole, and pushed off by one another and by the fixed ones."""
    softness, step = SOFTNESS**2 / (len(points) + len(fixed)), 0 * points
    for _ in range(min(MOST_STEPS, MOST_PAIRS // (len(points) * len(whole)))):
        ahead = points + MOMENTUM * step
        pull, stiffness = _mean_direction(ahead, whole, softness)
        push, _ = _mean_direction(ahead, np.vstack([fixed, ahead]), softness)
        step = MOMENTUM * step + (pull - push) / stiffness
        points = points + step
    return points


def _mean_direction(points: Floats, others: Floats, softness: float) -> tuple[Floats, Floats]:
    """From each point to the others. Also give the mean of their inverse distances."""
    offsets = others.T[:, None] - points.T[..., None]
    inverses = 1 / np.sqrt((offsets * offsets).sum(axis=0) + softness)
    return (offsets * inverses).mean(axis=2).T, inverses.mean(axis=1)[:, None]


def _best_first(points: Floats, whole: Floats) -> Floats:
    """The same points, each of them the one that adds most to those before it."""
    apart = np.linalg.norm(points[:, None] - points, axis=2)
    remoteness = np.linalg.norm(points[:, None] - whole, axis=2).mean(axis=1)
    order: list[int] = []
    for count in range(1, len(points) + 1):
        energies = count * remoteness - apart[order].sum(axis=0)
        energies[order] = np.inf
        order.append(int(energies.argmin()))
    return points[order]

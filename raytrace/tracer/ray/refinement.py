"""Spend samples where they buy the most, until the squares' variances add up to their budget.

Every square first gets a few samples. Then, round by round, those with the most variance to lose
for the work are estimated again at a higher level.
"""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from raytrace.arrays import Floats, Ints, Singles
from raytrace.compiler.jit import kernel
from raytrace.film.filters import Stencil
from raytrace.tracer.ray.batches import RayTracer
from raytrace.tracer.ray.estimates import Estimates, estimate, jobs_for
from raytrace.tracer.ray.sequence import LEAST_LEVEL, MOST_LEVEL, Squares
from raytrace.tracer.views import Views
from raytrace.workers import run_in_order

RATE = 1.4  # variance falls as this power of the count: 1 for noise, 1.5 along an edge
MOST_STEPS = 4  # levels that a square may rise in one round
AIM = 0.95  # of the budget, so that a round seldom falls just short
FEAR = 0.6  # a doubtful square is ranked as if it had this share of its worst neighbour's variance
SUSPECT = 30  # and is always looked at again if that is this many times the budget of a pixel
BINS = 16  # to an octave, when steps are ranked
_GAINS = 2 ** (RATE * np.arange(MOST_LEVEL + 1))

# The work is limited to this many samples for each pixel on average, but never fewer in all than
# the second. A frame that reaches the limit says so.
MOST_SAMPLES_EACH, MOST_SAMPLES_ANYWAY = 4096, 1 << 27

# Two replicates that both miss something agree. So a first round has at least these many samples
# × 1 / tolerance: in each square, in all, and in all the squares that hold a speck.
PILOT_EACH, PILOT_ALL, PILOT_SPECKS = 0.016, 256, 8192
FINEST_PILOT = 1e-4  # the first round for a finer tolerance would itself pass the limit on work


def first_levels(tolerance: float, doubts: Ints, specks: Ints, least: int) -> Ints:
    """`doubts` are levels to add where beams saw fine things; `specks` are indices."""

    def level_of(samples: float) -> int:
        return round(math.log2(samples / max(tolerance, FINEST_PILOT) / 2))

    levels = np.maximum(min(level_of(PILOT_EACH), 6) + doubts, level_of(PILOT_ALL / len(doubts)))
    if len(specks):
        levels[specks] = np.maximum(levels[specks], level_of(PILOT_SPECKS / len(specks)))
    return levels.clip(max(least, LEAST_LEVEL), MOST_LEVEL)


@dataclass
class Refinement:
    """The squares of some tiles, and what is known of them so far."""

    tracer: RayTracer
    views: Views
    squares: Squares
    stencil: Stencil
    behind: Floats  # see `estimate`
    alpha_weight: float  # of alpha's variance, beside the colour's
    threads: int
    progress: bool
    samples: int = 0  # traced so far

    def run(self, levels: Ints, budget: float, pixels: int) -> tuple[Estimates, Floats]:
        """The final estimates, and each square's variance of colour, smoothed."""
        known = self._estimate(np.arange(len(levels)), levels)
        most, is_first = max(MOST_SAMPLES_EACH * pixels, MOST_SAMPLES_ANYWAY), True
        while True:
            variances, fears = self._pooled(known.variances @ (1, self.alpha_weight), levels)
            excess, steps = variances.sum() - AIM * budget, 0 * levels
            if variances.sum() > budget:
                steps = _choose_steps(
                    variances, fears / known.costs, levels, excess, most - self.samples
                )
            elif is_first:  # within the budget, but beside a square that may have been unlucky
                steps = np.minimum(MOST_LEVEL - levels, 2) * (fears > SUSPECT * budget / pixels)
            chosen, is_first = np.flatnonzero(steps), False
            if not len(chosen):
                return known, self._pooled(known.variances[:, 0], levels)[0]
            levels[chosen] += steps[chosen]
            _merge(known, chosen, steps[chosen], self._estimate(chosen, levels[chosen]))

    def _estimate(self, chosen: Ints, levels: Ints) -> Estimates:
        self.samples += int((2 << levels).sum())
        jobs = list(jobs_for(chosen, levels))
        work = partial(estimate, self.tracer, self.views, self.squares, self.stencil, self.behind)
        results = list(run_in_order(work, jobs, self.threads, self.progress))
        order = np.argsort(np.concatenate([job.squares for job in jobs]), kind="stable")
        return Estimates(*(np.concatenate(parts)[order] for parts in zip(*results, strict=True)))

    def _pooled(self, variances: Floats, levels: Ints) -> tuple[Floats, Floats]:
        """Each variance mixed with its neighbours', and what it may be at worst.

        One that rests on few differences may be small by luck, so it leans on them the more.
        """
        places, width, count = self._grid
        pooled, fears = np.empty((2, len(places)))
        pairs = (1 << np.arange(MOST_LEVEL + 1)) / 4 if self.tracer.dimensions.pixel_alone else 1
        doubts = np.broadcast_to(1 / (1 + (pairs / 2) ** 2), MOST_LEVEL + 1).copy()
        grid = np.full(count, -1, np.float32)
        _pool(variances.copy(), levels, doubts, places, width, grid, pooled, fears)
        return pooled, fears

    @cached_property
    def _grid(self) -> tuple[Ints, int, int]:
        """Each square's place on a flat grid with a margin, and that grid's width and size."""
        rows, columns = (
            self.squares[axis].astype(np.int64) - self.squares[axis].min() + 1
            for axis in ("row", "column")
        )
        width = int(columns.max()) + 2
        return rows * width + columns, width, (int(rows.max()) + 2) * width


@kernel
def _pool(
    variances: Floats,
    levels: Ints,
    doubts: Floats,
    places: Ints,
    width: int,
    grid: Singles,
    pooled: Floats,
    fears: Floats,
) -> None:
    """The `grid` is −1 where there is no square. Variances meet on it as they would at level 0."""
    for index, place in enumerate(places):
        grid[place] = variances[index] * _GAINS[levels[index]]
    for index, place in enumerate(places):
        total = most = count = 0.0
        for row in range(place - width, place + 2 * width, width):
            for value in grid[row - 1 : row + 2]:
                total, most, count = total + max(value, 0), max(most, value), count + (value >= 0)
        doubt, scale = doubts[levels[index]], 1 / _GAINS[levels[index]]
        pooled[index] = (1 - doubt) * variances[index] + doubt * scale * total / count
        fears[index] = max(pooled[index], FEAR * doubt * scale * most)


def _choose_steps(
    variances: Floats, urgencies: Floats, levels: Ints, excess: float, spare: int
) -> Ints:
    """The levels to add to each square, to lose `excess` variance for the least work.

    An urgency is the variance that a square is feared to have, over the cost of one of its samples.
    So none is passed over for having been lucky.
    """
    with np.errstate(divide="ignore"):
        worths = np.maximum(np.log2(urgencies) - levels, -100)
    bins, stride = ((worths.max() - worths) * BINS).astype(np.int64), round((RATE + 1) * BINS)
    room, size = np.minimum(MOST_LEVEL - levels, MOST_STEPS), bins.max() + MOST_STEPS * stride
    gains, costs = np.zeros((2, size))
    for step in range(MOST_STEPS):
        able, place = room > step, bins + step * stride
        gains += np.bincount(place, variances * able, size) * 2 ** (-RATE * step) * (1 - 2**-RATE)
        costs += np.bincount(place, (2 << levels) * able, size) * max(2**step, 2)

    # What the first steps of the worst squares cannot yet buy is left to the next round.
    wanted = min(excess, 0.9 * gains.sum())
    last = min(np.searchsorted(gains.cumsum(), wanted), np.searchsorted(costs.cumsum(), spare) - 1)
    return np.clip((last - bins) // stride + 1, 0, room) * (variances > 0)


def _merge(known: Estimates, chosen: Ints, steps: Ints, new: Estimates) -> None:
    """Weigh the old estimates and the new inversely to the variances that they should have."""
    old = 1 / (1 + 2 ** (RATE * steps))[:, None]
    known.means[chosen] = old * known.means[chosen] + (1 - old) * new.means
    known.variances[chosen] = old**2 * known.variances[chosen] + (1 - old) ** 2 * new.variances
    known.costs[chosen] = new.costs
    if known.moments.size:
        old = old[..., None, None].astype(np.float32)
        known.moments[chosen] = old * known.moments[chosen] + (1 - old) * new.moments

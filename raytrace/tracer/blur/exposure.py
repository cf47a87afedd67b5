"""Average each tile's sharp images, and add more to those that change most, until within a budget.

Beams integrate each image over the pixel, so it varies smoothly with the lens point and the time,
and a few dozen are enough. A square that needs rays in any image is left to them altogether.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from raytrace.arrays import Floats
from raytrace.film.canvas import Tile, new_block
from raytrace.tracer.beam.notes import Notes, new_notes
from raytrace.tracer.beam.pieces import CURVED
from raytrace.tracer.beam.tile import BeamTracer, Patch
from raytrace.tracer.blur.forecast import Forecast, forecast
from raytrace.tracer.blur.quadrature import Snapshot
from raytrace.tracer.blur.snapshots import Blur
from raytrace.workers import run_in_order

LEAST_SNAPSHOTS, MOST_SNAPSHOTS = 5, 4096

# Levels that all miss a small thing agree. So at first, nothing jumps further between two images
# than this share of the frame's shorter side, unless that would take more than so many of them.
LONGEST_JUMP, MOST_AT_FIRST = 1 / 8, 64
MOST_LAG = 2  # levels that a tile may be behind its neighbour, whose blur may spill into it

# Beams cost by the piece, and rays by the square. Beams need more images for a wider circle of
# confusion, and rays lose more by a fine tolerance. A tile is quicker by rays if, for each square
# that beams draw, it has more pieces than this ÷ (tolerance^¾ × circle), and a few to spare.
MOST_PIECES, SPARE_PIECES = 0.06, 300
NARROWEST = 3.0  # pixels; a smaller circle takes no fewer images

# Images that stay over a pixel apart are no better than rays, and cost more. So a tile that wants
# more than the first few also goes to rays, with its neighbours, if its circle of confusion or its
# streak is over these ÷ √tolerance pixels: 28 and 110 at the default.
TRIED, WIDEST, LONGEST = 12, 0.9, 3.5

LEAST_LEFT = 1 / 16  # of a change, the least that is taken to be left as error
DISTRUST = 0.3  # a change can be small by luck, so this share of the last forecast still stands
PATIENCE = 8.0  # a tile that is worth this many times less than the best waits for the next round
FRINGE_CONTRAST = 0.5  # of a thing that rays draw, in a square where no image has seen it yet


@dataclass
class _Mean:
    """A tile's mean so far."""

    patch: Patch
    level: int = -1
    variances: Floats | None = None  # of each square
    variance: float = 0.0  # their sum, and the fringe
    outlook: Forecast | None = None

    @property
    def is_all_rays(self) -> bool:
        return self.patch.left_to_rays == self.seen

    @cached_property
    def seen(self) -> int:
        """The squares that the camera has views of."""
        left, top, right, bottom = self.patch.views["box"].T
        return round(((right - left) * (bottom - top)).sum())

    def give_up(self) -> None:
        """Leave to rays all that the camera sees."""
        squares = self.patch.notes.squares
        for number, (left, top, right, bottom) in enumerate(self.patch.views["box"].astype(int)):
            own = squares[top:bottom, left:right]
            own["area"], own["seen_in"] = 1, number
            own["reason"] = np.minimum(own["reason"], CURVED)
        self.patch.notes.left[0] = np.count_nonzero(squares["reason"])
        self.patch.variance = self.variance = 0.0

    def prospect(self) -> tuple[float, float]:
        """The variance that it can lose for each fragment drawn, and how much it would lose."""
        assert self.outlook
        rule, now, best = self.outlook.rule, self.outlook.error(self.level), (0.0, 0.0)
        for level in self.level + 1, self.level + 2:
            if rule.count(level) <= MOST_SNAPSHOTS:
                loss = self.variance * max(1 - self.outlook.error(level) / now, LEAST_LEFT)
                work = (rule.count(level) - rule.count(self.level)) * (self.patch.fragments + 1)
                best = max(best, (loss / work, loss))
        return best


@dataclass
class Exposure:
    """The blurred image of some tiles."""

    tracer: BeamTracer
    blur: Blur
    behind: Floats  # the colour that shows where alpha is 0
    alpha_weight: float  # of alpha's variance, beside the colour's
    threads: int
    progress: bool

    def begin(self, tiles: Sequence[Tile], size: tuple[int, int]) -> list[Patch]:
        """Take the first few images. The patches go on changing until `finish`."""
        taps, views_of = self.tracer.stencil.taps, self.tracer.views_of
        self._means = {
            tile: _Mean(Patch(tile, views_of(tile), new_block(tile, taps), new_notes(tile)))
            for tile in tiles
        }
        circle, streak = (
            extent / (LONGEST_JUMP * min(size)) for extent in self.blur.extents_of_faces()
        )
        wanted = min(max(circle, 1) ** 2 * max(streak, 1), MOST_AT_FIRST)
        level = 0
        while not level or self.blur.rule.count(level - 1) < max(wanted, LEAST_SNAPSHOTS):
            self._advance([mean for mean in self._means.values() if not mean.is_all_rays])
            level += 1
        return [mean.patch for mean in self._means.values()]

    def finish(self, budget: float) -> bool:
        """Refine the patches, and add the blur's variance to theirs. False if over the budget."""
        means = list(self._means.values())
        while chosen := self._lagging() or self._worst(sum(m.variance for m in means) - budget):
            for mean in filter(self._is_too_wide, chosen):
                for other in self._around[mean.patch.tile]:
                    other.give_up()
            self._advance([mean for mean in chosen if not mean.is_all_rays])
        if not self.tracer.stencil.is_box:
            self._redraw([mean for mean in means if mean.patch.left_to_rays])
        for mean in means:
            if mean.variance:
                mean.patch.notes.squares["variance"] += mean.variances
                mean.patch.variance += mean.variance
        return sum(mean.variance for mean in means) <= budget

    @cached_property
    def _around(self) -> dict[Tile, list[_Mean]]:
        """Each tile's mean, and those of its neighbours."""
        side = max(max(tile.width, tile.height) for tile in self._means)
        grid = {(tile.left // side, tile.top // side): mean for tile, mean in self._means.items()}
        return {
            mean.patch.tile: [
                grid[place]
                for place in product(range(column - 1, column + 2), range(row - 1, row + 2))
                if place in grid
            ]
            for (column, row), mean in grid.items()
        }

    def _lagging(self) -> list[_Mean]:
        return [
            mean
            for tile, mean in self._means.items()
            if max(other.level for other in self._around[tile]) > mean.level + MOST_LAG
            and not mean.is_all_rays
        ]

    def _is_too_wide(self, mean: _Mean) -> bool:
        if mean.outlook is None or self.blur.rule.count(mean.level) < TRIED:
            return False
        scale = math.sqrt(self.tracer.world.uniforms[0]["tolerance"])
        return mean.outlook.circle * scale > WIDEST or mean.outlook.streak * scale > LONGEST

    def _worst(self, excess: float) -> list[_Mean]:
        """The tiles that would lose this much variance for the least work."""
        means = [mean for mean in self._means.values() if mean.variance and excess > 0]
        prospects = sorted(((mean.prospect(), mean) for mean in means), key=lambda p: -p[0][0])
        chosen = []
        for (worth, loss), mean in prospects:
            if excess > 0 and worth * PATIENCE > prospects[0][0][0]:
                chosen.append(mean)
                excess -= loss
        return chosen

    def _advance(self, means: list[_Mean]) -> None:
        """Take each a level higher, and give those that turn out to be costly to rays."""
        self._raise(means)
        for mean in filter(self._is_too_crowded, means):
            mean.give_up()

    def _is_too_crowded(self, mean: _Mean) -> bool:
        circle, _ = self.blur.extents_at(mean.patch.nearness)
        tolerance = self.tracer.world.uniforms[0]["tolerance"]
        most = MOST_PIECES / (tolerance**0.75 * max(circle, NARROWEST))
        return mean.patch.pieces > most * (mean.seen - mean.patch.left_to_rays) + SPARE_PIECES

    def _raise(self, means: list[_Mean]) -> None:
        means = sorted(means, key=lambda mean: mean.level)
        batches = {mean.patch.tile: _blank(mean.patch) for mean in means}
        jobs = [
            (snapshot, mean.patch)
            for level in sorted({mean.level for mean in means})
            for snapshot in self.blur.rule.batch(level + 1)
            for mean in means
            if mean.level == level
        ]
        sharp = run_in_order(self._take, jobs, self.threads, self.progress)
        for (snapshot, _), patch in zip(jobs, sharp, strict=True):
            _mix(batches[patch.tile], 1.0, patch, snapshot.weight, self.tracer.maps_error)
        for mean in means:
            mean.level += 1
            batch, share = batches[mean.patch.tile], 0.5 if mean.level else 1.0
            if mean.level:
                self._measure(mean, batch)
            _mix(mean.patch, 1 - share, batch, share, self.tracer.maps_error)

    def _redraw(self, means: list[_Mean]) -> None:
        """A wide filter has spread the squares that were left to rays later: draw without them."""
        again = {mean.patch.tile: _Mean(mean.patch) for mean in means if not mean.is_all_rays}
        for mean in means:
            mean.patch.block[:] = 0
        for level in range(max((mean.level for mean in means), default=-1) + 1):
            self._raise([new for tile, new in again.items() if self._means[tile].level >= level])

    def _take(self, job: tuple[Snapshot, Patch]) -> Patch:
        snapshot, known = job
        tracer = replace(self.tracer, world=self.blur.world(snapshot))
        views = self.blur.views(known.views, snapshot)
        return tracer.draw(known.tile, views, _reasons_of(known))

    def _measure(self, mean: _Mean, batch: Patch) -> None:
        """Estimate a mean's error from how much a new batch is about to change it."""
        before, taps = mean.patch.block, self.tracer.stencil.taps
        change = (batch.block - before) / 2
        shown = np.maximum(before[..., :3] + (1 - before[..., 3:]) * self.behind, 1)
        colour = (change[..., :3] - change[..., 3:] * self.behind) / shown
        changes = np.einsum("jic,jic->ji", colour, colour) / 3
        changes += self.alpha_weight * change[..., 3] ** 2
        height, width = batch.notes.squares.shape
        counts = np.ones(changes.shape, bool)  # the pixels that no square of the rays' feeds
        for j, i in np.ndindex(taps, taps) if batch.left_to_rays else ():
            counts[j : j + height, i : i + width] &= batch.notes.squares["reason"] == 0
        middle = np.s_[taps // 2 : taps // 2 + height, taps // 2 : taps // 2 + width]
        changes, counts = (changes * counts)[middle], counts[middle]
        mean.outlook = forecast(self.blur.rule, *self.blur.extents_at(batch.nearness))
        changes *= max(mean.outlook.error(mean.level) / mean.outlook.change(mean.level), LEAST_LEFT)
        if mean.variances is not None:
            fall = mean.outlook.error(mean.level) / mean.outlook.error(mean.level - 1)
            expected = mean.variances * counts * (min(fall, 1) * DISTRUST)
            changes = expected if expected.sum() > changes.sum() else changes
        if batch.left_to_rays < mean.seen:  # as many may be yet to find as were just found
            fringe = (batch.left_to_rays - mean.patch.left_to_rays) / changes.size
            changes += fringe * (FRINGE_CONTRAST / self.blur.rule.count(mean.level)) ** 2
        mean.variances, mean.variance = changes, float(changes.sum())


def _blank(known: Patch) -> Patch:
    block = np.zeros_like(known.block)
    return Patch(known.tile, known.views, block, _reasons_of(known), nearness=known.nearness)


def _reasons_of(known: Patch) -> Notes:
    """New notes that leave the same squares to rays."""
    notes = new_notes(known.tile)
    notes.left[0] = known.left_to_rays
    for field in ("reason", "seen_in") if known.left_to_rays else ():
        notes.squares[field] = known.notes.squares[field]
    return notes


def _mix(patch: Patch, kept: float, other: Patch, share: float, maps_error: bool) -> None:
    """Make a patch a weighted sum of itself and another. Their errors may well be the same ones."""
    squares, others = patch.notes.squares, other.notes.squares
    pairs = [(patch.block, other.block)]
    pairs += [(squares["variance"], others["variance"])] * maps_error
    pairs += [(squares["area"], others["area"])] * bool(other.left_to_rays)
    for own, new in pairs:
        if kept != 1:
            own *= kept
        own += share * new
    patch.variance = kept * patch.variance + share * other.variance
    patch.detail = kept * patch.detail + share * other.detail
    patch.fragments = math.ceil(kept * patch.fragments + share * other.fragments)
    patch.pieces = max(patch.pieces, other.pieces)
    patch.nearness = (
        min(patch.nearness[0], other.nearness[0]),
        max(patch.nearness[1], other.nearness[1]),
    )
    if other.left_to_rays:
        np.copyto(squares["seen_in"], others["seen_in"], where=others["reason"] != 0)
        np.minimum(squares["reason"], others["reason"], out=squares["reason"])
        patch.notes.left[0] = np.count_nonzero(squares["reason"])

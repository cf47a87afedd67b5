"""Hand the squares that beams have left over to rays, and put the results in the tiles' blocks."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from raytrace.arrays import Floats, Ints, Records
from raytrace.film.filters import Stencil
from raytrace.tracer.beam.pieces import DENSE, PENUMBRA, SPECK
from raytrace.tracer.beam.tile import Patch
from raytrace.tracer.ray.estimates import Estimates
from raytrace.tracer.ray.sequence import SQUARE, Squares
from raytrace.tracer.views import Views

WHOLE = 0.999  # a square of which rays need less than this also has an edge that beams found
DENSE_DOUBT, EDGE_DOUBT = 1, 2  # levels that the first samples gain in a crowd, and at such an edge


class Handover:
    """The squares that some patches leave to rays: patch by patch, and within each in Z order."""

    def __init__(self, patches: Sequence[Patch]) -> None:
        self.patches, self._places = patches, [_left_in(patch) for patch in patches]
        self._starts = np.cumsum([0, *map(len, self._places)])
        self.views: Views = np.concatenate([patch.views for patch in patches])
        self.squares: Squares = np.empty(self._starts[-1], SQUARE)
        notes, first_view = [], 0
        for patch, places, own in zip(
            patches, self._places, self._split(self.squares), strict=True
        ):
            notes.append(patch.notes.squares.reshape(-1)[places])
            y, x = np.divmod(places, patch.tile.width)
            own["corner"][:, 0], own["corner"][:, 1] = x, y
            own["row"], own["column"] = y + patch.tile.top, x + patch.tile.left
            own["seen_in"] = notes[-1]["seen_in"] + first_view
            own["has_exact"], own["exact"] = notes[-1]["reason"] == PENUMBRA, patch.block[y, x]
            first_view += len(patch.views)
        reasons, areas = (np.concatenate([n[field] for n in notes]) for field in ("reason", "area"))
        self.doubts: Ints = np.where(
            (areas < WHOLE) & (reasons < PENUMBRA), EDGE_DOUBT, DENSE_DOUBT * (reasons <= DENSE)
        )
        self.specks: Ints = np.flatnonzero(reasons == SPECK)

    def hand_back(self, estimates: Estimates, variances: Floats, stencil: Stencil) -> None:
        parts = self._split(estimates.means), self._split(estimates.moments), self._split(variances)
        planes = (
            stencil.weights.reshape(-1, stencil.taps**2, 3)
            .swapaxes(0, 1)
            .reshape(stencil.taps**2, -1)
        )
        for patch, places, means, moments, own in zip(
            self.patches, self._places, *parts, strict=True
        ):
            patch.notes.squares.reshape(-1)["variance"][places] = own
            y, x = np.divmod(places, patch.tile.width)
            if stencil.is_box:
                patch.block[y, x] = means
                continue
            shares = np.einsum("tk,skc->tsc", planes, moments.reshape(len(places), -1, 4))
            for tap, share in enumerate(shares):
                patch.block[y + tap // stencil.taps, x + tap % stencil.taps] += share

    def _split(self, array: Records) -> list[Records]:
        return np.split(array, self._starts[1:-1])


def _left_in(patch: Patch) -> Ints:
    order = _z_order(patch.tile.width, patch.tile.height)
    return order[patch.notes.squares["reason"].ravel()[order] != 0]


@cache
def _z_order(width: int, height: int) -> Ints:
    """A tile's squares in Morton's order, in which any eight that follow one another lie close."""
    y, x = np.mgrid[:height, :width].reshape(2, -1)
    return np.argsort(sum((x >> bit & 1 | (y >> bit & 1) << 1) << 2 * bit for bit in range(8)))

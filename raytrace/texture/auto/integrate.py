"""The default integrator, as a chain of kernels. Each is compiled only if a fragment reaches it.

    sweep_fragments ─┬─ done: three or four corners, and a footprint that needs no cutting
                     ├─ stretched → choose_halvings → this chain again, on another pyramid
                     ├─ bilinear, at the finest level → sweep_tents
                     └─ the rest → cut_and_scan

Fragments stay where they are, and queues of their numbers pass from one kernel to the next.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from raytrace.arrays import Records, Singles
from raytrace.compiler.jit import kernel
from raytrace.texture.auto.plans import NOTE, Budget, Queue, place_in
from raytrace.texture.auto.scan import scan
from raytrace.texture.auto.stretch import choose_halvings, decode_choice
from raytrace.texture.auto.sweep import sweep_fragments
from raytrace.texture.auto.tents import sweep_tents
from raytrace.texture.footprint import integrate_fragment
from raytrace.texture.pyramid import Pyramid

LEAST_STRETCH = 16.0  # a footprint's extent along one axis over the other's, to count as stretched


class _Job(NamedTuple):
    mappings: Records
    fragments: Records
    budget: Budget
    out: Singles
    notes: Records


class Auto(NamedTuple):
    """The integrator, with its textures and settings.

    With an `error_budget` of 0, each pixel is held to the tolerance. Otherwise a costly one that is
    r rows from its surface's horizon may have error_budget / r times the squared error, up to its
    pyramid's `most_allowance`. Such pixels are few and take most of the time; the caller checks
    that the others make up for it.
    """

    table: Records
    pyramids: Sequence[Pyramid]  # those of the table; without them, stretched footprints are slow
    budget: Budget

    def integrate(self, mappings: Records, fragments: Records, out: Singles) -> float:
        """See `fragments`. It gives the sum over pixels of the squared error that is expected."""
        queue = np.arange(len(fragments), dtype=np.int32)
        notes = self._run(mappings, fragments[:0], fragments, queue, len(queue), out)
        fragments["variance"] = notes["variance"]
        return float(notes["variance"].sum(dtype=np.float64))

    def integrate_runs(
        self, mappings: Records, runs: Records, spare: Records, out: Singles
    ) -> Records:
        """The same for runs: fragments that are rows of square cells, a multiple of `SIZE` long.

        `out` gets the moments of all the cells in turn, and the result is their `NOTE` records.
        `spare` is scratch, with room for a fragment for each cell.
        """
        top, _, bottom, *_ = runs["y"][0].tolist()
        cells = sum(runs["area"].tolist()) / (bottom - top) ** 2
        return self._run(mappings, runs, spare, np.empty(0, np.int32), round(cells), out)

    def _run(
        self,
        mappings: Records,
        runs: Records,
        fragments: Records,
        queue: Queue,
        count: int,
        out: Singles,
    ) -> Records:
        tolerance, error_budget, sloped, smoothing = self.budget
        budget = Budget(float(tolerance * smoothing), float(error_budget), bool(sloped), smoothing)
        job = _Job(mappings, fragments, budget, out, np.empty(count, NOTE))
        _integrate(job, self.table, runs, queue, self.pyramids)
        if smoothing != 1:
            job.notes["variance"] *= smoothing**-2
        return job.notes


def integrate_auto(
    table: Records,
    mappings: Records,
    fragments: Records,
    tolerance: float,
    sloped: bool,
    error_budget: float,
    out: Singles,
    pyramids: Sequence[Pyramid] = (),
) -> float:
    """`Auto.integrate`, in one call."""
    auto = Auto(table, pyramids, Budget(tolerance, error_budget, sloped))
    return auto.integrate(mappings, fragments, out)


def _integrate(
    job: _Job, table: Records, runs: Records, queue: Queue, pyramids: Sequence[Pyramid]
) -> None:
    mappings, fragments, (tolerance, _, sloped, _), out, notes = job
    least_stretch = LEAST_STRETCH if pyramids and tolerance > 0 else math.inf
    settings, left = (*job.budget, least_stretch), np.empty((3, len(notes)), np.int32)
    to_cut, bilinear, stretched = sweep_fragments(
        table, mappings, runs, fragments, queue, settings, out, notes, left
    )
    common = tolerance, sloped, out, notes
    if bilinear:
        waiting = left[1, :bilinear]
        to_cut = sweep_tents(table, mappings, fragments, waiting, *common, left[0], to_cut)
    if to_cut:
        cut_and_scan(table, mappings, fragments, left[0, :to_cut], *common)
    if stretched:
        _integrate_stretched(job, table, left[2, :stretched], pyramids)


def _integrate_stretched(
    job: _Job, table: Records, queue: Queue, pyramids: Sequence[Pyramid]
) -> None:
    choices, variances = np.empty(len(queue), np.int64), np.empty(len(queue), np.float32)
    tolerance = job.budget.tolerance
    choose_halvings(table, job.mappings, job.fragments, queue, tolerance, choices, variances)
    for choice in np.flatnonzero(np.bincount(choices)):
        texture, halvings, axis = decode_choice(int(choice))
        squeezed = pyramids[texture].squeezed(axis, halvings)
        _integrate(job, squeezed.records[None], job.fragments[:0], queue[choices == choice], ())
    job.notes["variance"][queue] += variances


@kernel
def cut_and_scan(
    table: Records,
    mappings: Records,
    fragments: Records,
    queue: Queue,
    tolerance: float,
    sloped: bool,
    out: Singles,
    notes: Records,
) -> None:
    """The general way, for any fragment: cut by `footprint`, and summed by `scan`."""
    for index in queue:
        fragment = fragments[index]
        mapping = mappings[fragment.mapping]
        own = tolerance * math.sqrt(notes[index].allowance)
        zones = table[place_in(table, mapping.texture)]
        integrate_fragment(scan, zones, mapping, fragment, own, sloped, out, index)

"""A short way for rows of whole pixels under even light, with `auto` and the box filter.

Such pixels differ only in their column. So a row of them is one fragment, a *run*, and each group
of its pixels goes from the integrator to the block without being written out.
"""

import numpy as np

from raytrace.arrays import Floats, Records
from raytrace.compiler.jit import kernel
from raytrace.compiler.lanes import count_bits, load, local_array, store
from raytrace.compiler.references import copy_record
from raytrace.film.cells import put_square
from raytrace.geometry.vectors import vector
from raytrace.texture.auto.group import SIZE
from raytrace.texture.auto.integrate import integrate_row
from raytrace.texture.auto.plans import Budget
from raytrace.texture.fragments import Fragments, Mappings

RUN = SIZE  # a run's length is a multiple of this
_MOMENTS = 12 * RUN


@kernel
def expose_runs(
    table: Records,
    mappings: Mappings,
    runs: Fragments,
    tolerance: float,
    leeway: float,
    block: Floats,
    notes: Records,
    rest: Fragments,
) -> tuple[int, int, float]:
    """Add runs to a block. Pixels that need cutting become fragments in `rest` instead.

    Give the numbers of pixels added and of fragments, and the squared error expected of the first.
    That is also added to the squares' `notes`, unless those are empty.
    """
    moments = local_array(_MOMENTS, np.float32)
    budget, added, count, error = Budget(tolerance, leeway, False), 0, 0, 0.0
    for index in range(len(runs)):
        run = runs[index]
        mapping, gain, row = mappings[run.mapping], vector(run.gain), int(run.y[0])
        for left in range(int(run.x[0]), int(run.x[1]), RUN):
            done, expected = integrate_row(table, mapping, left, row, budget, moments)
            added, error = added + count_bits(done), error + expected
            for k in range(RUN if len(notes) else 0):
                notes[row, left + k].variance += expected / RUN
            for k in range(RUN):
                if done >> k & 1:
                    at = 4 * (row * block.shape[1] + left + k)
                    store(block, at, load(block, at, 4) + gain * vector(moments, 3 * k))
                else:
                    copy_record(rest[count], run)
                    put_square(rest[count], left + k, row, 1.0)
                    count += 1
    return added, count, error

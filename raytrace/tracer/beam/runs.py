"""A short way for rows of whole cells under even light, with `auto` and the box or the Gaussian.

Such cells differ only in their column. So a row of them is one fragment, a *run*, and they go to
the integrator and from it to the block without being written out one by one.
"""

from raytrace.arrays import Floats, Records, Singles
from raytrace.compiler.jit import kernel
from raytrace.compiler.lanes import pack
from raytrace.film.deposit import add_moments
from raytrace.film.filters import Stencil
from raytrace.geometry.vectors import vector
from raytrace.texture.auto.group import SIZE
from raytrace.texture.fragments import Fragments, cells_in
from raytrace.tracer.beam.pieces import PENUMBRA


def run_length(stencil: Stencil) -> int:
    """The number of cells that a run has a multiple of, or 0 if this stencil has no runs.

    A run must be at least two squares long, for `is_run` to tell it from other fragments.
    """
    return 0 if stencil.halved or 2 * stencil.cells > SIZE else SIZE


@kernel
def expose_runs(
    runs: Fragments,
    moments: Singles,
    estimates: Records,
    weights: Floats,
    block: Floats,
    squares: Records,
    reads_notes: bool,
) -> tuple[float, float]:
    """`expose`, for runs. Give its detail, and the squared error that is expected.

    If it `reads_notes`, it adds that error to the `squares`, and skips those that are left to rays.
    """
    index, variance, detail = 0, 0.0, pack((0, 0, 0, 0))
    for run in runs:
        size = run.y[2] - run.y[0]
        gain, y = vector(run.gain) * (size * size), run.y[0] + 0.5 * size
        for cell in range(cells_in(run)):
            x, estimate = run.x[0] + (cell + 0.5) * size, estimates[index].variance
            index += 1
            if reads_notes:
                note = squares[int(y), int(x)]
                if note.reason < PENUMBRA:
                    continue
                note.variance += estimate
            variance += estimate
            detail += add_moments(weights, block, x, y, gain, moments, index - 1)
    return (detail[0] + detail[1] + detail[2]) / 3, variance

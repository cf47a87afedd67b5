"""Set up the interpolation of a whole output, and run it on threads."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from raytrace.warp.bilinear.job import GROUP, MOST_READ, ROUNDING, Job
from raytrace.warp.source import Source
from raytrace.warp.transform import Mask, Transform, bands
from raytrace.workers import run_in_order

BAND_PIXELS = 1 << 17  # a thread's share at a time: several times what it costs to start one
MOST_SLACK = 1 / 64  # however loose the tolerance, a pixel wider than a texel by this is averaged
MOST_COPIED = 8  # texels for each pixel of the output that are worth copying into a better layout


def interpolate(
    source: Source, transform: Transform, background: NDArray[Any], out: NDArray[Any], threads: int
) -> Mask | None:
    """Fill the pixels of `out` that need no integral. Gives the others, or None if there are none.

    The background is one colour, (channels,), or a picture of the shape of `out`.
    """
    image, encoding, is_colour = source.array, source.encoding, background.ndim == 1
    blends = source.interpolates and not (encoding.srgb or encoding.straight_alpha)
    in_groups = encoding.channels <= 4 and source.width >= MOST_READ
    if blends and in_groups and not _row_step(image) and image.size <= MOST_COPIED * out.size:
        image = image.copy()
        image.flags.writeable = False

    # Taking a footprint that is 1 + e texels wide for 1 moves a share of at most e of its weight.
    slack = min(max(source.tolerance, ROUNDING), MOST_SLACK) + transform.step_error
    flat = (background[None].repeat(GROUP, axis=0) if is_colour else background).reshape(-1)
    flat.flags.writeable = False
    job = Job(
        image,
        *transform.axes,
        widest=1 + slack,
        blends=blends,
        row_step=_row_step(image) if in_groups else 0,
        precision=np.promote_types(image.dtype, np.float32),
        background=flat,
        background_step=0 if is_colour else encoding.channels,
        out=out,
        pending=np.zeros(out.shape[:2], bool),
    )
    unfinished = run_in_order(
        lambda band: transform.interpolate(job, band.top, band.top + band.height),
        bands(transform.size, BAND_PIXELS),
        threads,
    )
    return job.pending if sum(unfinished) else None


def _row_step(image: NDArray[Any]) -> int:
    """Numbers from row to row, if rows are packed, in order and in reach of int32; or else 0."""
    (height, width, channels), (down, across, within) = image.shape, image.strides
    step, misfit = divmod(down, image.itemsize) if height > 1 else (width * channels, 0)
    packed = across == channels * image.itemsize and (channels == 1 or within == image.itemsize)
    return step if packed and not misfit and width * channels <= step < 2**31 / height else 0

"""Choose the integrator for a `method`. Each is imported, and so compiled, only when chosen."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from raytrace.arrays import Records, Singles
from raytrace.texture.pyramid import Pyramid, pyramid_table

# A smooth filter is hurt less by coarse texels than the box is, so it may take coarser ones.
SLACK = {"box": 1.0, "courant": 1.0, "gaussian": 1.0}


class Method(NamedTuple):
    """An integrator with its textures and settings bound.

    `integrate(mappings, fragments, out)` is described in `fragments`. A method that is `per_pixel`
    applies the pixel's filter itself. It gets one fragment for each pixel and each surface under
    that pixel's filter, with the pixel's centre for a centroid, and gives only the mean.
    """

    integrate: Callable[[Records, Records, Singles], None]
    per_pixel: bool = False


def prepare_method(
    method: str, filter: str, sigma: float, tolerance: float, pyramids: Sequence[Pyramid]
) -> Method:
    """Mappings name their texture by its position in `pyramids`, which the caller keeps alive."""
    from raytrace.texture.auto import integrate_auto

    table = pyramid_table(pyramids)
    allowed, sloped = float(tolerance * SLACK[filter]), filter != "box"
    return Method(
        lambda mappings, fragments, out: integrate_auto(
            table, mappings, fragments, allowed, sloped, out
        )
    )

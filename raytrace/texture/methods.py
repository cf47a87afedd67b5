"""Choose the integrator for a `method`. Each is imported, and so compiled, only when chosen."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from raytrace.arrays import Records, Singles
from raytrace.texture.pyramid import Pyramid, pyramid_table

# Two cells make opposite errors along the side that they share, and a smooth filter weighs both
# alike. So a Gaussian pixel has less error than its cells: measured, they may have this much more.
GAUSSIAN_SMOOTHING = 2.0


class Method(NamedTuple):
    """An integrator with its textures and settings bound.

    `integrate(mappings, fragments, out)` is described in `fragments`. A method that is `per_pixel`
    applies the pixel's filter itself. It gets one fragment for each pixel and each surface under
    that pixel's filter, with the pixel's centre for a centroid, and gives only the mean.
    `auto` returns the squared error that it expects, and is the only one to read `error_budget`
    and to have `integrate_runs(mappings, runs, spare, out)`.
    """

    integrate: Callable[[Records, Records, Singles], float | None]
    per_pixel: bool = False
    integrate_runs: Callable[[Records, Records, Records, Singles], Records] | None = None


def prepare_method(
    method: str,
    filter: str,
    sigma: float,
    tolerance: float,
    pyramids: Sequence[Pyramid],
    error_budget: float = 0.0,
) -> Method:
    """Mappings name their texture by its position in `pyramids`, which the caller keeps alive."""
    sloped, tolerance, sigma = filter != "box", float(tolerance), float(sigma)
    if method in ("quadtree", "reference", "paper"):
        pyramids = [pyramid.unpacked() for pyramid in pyramids]
    match method:
        case "auto":
            smoothing = 1 + GAUSSIAN_SMOOTHING * min(sigma / 0.5, 1) * (filter == "gaussian")
            return _auto(pyramids, tolerance, sloped, float(error_budget), smoothing)
        case "quadtree":
            from raytrace.texture.exact.quadtree import integrate_quadtree
            from raytrace.texture.exact.tree import tree_table

            return Method(_bound(integrate_quadtree, tree_table(pyramids), sloped))
        case "reference":
            from raytrace.texture.exact.reference import integrate_reference

            return Method(_bound(integrate_reference, pyramid_table(pyramids), sloped))
        case "ellipse":
            from raytrace.texture.lookups.ellipse import integrate_ellipse

            return Method(
                _bound(integrate_ellipse, pyramid_table(pyramids), tolerance, sigma), True
            )
        case "paper":
            return _paper(filter, pyramids)
        case _:
            from raytrace.texture.lookups.baselines import LOOK_UPS, look_up

            kind = LOOK_UPS.index("nearest" if method == "supersample" else method)
            return Method(_bound(look_up, pyramid_table(pyramids), kind))


def _auto(
    pyramids: Sequence[Pyramid], tolerance: float, sloped: bool, budget: float, smoothing: float
) -> Method:
    from raytrace.texture.auto.integrate import Auto
    from raytrace.texture.auto.plans import Budget

    auto = Auto(pyramid_table(pyramids), pyramids, Budget(tolerance, budget, sloped, smoothing))
    return Method(auto.integrate, False, auto.integrate_runs)


def _paper(filter: str, pyramids: Sequence[Pyramid]) -> Method:
    from raytrace.texture.exact.tree import tree_table
    from raytrace.texture.lookups.paper import integrate_bells, integrate_triangles

    if filter == "gaussian":
        return Method(_bound(integrate_bells, pyramid_table(pyramids)), True)
    return Method(_bound(integrate_triangles, tree_table(pyramids), filter == "courant"), True)


def _bound(
    integrator: Callable[..., float | None], table: Records, *settings: float
) -> Callable[[Records, Records, Singles], float | None]:
    return lambda mappings, fragments, out: integrator(table, mappings, fragments, *settings, out)

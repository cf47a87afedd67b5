"""Ellipse weights against bilinear, trilinear and weights that are linear in distance.

PSNR favours whichever filter the true image was made with, so there are two true images, and a
test that has none: how much of a grating's contrast each method lets through. It should keep what
is coarser than two pixels, and stop what is finer.
"""

from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from experiments.floors import paving_texture
from experiments.harness.figures import figure, series, show_image
from experiments.harness.measure import progress, psnr, warm_time
from experiments.harness.tables import Claim, Row, column, print_table, select, write_csv
from experiments.planes import Picture, mappings_of, turned
from raytrace import Texture
from raytrace.arrays import Floats, Records, Singles
from raytrace.compiler.jit import inline, kernel
from raytrace.compiler.lanes import Lanes, maximum, sqrt
from raytrace.texture.lookups.ellipse import weigh_pixels
from raytrace.texture.methods import Method, prepare_method
from raytrace.texture.pyramid import Pyramid, pyramid_table
from raytrace.texture.texture import pyramid_of

SIGMA, TOLERANCE = 0.5, 0.001
CONE_RADIUS = 2.52  # in σ: the cone then has the variance of the Gaussian cut at 3σ
RIVALS = ("cone", "bilinear", "trilinear")
METHODS = ("ellipse", "paper", *RIVALS)
FOOTPRINT = (6, 24)  # in texels; a slant of 76°
GRATING = 512  # its texture's side
GRATING_PIXELS = (32, 16)


@inline
def _cone(q: Lanes, _: Lanes) -> Lanes:
    return maximum(1 - sqrt(q) * (1 / CONE_RADIUS), 0.0)


@kernel
def _integrate_cone(table: Records, mappings: Records, fragments: Records, out: Singles) -> None:
    weigh_pixels(_cone, table, mappings, fragments, TOLERANCE, SIGMA, out)


def _picture(method: str, pyramid: Pyramid, size: tuple[int, int]) -> Picture:
    """One look-up or one ellipse for each pixel."""
    if method == "cone":
        return Picture(Method(partial(_integrate_cone, pyramid_table([pyramid])), True), size)
    return Picture(prepare_method(method, "gaussian", SIGMA, TOLERANCE, [pyramid]), size)


def run(out: Path, quick: bool) -> list[Claim]:
    side, size = (256, (80, 45)) if quick else (1024, (320, 180))
    scores, images = _score_floor(side, size)
    frequencies = np.arange(1, 17 if quick else 33) / (8 if quick else 16)
    responses = [row for f in progress(frequencies, "Gratings") for row in _responses(f)]
    responses = write_csv(out / "gratings.csv", responses)
    for row in scores:
        own = select(responses, method=row["method"])
        row["kept"] = np.mean([r["contrast"] for r in own if r["cycles_per_pixel"] <= 0.25])
        row["aliased"] = np.mean([r["contrast"] for r in own if r["cycles_per_pixel"] >= 0.75])
    scores = write_csv(out / "quality.csv", scores)
    title = "A floor, on one thread; kept and aliased are shares of a grating's contrast"
    print_table(scores, title)
    _draw_images(out / "images", images, scores)
    _draw_responses(out / "gratings", responses)
    by_name = {row["method"]: row for row in scores}
    pairs = product(("paper", "ellipse"), RIVALS)
    return [_verdict(by_name[ours], by_name[rival]) for ours, rival in pairs]


def _score_floor(side: int, size: tuple[int, int]) -> tuple[list[Row], dict[str, Floats]]:
    pyramid, (width, height) = pyramid_of(paving_texture(side)), size
    seen = np.array([[1, 0, -width / 2], [0, 0, -height], [0, 1, 0.08 * height]])
    mappings, images, rows = mappings_of(turned(0.5, 0.5, 15) @ seen), {}, []
    for filter in "gaussian", "box":
        truth = Picture(prepare_method("quadtree", filter, SIGMA, 0, [pyramid]), size, filter)
        truth.integrate(mappings)
        images[filter] = truth.develop()
    for method in progress(METHODS, "A floor"):
        picture = _picture(method, pyramid, size)
        seconds, _ = warm_time(partial(picture.integrate, mappings))
        images[method] = picture.develop()
        errors = {f"{name}_db": psnr(images[method], images[name]) for name in ("gaussian", "box")}
        rows.append({"method": method, "time_ms": 1000 * seconds} | errors)
    return rows, images


def _responses(frequency: float) -> list[Row]:
    """The contrast left of a grating that runs across the footprint's short side, and its long."""
    matrix = turned(FOOTPRINT[0] / GRATING, FOOTPRINT[1] / GRATING, 30)
    matrix[:2, 2] = 0.5 - matrix[:2, :2] @ GRATING_PIXELS / 2
    v, u = (np.mgrid[:GRATING, :GRATING] + 0.5) / GRATING
    on_screen = np.tensordot(np.linalg.inv(matrix), [u, v, np.ones_like(u)], 1)
    rows = []
    for axis, name in enumerate(("short", "long")):
        # A sine and a cosine in two channels give the contrast at every pixel, whatever its phase.
        phase = 2 * np.pi * frequency * on_screen[axis]
        pyramid = pyramid_of(Texture(np.dstack([np.cos(phase), np.sin(phase), 0 * phase]), "clamp"))
        for method in METHODS:
            picture = _picture(method, pyramid, GRATING_PIXELS)
            picture.integrate(mappings_of(matrix))
            contrast = np.linalg.norm(picture.develop()[2:-2, 2:-2], axis=2).mean()
            case = {"method": method, "side": name, "cycles_per_pixel": frequency}
            rows.append(case | {"contrast": contrast})
    return rows


def _verdict(ours: Row, rival: Row) -> Claim:
    """Better means nearer to the Gaussian's true image, with a tenth less aliasing too."""
    name = "Corrected" if ours["method"] == "ellipse" else "Published"
    return Claim(
        f"{name} ellipse against {rival['method']}",
        "better images",
        f"{ours['gaussian_db']:.1f} against {rival['gaussian_db']:.1f} dB; "
        f"aliases {ours['aliased']:.1%} against {rival['aliased']:.1%}",
        ours["gaussian_db"] > rival["gaussian_db"] and ours["aliased"] < 0.9 * rival["aliased"],
    )


def _draw_images(path: Path, images: dict[str, Floats], scores: list[Row]) -> None:
    titles = {"gaussian": "the true Gaussian"} | {
        row["method"]: f"{row['method']}: {row['gaussian_db']:.1f} dB, {row['time_ms']:.1f} ms"
        for row in scores
    }
    with figure(path, 2, 3, (3.2, 2.05)) as panels:
        for axes, (name, title) in zip(panels.flat, titles.items(), strict=True):
            height, width, _ = images[name].shape
            show_image(axes, images[name][: 2 * height // 5, : 2 * width // 5], title)


def _draw_responses(path: Path, rows: list[Row]) -> None:
    with figure(path, 1, 2, sharey=True) as panels:
        for axes, side in zip(panels, ("short", "long"), strict=True):
            for index, method in enumerate(METHODS):
                line = select(rows, method=method, side=side)
                points = column(line, "cycles_per_pixel"), column(line, "contrast")
                axes.plot(*points, label=method, markevery=2, **series(index))
            axes.axvline(0.5, color="0.4", linewidth=0.7, marker="")
            axes.set(xlabel="frequency (cycles per pixel)", ylabel="contrast let through (share)")
            axes.set_title(f"along the footprint's {side} side")
        panels[0].legend()

"""The tree's time against the two scans, over texture size, footprint size and slant.

Only the integrator is timed, on one thread. The view is orthographic, so that every pixel has the
same footprint: a rectangle turned by 30°, with the area of a square of side `footprint`, and sides
in the ratio 1 : cos(slant). A footprint may be larger than the texture, which repeats. Each timing
looks at another part of it, so that no method merely finds its last reads in the processor's cache.
"""

import sys
import time
from collections.abc import Iterator
from itertools import product
from operator import itemgetter
from pathlib import Path

import numpy as np

from experiments.harness.figures import figure, series
from experiments.harness.measure import progress, psnr
from experiments.harness.tables import Claim, Row, column, distinct, print_table, select, write_csv
from experiments.planes import Picture, mappings_of, turned
from raytrace.texture.exact.reference import integrate_bounding_box
from raytrace.texture.exact.tree import forest_of
from raytrace.texture.methods import Method, prepare_method
from raytrace.texture.pyramid import Pyramid, pyramid_table

FILTERS = ("box", "courant")
SLANTS = (0, 60, 80)  # degrees from the normal
FOOTPRINTS = (2, 4, 16, 64, 128, 256, 512, 1024, 2048, 4096, 8192, 16384)
MOST_REPEATS = 16  # along a footprint's side; many more, and all methods take the mean instead
TURN, VIEWS = 30, 3
SAME_IMAGE = 120  # dB: an RMS difference of 1e-6
LABELS = {
    "scan": "published scan",
    "spans": "row spans",
    "tree": "tree",
    "printed": "tree as printed",
}

# The thread's own time is not lengthened by other programs, but on Windows it is too coarse.
clock = time.perf_counter if sys.platform == "win32" else time.thread_time


def run(out: Path, quick: bool) -> list[Claim]:
    builds: list[Row] = []
    cases: list[Row] = []
    sides = (64, 256) if quick else (256, 1024, 4096, 8192)
    for side in sides:
        pyramid, build = _build(side)
        builds.append(build)
        cases += _sweep(pyramid, side, quick)
        del pyramid
    print_table(write_csv(out / "build.csv", builds), "Preparing a texture")
    rows = write_csv(out / "sweep.csv", cases)
    shown = select(rows, texture=sides[-1], slant_degrees=60)
    print_table(shown, "Part of the sweep; times are a pixel's")
    _draw_times(out / "times", shown)
    _draw_gains(out / "gains", rows)
    pairs = product(("scan", "spans"), FILTERS)
    return [hundredfold(select(rows, filter=filter), filter, way) for way, filter in pairs]


def _build(side: int) -> tuple[Pyramid, Row]:
    forest_of(Pyramid(np.ones((4, 4, 4), np.float32), ("repeat", "repeat")))  # compiles
    texels = np.random.default_rng(side).random((side, side, 4), np.float32)
    start = clock()
    pyramid = Pyramid(texels, ("repeat", "repeat"))
    middle = clock()
    forest = forest_of(pyramid)
    return pyramid, {
        "texture": side,
        "tree_ms": 1000 * (clock() - middle),
        "tree_mb": sum(array.nbytes for array in forest.arrays) / 1e6,
        "pyramid_ms": 1000 * (middle - start),
        "pyramid_mb": sum(a.nbytes for levels in pyramid.levels.values() for a in levels) / 1e6,
    }


def _ways(pyramid: Pyramid, filter: str) -> dict[str, Method]:
    table, sloped = pyramid_table([pyramid]), filter != "box"
    scan = Method(lambda maps, parts, out: integrate_bounding_box(table, maps, parts, sloped, out))
    spans, tree, printed = (
        prepare_method(method, filter, 0.5, 0, [pyramid])
        for method in ("reference", "quadtree", "paper")
    )
    return {"spans": spans, "scan": scan, "tree": tree, "printed": printed}


def _sweep(pyramid: Pyramid, side: int, quick: bool) -> Iterator[Row]:
    """Each frame is about `reach` texels across, and at least a pixel."""
    reach, largest = (256, side) if quick else (2048, MOST_REPEATS * side)
    footprints = [footprint for footprint in FOOTPRINTS if footprint <= largest]
    cases = product(FILTERS, SLANTS, footprints)
    for filter, slant, footprint in progress(cases, f"{side}² texels"):
        case = {"texture": side, "filter": filter, "slant_degrees": slant, "footprint": footprint}
        yield case | _measure(
            pyramid, filter, slant, footprint, min(max(reach // footprint, 1), 48)
        )


def _measure(pyramid: Pyramid, filter: str, slant: float, footprint: int, pixels: int) -> Row:
    """Each way's least time for a pixel, and its PSNR against the row spans."""
    unit = footprint / pyramid.records[0, 0]["width"][0]
    stretch = np.cos(np.radians(slant)) ** -0.5
    width, length = unit / stretch, unit * stretch
    corners = np.random.default_rng(footprint).random((VIEWS, 2))
    views = [mappings_of(turned(width, length, TURN, corner)) for corner in corners]
    row, truth = {}, None
    for way, method in _ways(pyramid, filter).items():
        picture, seconds = Picture(method, (pixels, pixels), filter), []
        picture.integrate(mappings_of(turned(1e-9, 1e-9, TURN)))  # compiles
        for view in views:
            start = clock()
            picture.integrate(view)
            seconds.append(clock() - start)
        truth = picture.develop() if truth is None else truth
        row[f"{way}_us"] = 1e6 * min(seconds) / picture.squares
        row[f"{way}_db"] = psnr(picture.develop(), truth)
    return row | {f"gain_on_{way}": row[f"{way}_us"] / row["tree_us"] for way in ("scan", "spans")}


def hundredfold(rows: list[Row], filter: str, baseline: str) -> Claim:
    """The smallest case in which the tree is 100 times faster, or by how much it falls short."""
    gain = f"gain_on_{baseline}"
    alike = [row for row in rows if min(row["tree_db"], row["scan_db"]) >= SAME_IMAGE]
    best = max(alike, key=lambda row: row[gain])
    if reached := [row for row in alike if row[gain] >= 100]:
        first = min(reached, key=itemgetter("footprint", "texture", "slant_degrees"))
        measured = f"first {first[gain]:.0f}× at {_named(first)}; best {best[gain]:.0f}×"
    else:
        measured = f"best {best[gain]:.1f}×, {100 / best[gain]:.1f} times short, at {_named(best)}"
    name = f"Tree against {LABELS[baseline]}: {filter}"
    return Claim(name, "up to 100×", measured, bool(reached))


def _named(row: Row) -> str:
    return "footprint {footprint}², texture {texture}², slant {slant_degrees}°".format_map(row)


def _draw_times(path: Path, rows: list[Row]) -> None:
    case = "{texture}² texels, slant {slant_degrees}°".format_map(rows[0])
    with figure(path, 2, 2, (4.4, 2.9), sharex=True, sharey="row", height_ratios=(3, 2)) as panels:
        for (times, errors), filter in zip(panels.T, FILTERS, strict=True):
            chosen = select(rows, filter=filter)
            footprints = column(chosen, "footprint")
            for index, (way, label) in enumerate(LABELS.items()):
                times.loglog(footprints, column(chosen, f"{way}_us"), label=label, **series(index))
                if way != "spans":
                    errors.plot(footprints, column(chosen, f"{way}_db"), **series(index))
            times.set(title=f"{filter.title()}, {case}", ylabel="time for a pixel (µs)")
            errors.set(xlabel="footprint's side (texels)", ylabel="PSNR (dB; 200 is identical)")
            times.legend()


def _draw_gains(path: Path, rows: list[Row]) -> None:
    largest = rows[-1]["texture"]
    by_size = "texture", "{}² texels", {"slant_degrees": 60}
    by_slant = "slant_degrees", "slant {}°", {"texture": largest}
    groups = ("scan", by_size), ("scan", by_slant), ("spans", by_slant)
    with figure(path, 2, 3, (3.5, 2.9), sharex=True, sharey=True) as panels:
        for row_of_axes, filter in zip(panels, FILTERS, strict=True):
            for axes, (way, (key, label, fixed)) in zip(row_of_axes, groups, strict=True):
                for value in distinct(rows, key):
                    line = select(rows, filter=filter, **fixed, **{key: value})
                    gains = column(line, f"gain_on_{way}")
                    axes.loglog(column(line, "footprint"), gains, label=label.format(value))
                for level in 1, 100:
                    axes.axhline(level, color="0.4", linewidth=0.7, marker="")
                axes.set(xlabel="footprint's side (texels)", ylabel="its time ÷ the tree's (×)")
                held = "slant 60°" if key == "texture" else f"{largest}² texels"
                axes.set_title(f"{filter.title()}, {LABELS[way]}, {held}")
                axes.legend(loc="upper left")
                axes.label_outer()

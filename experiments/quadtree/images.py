"""Whole renders of a floor: the four images, the method as printed, and the times."""

from functools import partial
from pathlib import Path
from typing import TypeAlias

import numpy as np

from experiments.floors import floor, paving_texture
from experiments.harness.figures import figure, show_image
from experiments.harness.measure import progress, psnr, warm_time
from experiments.harness.tables import Claim, Row, print_table, select, write_csv
from raytrace import render
from raytrace.arrays import Singles

Images: TypeAlias = dict[tuple[str, str], Singles]  # by filter and method

FILTERS = ("box", "courant")
METHODS = ("reference", "quadtree", "paper", "auto")
MAGNIFIED = 1_000_000  # the difference between tree and reference is shown this many times over


def run(out: Path, quick: bool) -> list[Claim]:
    cases = [(128, (96, 54)), (256, (48, 27))] if quick else [(1024, (320, 180)), (4096, (160, 90))]
    (shown, images), (large, _) = (_render_all(*case) for case in cases)
    rows = write_csv(out / "floor.csv", shown + large)
    print_table(rows, "A floor, rendered whole on one thread")
    _draw(out / "images", images, rows[: len(shown)])
    return _claims(shown, large)


def _claims(shown: list[Row], large: list[Row]) -> list[Claim]:
    difference = max(row["largest_error"] for row in select(shown + large, method="quadtree"))
    printed = select(shown, method="paper", filter="box")[0]
    reference, tree, _, auto = select(large, filter="box")
    case = f"floor, {auto['texture']}² texels, {auto['width']}×{auto['height']}"
    gain, auto_gain = (reference["time_ms"] / row["time_ms"] for row in (tree, auto))
    return [
        Claim(
            "Tree and reference, cut texels clipped",
            "look alike",
            f"within {difference:.1g}",
            difference <= 1e-6,
        ),
        Claim(
            "Tree as printed and reference",
            "look alike",
            f"{printed['psnr_db']:.1f} dB, {printed['brightness']:.0%} as bright",
            printed["psnr_db"] >= 40,
        ),
        Claim(f"Tree against row spans: {case}", "up to 100×", f"{gain:.1f}×", gain >= 100),
        Claim(
            f"auto against row spans: {case}",
            "(our aim) 100× at 60 dB",
            f"{auto_gain:.0f}× at {auto['psnr_db']:.1f} dB",
            auto_gain >= 100 and auto["psnr_db"] >= 60,
        ),
    ]


def _render_all(side: int, size: tuple[int, int]) -> tuple[list[Row], Images]:
    scene, rows, images = floor(paving_texture(side)), [], {}
    jobs = [(filter, method) for filter in FILTERS for method in METHODS]
    for filter, method in progress(jobs, f"A floor of {side}² texels"):
        draw = partial(render, scene, filter=filter, method=method, threads=1)
        seconds, frame = warm_time(partial(draw, size=size), warm_up=partial(draw, size=(2, 2)))
        images[filter, method] = frame.rgb
        truth, ground = images[filter, "reference"], frame.alpha > 0.999
        rows.append(
            {
                "texture": side,
                "width": size[0],
                "height": size[1],
                "filter": filter,
                "method": method,
                "time_ms": 1000 * seconds,
                "psnr_db": psnr(frame.rgb, truth),
                "largest_error": float(np.abs(frame.rgb - truth).max()),
                "brightness": float(frame.rgb[ground].mean() / truth[ground].mean()),
            }
        )
    return rows, images


def _draw(path: Path, images: Images, rows: list[Row]) -> None:
    with figure(path, 4, 2, (3.4, 2.15)) as panels:
        for axes, filter in zip(panels.T, FILTERS, strict=True):
            reference, tree, printed = (images[filter, method] for method in METHODS[:3])
            _, tree_row, printed_row, _ = select(rows, filter=filter)
            show_image(axes[0], reference, f"{filter.title()}: reference")
            show_image(axes[1], tree, f"{filter.title()}: tree")
            title = f"difference × {MAGNIFIED:,}; largest {tree_row['largest_error']:.1g}"
            show_image(axes[2], np.abs(tree - reference) * MAGNIFIED, title)
            show_image(axes[3], printed, f"tree as printed: {printed_row['psnr_db']:.1f} dB")

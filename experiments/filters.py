"""Every method on three hard textures: magnified crops, and PSNR against time.

Each image is scored against the quadtree's with the same filter, so that the score measures the
method and not the choice of filter. Times are whole renders on one thread. `anisotropic` then
adds the filters of GPUs and of OpenImageIO.
"""

from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from experiments import anisotropic
from experiments.floors import floor, grazing_text, paving_texture, zone_plate
from experiments.harness.figures import figure, series, show_image
from experiments.harness.measure import progress, psnr, warm_time
from experiments.harness.tables import Claim, Row, print_table, report_claims, select, write_csv
from raytrace import Scene, render
from raytrace.arrays import Singles

CEILING = 90  # dB; the plot puts anything better on this line
MARKERS = "os^DvXP"  # filled for the first methods, and hollow for the rest
SETTINGS: dict[str, dict[str, Any]] = {
    "quadtree": {"method": "quadtree"},
    "reference": {"method": "reference"},
    "auto": {"method": "auto"},
    "auto, courant": {"method": "auto", "filter": "courant"},
    "auto, gaussian": {"method": "auto", "filter": "gaussian"},
    "ellipse": {"method": "ellipse", "filter": "gaussian"},
    "paper": {"method": "paper"},
    "paper, gaussian": {"method": "paper", "filter": "gaussian"},
    "nearest": {"method": "nearest"},
    "bilinear": {"method": "bilinear"},
    "trilinear": {"method": "trilinear"},
    "supersample 16": {"method": "supersample", "samples": 16},
    "supersample 256": {"method": "supersample", "samples": 256},
}


class Subject(NamedTuple):
    scene: Scene
    crop: tuple[float, float]  # its top left corner, as shares of the frame


def run(out: Path, quick: bool) -> None:
    paving = paving_texture(128 if quick else 512)
    subjects = {
        "horizon": Subject(floor(paving, endless=True), (0.4, 0.215)),
        "zone plate": Subject(zone_plate(), (0.43, 0.41)),
        "small text": Subject(grazing_text(), (0.36, 0.5)),
    }
    size = (64, 36) if quick else (320, 180)
    rows, crops = [], {}
    for name, subject in subjects.items():
        for row, image in _score(name, subject.scene, size, 0.02 if quick else 1.0):
            left, top = int(subject.crop[0] * size[0]), int(subject.crop[1] * size[1])
            crops[name, row["method"]] = image[top:, left:][: size[0] // 10, : size[0] // 3]
            rows.append(row)
    rows = write_csv(out / "filters.csv", rows)
    print_table(rows)
    _draw_crops(out / "crops", crops, rows, list(subjects))
    _draw_scores(out / "psnr-time", rows, list(subjects))
    anisotropic.run(out, quick)
    report_claims(out, [_verdict(select(rows, scene=name)) for name in subjects])


def _score(
    name: str, scene: Scene, size: tuple[int, int], budget: float
) -> list[tuple[Row, Singles]]:
    truths, scored = {}, []
    for label, settings in progress(SETTINGS.items(), name):
        filter, draw = settings.get("filter", "box"), partial(render, scene, threads=1, **settings)
        warm_up = partial(draw, size=(2, 2))
        seconds, frame = warm_time(partial(draw, size=size), warm_up=warm_up, budget=budget)
        if filter not in truths:
            truths[filter] = render(scene, size=size, filter=filter, method="quadtree").rgb
        row = {"scene": name, "method": label, "filter": filter, "time_ms": 1000 * seconds}
        scored.append((row | {"psnr_db": psnr(frame.rgb, truths[filter])}, frame.rgb))
    return scored


def _verdict(rows: list[Row]) -> Claim:
    auto, rays = (select(rows, method=name)[0] for name in ("auto", "supersample 16"))
    scores = (f"{row['psnr_db']:.1f} dB in {row['time_ms']:.1f} ms" for row in (auto, rays))
    return Claim(
        f"auto against 16 rays a pixel: {auto['scene']}",
        "(our aim) better and sooner",
        " against ".join(scores),
        auto["psnr_db"] > rays["psnr_db"] and auto["time_ms"] < rays["time_ms"],
    )


def _draw_crops(
    path: Path, crops: dict[tuple[str, str], Singles], rows: list[Row], scenes: list[str]
) -> None:
    with figure(path, len(SETTINGS), len(scenes), (3.1, 1.2)) as panels:
        for row, axes in zip(rows, panels.T.flat, strict=True):
            score = "over 120 dB" if row["psnr_db"] > 120 else f"{row['psnr_db']:.1f} dB"
            show_image(axes, crops[row["scene"], row["method"]], f"{row['method']}: {score}")


def _draw_scores(path: Path, rows: list[Row], scenes: list[str]) -> None:
    with figure(path, 1, len(scenes), (3.7, 3.7), sharey=True) as panels:
        for axes, scene in zip(panels, scenes, strict=True):
            for index, row in enumerate(select(rows, scene=scene)):
                point = row["time_ms"], min(row["psnr_db"], CEILING)
                axes.semilogx(*point, label=row["method"], **_point_style(index))
            axes.set(title=scene, xlabel="time (ms)")
            axes.set(ylabel=f"PSNR (dB; {CEILING} stands for more)")
            axes.label_outer()
        panels[-1].legend(loc="center left", bbox_to_anchor=(1, 0.5), handlelength=1)


def _point_style(index: int) -> dict[str, Any]:
    hollow, look = divmod(index, len(MARKERS))
    marker = {"marker": MARKERS[look], "markersize": 7, "fillstyle": "none" if hollow else "full"}
    return series(look) | marker | {"linestyle": ""}

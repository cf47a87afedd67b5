"""The rasterizer's four ways to shade spans: their steps, their times and their instructions."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np

from experiments.harness.figures import figure
from experiments.harness.measure import warm_time
from experiments.harness.tables import Claim, Row, column, print_table, select, write_csv
from raytrace.arrays import Ints, Singles
from raytrace.compiler.jit import kernel
from raytrace.files.atomic import atomic_write
from raytrace.raster.colour.gouraud import SCHEMES, shade_rows
from raytrace.raster.colour.sierpinski import Corners
from raytrace.raster.colour.spans import Ramp, shade_segmented

SIDES = (4, 8, 16, 32, 64, 128, 256, 512)
SAVINGS = {"segmented": 8, "even-odd": 2, "sierpinski": 4}  # in steps, as published
RAMP = (1e-3, 7e-4, 0.1)
VECTOR_ADD = re.compile(r"\bv?addps\b|\bfadd(\.4s\b|\s+v\d+\.4s)")  # on x86 and on ARM


def run(out: Path, quick: bool) -> list[Claim]:
    pixels = 500_000 if quick else 20_000_000  # shaded for each timing
    triangles = [row for side in SIDES for row in _measure(side, *_triangle(side), pixels)]
    triangles = write_csv(out / "triangles.csv", triangles)
    print_table(triangles, "One intensity over a right triangle")
    spans = [row for side in SIDES for row in _measure(side, *_band(side), pixels)]
    spans = write_csv(out / "spans.csv", (row for row in spans if row["scheme"] != "sierpinski"))
    print_table(spans, "One intensity over spans of one length")
    _plot(out / "schemes", triangles, spans)
    return [*_claims(triangles, spans), _check_instructions(out / "segmented.s")]


def _claims(triangles: list[Row], spans: list[Row]) -> Iterator[Claim]:
    for scheme, saving in SAVINGS.items():
        (row,) = select(triangles, scheme=scheme, size=SIDES[-1])
        fewer = row["pixels"] / row["steps"]
        measured = f"{fewer:.2f} times fewer, and {row['speed_up']:.1f} times as fast"
        holds = abs(fewer / saving - 1) < 0.05
        yield Claim(f"{scheme}: steps", f"{saving} times fewer", measured, holds)

    least = min(row["speed_up"] for row in select(spans, scheme="segmented") if row["size"] >= 64)
    name = "segmented against scalar, 64 pixels and more"
    yield Claim(name, "our aim: 3×", f"{least:.1f}×", least >= 3)
    error = max(column(triangles + spans, "largest_error"))
    yield Claim("every scheme gives the linear intensity", "yes", f"to {error:.0e}", error < 1e-5)


def _triangle(side: int) -> tuple[Ints, Corners]:
    rows = np.array([(y, 0, side - y) for y in range(side)])
    return rows, ((0.0, 0.0), (float(side), 0.0), (0.0, float(side)))


def _band(length: int) -> tuple[Ints, Corners]:
    """Eight rows, one at each alignment."""
    return np.array([(y, y, length) for y in range(8)]), _triangle(length)[1]


def _measure(size: int, rows: Ints, corners: Corners, pixels: int) -> Iterator[Row]:
    count, scalar_time = int(rows[:, 2].sum()), 0.0
    repeats, room = max(pixels // count, 1), size // 2 + 2
    scratch = np.empty((room, room), np.float32), np.empty((room, 3), np.int64)
    y, x = np.mgrid[: len(rows), : size + 16] + 0.5
    inside = (x > rows[:, 1:2]) & (x < rows[:, 1:2] + rows[:, 2:])
    truth = (RAMP[0] * x + RAMP[1] * y + RAMP[2]) * inside
    for scheme in sorted(SCHEMES, key=lambda name: name != "scalar"):
        target = np.zeros(truth.shape, np.float32)
        job = SCHEMES.index(scheme), target, rows, RAMP, corners, *scratch, repeats
        seconds, steps = warm_time(partial(_shade, *job))
        scalar_time = scalar_time or seconds
        yield {
            "size": size,
            "scheme": scheme,
            "pixels": count,
            "steps": steps,
            "ns_per_pixel": 1e9 * seconds / (repeats * count),
            "speed_up": scalar_time / seconds,
            "largest_error": float(np.abs(target - truth).max()),
        }


@kernel
def _shade(
    scheme: int,
    target: Singles,
    rows: Ints,
    ramp: Ramp,
    corners: Corners,
    quarter: Singles,
    outline: Ints,
    repeats: int,
) -> int:
    steps = 0
    for _ in range(repeats):
        steps = shade_rows(scheme, target, rows, ramp, corners, quarter, outline)
    return steps


@kernel
def _shade_segments(target: Singles, rows: Ints, ramp: Ramp) -> int:
    return shade_segmented(target, rows, ramp)


def _check_instructions(listing: Path) -> Claim:
    """Write the segmented loop's assembly, and look for vector additions in it."""
    _shade_segments(np.empty((8, 8), np.float32), _triangle(8)[0], RAMP)
    (assembly,) = cast(Any, _shade_segments).inspect_asm().values()
    with atomic_write(listing) as file:
        file.write(assembly.encode())
    adds = [" ".join(line.split()) for line in assembly.splitlines() if VECTOR_ADD.search(line)]
    measured = f"{len(adds)} vector adds, such as {adds[-1]}" if adds else "no vector add"
    return Claim("a segment is made at once", "in parallel", measured, bool(adds))


def _plot(path: Path, triangles: list[Row], spans: list[Row]) -> None:
    panels = [
        (triangles, "steps", "side of the triangle (pixels)", "steps"),
        (triangles, "ns_per_pixel", "side of the triangle (pixels)", "time for a pixel (ns)"),
        (spans, "ns_per_pixel", "length of the span (pixels)", "time for a pixel (ns)"),
    ]
    with figure(path, columns=3, panel=(3.6, 3.2)) as sheet:
        for axes, (rows, name, x_label, y_label) in zip(sheet, panels, strict=True):
            for scheme in SCHEMES:
                chosen = select(rows, scheme=scheme)
                axes.loglog(column(chosen, "size"), column(chosen, name), label=scheme)
            axes.set(xlabel=x_label, ylabel=y_label)
        sheet[0].legend()

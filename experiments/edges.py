"""Gouraud edges: the loop that tracks intensity × coverage by additions, against multiplying."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, cast

import numpy as np

import raytrace
from experiments.harness.figures import figure, show_image
from experiments.harness.measure import psnr, warm_time
from experiments.harness.tables import Claim, Row, column, print_table, report_claims, write_csv
from raytrace.arrays import Floats, Records
from raytrace.compiler.jit import inline, kernel
from raytrace.geometry.vectors import vector
from raytrace.raster.resolve.walk import (
    STEP,
    Rates,
    Walker,
    advance,
    begin,
    note_step,
    octant_of,
    walk_edge,
)
from raytrace.scene.model import Model, Part, Surface

COLUMNS = 64  # the longest walk that the rasterizer takes
SIZE = (160, 120)
CROP = np.s_[8:38, 72:112]
EDGES = ("none", "hexagon", "smooth")
FUSED, MULTIPLYING, AFRESH = range(3)
OPERATIONS = {
    "__add__": "adds",
    "__sub__": "adds",
    "__mul__": "multiplies",
    "__truediv__": "multiplies",
}


def run(out: Path, quick: bool) -> None:
    octants = write_csv(out / "identity.csv", map(_identity, range(8)))
    print_table(octants, f"P against I·OF/M, over {COLUMNS} steps")
    loops = write_csv(out / "loops.csv", _loops(2_000 if quick else 200_000))
    print_table(loops, "One step along an edge of slope 0.4; four intensities are timed at once")
    images = _images()
    scores: list[Row] = [
        {"edges": name, "psnr_db": psnr(images[name], images["tracer"])} for name in EDGES
    ]
    print_table(write_csv(out / "images.csv", scores), "Unlit triangles against the tracer's image")
    _magnify(out / "edges", images)
    report_claims(out, _claims(octants, loops, scores))


def _claims(octants: list[Row], loops: list[Row], scores: list[Row]) -> Iterator[Claim]:
    measured = f"in fractions; to {max(column(octants, 'float64_error')):.0e} in float64"
    exact = not any(column(octants, "exact_error"))
    yield Claim("P = I·OF/M in eight octants", "yes", measured, exact)

    fused, *plain = loops
    multiplies = fused["multiplies"]
    yield Claim("multiplications in the loop", "0", f"{multiplies:g}", multiplies == 0)
    ratio = fused["ns_per_step"] / min(column(plain, "ns_per_step"))
    measured = f"{ratio:.2f}× the time here"
    yield Claim("additions alone are quicker", "in hardware", measured, ratio < 1)

    none, _, smooth = column(scores, "psnr_db")
    gain = smooth - none
    yield Claim("smooth against none", "our aim: 8 dB closer", f"{gain:.1f} dB", gain >= 8)


@inline
def advance_by_multiplying(walker: Walker, rates: Rates) -> Walker:
    """The plain twin of the rasterizer's `advance`."""
    row, of, intensity = walker.row, walker.of - rates.m, walker.intensity + rates.rise
    if of < 0:
        of += 1
        return Walker(row + 1, of, intensity, intensity * of, walker.k_i, walker.k_of)
    return Walker(row, of, intensity, intensity * of, walker.k_i, walker.k_of)


@kernel
def _walk(line: Floats, ramps: Floats, loop: int, repeats: int, steps: Records) -> None:
    octant = octant_of(line[0], line[1], line[2])
    vectors = vector(ramps, 0), vector(ramps, 1), vector(ramps, 2)
    for first in range(repeats):
        if loop == FUSED:
            walk_edge(octant, vectors, first, steps)
        elif loop == MULTIPLYING:
            walker, rates = begin(octant, vectors, first)
            for step in steps:
                note_step(step, walker)
                walker = advance_by_multiplying(walker, rates)
        else:
            for i in range(len(steps)):
                note_step(steps[i], begin(octant, vectors, first + i)[0])


def _identity(octant: int) -> Row:
    """Run the compiled loop in floats, and its source in fractions, on edges in one octant."""
    rng, error, exact_error = np.random.default_rng(octant), 0.0, Fraction(0)
    for angle in (octant + rng.random(20)) * math.tau / 8:
        line = np.array([math.cos(angle), math.sin(angle), rng.random()])
        ramps, steps = rng.random((3, 4)) / [[COLUMNS], [COLUMNS], [1]], np.empty(COLUMNS, STEP)
        _walk(line, ramps, FUSED, 1, steps)
        product = steps["intensity"] * steps["coverage"][:, None]
        error = max(error, np.abs(steps["product"] - product).max())

        of, intensity = Fraction(steps["coverage"][0]), Fraction(steps["intensity"][0, 0])
        slope, rise = Fraction(octant_of(*line).slope), Fraction(ramps[0, 0])
        for walker in _steps(advance, of, intensity, slope, rise):
            exact_error = max(exact_error, abs(walker.product - walker.intensity * walker.of))
    return {"octant": octant + 1, "exact_error": float(exact_error), "float64_error": float(error)}


def _steps(step: Callable[..., Walker], of: Any, i: Any, m: Any, rise: Any) -> Iterator[Walker]:
    """Where a walk starts, and then each of its steps, in any kind of number."""
    walker, rates = Walker(0, of, i, i * of, i * m, rise * of), Rates(m, rise, rise * m)
    for _ in range(COLUMNS + 1):
        yield walker
        walker = step(walker, rates)


def _count_operations(step: Callable[..., Walker]) -> Row:
    """The mean for one step, by running its source on numbers that keep a tally."""
    tally: Counter[str] = Counter()

    def counted(name: str, operation: Callable[..., float]) -> Callable[..., Any]:
        def apply(a: float, b: float) -> Any:
            tally[name] += 1
            return number(operation(a, b))

        return apply

    methods = {name: counted(kind, getattr(float, name)) for name, kind in OPERATIONS.items()}
    number = type("Number", (float,), methods)
    walk = _steps(step, *map(number, (0.5, 0.2, 0.4, 0.01)))
    next(walk)
    tally.clear()
    taken = len(list(islice(walk, COLUMNS)))
    return {name: tally[name] / taken for name in ("adds", "multiplies")}


def _loops(repeats: int) -> Iterator[Row]:
    line, ramps, steps = np.array([-0.4, 1, 0.3]), np.full((3, 4), 0.01), np.empty(COLUMNS, STEP)
    for loop, name, operations in [
        (FUSED, "additions alone", _count_operations(advance)),
        (MULTIPLYING, "stepping, then multiplying", _count_operations(advance_by_multiplying)),
        (AFRESH, "each column afresh", {}),  # no step waits for the one before
    ]:
        seconds, _ = warm_time(partial(_walk, line, ramps, loop, repeats, steps))
        yield {"loop": name, **operations, "ns_per_step": 1e9 * seconds / (repeats * COLUMNS)}


def _images() -> dict[str, Any]:
    """A pinwheel of shaded blades, with edges in every octant, that cuts through a triangle."""
    angles = (np.arange(16)[:, None] + [0.3, 0.05, 0.6]) * math.tau / 16
    radii = np.array([0.12, 0.95, 0.9])
    blades = np.dstack([radii * np.cos(angles), radii * np.sin(angles), 0 * angles])
    corners = np.concatenate([*blades, [(-1.2, -0.9, -0.3), (1.25, -0.7, 0.2), (0.3, 0.8, -0.4)]])
    colours = np.ones((len(corners), 4), np.float32)
    colours[:, :3] = np.random.default_rng(1).uniform(0.2, 1, (len(corners), 3))
    colours[-3:, :3] *= 0.2
    faces = np.arange(len(corners)).reshape(-1, 3)
    part = Part(corners, faces, colors=colours, surface=Surface("unlit", (1, 1, 1)))
    scene = raytrace.Scene(
        camera=raytrace.Camera(position=(0, 0, 2.5), look_at=(0, 0, 0)),
        objects=[raytrace.Mesh(file=Model((part,)))],
        render=raytrace.Settings(size=SIZE),
    )
    images = {name: raytrace.rasterize(scene, edges=cast(Any, name)).rgb for name in EDGES}
    return images | {"tracer": raytrace.render(scene).rgb}


def _magnify(path: Path, images: dict[str, Any]) -> None:
    with figure(path, rows=2, columns=len(images), panel=(2.8, 2.25)) as sheet:
        for (whole, part), (name, image) in zip(sheet.T, images.items(), strict=True):
            score = "" if name == "tracer" else f": {psnr(image, images['tracer']):.1f} dB"
            show_image(whole, image, name + score)
            show_image(part, image[CROP])

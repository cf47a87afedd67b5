"""Frames a second against the number of triangles, and each frame's distance from the tracer's."""

import itertools
import math
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import raytrace
from experiments.gouraud.mesa import Mesa, open_llvmpipe
from experiments.harness.figures import figure
from experiments.harness.measure import progress, psnr
from experiments.harness.tables import Claim, Row, column, distinct, print_table, select, write_csv
from raytrace.scene.model import Model, Part, Surface

Draw = Callable[[raytrace.Scene], Any]

COUNTS = (5_000, 32_000, 125_000, 500_000, 2_000_000)
PUBLISHED_COUNT, PUBLISHED_RATE = 500_000, (20, 25)
PEERS = {"llvmpipe": 0, "llvmpipe 4× MSAA": 4}  # and their samples
AIMS = [  # triangles, our edges, the peer, and how many times as fast
    (500_000, "none", "llvmpipe", 3),
    (500_000, "smooth", "llvmpipe 4× MSAA", 5),
    (5_000, "none", "llvmpipe", 1),
    (5_000, "smooth", "llvmpipe 4× MSAA", 1),
]


def run(out: Path, quick: bool) -> list[Claim]:
    counts, size, frames = (COUNTS[:2], (320, 180), 3) if quick else (COUNTS, (1280, 720), 15)
    context = open_llvmpipe()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the rasterizer draws no shadows")
        tori = progress(counts, "tori")
        rows = [row for count in tori for row in _measure(count, size, frames, context)]
    rows = write_csv(out / "frames.csv", rows)
    title = f"A lit torus at {size[0]}×{size[1]}, with a camera that moves in every frame"
    print_table(rows, title)
    _plot(out / "frames", rows)
    return list(_claims({(row["triangles"], row["renderer"]): row for row in rows}))


def torus(triangles: int) -> Part:
    """Four times as many sides round the ring as round the tube."""
    sides = round(math.sqrt(triangles / 8))
    along, around = np.mgrid[: 4 * sides, :sides]
    ring, tube = along / 4 * math.tau / sides, around * math.tau / sides
    spine = np.dstack([np.cos(ring), 0 * ring, np.sin(ring)])
    normals = spine * np.cos(tube)[..., None] + np.sin(tube)[..., None] * (0, 1, 0)
    a = np.arange(ring.size).reshape(ring.shape)
    b, c, d = np.roll(a, -1, 1), np.roll(a, (-1, -1), (0, 1)), np.roll(a, -1, 0)
    return Part(
        (spine + 0.4 * normals).reshape(-1, 3),
        np.dstack([a, b, c, a, c, d]).reshape(-1, 3),
        normals.reshape(-1, 3),
        surface=Surface(color=(0.9, 0.6, 0.3)),
    )


def _view(mesh: raytrace.Mesh, size: tuple[int, int], frame: int) -> raytrace.Scene:
    """The lamp rides with the camera, so that the tracer sees no shadows either."""
    eye = (2.4 * math.sin(0.1 * frame), 1.8 - 0.02 * frame, 2.4 * math.cos(0.1 * frame))
    return raytrace.Scene(
        camera=raytrace.Camera(position=eye, look_at=(0, -0.2, 0)),
        render=raytrace.Settings(size=size),
        objects=[mesh],
        lights=[
            raytrace.PointLight(position=eye, intensity=(7, 7, 7)),
            raytrace.AmbientLight(radiance=(0.2, 0.2, 0.2)),
        ],
    )


def _measure(count: int, size: tuple[int, int], frames: int, context: Any) -> Iterator[Row]:
    part = torus(count)
    mesh = raytrace.Mesh(file=Model((part,)))
    views = [_view(mesh, size, frame) for frame in range(frames + 1)]
    truth = raytrace.render(views[0]).rgb
    for name, draw, draw_finely in _contenders(part, size, context):
        seconds = _median_time(draw, views)
        yield {
            "triangles": len(part.faces),
            "renderer": name,
            "time_ms": 1e3 * seconds,
            "frames_per_second": 1 / seconds,
            "psnr_db": psnr(draw_finely(views[0]), truth),
        }


def _contenders(
    part: Part, size: tuple[int, int], context: Any
) -> Iterator[tuple[str, Draw, Draw]]:
    """Each has a way to draw for the clock, and one that gives floats to be judged."""
    for edges in "none", "hexagon", "smooth":
        draw = partial(_rasterize, edges=edges)
        yield edges, draw, draw
    if context is None:
        return
    for cull, (name, samples) in itertools.product((False, True), PEERS.items()):
        fast, fine = (Mesa(context, part, size, samples, dtype, cull) for dtype in ("f1", "f4"))
        yield f"{name}, back faces culled" if cull else name, fast.draw, fine.draw


def _rasterize(scene: raytrace.Scene, edges: Any) -> Any:
    return raytrace.rasterize(scene, edges=edges).rgb


def _median_time(draw: Draw, views: list[raytrace.Scene]) -> float:
    """Of a frame, leaving out the first, which loads the mesh and compiles."""
    times = []
    for view in views:
        start = time.perf_counter()
        draw(view)
        times.append(time.perf_counter() - start)
    return float(np.median(times[1:]))


def _claims(rows: dict[tuple[int, str], Row]) -> Iterator[Claim]:
    """`rows` are by their triangles and renderer. A claim whose rows are missing stays open."""
    for edges in "none", "smooth":
        rate = rows.get((PUBLISHED_COUNT, edges), {}).get("frames_per_second")
        published = "{} to {} frames a second".format(*PUBLISHED_RATE)
        measured, holds = (f"{rate:.1f}", rate >= PUBLISHED_RATE[0]) if rate else ("", None)
        yield Claim(f"{PUBLISHED_COUNT:,} triangles, edges {edges}", published, measured, holds)

    for count, edges, peer, aim in AIMS:
        theirs = rows.get((count, peer))
        ratio = theirs["time_ms"] / rows[count, edges]["time_ms"] if theirs else None
        measured, holds = (f"{ratio:.1f}×", ratio >= aim) if ratio else ("", None)
        name = f"{count:,} triangles, {edges} against {peer}"
        yield Claim(name, f"our aim: {aim}× as fast", measured, holds)

    edges, peer = "smooth", "llvmpipe 4× MSAA"
    theirs = rows.get((PUBLISHED_COUNT, peer))
    gain = rows[PUBLISHED_COUNT, edges]["psnr_db"] - theirs["psnr_db"] if theirs else None
    measured, holds = (f"{gain:+.1f} dB", gain > 0) if gain is not None else ("", None)
    yield Claim(f"{edges} against {peer}", "our aim: closer to the tracer", measured, holds)


def _plot(path: Path, rows: list[Row]) -> None:
    with figure(path, columns=2, panel=(5.4, 3.4)) as (speed, quality):
        for name in distinct(rows, "renderer"):
            chosen = select(rows, renderer=name)
            counts = column(chosen, "triangles")
            speed.loglog(counts, column(chosen, "frames_per_second"))
            quality.semilogx(counts, column(chosen, "psnr_db"), label=name)
        speed.plot(
            [PUBLISHED_COUNT] * 2, PUBLISHED_RATE, "k-", linewidth=5, label="the published need"
        )
        speed.set(xlabel="triangles", ylabel="frames a second")
        quality.set(xlabel="triangles", ylabel="PSNR against the tracer (dB)")
        speed.legend()
        quality.legend(loc="upper left", bbox_to_anchor=(1, 1))

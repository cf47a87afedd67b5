"""The error along a straight edge, by its angle: real renders, judged by each pixel model.

The square model is tried in both of its senses: sampled, as the hexagon is, at its centre and
corners (5 points) and the middles of its sides too (9); and as an area, which is exact clipping.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

import raytrace
from experiments.harness.figures import figure
from experiments.harness.measure import progress
from experiments.harness.tables import Claim, Row, column, print_table, select, write_csv
from experiments.hexagon.models import JUDGES, REACH, coverage
from raytrace.arrays import Floats

SIDE = 24  # of each render, in pixels
WHITE = raytrace.Material(type="unlit")
HALF = raytrace.Quad(corner=(0, -99, 0), u=(-99, 0, 0), v=(0, 198, 0), material=WHITE)


def render_edge(angle: float, offset: float, **settings: Any) -> Floats:
    """White where x·cos(angle) + y·sin(angle) < offset, in pixels from the centre, with y down."""
    camera = raytrace.OrthographicCamera(
        position=(-offset, 0, 1),
        look_at=(-offset, 0, 0),
        up=(-math.sin(angle), math.cos(angle), 0),
        height=SIDE,
    )
    scene = raytrace.Scene(camera=camera, objects=[HALF])
    frame = raytrace.render(scene, size=(SIDE, SIDE), threads=1, **settings)
    return frame.rgb[..., 0].astype(float)


def distances(angle: float, offset: float) -> Floats:
    """How far inside that edge each pixel's centre is."""
    y, x = np.mgrid[:SIDE, :SIDE] + 0.5 - SIDE / 2
    return offset - x * math.cos(angle) - y * math.sin(angle)


def _at_points(points: Sequence[tuple[float, ...]], angle: float, offset: float) -> Floats:
    """The mean of renders that each test one point of every pixel."""
    shifts = np.array(points) @ (math.cos(angle), math.sin(angle))
    return np.mean([render_edge(angle, offset - shift, edges="none") for shift in shifts], axis=0)


HEXAGON, EXACT = "hexagon, 7 points", "square, exact"
SQUARES = ("square, 5 points", "square, 9 points", EXACT)
METHODS: dict[str, Callable[[float, float], Floats]] = {
    HEXAGON: partial(render_edge, edges="hexagon"),
    SQUARES[0]: partial(_at_points, [(0, 0), *product((-0.5, 0.5), repeat=2)]),
    SQUARES[1]: partial(_at_points, list(product((-0.5, 0, 0.5), repeat=2))),
    EXACT: render_edge,
    "centre alone": partial(render_edge, edges="none"),
    "4 rays": partial(render_edge, method="supersample", samples=4),
    "16 rays": partial(render_edge, method="supersample", samples=16),
}


def run(out: Path, quick: bool) -> list[Claim]:
    step, places = (15, 6) if quick else (3, 24)
    offsets = (np.arange(places) + 0.47) / places  # so that no edge runs through a sample point
    angles = progress(range(0, 91, step), "angles")
    rows = write_csv(out / "angles.csv", [row for at in angles for row in _errors(at, offsets)])
    _plot(out / "angles", rows)

    overall = {
        method: {judge: _rms(select(rows, method=method, judge=judge)) for judge in JUDGES}
        for method in METHODS
    }
    table = write_csv(out / "overall.csv", [{"method": m} | overall[m] for m in METHODS])
    print_table(table, "RMS error within a pixel of the edge, over all angles, by each model")
    claims = []
    for rival in SQUARES:
        wins = sum(overall[HEXAGON][judge] < overall[rival][judge] for judge in JUDGES)
        measured, holds = f"by {wins} of {len(JUDGES)} models", wins == len(JUDGES)
        claims.append(Claim(f"the hexagon against the {rival}", "smoother", measured, holds))
    return claims


def _errors(degrees: int, offsets: Floats) -> Iterator[Row]:
    angle = math.radians(degrees)
    inside = np.array([distances(angle, offset) for offset in offsets])
    near = abs(inside) < REACH
    truths = {judge: coverage(model, angle, inside[near]) for judge, model in JUDGES.items()}
    for method, draw in METHODS.items():
        drawn = np.array([draw(angle, offset) for offset in offsets])[near]
        for judge, truth in truths.items():
            error = math.sqrt(np.mean((drawn - truth) ** 2))
            yield {"degrees": degrees, "method": method, "judge": judge, "rms_error": error}


def _rms(rows: list[Row]) -> float:
    return math.sqrt(np.mean(np.square(column(rows, "rms_error"))))


def _plot(path: Path, rows: list[Row]) -> None:
    with figure(path, 2, 4, (2.7, 2.7), sharex=True, sharey=True) as panels:
        for axes, judge in zip(panels.T.flat, sorted(JUDGES, key=_kind), strict=True):
            for method in METHODS:
                own = select(rows, judge=judge, method=method)
                points = column(own, "degrees"), column(own, "rms_error")
                axes.plot(*points, label=method, markevery=max(len(own) // 6, 1))
            axes.set(title=f"judged by the {judge}", xticks=range(0, 91, 15), ylabel="RMS error")
            axes.set(xlabel="angle from the vertical (degrees)")
            axes.label_outer()
        handles = panels[0, 0].get_legend_handles_labels()
        panels[0, 0].figure.legend(*handles, loc="outside lower center", ncols=len(METHODS))


def _kind(judge: str) -> tuple[bool, str]:
    """Puts the two widths of a model in one column, after the square and the circle."""
    return "width" in judge, judge if "width" in judge else ""

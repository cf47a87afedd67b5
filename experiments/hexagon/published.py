"""The published tables and areas, worked out again."""

from fractions import Fraction
from pathlib import Path

import numpy as np

from experiments.harness.tables import Claim, Row, print_table, write_csv
from experiments.hexagon import models
from raytrace.tracer.beam.hexagon import POINT_COUNTS, POINTS

COUNT = POINT_COUNTS["hexagon"]
NUDGE = 2e-5  # the tracer moves its points by less than this, to break ties

# An edge's function at each point, less that at the centre, in quarters of Δx and of Δy.
CONSTANTS = {
    (-0.25, 0.5): (2, 1),
    (0.25, 0.5): (2, -1),
    (0.5, 0.0): (0, -2),
    (0.25, -0.5): (-2, -1),
    (-0.25, -0.5): (-2, 1),
    (-0.5, 0.0): (0, 2),
    (0.0, 0.0): (0, 0),
}
# For 1 to 6 points inside: the stand-in for k/7, its error and the level, both in per cent.
SEVENTHS = [
    ("73/512", 0.1953, 14),
    ("73/256", 0.1953, 28),
    ("219/512", 0.19532, 42),
    ("585/1024", 0.02441, 57),
    ("731/1024", 0.0586, 71),
    ("877/1024", 0.08137, 85),
]
AREAS = [
    ("regular hexagon", models.hexagon, 0.6495),
    ("square", models.square, 1.0),
    ("circle", models.circle, 0.785),
]


def run(out: Path) -> list[Claim]:
    constants = write_csv(out / "constants.csv", _constants())
    print_table(constants, "y·Δx − x·Δy at the tracer's points, less its value at the centre")
    sevenths = write_csv(out / "sevenths.csv", _sevenths())
    print_table(sevenths, "Sevenths by shifts and adds")
    areas: list[Row] = [
        {"model": name, "area": models.area(model), "published": published}
        for name, model, published in AREAS
    ]
    print_table(write_csv(out / "areas.csv", areas), "Pixel models of width 1")

    matching = sum(row["difference"] < NUDGE for row in constants)
    gap = max(abs(row["error_percent"] - row["published_error_percent"]) for row in sevenths)
    levels = sum(row["level_percent"] == row["published_level_percent"] for row in sevenths)
    return [
        Claim("the edge's constants", "7 points", f"{matching} agree", matching == len(CONSTANTS)),
        Claim("the errors of the sevenths", "0.024 to 0.195 %", f"within {gap:.5f}", gap < 1e-4),
        Claim("the levels between 0 and 1", "14 to 85 %", f"{levels} of 6 agree", levels == 6),
        *map(_area_claim, areas),
    ]


def _area_claim(row: Row) -> Claim:
    area, published = row["area"], row["published"]
    holds = abs(area - published) < 5e-4
    return Claim(f"the area of the {row['model']}", f"{published:g}", f"{area:.4f}", holds)


def _constants() -> list[Row]:
    """The function is linear in Δx and Δy, so the edges (1, 0) and (0, 1) give its constants."""
    points, rows = POINTS.T[:COUNT] - 0.5, []
    for point, quarters in CONSTANTS.items():
        x, y = points[np.argmin(np.hypot(*(points - point).T))]
        found = np.array([y * dx - x * dy for dx, dy in np.eye(2)])
        rows.append(
            {
                "point": "({:g}, {:g})".format(*point),
                "published": "{:g}·Δx {:+g}·Δy".format(*np.divide(quarters, 4)),
                "times_dx": round(found[0], 4) + 0.0,
                "times_dy": round(found[1], 4) + 0.0,
                "difference": abs(found - np.divide(quarters, 4)).max(),
            }
        )
    return rows


def _sevenths() -> list[Row]:
    return [
        {
            "inside": inside,
            "stand_in": stand_in,
            "error_percent": float(100 * abs(Fraction(stand_in) * COUNT / inside - 1)),
            "published_error_percent": error,
            "level_percent": 100 * inside // COUNT,
            "published_level_percent": level,
        }
        for inside, (stand_in, error, level) in enumerate(SEVENTHS, 1)
    ]

"""Arithmetic for each RGB cell that is added, counted by running the published sums on tallies."""

from collections import Counter
from pathlib import Path
from typing import Self

from experiments.harness.tables import Claim, write_csv


class Tally(Counter[str]):
    """Stands for every number in a formula, and counts what is done to it."""

    def __add__(self, other: object) -> Self:  # type: ignore[override]
        self["adds"] += 1
        return self

    def __mul__(self, other: object) -> Self:
        self["multiplies"] += 1
        return self


def raster_box(x: Tally) -> list[Tally]:
    return [total + colour for total, colour in [(x, x)] * 3]


def raster_courant(x: Tally) -> list[Tally]:
    a = b = c = u = v = x
    weight = a * u + b * v + c
    return [total + weight * colour for total, colour in [(x, x)] * 3]


def tree_box(x: Tally) -> list[Tally]:
    return [total + kc for total, kc in [(x, x)] * 3]


def tree_courant(x: Tally) -> list[Tally]:
    return [total + k for _ in ("Ka", "Kb", "Kc") for total, k in [(x, x)] * 3]


# Multiplies and adds. Each also has one fetch.
PUBLISHED = {raster_box: (0, 3), raster_courant: (6, 11), tree_box: (0, 3), tree_courant: (0, 9)}


def run(out: Path) -> list[Claim]:
    rows, claims = [], []
    for step, published in PUBLISHED.items():
        step(tally := Tally())
        name, counted = step.__name__.replace("_", ", "), (tally["multiplies"], tally["adds"])
        columns = "published_multiplies", "published_adds", "multiplies", "adds"
        rows.append({"cell": name} | dict(zip(columns, published + counted, strict=True)))
        said, found = ("{} multiplies, {} adds".format(*pair) for pair in (published, counted))
        claims.append(Claim(f"Operations per cell: {name}", said, found, published == counted))
    write_csv(out / "operations.csv", rows)
    return claims

"""How many multiples of a step can be made with shifts and one adder each."""

from itertools import combinations
from pathlib import Path

from experiments.harness.tables import Claim, column, print_table, write_csv

PUBLISHED = {2: 2, 4: 4, 8: 8, 16: 14, 32: 22, 64: 32}  # by the pixels in a segment


def recipes(pixels: int) -> dict[int, str]:
    """A way to make each multiple from 1 to `pixels` that can be made."""
    shifts = [1 << bit for bit in range(pixels.bit_length())]
    ways = {high - low: f"{high} − {low}" for low, high in combinations(shifts, 2)}
    ways |= {low + high: f"{low} + {high}" for low, high in combinations(shifts, 2)}
    ways |= dict.fromkeys(shifts, "a shift")
    return {multiple: ways[multiple] for multiple in sorted(ways) if multiple <= pixels}


def run(out: Path) -> list[Claim]:
    rows = [
        {
            "pixels": pixels,
            "published": published,
            "formula": pixels.bit_length() + (pixels.bit_length() - 2) ** 2,
            "counted": len(recipes(pixels)),
        }
        for pixels, published in PUBLISHED.items()
    ]
    print_table(write_csv(out / "multiples.csv", rows), "Multiples from shifts and one adder")
    eight = [{"multiple": multiple, "made_by": way} for multiple, way in recipes(8).items()]
    print_table(write_csv(out / "segment.csv", eight), "Those of a segment of eight")
    published, counted = column(rows, "published"), column(rows, "counted")
    adders = sum(row["made_by"] != "a shift" for row in eight)
    return [
        Claim("multiples for p = 2 to 64", str(published), str(counted), published == counted),
        Claim("adders for eight pixels", "4", str(adders), adders == 4),
    ]

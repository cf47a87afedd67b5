"""Quadtree filtering: the published figures, and where the tree is 100 times faster."""

from pathlib import Path

from experiments.harness.tables import report_claims
from experiments.quadtree import images, operations, sweep, triangles


def run(out: Path, quick: bool) -> None:
    counted = triangles.run(out) + operations.run(out)
    report_claims(out, counted + images.run(out, quick) + sweep.run(out, quick))

"""Quadtree filtering: the published figures, and where the tree is 100 times faster."""

from pathlib import Path

from experiments.harness.tables import report_claims
from experiments.quadtree import images, operations, sweep, triangles


def run(out: Path, quick: bool) -> None:
    parts = triangles, operations, images, sweep
    report_claims(out, [claim for part in parts for claim in part.run(out, quick)])

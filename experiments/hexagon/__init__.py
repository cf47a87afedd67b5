"""Seven-point hexagon sampling: the published tables and claim, and what it costs in a scene."""

from pathlib import Path

from experiments.harness.tables import report_claims
from experiments.hexagon import angles, fence, published


def run(out: Path, quick: bool) -> None:
    report_claims(out, [*published.run(out), *angles.run(out, quick), *fence.run(out, quick)])

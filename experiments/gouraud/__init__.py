"""Segmented Gouraud shading: its table of multiples, its speed, and whole frames beside Mesa's."""

from pathlib import Path

from experiments.gouraud import frames, multiples, schemes
from experiments.harness.tables import report_claims


def run(out: Path, quick: bool) -> None:
    report_claims(out, [*multiples.run(out), *schemes.run(out, quick), *frames.run(out, quick)])

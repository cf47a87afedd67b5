"""Gaussian ellipse weights: the published approximations, and the images that they give."""

from pathlib import Path

from experiments.ellipse import quality, weights
from experiments.harness.tables import report_claims


def run(out: Path, quick: bool) -> None:
    report_claims(out, weights.run(out) + quality.run(out, quick))

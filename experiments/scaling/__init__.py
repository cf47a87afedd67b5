"""Time and peak memory against pixels, texture size, triangles, lights and threads.

Each point is measured in a process of its own, which imports this package. So nothing heavy is
imported here: it would be counted in that point's memory.
"""

from pathlib import Path


def run(out: Path, quick: bool) -> None:
    from experiments.scaling import sweep

    sweep.run(out, quick)

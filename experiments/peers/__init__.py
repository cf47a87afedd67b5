"""Our renderers beside Mitsuba 3, OpenCV and Mesa's llvmpipe: PSNR against time, and cold starts.

All use every core. Each peer runs in a process of its own, which imports this package, so nothing
heavy is imported here: it would be charged to that peer's cold start.
"""

from pathlib import Path


def run(out: Path, quick: bool) -> None:
    from experiments.peers import opening, race, report

    report.report(out, *race.race(quick))
    opening.draw_opening(out / "opening.png")

"""Our renderers beside Mitsuba 3, OpenCV and Mesa's llvmpipe: PSNR against time, and cold starts.

All use every core. Each peer runs in a process of its own, which imports this package, so nothing
heavy is imported here: it would be charged to that peer's cold start.
"""

from collections.abc import Sequence
from pathlib import Path

SCENES = {
    "horizon": "A floor to the horizon",
    "poster": "A picture at a grazing angle",
    "fence": "A fence with thin shadows",
    "glass": "Glass and curved mirrors",
    "foliage": "Leaves cut out by alpha",
    "shadows": "Soft shadows",
}
QUICK_SCENES = ("horizon", "fence")
PEER_NAMES = ("Mitsuba", "llvmpipe", "OpenCV")


def run(
    out: Path,
    quick: bool,
    scenes: Sequence[str] = (),
    peers: Sequence[str] = PEER_NAMES,
    brief: bool = False,
) -> None:
    from experiments.peers import opening, race, report

    scenes = list(dict.fromkeys(scenes or (QUICK_SCENES if quick else SCENES)))
    report.report(out, *race.race(out / "truths", quick, scenes, list(dict.fromkeys(peers)), brief))
    opening.draw_opening(out / "opening.png")

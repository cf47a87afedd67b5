"""The three ways to draw edges, on the picket fence, against brute force."""

from functools import partial
from pathlib import Path

import raytrace
from experiments.harness.children import CHECKOUT
from experiments.harness.measure import warm_time
from experiments.harness.tables import Claim, print_table, write_csv
from experiments.peers.truth import sample_truth


def run(out: Path, quick: bool) -> list[Claim]:
    scene = raytrace.load_scene(CHECKOUT / "scenes" / "fence.toml")
    scene = scene.replace(render=scene.render.replace(size=(128, 72) if quick else (640, 360)))
    truth, rows = sample_truth(scene, quick), []
    for edges in "exact", "hexagon", "none":
        draw = partial(raytrace.render, scene, edges=edges)
        seconds, frame = warm_time(draw, repeats=15, budget=0.1 if quick else 2)
        scores = {"psnr_db": truth.score(frame.rgb), "floor_db": truth.floor_db}
        rows.append({"edges": edges, "time_ms": 1000 * seconds} | scores)
    table = write_csv(out / "fence.csv", rows)
    print_table(table, "The fence, {}×{}".format(*scene.render.size))

    exact, hexagon, none = table
    speed, gain = exact["time_ms"] / hexagon["time_ms"], hexagon["psnr_db"] - none["psnr_db"]
    return [
        Claim("fence: hexagon against exact", "our aim: faster", f"{speed:.2f}×", speed > 1),
        Claim("fence: hexagon against none", "our aim: +4 dB", f"{gain:+.1f} dB", gain >= 4),
    ]

"""The nodes that sumTri takes in two triangles, and how their number grows with depth."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.patches import Polygon, Rectangle

from experiments.harness.figures import figure, series
from experiments.harness.tables import Claim, Row, column, select, write_csv
from raytrace.arrays import Floats

TRIANGLES = {
    "fat": np.array([(0.09, 0.13), (0.94, 0.27), (0.38, 0.92)]),
    "thin": np.array([(0.05, 0.07), (0.95, 0.79), (0.84, 0.94)]),
}
DRAWN_DEPTH = 6
_CORNERS = np.array([(0, 0), (1, 0), (0, 1), (1, 1)])


class Walk(NamedTuple):
    taken: Floats  # (n, 3): u, v and side of each node that is added
    visited: int  # nodes tested, whatever became of them


def sum_tri(triangle: Floats, depth: int) -> Walk:
    """Walk the tree as published, from the root to single texels. Corners run anticlockwise."""
    sides = np.roll(triangle, -1, axis=0) - triangle
    normals = sides[:, ::-1] * (-1, 1)
    offsets = (triangle * normals).sum(axis=1)
    nodes, taken, visited = np.zeros((1, 2)), [], 0
    for size in 0.5 ** np.arange(depth + 1):
        distances = (nodes[:, None] + size * _CORNERS) @ normals.T - offsets  # node, corner, side
        inside = (distances >= 0).all(axis=(1, 2))
        outside = (distances <= 0).all(axis=1).any(axis=1)
        taken.append(np.c_[nodes[inside], np.full(inside.sum(), size)])
        visited += len(nodes)
        nodes = (nodes[~inside & ~outside, None] + size / 2 * _CORNERS).reshape(-1, 2)
    return Walk(np.concatenate(taken), visited)


def run(out: Path) -> list[Claim]:
    nodes = [
        {"triangle": name, "u": u, "v": v, "side": side}
        for name, triangle in TRIANGLES.items()
        for u, v, side in sum_tri(triangle, DRAWN_DEPTH).taken
    ]
    _draw_nodes(out / "triangles", write_csv(out / "triangles.csv", nodes))
    counts = [_count(name, depth) for name in TRIANGLES for depth in range(1, 14)]
    counts = write_csv(out / "cells.csv", counts)
    _draw_counts(out / "cells", counts)
    return [_growth(name, select(counts, triangle=name)) for name in TRIANGLES]


def _count(name: str, depth: int) -> Row:
    triangle, side = TRIANGLES[name], 2**depth
    walk = sum_tri(triangle, depth)
    box = np.ceil(triangle.max(axis=0) * side) - np.floor(triangle.min(axis=0) * side)
    return {
        "triangle": name,
        "depth": depth,
        "raster_visited": int(box.prod()),
        "raster_added": round(np.sum((walk.taken[:, 2] * side) ** 2)),
        "tree_visited": walk.visited,
        "tree_added": len(walk.taken),
    }


def _growth(name: str, rows: list[Row]) -> Claim:
    raster, tree = (rows[-1][key] / rows[-2][key] for key in ("raster_visited", "tree_visited"))
    return Claim(
        f"Cells visited per level of depth, {name} triangle",
        "raster ×4, tree ×2",
        f"raster ×{raster:.2f}, tree ×{tree:.2f}",
        abs(raster - 4) < 0.1 and abs(tree - 2) < 0.1,
    )


def _draw_nodes(path: Path, nodes: list[Row]) -> None:
    with figure(path, 1, 2, (3.7, 3.9)) as panels:
        for axes, (name, triangle) in zip(panels, TRIANGLES.items(), strict=True):
            taken = select(nodes, triangle=name)
            for node in taken:
                shade = str(0.3 - 0.1 * np.log2(node["side"]))
                place = (node["u"], node["v"]), node["side"], node["side"]
                axes.add_patch(Rectangle(*place, facecolor=shade, edgecolor="k", linewidth=0.4))
            axes.add_patch(Polygon(triangle, fill=False, linewidth=1.2))
            axes.set(xlabel="u (texture widths)", ylabel="v (texture heights)", aspect=1)
            axes.set_title(f"{name}: {len(taken)} nodes taken at depth {DRAWN_DEPTH}")
            axes.grid(False)


def _draw_counts(path: Path, counts: list[Row]) -> None:
    with figure(path, 1, 2, sharey=True) as panels:
        for axes, name in zip(panels, TRIANGLES, strict=True):
            rows = select(counts, triangle=name)
            for index, way in enumerate(("raster", "tree")):
                visited = column(rows, f"{way}_visited")
                axes.semilogy(column(rows, "depth"), visited, label=way, **series(index))
            axes.set(xlabel="tree depth (levels)", ylabel="visited (cells)")
            axes.set_title(f"{name} triangle")
            axes.legend()

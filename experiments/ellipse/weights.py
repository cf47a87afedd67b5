"""The polynomial beside the Gaussian, P(d) beside quadrature, and the weights of one ellipse."""

from pathlib import Path

import numpy as np
from matplotlib.patches import Ellipse
from scipy.integrate import dblquad

from experiments.harness.figures import figure
from experiments.harness.tables import Claim, Row, column, write_csv
from experiments.planes import fragments_of, mappings_of, turned
from raytrace.arrays import Floats
from raytrace.texture.lookups.paper import RIM_DEPTH
from raytrace.texture.methods import prepare_method
from raytrace.texture.pyramid import Pyramid

CLOSE = 0.05  # no bound is published; an approximation "holds" here if it is within this
LONG, SHORT, DEGREES = 6, 3, 30
REACH, SIDE = 4, 16  # the weights drawn each way from the centre, and the texture that finds them


def run(out: Path) -> list[Claim]:
    x, d = np.linspace(0, np.sqrt(2), 284), np.linspace(0, RIM_DEPTH, 39)
    curves = _table("x", x, np.exp(-4 * x**2), (1 - x**2 / 2) ** 8)
    volumes = _table("d", d, _beyond(d), 0.5 - d * (2.151 - 2.358 * d))
    curves, volumes = write_csv(out / "polynomial.csv", curves), write_csv(out / "rim.csv", volumes)
    _draw_curves(out / "approximations", curves, volumes)
    weights = write_csv(out / "weights.csv", _weights())
    _draw_weights(out / "weights", weights)
    apart = max(abs(row["paper"] - row["gaussian"]) for row in weights)
    return [
        _closeness("(1 − x²/2)⁸", "follows exp(−4x²)", curves, "x"),
        _closeness("P(d)", "is the volume beyond d", volumes, "d"),
        Claim(
            f"Weights of the {SHORT} × {LONG} ellipse at {DEGREES}°",
            "Gaussian",
            f"within {apart:.3f} of the total",
            apart <= CLOSE,
        ),
    ]


def _table(name: str, places: Floats, true: Floats, published: Floats) -> list[Row]:
    return [
        {name: place, "true": a, "published": b, "error": b - a}
        for place, a, b in zip(places, true, published, strict=True)
    ]


def _beyond(distances: Floats) -> Floats:
    """The share of a bell with σ = 1/6, on a base of diameter 1, that lies past each distance."""

    def bell(y: float, x: float) -> float:
        return np.exp(-18 * (x * x + y * y))

    def volume(start: float) -> float:
        return float(dblquad(bell, start, 0.5, 0, lambda x: np.sqrt(0.25 - x * x))[0])

    return np.array([volume(distance) for distance in distances]) / volume(-0.5)


def _closeness(name: str, published: str, rows: list[Row], variable: str) -> Claim:
    worst = max(rows, key=lambda row: abs(row["error"]))
    measured = f"largest error {abs(worst['error']):.4f}, at {variable} = {worst[variable]:.2f}"
    return Claim(name, published, measured, abs(worst["error"]) <= CLOSE)


def _weights() -> list[Row]:
    """The weights that each method really uses, read off its response to one lit texel."""
    texels = np.zeros((SIDE, SIDE, 4), np.float32)
    texels[0, 0] = 1
    pyramid = Pyramid(texels, ("repeat", "repeat"))
    matrix = turned(LONG / SIDE, SHORT / SIDE, DEGREES, (0.5 / SIDE, 0.5 / SIDE))
    offsets = np.mgrid[-REACH : REACH + 1, -REACH : REACH + 1].reshape(2, -1)
    centres = np.linalg.solve(matrix[:2, :2], -offsets / SIDE).T
    fragments = fragments_of(centres[:, None] + np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) / 2)
    bell = np.exp(-18 * np.sum(centres**2, axis=1))
    bell /= bell.sum()
    rows = [{"u": u, "v": v, "gaussian": w} for u, v, w in zip(*offsets, bell, strict=True)]
    for method in "paper", "ellipse":
        means = np.empty((len(rows), 3, 4), np.float32)
        prepared = prepare_method(method, "gaussian", 1 / 6, 0, [pyramid])
        prepared.integrate(mappings_of(matrix), fragments, means)
        rows = [row | {method: float(mean[0, 0])} for row, mean in zip(rows, means, strict=True)]
    return rows


def _draw_curves(path: Path, curves: list[Row], volumes: list[Row]) -> None:
    with figure(path, 1, 2) as (left, right):
        for axes, rows, variable, names in (
            (left, curves, "x", ("exp(−4x²)", "(1 − x²/2)⁸")),
            (right, volumes, "d", ("by quadrature", "P(d)")),
        ):
            for key, name in zip(("true", "published", "error"), (*names, "error"), strict=True):
                axes.plot(column(rows, variable), column(rows, key), label=name, marker="")
            axes.set_title(f"largest error {np.abs(column(rows, 'error')).max():.4f}")
            axes.legend()
        left.set(xlabel="x (units of √8·σ)", ylabel="weight (share of the peak)")
        right.set(xlabel="d (texels)", ylabel="volume beyond d (share of the whole)")


def _draw_weights(path: Path, rows: list[Row]) -> None:
    titles = {"paper": "as published", "gaussian": "exp(−q/2) at centres", "ellipse": "corrected"}
    side, edge = 2 * REACH + 1, REACH + 0.5
    with figure(path, 1, 3, (3.5, 3.9)) as panels:
        for axes, (method, title) in zip(panels, titles.items(), strict=True):
            grid = np.reshape(column(rows, method), (side, side)).T
            axes.imshow(grid, cmap="gray_r", vmax=0.5, origin="lower", extent=(-edge, edge) * 2)
            for row in rows:
                if row[method] >= 0.0005:
                    ink = "white" if row[method] > 0.25 else "black"
                    text = f"{100 * row[method]:.1f}"
                    axes.text(row["u"], row["v"], text, color=ink, ha="center", va="center", size=7)
            axes.add_patch(Ellipse((0, 0), LONG, SHORT, angle=DEGREES, fill=False, linewidth=0.7))
            axes.set(title=f"{title} (% of the total)", xlabel="U (texels)", ylabel="V (texels)")
            axes.grid(False)

"""One style for every figure. Series differ in dash and marker, so that grey print keeps them."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from numpy.typing import ArrayLike

from raytrace.files.atomic import atomic_write
from raytrace.texture.colour import linear_to_srgb

COLOURS = ("#000000", "#0072b2", "#d55e00", "#009e73", "#7f7f7f", "#cc79a7", "#b8860b", "#56b4e9")
DASHES = (
    "-",
    "--",
    "-.",
    ":",
    (0, (6, 1.5, 1, 1.5, 1, 1.5)),
    (0, (8, 2)),
    (0, (2, 2)),
    (0, (1, 3)),
)
MARKERS = ("o", "s", "^", "D", "v", "x", "P", "*")

STYLE = {
    "axes.prop_cycle": cycler(color=COLOURS, linestyle=DASHES, marker=MARKERS),
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "font.size": 9,
    "grid.color": "0.9",
    "image.cmap": "gray",
    "legend.fontsize": 8,
    "legend.frameon": False,
    "legend.handlelength": 3.5,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "pdf.fonttype": 42,
    "savefig.dpi": 130,
}


@contextmanager
def figure(
    path: Path,
    rows: int = 1,
    columns: int = 1,
    panel: tuple[float, float] = (4.4, 3.2),
    **grid: Any,
) -> Iterator[Any]:
    """Yield axes as `subplots` does, then write them to `path` plus .png and .pdf.

    `panel` is the size of each in inches. Label every axis, with its unit.
    """
    with matplotlib.style.context(["default", STYLE]):
        sheet = Figure((panel[0] * columns, panel[1] * rows), layout="constrained")
        yield sheet.subplots(rows, columns, **grid)
        for kind in "png", "pdf":
            with atomic_write(path.with_name(f"{path.name}.{kind}")) as file:
                sheet.savefig(file, format=kind)


def series(index: int) -> dict[str, Any]:
    """The style of the nth series, to keep one look for one thing across panels."""
    index %= len(COLOURS)
    return {"color": COLOURS[index], "linestyle": DASHES[index], "marker": MARKERS[index]}


def show_image(axes: Axes, linear: ArrayLike, title: str = "") -> None:
    """Draw linear grey or RGB values as sRGB, with square pixels and no axes."""
    encoded = linear_to_srgb(np.clip(linear, 0, 1)).clip(0, 1)
    axes.imshow(encoded, vmin=0, vmax=1, interpolation="nearest")
    axes.set(title=title, xticks=[], yticks=[], frame_on=False)

"""Measure every point, then plot them and judge the claims."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from experiments.harness.children import in_child
from experiments.harness.figures import figure
from experiments.harness.measure import progress
from experiments.harness.tables import (
    Claim,
    Row,
    column,
    print_table,
    report_claims,
    select,
    write_csv,
)
from experiments.scaling import cases
from raytrace.workers import thread_count

USUAL = 640 * 360
MILLION = 1_000_000


class Axis(NamedTuple):
    case: Callable[[int, bool], cases.Draw]
    label: str
    scene: str
    values: list[int]
    quick_values: list[int]
    rounds: int = 1  # through the values; several, so that a busy spell does not pass for a trend


AXES = {
    "pixels": Axis(
        cases.pixels, "pixels", "the fence", [USUAL * k for k in (1, 2, 4, 10)], [3600, 36_000]
    ),
    "texture": Axis(
        cases.texture, "texture's side (texels)", "a horizon", [1024, 2048, 4096, 8192], [256]
    ),
    "triangles": Axis(
        cases.triangles, "triangles", "a lit torus", [1000, 10_000, 100_000, MILLION], [200, 2000]
    ),
    "lights": Axis(cases.lights, "point lights", "a lit torus", [1, 2, 4, 10], [2]),
    "threads": Axis(
        cases.threads,
        "threads",
        "the fence",
        [count for count in (1, 2, 4, 8, 16) if count <= thread_count(None)],
        [1, 2][: thread_count(None)],
        rounds=5,
    ),
}


def run(out: Path, quick: bool) -> None:
    if not quick:  # compiling must not count in a point's memory
        for axis in progress(AXES.values(), "kernels"):
            _measure(axis, axis.quick_values[0], quick=True)
    rows = [row for name in AXES for row in _sweep(name, quick)]
    rows = write_csv(out / "scaling.csv", rows)
    print_table(rows)
    _plot(out / "scaling", rows)
    report_claims(out, claims(rows))


def _sweep(name: str, quick: bool) -> Iterator[Row]:
    """Each value's quickest round."""
    axis = AXES[name]
    values = axis.quick_values if quick else axis.values
    rows = [
        {"axis": name, "value": value} | _measure(axis, value, quick)
        for value in progress(values * (1 if quick else axis.rounds), name)
    ]
    for value in values:
        yield min(select(rows, value=value), key=lambda row: row["time_ms"])


def claims(rows: list[Row]) -> Iterator[Claim]:
    def growths(axis: str, factor: int, start: int | None = None) -> list[float]:
        """How time grows from each value, or from `start` alone, to `factor` times that value."""
        times = {row["value"]: row["time_ms"] for row in select(rows, axis=axis)}
        starts = [value for value in times if start in (None, value) and factor * value in times]
        return [times[factor * value] / times[value] for value in starts]

    def gigabytes(axis: str, value: int) -> list[float]:
        return [row["peak_mb"] / 1000 for row in select(rows, axis=axis, value=value)]

    gains = [1 / growth for growth in growths("threads", 2, 1)]
    measured, holds = (f"{gains[0]:.2f}× as fast", gains[0] >= 1.8) if gains else ("", None)
    yield Claim("two threads against one", "our aim: at least 1.8× as fast", measured, holds)
    yield _at_most("ten times the pixels", growths("pixels", 10), 11, "× the time")
    yield _at_most("ten times the triangles, at worst", growths("triangles", 10), 10, "× the time")
    yield _at_most("an 8192² texture against 1024²", growths("texture", 8, 1024), 3, "× the time")
    yield _at_most("an 8192² texture", gigabytes("texture", 8192), 0.9, " GB")
    yield _at_most("a million triangles", gigabytes("triangles", MILLION), 2, " GB")


def _at_most(claim: str, values: list[float], limit: float, unit: str) -> Claim:
    measured, holds = (f"{max(values):.2f}{unit}", max(values) <= limit) if values else ("", None)
    return Claim(claim, f"our aim: at most {limit}{unit}", measured, holds)


def _measure(axis: Axis, value: int, quick: bool) -> Row:
    return in_child(partial(cases.measure, partial(axis.case, value, quick), quick))[1]


def _plot(path: Path, rows: list[Row]) -> None:
    with figure(path, 2, len(AXES), (2.6, 2.5), sharex="col", sharey="row") as panels:
        for (time, memory), (name, axis) in zip(panels.T, AXES.items(), strict=True):
            own = select(rows, axis=name)
            values, times = column(own, "value"), column(own, "time_ms")
            time.loglog(values, times, label="measured")
            power = -1 if name == "threads" else 1
            linear = [times[0] * (value / values[0]) ** power for value in values]
            time.loglog(values, linear, ":", color="0.5", marker="", label="in proportion")
            memory.semilogx(values, column(own, "peak_mb"))
            time.set(title=axis.scene)
            memory.set(xlabel=axis.label)
            memory.set_xticks(values, map(_short, values))
            memory.minorticks_off()
        panels[0, 0].set(ylabel="warm time (ms)")
        panels[0, 0].legend()
        panels[1, 0].set(ylabel="peak memory (MB)", ylim=(0, None))


def _short(value: int) -> str:
    return f"{value / MILLION:.2g} M" if value >= 100_000 else f"{value:,}"

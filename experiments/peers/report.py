"""The race's tables, plots and claims, all from its CSV."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from experiments.harness.figures import figure, series
from experiments.harness.tables import (
    Claim,
    Row,
    column,
    distinct,
    print_table,
    report_claims,
    select,
    write_csv,
)
from experiments.peers import SCENES
from experiments.peers.llvmpipe import FLOAT_MSAA, MSAA
from experiments.peers.ours import DEFAULT
from experiments.peers.race import OURS

EQUAL = "at our PSNR"
METHODS = ("auto", "Mitsuba", "llvmpipe", "OpenCV", "supersample", "hexagon", "rasterizer")
AIMS = {"horizon": (60, 4), "poster": (60, 4), "fence": (58, 1)}  # dB, and times Mitsuba's speed
OVERVIEW = {  # a label for each method and setting
    ("auto", DEFAULT): "raytrace, defaults",
    ("auto", "tolerance 0.003"): "raytrace, `tolerance = 0.003`",
    ("auto", "tolerance 0.015"): "raytrace, `tolerance = 0.015`",
    **{("Mitsuba", f"{n} spp"): f"Mitsuba 3, {n} samples a pixel" for n in (16, 64, 256)},
    ("Mitsuba", EQUAL): "Mitsuba 3 at our PSNR",
    ("OpenCV", "64 spp"): "OpenCV, 64 samples",
    ("llvmpipe", MSAA): "llvmpipe, 4× MSAA, 8-bit",
    ("llvmpipe", FLOAT_MSAA): "llvmpipe, 4× MSAA, float",
}
LOOSE_DB = 45


def report(out: Path, measured: list[Row], starts: list[Row]) -> None:
    rows = [row | {"point": "measured"} for row in measured]
    for scene in distinct(measured, "scene"):
        if curve := select(rows, scene=scene, method="Mitsuba"):
            rows.append(at_psnr(curve, _default(select(rows, scene=scene))["psnr_db"]))
    rows = write_csv(out / "peers.csv", rows)
    scenes = {scene: select(rows, scene=scene) for scene in distinct(rows, "scene")}
    for scene, own in scenes.items():
        shown = ("method", "setting", "time_ms", "psnr_db", "point")
        title = f"{scene}: the truth's noise floor is {own[0]['floor_db']:.1f} dB"
        print_table([{key: row[key] for key in shown} for row in own], title)
        _plot(out / scene, own)

    if starts:
        starts = write_csv(out / "cold-start.csv", starts)
        print_table(starts, "From a new process to the first image of the horizon")
    wins = [win for own in scenes.values() for win in warm_wins(own)] + list(cold_wins(starts))
    wins = wins or [{"peer": "none"}]
    print_table(write_csv(out / "peer-wins.csv", wins), "Where a peer wins")
    report_claims(out, [claim for own in scenes.values() for claim in _claims(own)])
    print_table(overview(rows), "Every scene")
    print_table([headline(own) for own in scenes.values()], "In short")


def headline(rows: list[Row]) -> Row:
    """One scene's row of the README's table."""
    own = _default(rows)
    cells = {"Scene": SCENES[own["scene"]], "raytrace": _cell(own)}
    for row in select(rows, method="Mitsuba", setting="64 spp"):
        cells["Mitsuba 3, 64 samples a pixel"] = _cell(row)
    for row in select(rows, method="Mitsuba", setting=EQUAL):
        cells["Mitsuba 3 at our PSNR"] = _cell(row)
    return cells


def overview(rows: list[Row]) -> list[Row]:
    """The table of docs/results.md, with a column for each scene."""
    table = [
        {"": label} | {f"`{row['scene']}`": _cell(row) for row in found}
        for (method, setting), label in OVERVIEW.items()
        if (found := select(rows, method=method, setting=setting))
    ]
    floors = {f"`{row['scene']}`": f"{row['floor_db']:.1f} dB" for row in rows}
    return [*table, {"": "The truth's noise"} | floors]


def _cell(row: Row) -> str:
    seconds = row["time_ms"] / 1000
    time = f"{seconds:.{int(seconds < 10)}f} s" if seconds >= 1 else f"{row['time_ms']:.0f} ms"
    if row["point"] == "measured":
        return f"{row['psnr_db']:.1f} dB in {time}"
    return f"{time}, {row['point']}"


def at_psnr(curve: list[Row], decibels: float) -> Row:
    """When a sampler reaches a PSNR: between its points, or on at the slope of its last three.

    The slope is against samples, which a noisy clock cannot bend. They are then charged at the
    lowest cost for each that was measured.
    """
    samples = np.array([int(setting.split()[0]) for setting in column(curve, "setting")])
    scores, logs = np.array(column(curve, "psnr_db")), np.log(samples)
    beyond = max(decibels - scores[-1], 0)
    slope = np.polyfit(scores[-3:], logs[-3:], 1)[0]
    needed = np.exp(np.interp(decibels, scores, logs) + slope * beyond)
    return curve[-1] | {
        "setting": EQUAL,
        "time_ms": float(needed * min(column(curve, "time_ms") / samples)),
        "psnr_db": decibels,
        "point": "extrapolated" if beyond else "interpolated",
    }


def warm_wins(rows: list[Row]) -> Iterator[Row]:
    """A scene's peer entries that none of ours matches in both time and PSNR."""
    ours = select(rows, renderer=OURS)
    for peer in select(rows, point="measured"):
        rivals = [row for row in ours if row["psnr_db"] >= peer["psnr_db"]]
        rival = min(rivals, key=lambda row: row["time_ms"], default=None)
        if peer["renderer"] != OURS and (rival is None or rival["time_ms"] > peer["time_ms"]):
            yield {
                "case": peer["scene"],
                "peer": _describe(peer),
                "ours": _describe(rival) if rival else "none is as accurate",
            }


def cold_wins(starts: list[Row]) -> Iterator[Row]:
    for own in select(starts, renderer=OURS):
        for peer in starts:
            if peer["renderer"] != OURS and peer["time_s"] < own["time_s"]:
                yield {
                    "case": "cold start",
                    "peer": f"{peer['setting']}: {peer['time_s']:.2f} s",
                    "ours": f"kernels {own['kernels']}: {own['time_s']:.2f} s",
                }


def _default(rows: list[Row]) -> Row:
    return select(rows, method="auto", setting=DEFAULT)[0]


def _describe(row: Row) -> str:
    return f"{row['method']}, {row['setting']}: {row['psnr_db']:.1f} dB in {row['time_ms']:.1f} ms"


def _claims(rows: list[Row]) -> Iterator[Claim]:
    default = _default(rows)
    if default["scene"] not in AIMS:  # it needs rays
        yield _against(rows, default, "Mitsuba", "64 spp", 60, 1)
        return
    decibels, speed = AIMS[default["scene"]]
    yield _against(rows, default, "Mitsuba", "16 spp", decibels, speed)
    yield _against(rows, default, "Mitsuba", EQUAL, decibels, 100)
    if default["scene"] != "fence":
        good = [row for row in select(rows, method="auto") if row["psnr_db"] >= LOOSE_DB]
        loose = min(good, key=lambda row: row["time_ms"], default=default)
        for setting in MSAA, FLOAT_MSAA:
            yield _against(rows, loose, "llvmpipe", setting, LOOSE_DB, 1)


def _against(
    rows: list[Row], own: Row, method: str, setting: str, decibels: float, speed: float
) -> Claim:
    claim = f"{own['scene']}: {own['setting']} against {method}, {setting}"
    aim = f"our aim: {decibels} dB, {speed}× as fast"
    peers = select(rows, method=method, setting=setting)
    if not peers:
        return Claim(claim, aim, "", None)
    (peer,) = peers
    ratio = peer["time_ms"] / own["time_ms"]
    other = f"against {peer['psnr_db']:.1f}" if peer["point"] == "measured" else peer["point"]
    measured = f"{own['psnr_db']:.1f} dB ({other}), {ratio:,.{2 if ratio < 100 else 0}f}×"
    return Claim(claim, aim, measured, own["psnr_db"] >= decibels and ratio >= speed)


def _plot(path: Path, rows: list[Row]) -> None:
    with figure(path, panel=(7.6, 4.4)) as axes:
        for index, method in enumerate(METHODS):
            if points := select(rows, method=method, point="measured"):
                _plot_method(axes, points, series(index))
        for guess in select(rows, point="extrapolated"):
            ends = [select(rows, method=guess["method"], point="measured")[-1], guess]
            style = series(METHODS.index(guess["method"]))
            style |= {"linestyle": ":", "fillstyle": "none", "markersize": 7, "markevery": [1]}
            label = f"{guess['method']}, extrapolated"
            axes.plot(column(ends, "time_ms"), column(ends, "psnr_db"), label=label, **style)
        floor = rows[0]["floor_db"]
        axes.axhline(floor, color="0.75", linewidth=3, label="the truth's noise floor", zorder=1)
        axes.set(title=f"{rows[0]['scene']}.toml", xlabel="warm time (ms)", ylabel="PSNR (dB)")
        axes.set_xscale("log")
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def _plot_method(axes: Any, points: list[Row], style: dict[str, Any]) -> None:
    method = points[0]["method"]
    points = sorted(points, key=lambda row: row["psnr_db"])
    if method == "llvmpipe" or len(points) == 1:  # these are not steps of one setting
        style |= {"linestyle": "", "markersize": 6}
    label = f"ours: {method}" if points[0]["renderer"] == OURS else method
    axes.plot(column(points, "time_ms"), column(points, "psnr_db"), label=label, **style)
    for row in points:
        default = (method, row["setting"]) == ("auto", DEFAULT)
        if default or row["setting"] == MSAA or method == "Mitsuba":
            axes.annotate(
                "default" if default else row["setting"],
                (row["time_ms"], row["psnr_db"]),
                xytext=(0, 6),
                ha="center" if method == "llvmpipe" else "right",
                textcoords="offset points",
                fontsize=7,
                color=style["color"],
            )

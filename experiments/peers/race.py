"""Run every renderer on every scene, and score it against the truth."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from experiments.harness.children import CHECKOUT, ChildError, in_child
from experiments.harness.measure import progress, warm_time
from experiments.harness.tables import Row
from experiments.peers import llvmpipe, mitsuba, opencv, ours
from experiments.peers.plain import Entries, Subject, draw_first
from experiments.peers.subjects import subject_of
from experiments.peers.truth import Truth, kept_truth
from raytrace import Scene

OURS = "raytrace"
PEERS: dict[str, tuple[Entries, str]] = {
    "Mitsuba": (mitsuba.entries, mitsuba.INSTALL),
    "llvmpipe": (llvmpipe.entries, llvmpipe.INSTALL),
    "OpenCV": (opencv.entries, opencv.INSTALL),
}


def race(
    truths: Path, quick: bool, scenes: Sequence[str], peers: Sequence[str], brief: bool
) -> tuple[list[Row], list[Row]]:
    """A row for each scene, renderer and setting, and a row for each cold start."""
    cases = load_cases(truths, quick, scenes)
    own = partial(ours.entries, brief=brief)
    rows = [{"renderer": OURS} | row for row in _score(own, cases, quick)]
    started: dict[str, Entries] = {OURS: ours.entries}
    for name in progress(peers, "peers"):
        entries, install = PEERS[name]
        try:
            _, scores = in_child(partial(_score, entries, cases, quick))
        except ChildError as error:
            print(f"{name} is left out ({error}): {install}")
            continue
        rows += [{"renderer": name} | row for row in scores]
        started[name] = entries
    if brief:
        return rows, []
    horizon, _ = _read("horizon", quick)
    starts = [_cold_start(name, entries, horizon, quick) for name, entries in started.items()]
    if not quick:
        print("compiling from nothing…", flush=True)
        starts.append(_first_ever_start(horizon))
    return rows, starts


def load_cases(truths: Path, quick: bool, scenes: Sequence[str]) -> list[tuple[Subject, Truth]]:
    read = (_read(name, quick) for name in progress(scenes, "truth"))
    return [(subject, kept_truth(scene, subject.file, quick, truths)) for subject, scene in read]


def _read(name: str, quick: bool) -> tuple[Subject, Scene]:
    file = CHECKOUT / "scenes" / f"{name}.toml"
    scene = ours.raced_scene(file, (128, 72) if quick else (640, 360))
    return subject_of(scene, file), scene


def _score(entries: Entries, cases: list[tuple[Subject, Truth]], quick: bool) -> list[Row]:
    rows = []
    for subject, truth in cases:
        for method, setting, draw in entries(subject, quick):
            seconds, image = warm_time(draw, repeats=15, budget=0.02 if quick else 0.7)
            row = {"scene": subject.file.stem, "method": method, "setting": setting}
            scores = {"psnr_db": truth.score(image), "floor_db": truth.floor_db}
            rows.append(row | {"time_ms": 1000 * seconds} | scores)
    return rows


def _cold_start(name: str, entries: Entries, subject: Subject, quick: bool) -> Row:
    """A whole process that draws one image. We read the files; a peer is handed its arrays."""
    work = partial(draw_first, entries, subject)
    seconds, setting = min(in_child(work) for _ in range(1 if quick else 3))
    return {"renderer": name, "setting": setting, "kernels": "cached", "time_s": seconds}


def _first_ever_start(subject: Subject) -> Row:
    with TemporaryDirectory() as empty:
        work = partial(draw_first, ours.entries, subject)
        seconds, setting = in_child(work, {"RAYTRACE_CACHE_DIR": empty})
    return {"renderer": OURS, "setting": setting, "kernels": "not yet compiled", "time_s": seconds}

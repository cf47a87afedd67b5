"""Run every renderer on every scene, and score it against the truth."""

from functools import partial
from tempfile import TemporaryDirectory

from experiments.harness.children import CHECKOUT, ChildError, in_child
from experiments.harness.measure import progress, warm_time
from experiments.harness.tables import Row
from experiments.peers import llvmpipe, mitsuba, opencv, ours
from experiments.peers.plain import Entries, Subject, draw_first
from experiments.peers.subjects import subject_of
from experiments.peers.truth import Truth, sample_truth

OURS = "raytrace"
SCENES = ("horizon", "poster", "fence")
QUICK_SCENES = ("horizon", "fence")
PEERS: dict[str, tuple[Entries, str]] = {
    "Mitsuba": (mitsuba.entries, mitsuba.INSTALL),
    "llvmpipe": (llvmpipe.entries, llvmpipe.INSTALL),
    "OpenCV": (opencv.entries, opencv.INSTALL),
}


def race(quick: bool) -> tuple[list[Row], list[Row]]:
    """A row for each scene, renderer and setting, and a row for each cold start."""
    size, cases = (128, 72) if quick else (640, 360), []
    for name in progress(QUICK_SCENES if quick else SCENES, "truth"):
        file = CHECKOUT / "scenes" / f"{name}.toml"
        scene = ours.raced_scene(file, size)
        cases.append((subject_of(scene, file), sample_truth(scene, quick)))

    first = cases[0][0]
    rows = [{"renderer": OURS} | row for row in _score(ours.entries, cases, quick)]
    starts = [_cold_start(OURS, ours.entries, first, quick)]
    for name, (entries, install) in progress(PEERS.items(), "peers"):
        try:
            starts.append(_cold_start(name, entries, first, quick))
        except ChildError as error:
            print(f"{name} is left out ({error}): {install}")
            continue
        _, scores = in_child(partial(_score, entries, cases, quick))
        rows += [{"renderer": name} | row for row in scores]
    if not quick:
        print("compiling from nothing…", flush=True)
        starts.append(_first_ever_start(first))
    return rows, starts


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

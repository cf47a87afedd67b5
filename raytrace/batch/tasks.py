"""The work of one image: a scene goes in, and the bytes of its files come out.

A task writes nothing to the output folder, so it can run on any thread of any machine.
"""

import math
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from raytrace.batch.previews import SHOWN_BY_BROWSERS, encode_preview, preview_name
from raytrace.files.frames import encode_frame
from raytrace.film.frame import Frame
from raytrace.scene.scene import Scene

LARGE = 2_000_000  # pixels: enough tiles for every core, and too much memory for an image on each

_one_at_a_time = threading.Lock()
_warm: deque[object] = deque(maxlen=64)  # the kinds of task that this process ran last


@dataclass(frozen=True)
class Task:
    files: list[str]  # the image's name, then its passes'
    scene: Scene
    inputs: dict[Path, str]  # each file that the scene reads, with its hash
    renderer: str
    options: dict[str, Any]  # the renderer's keyword arguments
    bits: int


class Result(NamedTuple):
    files: dict[str, bytes]  # by name within the output folder; the image is first
    preview: str | None  # the one that stands in for the image on the contact sheet, if need be
    seconds: float
    approximate_share: float
    error: float | None  # the RMS of the tracer's estimate


def perform(task: Task, cores: int = 1, threads: int = 1) -> Result:
    """Render and encode an image on `threads` of the `cores` that tasks share in this process."""
    frame, seconds = _render_alone(task, cores) or _render(task, threads)
    return _encode(task, frame, seconds)


def _render_alone(task: Task, cores: int) -> tuple[Frame, float] | None:
    """Render a large image, or the first of its kind, on every core. For the rest, return None.

    The first builds the pyramids and trees, which the others wait for and then share.
    """
    kind = (task.renderer, task.scene.render.method, task.inputs)
    large = math.prod(task.scene.render.size) >= LARGE
    if not large and kind in tuple(_warm):  # a copy, since another thread may be appending
        return None
    with _one_at_a_time:
        if not large and kind in _warm:  # the first was rendered while this one waited
            return None
        rendered = _render(task, cores)
        _warm.append(kind)
        return rendered


def _render(task: Task, threads: int) -> tuple[Frame, float]:
    start = time.perf_counter()
    frame = _renderer(task.renderer)(task.scene, threads=threads, **task.options)
    return frame, time.perf_counter() - start


def _renderer(name: str) -> Callable[..., Frame]:
    if name == "rasterizer":
        from raytrace.raster.rasterize import rasterize

        return rasterize
    from raytrace.tracer.render import render

    return render


def _encode(task: Task, frame: Frame, seconds: float) -> Result:
    name, preview = task.files[0], None
    suffix = PurePosixPath(name).suffix.lower()
    files = dict(zip(task.files, encode_frame(frame, Path(name), task.bits).values(), strict=True))
    if suffix not in SHOWN_BY_BROWSERS:
        preview = preview_name(name)
        files[preview] = encode_preview(frame)
    share = frame.stats.get("approximate_pixels", 0) / frame.alpha.size
    return Result(files, preview, seconds, share, frame.stats.get("error"))

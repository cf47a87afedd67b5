"""Writing frames as a GIF, a WebP or an MP4, through imageio."""

import tempfile
from collections.abc import Iterable, Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from raytrace.errors import InputError, OutputError
from raytrace.files.atomic import atomic_write
from raytrace.files.images.boxes import find_boxes
from raytrace.files.images.pixels import Pixels, has_alpha, quantise, to_float, to_rgba
from raytrace.files.images.quiet import no_logging
from raytrace.limits import MAX_MOVIE_PIXELS, MAX_SIDE
from raytrace.texture.colour import linear_to_srgb, srgb_to_linear

_MAX_SIDES = {".gif": MAX_SIDE, ".webp": 16_383, ".mp4": 16_384}
_TICKS = {".gif": 10, ".webp": 1}  # milliseconds, in which a frame's duration is stored

# H.264 that any player shows, with sRGB's colours, and with its index first so that it can stream.
_MP4_OPTIONS = (
    "-crf 16 -vf scale=out_color_matrix=bt709:flags=accurate_rnd -colorspace bt709"
    " -color_primaries bt709 -color_trc iec61966-2-1 -movflags +faststart"
)


def check_movie(path: Path, size: tuple[int, int], frames: int, fps: float) -> None:
    """Raise now what writing such a movie would raise after the work of rendering it."""
    suffix = path.suffix.lower()
    if suffix not in _MAX_SIDES:
        cause = f"expected a name that ends in {', '.join(_MAX_SIDES)}"
    elif suffix == ".mp4" and find_spec("imageio_ffmpeg") is None:
        cause = (
            "MP4 needs FFmpeg, which raytrace's `mp4` extra installs: pip install imageio-ffmpeg"
        )
    elif max(size) > _MAX_SIDES[suffix]:
        cause = f"{size[0]}×{size[1]} is past its format's limit of {_MAX_SIDES[suffix]:,} a side"
    elif suffix in _TICKS and fps * _TICKS[suffix] > 1000:
        cause = f"fps: {fps:g} is past its format's limit of {1000 // _TICKS[suffix]}"
    elif suffix in _TICKS and frames * size[0] * size[1] > MAX_MOVIE_PIXELS:
        cause = f"its frames are past the limit of {MAX_MOVIE_PIXELS:,} pixels in all; use .mp4"
    else:
        return
    raise InputError(f"{path}: {cause}")


def write_movie(path: Path, frames: Iterable[Pixels], fps: float) -> None:
    """Write sRGB frames of one size, whole or not at all. Only WebP keeps their alpha."""
    suffix = path.suffix.lower()
    pictures = (_eight_bits(frame, alpha=suffix == ".webp") for frame in frames)
    with atomic_write(path) as file:
        if suffix == ".mp4":
            file.write(_encode_mp4(pictures, fps, path))
        else:
            file.write(_encode_loop(list(pictures), fps, suffix))


def _eight_bits(frame: Pixels, alpha: bool) -> Pixels:
    """RGB or RGBA. Where alpha cannot be kept, the frame is laid over black."""
    if has_alpha(frame) and not alpha:
        values = to_rgba(frame)
        frame = linear_to_srgb(srgb_to_linear(values[..., :3]) * values[..., 3:])
    return frame if frame.dtype == np.uint8 else quantise(to_float(frame), np.uint8)


def _encode_loop(frames: list[Pixels], fps: float, suffix: str) -> bytes:
    import imageio.v3 as imageio

    # Each frame's start is rounded, and not its duration, so that errors do not add up.
    tick = _TICKS[suffix]
    durations = np.diff(tick * np.floor(np.arange(len(frames) + 1) * 1000 / (fps * tick) + 0.5))
    options = {"lossless": True} if suffix == ".webp" else {}
    return imageio.imwrite(  # type: ignore[call-overload]
        "<bytes>",
        frames,
        plugin="pillow",
        extension=suffix,
        duration=durations.astype(int).tolist() if len(frames) > 1 else int(durations[0]),
        loop=0,
        **options,
    )


def _encode_mp4(frames: Iterator[Pixels], fps: float, name: Path) -> bytes:
    import imageio.v2 as imageio

    writer: Any
    with tempfile.TemporaryDirectory() as folder, no_logging("imageio_ffmpeg"):
        path = Path(folder, "movie.mp4")
        with imageio.get_writer(
            path,
            format="FFMPEG",
            fps=fps,
            quality=None,
            macro_block_size=1,
            output_params=_MP4_OPTIONS.split(),
            ffmpeg_log_level="quiet",
        ) as writer:
            for frame in frames:
                height, width, _ = frame.shape  # H.264's colour is at half size, so sides are even
                writer.append_data(np.pad(frame, ((0, height % 2), (0, width % 2), (0, 0)), "edge"))
        data = path.read_bytes()
    if not find_boxes(data, b"moov"):  # the index is written last, and imageio ignores a failure
        raise OutputError(f"{name}: cannot be written: FFmpeg stopped before the end")
    return data

"""Error and time of warps that shrink and of warps that do not, beside OpenCV and scikit-image."""

import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

import raytrace
from experiments.harness.figures import figure
from experiments.harness.measure import progress, psnr, warm_time
from experiments.harness.tables import Row, column, distinct, print_table, select, write_csv
from raytrace.arrays import Floats
from raytrace.files.images import write_pixels
from raytrace.texture.patterns import zoneplate
from raytrace.warp.corners import flattening

Pixels: TypeAlias = NDArray[Any]
Warp: TypeAlias = Callable[[Pixels, Floats, tuple[int, int]], Pixels]  # the matrix goes forwards

# Where the output's corners lie on the image, as shares of its width and height.
VIEWS = {
    "flatten": [(0.125, 0.1), (0.9, 0.07), (0.99, 0.97), (0.025, 0.93)],
    "recede": [(-0.9, -0.3), (1.8, -0.25), (1, 1.02), (0, 1.05)],
}
LATTICE = 10_946  # points in each pixel of the brute force; a Fibonacci number spreads them evenly
LINE = "A pixel is the mean of everything under it, however much that is. "


def run(out: Path, quick: bool) -> None:
    scale = 1 if quick else 4
    image, size = np.tile(_picture(), (scale, scale, 1)), (200 * scale, 150 * scale)
    rows = [row for view in VIEWS for row in _measure(view, image, size, 750 * scale)]
    rows = write_csv(out / "warp.csv", rows)
    print_table(rows, f"{image.shape[1]}×{len(image)} uint8 RGB to {size[0]}×{size[1]}")
    _plot(out / "error-against-time", rows)
    if find_spec("cv2"):
        _illustrate(out)
        for size in [(320, 240)] if quick else [(640, 480), (1920, 1080)]:
            rows = write_csv(out / f"warp-unshrunk-{size[0]}.csv", list(_race(size, quick)))
            print_table(rows, f"{size[0]}×{size[1]}, where nothing shrinks")


def _contenders() -> Iterator[tuple[str, str, Warp]]:
    yield "raytrace", "defaults", raytrace.warp_perspective
    if find_spec("cv2"):
        for factor in 1, 2, 4, 8:
            setting = "INTER_LINEAR" if factor == 1 else f"{factor}×, then INTER_AREA"
            yield "OpenCV", setting, partial(_opencv, factor=factor)
    else:
        print("OpenCV is not installed, so it and the pictures are left out")
    if find_spec("skimage"):
        yield "scikit-image", "bilinear", partial(_skimage, sigma=0)
        yield "scikit-image", "blurred first", partial(_skimage, sigma=1.3)
    else:
        print("scikit-image is not installed, so it is left out")


def _opencv(image: Pixels, matrix: Floats, size: tuple[int, int], factor: int = 1) -> Pixels:
    import cv2

    enlarge = np.array([[factor, 0, (factor - 1) / 2], [0, factor, (factor - 1) / 2], [0, 0, 1]])
    large = cv2.warpPerspective(image, enlarge @ matrix, (factor * size[0], factor * size[1]))
    return cv2.resize(large, size, interpolation=cv2.INTER_AREA) if factor > 1 else large


def _skimage(image: Pixels, matrix: Floats, size: tuple[int, int], sigma: float) -> Pixels:
    """A σ of 1.3 has the variance of a box 4.5 texels wide, which is the usual footprint here."""
    from skimage import filters, transform

    blurred = filters.gaussian(image, sigma, channel_axis=-1) if sigma else image
    warped = transform.warp(blurred, np.linalg.inv(matrix), output_shape=size[::-1], order=1)
    return np.rint(255 * warped).astype(np.uint8)


def _matrix(view: str, image: Pixels, size: tuple[int, int]) -> Floats:
    backward, _ = flattening(np.multiply(VIEWS[view], image.shape[1::-1]), size)
    return np.linalg.inv(backward).astype(np.float64)


def _measure(view: str, image: Pixels, size: tuple[int, int], pixels: int) -> Iterator[Row]:
    matrix = _matrix(view, image, size)
    x, y = np.random.default_rng(0).integers(0, size, (pixels, 2)).T
    truth = _brute_force(image, matrix, x, y)
    for software, setting, warp in progress(_contenders(), view):
        seconds, warped = warm_time(partial(warp, image, matrix, size), repeats=7)
        tracemalloc.start()
        warp(image, matrix, size)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield {
            "view": view,
            "software": software,
            "setting": setting,
            "psnr_db": psnr(warped[y, x] / 255, truth / 255),
            "time_ms": 1000 * seconds,
            "arrays_mb": peak / 1e6,
        }


def _race(size: tuple[int, int], quick: bool) -> Iterator[Row]:
    """Time each warp beside OpenCV's own, with both on every core, and compare their pixels."""
    picture = np.array(Image.fromarray(_picture()).convert("RGBA").resize(size))
    kinds = [("uint8", 3)] if quick else list(product(["uint8", "float32"], [1, 3, 4]))
    for (dtype, channels), (name, ours, theirs, arguments) in product(kinds, _unshrunk(size)):
        image = np.ascontiguousarray(picture[..., :channels], dtype)
        ours_time, warped = warm_time(partial(ours, image, *arguments), repeats=30)
        their_time, expected = warm_time(partial(theirs, image, *arguments), repeats=30)
        yield {
            "warp": name,
            "image": f"{channels} × {dtype}",
            "raytrace_ms": 1000 * ours_time,
            "opencv_ms": 1000 * their_time,
            "ratio": ours_time / their_time,
            "agreement_db": psnr(warped.ravel() / 255, expected.ravel() / 255),
        }


def _unshrunk(size: tuple[int, int]) -> Iterator[tuple[str, Any, Any, tuple[Any, ...]]]:
    """Each warp's name, our function and OpenCV's, and their arguments after the image."""
    import cv2

    middle, remap = np.divide(size, 2), partial(cv2.remap, interpolation=cv2.INTER_LINEAR)
    page, _ = flattening(
        np.multiply([(0.25, 0.2), (0.75, 0.15), (0.8, 0.8), (0.2, 0.75)], size), size
    )
    yield "perspective", raytrace.warp_perspective, cv2.warpPerspective, (np.linalg.inv(page), size)
    for name, matrix in (
        ("enlarge", cv2.getRotationMatrix2D(middle.tolist(), 10, 1.5)),
        ("turn", cv2.getRotationMatrix2D(middle.tolist(), 17, 1)),
        ("shift", np.array([[1, 0, 3.3], [0, 1, -2.6]])),
    ):
        yield name, raytrace.warp_affine, cv2.warpAffine, (matrix, size)
    camera = np.array([[0.7 * size[0], 0, middle[0]], [0, 0.7 * size[0], middle[1]], [0, 0, 1]])
    for name, kind in ("undistort", cv2.CV_32FC1), ("undistort, fixed point", cv2.CV_16SC2):
        lens = np.array([-0.2, 0.03, 0, 0])
        maps = cv2.initUndistortRectifyMap(camera, lens, np.eye(3), camera, size, kind)
        yield name, raytrace.remap, remap, maps


def _brute_force(image: Pixels, matrix: Floats, xs: Pixels, ys: Pixels) -> Floats:
    """Unrounded means of square texels over these pixels, with black outside the image."""
    steps = np.arange(LATTICE) + 0.5
    dx, dy = steps / LATTICE - 0.5, steps * (5**0.5 - 1) / 2 % 1 - 0.5
    backward = np.linalg.inv(matrix)
    framed, means = np.pad(image, ((1, 1), (1, 1), (0, 0))), []
    for x, y in zip(xs, ys, strict=True):
        u, v, w = backward @ [x + dx, y + dy, np.ones(LATTICE)]
        columns = np.clip(u / w + 1.5, 0, framed.shape[1] - 1).astype(int)
        rows = np.clip(v / w + 1.5, 0, len(framed) - 1).astype(int)
        means.append(framed[rows, columns].mean(axis=0))
    return np.array(means)


def _picture() -> Pixels:
    """1000 × 750: colours with the 1/f spectrum of a photograph, under a sheet of small print."""
    frequency = np.hypot(np.fft.fftfreq(750)[:, None], np.fft.rfftfreq(1000))
    spectrum = np.fft.rfft2(np.random.default_rng(0).normal(size=(3, 750, 1000)))
    clouds = np.fft.irfft2(spectrum / np.maximum(frequency, 0.004))
    picture = np.moveaxis(128 + 45 * clouds / clouds.std(), 0, -1).clip(0, 255).astype(np.uint8)
    picture[125:625, 100:500] = _page(400, 500, 14)[..., None]
    return picture


def _page(width: int, height: int, type_size: int) -> Pixels:
    sheet, font = Image.new("L", (width, height), 245), ImageFont.load_default(type_size)
    for line, top in enumerate(range(type_size, height - type_size, type_size * 3 // 2)):
        ImageDraw.Draw(sheet).text((0, top), (LINE * 5)[7 * line % len(LINE) :], 10, font)
    return np.array(sheet)


def _plot(path: Path, rows: list[Row]) -> None:
    with figure(path, columns=len(VIEWS), sharey=True) as panels:
        for axes, view in zip(panels, VIEWS, strict=True):
            for software in distinct(rows, "software"):
                chosen = select(rows, view=view, software=software)
                axes.plot(column(chosen, "time_ms"), column(chosen, "psnr_db"), label=software)
            axes.set(title=view, xscale="log", xlabel="time (ms)", ylabel="PSNR (dB)")
        panels[0].legend()


def _illustrate(out: Path) -> None:
    """The pictures in docs/warps.md: OpenCV's warp, then raytrace's box and Gaussian."""
    size, gap = (280, 170), np.full((170, 10), 255, np.uint8)
    rings = np.rint(255 * np.tile(zoneplate(), (1, 2))).astype(np.uint8)
    for name, view, image in ("page", "flatten", _page(2000, 1300, 60)), ("rings", "recede", rings):
        matrix = _matrix(view, image, size)
        box = raytrace.warp_perspective(image, matrix, size)
        smooth = raytrace.warp_perspective(image, matrix, size, "gaussian")
        strip = np.hstack([_opencv(image, matrix, size), gap, box, gap, smooth])
        write_pixels(out / f"warp-{name}.png", strip)

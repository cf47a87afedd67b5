"""The filters of GPUs and of OpenImageIO, against the integral of the bilinear texture.

The picture is a floor that fills the frame, with its horizon just above the top. Nothing is timed:
the GPU's filter is written here in numpy, and OpenImageIO's Python binding takes a point at a call.
"""

import tempfile
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from experiments.floors import paving_texture, text_texture
from experiments.harness.figures import figure, show_image
from experiments.harness.measure import progress, psnr
from experiments.harness.tables import Row, print_table, write_csv
from experiments.planes import Picture, mappings_of, turned
from raytrace import Texture
from raytrace.arrays import Floats, Singles
from raytrace.texture.methods import prepare_method
from raytrace.texture.texture import pyramid_of

WORST = 0.1  # the error at which the maps' colours end

# From a texture, (…, 2) places in its unit square and their (…, 2, 2) Jacobians, to (…, 3) colours.
LookUp = Callable[[Texture, Floats, Floats], Floats]


def run(out: Path, quick: bool) -> None:
    side, size = (128, (64, 36)) if quick else (1024, (320, 180))
    look_ups: dict[str, LookUp] = {
        "trilinear": partial(probes, most=1),
        "4× anisotropic": partial(probes, most=4),
        "16× anisotropic": partial(probes, most=16),
    }
    if find_spec("OpenImageIO"):
        look_ups["OpenImageIO"] = openimageio
    else:
        print("OpenImageIO is skipped: pip install openimageio")
    matrix, rows, pictures = floor_matrix(size), list[Row](), {}
    subjects = {"paving": paving_texture(side), "print": text_texture(side)}
    for name, given in progress(subjects.items(), "anisotropic filters"):
        texture = Texture(given.array, interpolation="bilinear")
        integral = partial(_integral, texture, matrix, size)
        box, gaussian = integral("box", 0.0), integral("gaussian", 1e-4)
        images = {key: work(texture, *places(matrix, size)) for key, work in look_ups.items()}
        images["auto"] = integral("box", 0.001)
        for method, image in images.items():
            scores = {"box_db": psnr(image, box), "gaussian_db": psnr(image, gaussian)}
            rows.append({"texture": name, "method": method} | scores)
        pictures[name] = box, images
    print_table(write_csv(out / "anisotropic.csv", rows), "Against the bilinear texture's integral")
    _draw_errors(out / "errors", pictures)


def floor_matrix(size: tuple[int, int]) -> Floats:
    """From the screen to a floor that repeats every 2 m, seen from 1 m above it and turned 20°."""
    width, height = size
    ground = [[1, 0, -width / 2], [0, 0, -1.3 * height], [0, 1, height / 40]]
    return turned(0.5, 0.5, 20) @ ground


def places(matrix: Floats, size: tuple[int, int]) -> tuple[Floats, Floats]:
    """Where the pixels' centres land, and the Jacobians there."""
    centres = np.mgrid[: size[0], : size[1]].T + 0.5
    mapped = centres @ matrix[:, :2].T + matrix[:, 2]
    uv = mapped[..., :2] / mapped[..., 2:]
    return uv, (matrix[:2, :2] - uv[..., None] * matrix[2, :2]) / mapped[..., 2:, None]


def probes(texture: Texture, uv: Floats, jacobians: Floats, most: int) -> Floats:
    """The mean of up to `most` trilinear probes, spread along the footprint's longer side.

    This is the scheme that OpenGL's EXT_texture_filter_anisotropic suggests. Real GPUs vary it.
    """
    levels = pyramid_of(texture).unpacked().levels[0, 0]
    lengths = np.linalg.norm(jacobians * np.array(levels[0].shape[1::-1])[:, None], axis=-2)
    longer, shorter = lengths.max(axis=-1), lengths.min(axis=-1)
    axis = np.where(lengths[..., :1] >= lengths[..., 1:], jacobians[..., 0], jacobians[..., 1])
    counts = np.minimum(np.ceil(longer / shorter), most)
    detail = np.clip(np.log2(longer / counts), 0, len(levels) - 1)
    colours = np.zeros((*counts.shape, 3))
    for number, level in enumerate(levels):
        shares = np.maximum(1 - abs(detail - number), 0) / counts
        for probe in range(1, most + 1):
            used = (shares > 0) & (counts >= probe)
            at = uv[used] + axis[used] * (probe / (counts[used, None] + 1) - 0.5)
            colours[used] += shares[used, None] * _bilinear(level, at)
    return colours


def _bilinear(level: Singles, uv: Floats) -> Floats:
    height, width, _ = level.shape
    corners, shares = np.divmod(uv * (width, height) - 0.5, 1)
    colours = np.zeros((len(uv), 3))
    for step in np.ndindex(2, 2):
        columns, rows = (corners.astype(int) + step).T
        weights = np.where(step, shares, 1 - shares).prod(axis=1, keepdims=True)
        colours += weights * level[rows % height, columns % width, :3]
    return colours


def openimageio(texture: Texture, uv: Floats, jacobians: Floats) -> Floats:
    """Its texture system at its defaults, but for bilinear in place of bicubic interpolation."""
    import OpenImageIO as oiio

    system, options = oiio.TextureSystem(False), oiio.TextureOpt()
    options.swrap = options.twrap = oiio.Wrap.Periodic
    options.interpmode = oiio.InterpMode.Bilinear
    image = oiio.ImageBuf(np.ascontiguousarray(pyramid_of(texture).levels[0, 0][0][..., :3]))
    points = np.hstack([uv.reshape(-1, 2), jacobians.swapaxes(-1, -2).reshape(-1, 4)])
    with tempfile.TemporaryDirectory() as folder:
        name = str(Path(folder, "texture.tx"))
        oiio.ImageBufAlgo.make_texture(oiio.MakeTxTexture, image, name)
        look_up = partial(system.texture, name, options, nchannels=3)
        colours = [look_up(*point) for point in points.tolist()]
        system.close_all()
    return np.reshape(colours, (*uv.shape[:-1], 3))


def _integral(
    texture: Texture, matrix: Floats, size: tuple[int, int], filter: str, tolerance: float
) -> Floats:
    name = "auto" if tolerance else "quadtree"
    method = prepare_method(name, filter, 0.5, tolerance, [pyramid_of(texture)])
    picture = Picture(method, size, filter)
    picture.integrate(mappings_of(matrix))
    return picture.develop()


def _draw_errors(path: Path, pictures: dict[str, tuple[Floats, dict[str, Floats]]]) -> None:
    count = 1 + max(len(images) for _, images in pictures.values())
    with figure(path, count, len(pictures), (3.9, 2.1)) as panels:
        for column, (name, (truth, images)) in zip(panels.T, pictures.items(), strict=True):
            show_image(column[0], truth, f"{name}: the integral")
            for axes, (method, image) in zip(column[1:], images.items(), strict=True):
                error = np.sqrt(np.mean((image - truth) ** 2, axis=-1))
                shown = axes.imshow(error, "magma", vmin=0, vmax=WORST, interpolation="nearest")
                axes.set(title=f"{method}: {psnr(image, truth):.1f} dB", xticks=[], yticks=[])
        axes.figure.colorbar(shown, ax=panels, shrink=0.4, label="RMS error of a pixel")

"""Run a `method` on fragments that a test lays out itself."""

import numpy as np
import shapely

from raytrace.texture.fragments import FRAGMENT, MAPPING, UNBOUNDED
from raytrace.texture.methods import prepare_method
from raytrace.texture.pyramid import Pyramid

PIXEL = np.array([[0, 0], [1, 0], [1, 1], [0, 1.0]])
REPEATS = ("repeat", "repeat")


def integrate(method, polygons, matrix, bounds=UNBOUNDED, variances=None):
    """The (n, 3, 4) moments of polygons.

    The matrix takes the screen to the image's unit square. Each polygon may have its own.
    The squared errors that are expected go into `variances`.
    """
    matrices = np.reshape(matrix, (-1, 3, 3))
    mappings, fragments = np.zeros(len(matrices), MAPPING), np.zeros(len(polygons), FRAGMENT)
    mappings["matrix"][..., :3], mappings["bounds"], mappings["brightness"] = matrices, bounds, 1
    fragments["mapping"] = np.arange(len(matrices))
    for fragment, corners in zip(fragments, polygons, strict=True):
        polygon = shapely.Polygon(corners)
        fragment["x"], fragment["y"] = np.vstack([corners, [corners[0]] * 8])[:8].T
        fragment["count"], fragment["area"] = len(corners), polygon.area
        fragment["centre_x"], fragment["centre_y"] = polygon.centroid.coords[0]
    out = np.full((len(polygons), 3, 4), np.nan, np.float32)
    method(mappings, fragments, out)
    if variances is not None:
        variances[:] = fragments["variance"]
    return out


def affine(linear, shift, texels):
    """The matrix for a map from the screen to texels."""
    height, width, _ = texels.shape
    return np.diag([1 / width, 1 / height, 1]) @ np.vstack([np.c_[linear, shift], [0, 0, 1]])


def turned(rng, scales):
    """A linear map that stretches by these scales, between two random turns."""
    first, second = np.linalg.qr(rng.normal(size=(2, 2, 2)))[0]
    return first * scales @ second


def errors(pyramid, matrices, tolerance, filter="box", exact=None):
    """The real and the expected RMS error of `auto`, over one pixel for each matrix."""
    pixels, variances = [PIXEL] * len(matrices), np.empty(len(matrices))
    rough = prepare_method("auto", filter, 0.5, tolerance, [pyramid]).integrate
    fine = prepare_method("auto", filter, 0.5, 0, [exact or pyramid]).integrate
    found = integrate(rough, pixels, matrices, variances=variances)
    error = (found - integrate(fine, pixels, matrices))[:, 0, :3]
    return np.sqrt(np.mean(error**2)), np.sqrt(variances.mean())


def means(method, texels, matrix, centres, wrap=REPEATS, bounds=UNBOUNDED, **settings):
    """What a method gives for the pixels with these centres: (n, 4)."""
    pyramid = Pyramid(np.float32(texels), wrap, settings.pop("interpolates", False))
    settings = {"filter": "box", "sigma": 0.5, "tolerance": 0.001} | settings
    prepared = prepare_method(method, pyramids=[pyramid], **settings)
    polygons = [PIXEL - 0.5 + centre for centre in np.array(centres, float)]
    return integrate(prepared.integrate, polygons, matrix, bounds)[:, 0]


def grey(values):
    """An opaque texture of these (height, width) values."""
    values = np.asarray(values, np.float32)
    return np.stack([values, values, values, np.ones_like(values)], axis=2)

import tracemalloc

import numpy as np

from experiments import warp
from experiments.harness.measure import psnr
from raytrace import warp_perspective


def test_twelve_megapixels_shrink_accurately_in_little_memory():
    image, size = np.tile(warp._picture(), (4, 4, 1)), (800, 600)
    matrix = warp._matrix("flatten", image, size)
    warp_perspective(image, matrix, (2, 2))  # compiling is slow while memory is traced
    tracemalloc.start()
    warped = warp_perspective(image, matrix, size, threads=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    x, y = np.random.default_rng(0).integers(0, size, (500, 2)).T
    assert psnr(warped[y, x] / 255, warp._brute_force(image, matrix, x, y) / 255) > 58
    assert peak < image.nbytes

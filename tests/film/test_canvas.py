import numpy as np
import pytest

from raytrace.film.canvas import Canvas, Finish, new_block


@pytest.mark.parametrize("side", [1, 3, 8, 40])
@pytest.mark.parametrize("taps", [1, 2, 3, 7])
def test_blocks_add_up_and_are_finished_once(taps, side):
    rng, rim = np.random.default_rng(0), taps - 1
    canvas = Canvas((19, 11), taps, Finish(0.2, 0.4, 0.6, darkest=0.3))
    canvas.rgb[:] = canvas.alpha[:] = np.nan
    sums = np.zeros((11 + 2 * rim, 19 + 2 * rim, 4))
    blocks = {
        tile: rng.random(new_block(tile, taps).shape) / taps**2 for tile in canvas.tiles(side)
    }
    for tile, block in reversed(blocks.items()):
        canvas.add_middle(tile, block)
    for tile, block in blocks.items():
        canvas.add_rim(tile, block)
        sums[tile.top :, tile.left :][: len(block), : block.shape[1]] += block

    sums = sums[rim : rim + 11, rim : rim + 19]
    expected = np.maximum(sums[..., :3] + (1 - sums[..., 3:]) * (0.2, 0.4, 0.6), 0.3)
    assert canvas.rgb == pytest.approx(expected, abs=1e-6)
    assert canvas.alpha == pytest.approx(sums[..., 3], abs=1e-6)

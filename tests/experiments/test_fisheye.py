import numpy as np
import pytest

from experiments import fisheye


def test_opencv_recovers_the_lens_from_a_dozen_chessboards():
    photographs = [fisheye.photograph(board) for board in range(12)]
    errors = np.array([shot.found - shot.true for shot in photographs])
    matrix, _ = fisheye.calibrate(photographs)
    assert np.sqrt(np.mean(errors**2)) < 0.03
    assert matrix == pytest.approx(fisheye.MATRIX, rel=0.001)

import numpy as np
import pytest

import raytrace
from experiments import edges
from experiments.gouraud import frames, mesa, multiples
from experiments.harness.measure import psnr
from raytrace.raster.resolve.walk import advance
from raytrace.scene.model import Model


def test_the_multiples_that_sixteen_pixels_lack_are_11_and_13():
    assert set(range(1, 17)) - set(multiples.recipes(16)) == {11, 13}


def test_the_tally_tells_the_two_edge_loops_apart():
    assert edges._count_operations(advance)["multiplies"] == 0
    assert edges._count_operations(edges.advance_by_multiplying)["multiplies"] == 1


@pytest.mark.filterwarnings("ignore:the rasterizer draws no")
@pytest.mark.parametrize("cull", [False, True])
def test_mesa_is_given_the_same_picture_to_draw(cull):
    context = mesa.open_llvmpipe()
    if context is None:
        pytest.skip("moderngl or Mesa's llvmpipe is not installed")
    part, size = frames.torus(2000), (160, 90)
    scene = frames._view(raytrace.Mesh(file=Model((part,))), size, 3)
    ours = raytrace.rasterize(scene, edges="none").rgb
    theirs = mesa.Mesa(context, part, size, 0, "f4", cull).draw(scene)
    assert np.ptp(ours) > 0.5
    assert psnr(theirs, ours) > 50

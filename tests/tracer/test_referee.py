"""Scores by an outside brute-force judge, at fewer pixels and rays than it uses by default."""

import importlib.util

import numpy as np
import pytest

import raytrace as rt
from tests.scenes import psnr


@pytest.fixture(scope="module")
def referee(shared):
    spec = importlib.util.spec_from_file_location("referee", shared / "referee" / "referee.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.mark.parametrize(
    ("name", "filter"),
    [("horizon", "box"), ("poster", "gaussian"), ("yard", "courant"), ("mirror", "box")],
)
def test_the_default_settings_score_well(referee, shared, name, filter):
    path = shared / "referee" / "scenes" / f"{name}.toml"
    pixels, truth, _ = referee.truth(path, filter, count=300, side=150)
    image = rt.render(rt.load_scene(path), filter=filter).rgb
    assert psnr(image[pixels[:, 1], pixels[:, 0]], truth) > (58 if filter == "gaussian" else 60)


@pytest.mark.parametrize("filter", ["box", "courant", "gaussian"])
@pytest.mark.parametrize("name", ["fisheye", "panorama"])
def test_wide_lenses_score_well(referee, shared, name, filter):
    path = shared / "referee" / "scenes" / "lens" / f"{name}.toml"
    pixels, truth, _ = referee.truth(path, filter, count=200, side=128)
    image = rt.render(rt.load_scene(path), filter=filter).rgb
    assert psnr(image[pixels[:, 1], pixels[:, 0]], truth) > 60


@pytest.mark.parametrize("name", ["curved/balls", "light/softbox", "lens/focus"])
def test_scenes_that_need_rays_score_well(referee, shared, name):
    path, size = shared / "referee" / "scenes" / f"{name}.toml", (160, 90)
    pixels, truth, _ = referee.truth(path, "box", size, count=400, side=96)
    image = rt.render(rt.load_scene(path), size=size).rgb
    assert psnr((image[pixels[:, 1], pixels[:, 0]] - truth) / np.maximum(truth, 1), 0) > 58

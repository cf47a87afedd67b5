from pathlib import Path

import numpy as np
import pytest

from raytrace.files.images import write_pixels

SCENE = """\
[camera]
position = [0, 1, 3]
look_at = [0, 0, 0]

[render]
size = [24, 16]
filter = "box"

[textures.floor]
file = "floor.png"

[materials.floor]
texture = "floor"

[[objects]]
type = "quad"
name = "floor"
corner = [-2, 0, 2]
u = [4, 0, 0]
v = [0, 0, -4]
material = "floor"

[[objects]]
type = "mesh"
file = "models/sail.obj"

[[lights]]
type = "ambient"
radiance = [1, 1, 1]
"""


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    """Work in a folder holding `yard.toml`, whose mesh has a material file and a texture."""
    monkeypatch.chdir(tmp_path)
    Path("yard.toml").write_text(SCENE)
    Path("models").mkdir()
    Path("models/sail.obj").write_text(
        "mtllib sail.mtl\nusemtl cloth\nv 0 0 0\nv 1 0 0\nv 0 1 0\n"
        "vt 0 0\nvt 1 0\nvt 0 1\nf 1/1 2/2 3/3\n"
    )
    Path("models/sail.mtl").write_text("newmtl cloth\nKd 1 1 1\nmap_Kd ../cloth.png\n")
    for seed, name in enumerate(["floor.png", "cloth.png"]):
        write_pixels(name, np.random.default_rng(seed).integers(0, 256, (8, 8, 3), np.uint8))

"""Public models, against what their sources say of them."""

import warnings

import numpy as np
import pytest

from raytrace.files.cache import Cache
from raytrace.files.meshes import SUFFIXES, read_model
from raytrace.texture.colour import linear_to_srgb
from tests.mesh_files import area, corners


@pytest.fixture
def sample(shared, monkeypatch):
    """The model in a sample's folder, and all that reading it warns of."""
    monkeypatch.setattr("raytrace.files.meshes.CACHE", Cache(0))

    def read(name):
        folder = shared / "samples" / "meshes" / name
        (path,) = (path for path in folder.iterdir() if path.suffix in SUFFIXES)
        with warnings.catch_warnings(record=True, action="always") as caught:
            return read_model(path), " ".join(str(warning.message) for warning in caught)

    return read


@pytest.mark.parametrize(
    ("name", "triangles", "textured_parts"),
    [
        ("Avocado", 682, 1),
        ("Box With Spaces", 12, 1),
        ("BoxTextured", 12, 1),
        ("Duck", 4212, 1),
        ("DuckDraco", 4212, 1),
        ("SimpleSparseAccessor", 12, 0),
        ("Unicode❤♻Test", 2, 1),
        ("cornell_box", 36, 0),
        ("fuze", 1000, 1),
        ("fuze_ply", 1000, 1),
        ("multibody", 32, 0),
        ("spider", 1368, 4),
        ("spot", 5856, 1),
        ("spot_control_mesh", 372, 0),
        ("test_pos_color", 224, 0),
        ("xyz_cube", 260, 0),
    ],
)
def test_counts(sample, name, triangles, textured_parts):
    model, said = sample(name)
    assert len(corners(model.parts)) == triangles
    assert sum(part.surface.texture is not None for part in model.parts) == textured_parts
    assert all(part.surface.opacity == 1 for part in model.parts)
    assert "missing" not in said


@pytest.mark.parametrize(
    ("name", "extent"),
    [
        ("DuckDraco", (1.655, 1.541, 1.153)),
        ("SimpleSparseAccessor", (6, 4, 0)),
        ("cornell_box", (556, 548.8, 559.2)),
    ],
)
def test_extents(sample, name, extent):
    assert np.ptp(corners(sample(name)[0].parts), axis=(0, 1)) == pytest.approx(extent, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "total"), [("concave_polygon", 0.2455), ("MeshPrimitiveModes", 7.794)]
)
def test_areas(sample, name, total):
    assert area(sample(name)[0].parts) == pytest.approx(total, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "position"),
    [
        ("Duck", (4.001, 4.633, -4.311)),
        ("MultiUVTest", (7.481, 5.344, 6.508)),
        ("Cameras", (0.5, 0.5, 3)),
    ],
)
def test_cameras(sample, name, position):
    assert sample(name)[0].cameras[0].position == pytest.approx(position, abs=1e-3)


def test_lights(sample):
    kinds = sorted(light.type for light in sample("sphere_lights")[0].lights)
    assert kinds == ["directional", "point", "spot", "spot"]


@pytest.mark.parametrize(
    ("name", "colour"),
    [
        ("cube_with_vertexcolors", (124, 110, 120)),
        ("float_color", (0, 0, 255)),
        ("BoxVertexColors", (0, 0, 0)),
    ],
)
def test_the_colour_at_the_origin(sample, name, colour):
    (part,) = sample(name)[0].parts
    linear = part.colors[np.abs(part.positions).sum(axis=1).argmin(), :3]
    assert 255 * linear_to_srgb(linear) == pytest.approx(colour, abs=0.5)


@pytest.mark.parametrize(
    ("name", "file"),
    [("texture_options", "diffuse.jpg"), ("missing_material_file", "no_material.mtl")],
)
def test_missing_files_are_named(sample, name, file):
    assert f" {file} is missing" in sample(name)[1]

import io
import pickle
import warnings

import numpy as np
import pytest
import trimesh
from PIL import Image
from trimesh.visual import TextureVisuals
from trimesh.visual.material import MultiMaterial, PBRMaterial, SimpleMaterial

import raytrace as rt
from raytrace.errors import InputError, RaytraceWarning
from raytrace.files.meshes import read_model
from raytrace.scene.model import MAPS
from tests.mesh_files import area, corners, png, read_back, write

pytestmark = pytest.mark.filterwarnings("error::raytrace.errors.RaytraceWarning")

RNG = np.random.default_rng(0)
IMAGE = Image.fromarray(RNG.integers(0, 256, (4, 4, 3), np.uint8))
UV = RNG.integers(0, 9, (12, 2)) / 8
COLOURS = RNG.integers(0, 256, (20, 3), np.uint8)


def ball(visual=None, **keys):
    shape = trimesh.creation.icosahedron()
    return trimesh.Trimesh(shape.vertices, shape.faces, visual=visual, process=False, **keys)


def assert_alike(model, other):
    assert model.faceted == other.faceted
    for a, b in zip(model.parts, other.parts, strict=True):
        assert a.vertex_arrays().keys() == b.vertex_arrays().keys()
        for name in a.vertex_arrays():
            np.testing.assert_allclose(corners([a], name), corners([b], name), atol=1e-6)
        for name, value in vars(a.surface).items():
            theirs = getattr(b.surface, name)
            if name in MAPS and value:
                np.testing.assert_array_equal(value.array, theirs.array)
                assert (value.colorspace, value.magnify) == (theirs.colorspace, theirs.magnify)
            else:
                assert value == pytest.approx(theirs, abs=1e-6)


@pytest.mark.parametrize(
    ("suffix", "mesh"),
    [
        ("stl", ball()),
        ("glb", ball()),
        ("ply", ball(vertex_colors=COLOURS[:12])),
        ("glb", ball(vertex_colors=COLOURS[:12])),
        ("ply", ball(face_colors=COLOURS)),
        ("obj", ball(vertex_normals=ball().vertices)),
        ("obj", ball(TextureVisuals(UV, SimpleMaterial(IMAGE, (255, 51, 0), glossiness=20)))),
        (
            "glb",
            ball(
                TextureVisuals(
                    UV,
                    PBRMaterial(
                        baseColorFactor=(255, 51, 0, 102),
                        alphaMode="BLEND",
                        roughnessFactor=0.3,
                        emissiveFactor=(1, 0, 0),
                        normalTexture=IMAGE,
                        baseColorTexture=IMAGE,
                    ),
                )
            ),
        ),
    ],
)
def test_a_file_is_the_same_through_trimesh(tmp_path, suffix, mesh):
    mesh.export(path := tmp_path / f"a.{suffix}")
    assert_alike(rt.Mesh.from_trimesh(trimesh.load(path)).file, read_model(path))


def test_a_scene_is_placed_and_numbered_as_trimesh_does():
    scene = trimesh.Scene()
    for index in range(3):
        matrix = trimesh.transformations.compose_matrix((1, 2, 3), None, *RNG.random((2, 3)))
        scene.add_geometry(ball(), str(index), None, str(index - 1) if index else None, matrix)
    expected = scene.to_mesh().triangles
    scene.add_geometry(trimesh.PointCloud(np.eye(3)))
    with pytest.warns(RaytraceWarning, match="not drawn: points and lines"):
        mesh = rt.Mesh.from_trimesh(scene, translate=(1, 2, 3))
    np.testing.assert_allclose(corners(mesh.file.parts), expected)
    assert [part.face_numbers[0] for part in mesh.file.parts] == [0, 20, 40]
    assert repr(mesh) == "Mesh(file=<Model of 60 triangles>, translate=(1.0, 2.0, 3.0))"


def test_the_mesh_is_copied_and_can_be_pickled():
    image = IMAGE.copy()
    given = ball(TextureVisuals(UV.copy(), image=image))
    mesh = rt.Mesh.from_trimesh(given)
    given.vertices *= 2
    given.visual.uv[:] = 0
    image.putpixel((0, 0), (1, 2, 3))
    (part,) = pickle.loads(pickle.dumps(mesh)).file.parts
    np.testing.assert_array_equal(part.positions, ball().vertices)
    np.testing.assert_array_equal(part.uv, UV)
    np.testing.assert_array_equal(part.surface.texture.array, IMAGE)
    assert part.surface.color == (1, 1, 1)


def test_each_face_may_have_its_own_material():
    materials = MultiMaterial([SimpleMaterial(diffuse=c) for c in [(255, 0, 0), (0, 0, 255)]])
    visual = TextureVisuals(material=materials, face_materials=np.arange(20) % 2)
    red, blue = rt.Mesh.from_trimesh(ball(visual)).file.parts
    assert (red.surface.color, blue.surface.color) == ((1, 0, 0), (0, 0, 1))
    assert blue.face_numbers.tolist() == list(range(1, 20, 2))


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("a.obj", "expected a trimesh.Trimesh"),
        (trimesh.Scene(), "the mesh is empty"),
        (trimesh.Trimesh(np.eye(3), [[0, 1, 3]], process=False), "a face uses vertex 3"),
        (trimesh.Trimesh(np.eye(3) * np.nan, [[0, 1, 2]], process=False), "the vertex .* NaN"),
    ],
)
def test_a_fault_names_the_argument(given, cause):
    with pytest.raises(InputError, match=f"mesh_or_scene: {cause}"):
        rt.Mesh.from_trimesh(given)


@pytest.mark.parametrize("suffix", ["off", "3mf", "dae"])
def test_other_formats_are_read_or_called_damaged(tmp_path, suffix):
    data = ball().export(file_type=suffix)
    model = read_back(tmp_path / f"a.{suffix.upper()}", data)
    assert area(model.parts) == pytest.approx(ball().area, rel=1e-5)
    assert (model.z_up, model.parts[0].surface.one_sided) == (suffix == "3mf", False)
    with pytest.raises(InputError, match=rf"b\.{suffix}: is cut short, or is not"):
        read_back(tmp_path / f"b.{suffix}", data[: len(data) // 2])


def test_a_format_names_the_package_that_it_lacks(tmp_path, monkeypatch):
    monkeypatch.setattr("raytrace.files.meshes.others.find_spec", lambda module: None)
    with pytest.raises(InputError, match="pip install pycollada"):
        read_back(tmp_path / "a.dae", "<COLLADA/>")


def test_a_collada_texture_is_found_beside_its_file(tmp_path):
    import collada
    from collada import material

    with warnings.catch_warnings(action="ignore"):
        document = collada.Collada(io.BytesIO(ball(TextureVisuals(UV)).export(file_type="dae")))
    document.images.append(image := material.CImage("image", "file:///C:/art/my%20map.png"))
    sampler = material.Sampler2D("sampler", surface := material.Surface("surface", image))
    document.effects[0].params += [surface, sampler]
    document.effects[0].diffuse = material.Map(sampler, "UV")
    document.write(str(path := tmp_path / "a.dae"))
    with pytest.warns(RaytraceWarning, match="my map.png is missing"):
        read_model(path)
    write(tmp_path / "my map.png", png(IMAGE))
    np.testing.assert_array_equal(read_model(path).parts[0].surface.texture.array, IMAGE)

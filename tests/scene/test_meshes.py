"""Meshes from arrays, and the ways to say where one stands."""

import copy
import pickle

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import raytrace as rt
from raytrace.errors import InputError
from raytrace.files.stage import load_stage
from raytrace.scene.motion import motion_of
from raytrace.scene.placement import mesh_matrix
from tests.mesh_files import SQUARE, corners, write

CAMERA = rt.Camera(position=(0, 0, 3), look_at=(0, 0, 0))
FACES = np.array([[0, 1, 2], [0, 2, 3]])
MESH = rt.Mesh(vertices=SQUARE, faces=FACES)
TURN = Rotation.from_rotvec([0.3, -1.2, 2.0])


def part_of(mesh):
    (primitive,) = load_stage(rt.Scene(camera=CAMERA, objects=[mesh])).primitives
    return primitive.shape


@pytest.mark.parametrize("dtype", ["f2", ">f8", "u1", "i4", "u8"])
@pytest.mark.parametrize(
    "layout", [np.asfortranarray, np.ndarray.tolist, lambda a: a.repeat(2, 1)[:, ::2]]
)
def test_any_ordinary_array_is_the_same_mesh(dtype, layout):
    mesh = rt.Mesh(vertices=layout(SQUARE.astype(dtype)), faces=layout(FACES.astype(dtype)))
    assert (mesh, hash(mesh)) == (MESH, hash(MESH))
    np.testing.assert_array_equal(corners([part_of(mesh)]), SQUARE[FACES])


def test_arrays_are_copied():
    vertices = SQUARE.astype(float)
    mesh = rt.Mesh(vertices=vertices, faces=FACES)
    vertices[0] = -5
    assert mesh == MESH != rt.Mesh(vertices=vertices, faces=FACES)
    with pytest.raises(ValueError, match="read-only"):
        mesh.vertices[0] = -5


def test_a_mesh_survives_pickle_and_copy():
    mesh = MESH.replace(uv=SQUARE[:, :2], vertex_colors=np.full((4, 3), 9, np.uint8), rotate=TURN)
    assert pickle.loads(pickle.dumps(mesh)) == copy.deepcopy(mesh) == mesh.replace() == mesh


@pytest.mark.parametrize(
    ("colour", "linear"),
    [
        (np.array([255, 188, 0], np.uint8), [1, 0.5029, 0, 1]),
        (np.array([65535, 0, 0, 13107], np.uint16), [1, 0, 0, 0.2]),
        ([255, 188, 0, 51], [1, 0.5029, 0, 0.2]),
        ([1, 0, 0], [1, 0, 0, 1]),
        ([2.0, 0.5, 0.0], [2, 0.5, 0, 1]),
    ],
)
def test_colours_are_read_as_a_textures_are_and_multiply_the_material(colour, linear):
    mesh = MESH.replace(vertex_colors=np.tile(colour, (4, 1)))
    for part in part_of(mesh), part_of(mesh.replace(material=rt.Material())):
        assert part.colors[0] == pytest.approx(linear, abs=1e-4)
        assert part.surface.color == (1, 1, 1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"faces": [[0, 1, 4]]}, "faces: row 0 uses vertex 4, but there are 4"),
        ({"faces": [[0, 1, 2], [0, 1, -1]]}, "faces: row 1 uses vertex -1"),
        ({"faces": [[0, 1, 2.5]]}, "faces: must be whole numbers"),
        ({"faces": [[0, 1, 2, 3]]}, r"faces: expected the shape \(n, 3\)"),
        ({"faces": [[0, 1, 2], [0, 1]]}, "faces: cannot be read as an array"),
        ({"faces": None}, "faces: is required"),
        ({"vertices": SQUARE * [1, np.nan, 1]}, "vertices: row 0 is NaN"),
        ({"vertices": SQUARE * 1e20}, "vertices: row 1 is past the limit"),
        ({"vertices": SQUARE.T}, "vertices: expected the shape"),
        ({"vertices": "cube"}, "vertices: expected an array of real numbers"),
        ({"uv": np.zeros((3, 2))}, "uv: has 3 rows, but there are 4 vertices"),
        ({"vertex_normals": SQUARE + np.inf}, "vertex_normals: row 0 is NaN or infinite"),
        ({"vertex_colors": np.full((4, 3), 300)}, "vertex_colors: whole numbers must be at most"),
        ({"file": "a.obj"}, "vertices: cannot be given beside file"),
        ({"transform": np.eye(3)}, "transform: expected a list of 4 rows"),
        ({"transform": np.eye(4) + np.eye(4, k=-3)}, "transform: its last row .* transposed"),
        ({"transform": np.diag([1, 0, 1, 1])}, "transform: is singular"),
        ({"transform": np.eye(4), "scale": 2}, "transform: cannot be given beside scale"),
        ({"rotate": Rotation.identity(2)}, "rotate: expected one rotation, got 2"),
    ],
)
def test_a_fault_names_its_argument(keys, message):
    with pytest.raises(InputError, match=f"^{message}"):
        MESH.replace(**keys)


def test_a_scene_file_takes_a_transform_but_no_arrays(tmp_path):
    write(tmp_path / "a.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n")
    text = '[camera]\nposition = [0, 0, 3]\nlook_at = [0, 0, 0]\n[[objects]]\ntype = "mesh"\n'
    keys = 'file = "a.obj"\ntransform = [[0, 2, 0, 5], [1, 0, 0, 6], [0, 0, 1, 7], [0, 0, 0, 1]]'
    (mesh,) = rt.load_scene(write(tmp_path / "a.toml", text + keys)).objects
    assert sorted(part_of(mesh).positions.tolist()) == [[5, 6, 7], [5, 7, 7], [7, 6, 7]]
    assert motion_of(mesh.replace(spin=(0, 1, 0))).pivot.tolist() == [5, 6, 7]
    keys = f"vertices = {SQUARE.tolist()}\nfaces = {FACES.tolist()}"
    with pytest.raises(InputError, match=r"objects\[0\]\.vertices: is for Python only"):
        rt.load_scene(write(tmp_path / "b.toml", text + keys))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("turn", [TURN, Rotation.from_euler("xyz", [20, 90, 50], degrees=True)])
def test_a_scipy_rotation_stands_for_any_rotation(turn):
    for key in "rotate", "transform":
        matrix = mesh_matrix(MESH.replace(**{key: turn}))
        np.testing.assert_allclose(matrix[:3, :3], turn.as_matrix(), atol=1e-12)
    camera = rt.OpenCVCamera(matrix=np.eye(3), rvec=turn, spin=turn)
    np.testing.assert_allclose(camera.projection((1, 1)).axes, turn.as_matrix(), atol=1e-12)
    np.testing.assert_allclose(motion_of(camera).spin, turn.as_rotvec())


def test_a_repr_prints_no_arrays_or_long_lists():
    assert repr(MESH) == "Mesh(vertices=<4×3 float64>, faces=<2×3 int64>)"
    assert repr(rt.Scene(camera=CAMERA, objects=[MESH] * 1000)).endswith("objects=<1,000 items>)")

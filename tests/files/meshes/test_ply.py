import numpy as np
import pytest
import trimesh

from raytrace.errors import InputError
from tests.mesh_files import SQUARE, area_vectors, corners, ply, png, read_back, write

pytestmark = pytest.mark.filterwarnings("error")

XYZ = ["float x", "float y", "float z"]
VERTICES = (XYZ, SQUARE.tolist())
INDICES = "list uchar int vertex_indices"
every_layout = pytest.mark.parametrize(
    "layout", ["ascii", "binary_little_endian", "binary_big_endian"]
)


@pytest.mark.parametrize("encoding", ["ascii", "binary"])
def test_what_trimesh_writes_is_read_back(tmp_path, encoding):
    ball = trimesh.creation.icosphere(1)
    data = ball.export(file_type="ply", encoding=encoding, vertex_normal=True)
    parts = read_back(tmp_path / "a.ply", data).parts
    np.testing.assert_allclose(corners(parts), ball.triangles, atol=1e-7)
    np.testing.assert_allclose(parts[0].normals, ball.vertex_normals, atol=1e-7)


@every_layout
@pytest.mark.parametrize(
    "resave",
    [
        lambda data: data + b"\x1a",
        lambda data: data + bytes(5),
        lambda data: data.replace(b"ply\n", b"ply \n"),
        lambda data: data.replace(b"end_header\n", b"end_header\r\n"),
    ],
    ids=["end mark", "padded", "space after ply", "mixed line ends"],
)
def test_stray_bytes_round_the_header_and_at_the_end(tmp_path, layout, resave):
    data = ply(layout, vertex=VERTICES, face=([INDICES], [[[0, 1, 2, 3]]]))
    (part,) = read_back(tmp_path / "a.ply", resave(data)).parts
    np.testing.assert_array_equal(part.positions, SQUARE)


@every_layout
def test_faces_of_mixed_sizes_between_other_properties(tmp_path, layout):
    properties = ["uchar flag", "list ushort ushort vertex_index", "list int double other"]
    rows = [(7, [0, 1, 2], [0.5] * 300), (8, [0, 1, 2, 3], []), (9, [3, 2, 1], [1.5])]
    data = ply(layout, edge=(["int a"], [[1]]), vertex=VERTICES, face=(properties, rows))
    (part,) = read_back(tmp_path / "a.ply", data).parts
    assert part.faces.tolist() == [[0, 1, 2], [0, 1, 2], [0, 2, 3], [3, 2, 1]]
    np.testing.assert_array_equal(part.positions, SQUARE)


@every_layout
@pytest.mark.parametrize(("kind", "full"), [("uchar", 255), ("ushort", 65535), ("float", 1)])
def test_colours_of_each_type(tmp_path, layout, kind, full):
    names = [f"{kind} {name}" for name in ("red", "green", "blue")]
    rows = [[*point, full, 0, full / 5 if full == 1 else full // 5] for point in SQUARE.tolist()]
    data = ply(layout, vertex=(XYZ + names, rows), face=([INDICES], [[[0, 1, 2, 3]]]))
    (part,) = read_back(tmp_path / "a.ply", data).parts
    np.testing.assert_allclose(part.colors, [[1, 0, 0.0331, 1]] * 4, atol=1e-4)


def test_face_colours_split_the_vertices_between_them(tmp_path):
    properties = [INDICES, "uchar red", "uchar green", "uchar blue"]
    rows = [([0, 1, 2], 255, 0, 0), ([0, 2, 3], 0, 255, 0)]
    parts = read_back(
        tmp_path / "a.ply", ply("ascii", vertex=VERTICES, face=(properties, rows))
    ).parts
    assert corners(parts, "colors").tolist() == [[[1, 0, 0, 1]] * 3, [[0, 1, 0, 1]] * 3]


@every_layout
def test_meshlab_textures(tmp_path, layout):
    for grey in (0, 1):
        write(tmp_path / f"map {grey}.png", png([[grey]]))
    properties = [INDICES, "list uchar float texcoord", "int texnumber"]
    rows = [([0, 1, 2], [0, 0, 1, 0, 1, 1], 1), ([0, 2, 3], [0, 0, 1, 1, 0, 1], 0)]
    comments = [f"comment TextureFile map {grey}.png" for grey in (0, 1)]
    data = ply(layout, comments=comments, vertex=VERTICES, face=(properties, rows))
    parts = read_back(tmp_path / "a.ply", data).parts
    assert [part.surface.texture.array[0, 0, 0] for part in parts] == [0, 1]
    np.testing.assert_array_equal(corners(parts), SQUARE[[[0, 2, 3], [0, 1, 2]]])
    np.testing.assert_array_equal(corners(parts, "uv"), corners(parts)[..., :2])


def test_strips(tmp_path):
    strips = (["list int int vertex_indices"], [[[0, 1, 3, 2, -1, 0, 1, 2]]])
    model = read_back(tmp_path / "a.ply", ply("ascii", vertex=VERTICES, tristrips=strips))
    assert area_vectors(model.parts).tolist() == [[0, 0, 0.5]] * 3


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_text_saved_on_windows(tmp_path, encoding):
    text = ply("ascii", vertex=VERTICES, face=([INDICES], [[[0, 1, 2, 3]]])).decode()
    (part,) = read_back(tmp_path / "a.ply", text.replace("\n", "\r\n").encode(encoding)).parts
    np.testing.assert_array_equal(part.positions, SQUARE)


def test_text_with_columns_that_the_header_lacks_is_refused(tmp_path):
    data = ply("ascii", vertex=VERTICES, face=([INDICES], [[[0, 1, 2]]]))
    with pytest.raises(InputError, match="more numbers than its header"):
        read_back(tmp_path / "a.ply", data.replace(b"0.0\n", b"0.0 0\n"))


@every_layout
@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b"vertex 4", b"vertex 99999999999", "cut short or damaged within its 99,999,999,999"),
        (b"float z", b"real z", "line 6: cannot read `property real z`"),
        (b"float z", b"float w", "no vertex element with x, y and z"),
        (b"element face", b"element line", "no faces"),
        (b"", b"", "vertex 4, but there are 4"),
    ],
)
def test_faults_are_named(tmp_path, layout, old, new, cause):
    data = ply(layout, vertex=VERTICES, face=([INDICES], [[[0, 1, 4]]]))
    with pytest.raises(InputError, match=cause):
        read_back(tmp_path / "a.ply", data.replace(old, new))

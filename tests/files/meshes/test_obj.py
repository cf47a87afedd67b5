import numpy as np
import pytest

from raytrace.errors import InputError, RaytraceWarning
from tests.mesh_files import SQUARE, SQUARE_FACE, SQUARE_OBJ, corners, read_back, write

pytestmark = pytest.mark.filterwarnings("error")

PLAIN = SQUARE_OBJ + SQUARE_FACE


def naive_corners(text):
    """The (v, vt, vn) values at each corner of each face, line by line."""
    tables, found = {"v": [], "vt": [], "vn": []}, []
    for keyword, *fields in map(str.split, text.splitlines()):
        if keyword != "f":
            tables[keyword].append([float(field) for field in fields])
            continue
        for field in fields:
            indices = [int(index or 0) for index in (field + "//").split("/")[:3]]
            pairs = zip(tables.values(), indices, strict=True)
            found.append([table[i - (i > 0)] if i else [0, 0, 0] for table, i in pairs])
    return np.array(found)


@pytest.mark.parametrize("block_bytes", [1, 200, 1 << 20])
def test_interleaved_lines_and_every_index_form_match_a_plain_reader(
    tmp_path, monkeypatch, block_bytes
):
    monkeypatch.setattr("raytrace.files.meshes.words.BLOCK_BYTES", block_bytes)
    rng, lines = np.random.default_rng(0), []
    for count in range(1, 40):
        lines += [f"{kind} {' '.join(map(str, rng.normal(size=3)))}" for kind in ("v", "vt", "vn")]
        form = rng.choice(["{0}", "{0}/{1}", "{0}//{2}", "{0}/{1}/{2}", "{0}/{1}/", "{0}//"])
        indices = rng.integers(1, count + 1, (3, 3)) * rng.choice([-1, 1], (3, 3))
        lines.append("f " + " ".join(form.format(*corner) for corner in indices))
    text = "\n".join(lines) + "\n"
    parts, expected = read_back(tmp_path / "a.obj", text).parts, naive_corners(text)
    for column, (name, width) in enumerate([("positions", 3), ("uv", 2), ("normals", 3)]):
        actual = corners(parts, name).reshape(-1, width)
        np.testing.assert_array_equal(actual, expected[:, column, :width])


@pytest.mark.parametrize(
    "data",
    [
        PLAIN.rstrip(),
        PLAIN.upper(),
        PLAIN.replace("\n", "\r\n").encode("utf-16"),
        PLAIN.replace("\n", "\r").encode("utf-8-sig"),
        PLAIN.replace(" ", "\t").replace("\n", " # f 9 9 9\n\n  "),
        PLAIN.replace("3/3 ", "3/3 \\\n  "),
        PLAIN.replace("v 1 1 0", "v +1,0 1.e0 -0 1"),
        ("# für C:\\models\\\no thing\ng a b\ns off\nvp 1\n" + PLAIN).encode("cp1252"),
    ],
)
def test_however_it_was_saved_it_is_the_same_square(tmp_path, data):
    parts = read_back(tmp_path / "A.OBJ", data).parts
    np.testing.assert_array_equal(corners(parts), SQUARE[[[0, 1, 2], [0, 2, 3]]])
    np.testing.assert_array_equal(corners(parts, "uv"), corners(parts)[..., :2])
    assert len(parts[0].positions) == 4


@pytest.mark.parametrize("colour", ["1 0.5 0", "255 127.5 0"])
def test_vertex_colours_are_srgb(tmp_path, colour):
    (part,) = read_back(tmp_path / "a.obj", f"v 0 0 0 {colour}\nv 1 0 0\nv 0 1 0\nf 1 2 3").parts
    np.testing.assert_allclose(part.colors[:2], [[1, 0.214, 0, 1], [1, 1, 1, 1]], atol=1e-4)
    assert part.surface.color == (1, 1, 1)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("v 1 two 3\n", "line 10: expected a number, got 'two'"),
        ("v 1 2\n", "line 10: expected at least 3 numbers"),
        ("f 1 2 3.5\n", "line 10: expected a whole number"),
        ("f 0 1 2\n", "line 10: .*counted from 1"),
        ("f 1 2 -5\n", "line 10: vertex -5 is before the first"),
        ("f 1 2 5\n", "vertex 5, but there are 4"),
        ("f 1/9 2/1 3/1\n", "texture coordinate 9, but there are 4"),
        ("f 1/1/1/1 2 3\n", "line 10: .*v/vt/vn"),
        ("f 1/1 2/2 3", "cut short"),
        ("v -1.#IND00 0 0\nf 1 2 5\n", "NaN"),
    ],
)
def test_faults_are_named(tmp_path, line, cause):
    with pytest.raises(InputError, match=rf"a\.obj: .*{cause}"):
        read_back(tmp_path / "a.obj", PLAIN + line)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN + "l 1 2\np 1\n", "not drawn: lines, points"),
        (PLAIN.replace("vt 1 1", "vt nan 1"), "texture coordinates that are NaN"),
        (PLAIN.replace("3/3", "3/3/1"), "normal 1, but there are 0"),
    ],
)
def test_what_is_left_out_is_said(tmp_path, text, message):
    with pytest.warns(RaytraceWarning, match=message):
        (part,) = read_back(tmp_path / "a.obj", text).parts
    assert np.isfinite(part.uv).all()


@pytest.mark.parametrize("fault", ["v 1 x 0", "f 1 2 -9"])
def test_an_errors_line_counts_the_continued_ones(tmp_path, monkeypatch, fault):
    text = "v 0 \\\n 0 \\ \n 0\nv 1 0 0\nv 0 1 0\nf 1/ \\\n2 3\n" + fault + "\n"
    for block_bytes in 1, 1000:
        monkeypatch.setattr("raytrace.files.meshes.words.BLOCK_BYTES", block_bytes)
        with pytest.raises(InputError, match="line 8: "):
            read_back(tmp_path / "a.obj", text)


def test_faces_are_numbered_in_the_files_order_whatever_their_materials(tmp_path):
    write(tmp_path / "a.mtl", "newmtl a\nnewmtl b\n")
    text = SQUARE_OBJ + "usemtl a\nf 1 2 3\nusemtl b\nf 1 2 3 4\nusemtl a\nf 1 3 4\n"
    parts = read_back(tmp_path / "a.obj", text).parts
    assert [part.face_numbers.tolist() for part in parts] == [[0, 3], [1, 2]]

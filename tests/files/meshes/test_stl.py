import numpy as np
import pytest
import trimesh

from tests.mesh_files import corners, read_back

BOX = trimesh.creation.box()
BINARY, TEXT = BOX.export(file_type="stl"), BOX.export(file_type="stl_ascii")


@pytest.mark.parametrize(
    ("data", "copies"),
    [
        (BINARY, 1),
        (b"solid box\nfacet".ljust(80) + BINARY[80:], 1),
        (b"solid box".ljust(80) + BINARY[80:] + b"\n", 1),
        (BINARY[:80] + bytes(4) + BINARY[84:], 1),
        (TEXT, 1),
        (TEXT.upper().replace("\n", "\r\n").encode("utf-16"), 1),
        (TEXT.replace("solid", "solid vertex 1 2 3") + "\n" + TEXT, 2),
    ],
    ids=["binary", "binary like text", "padded", "uncounted", "text", "windows", "two solids"],
)
def test_each_form_is_the_same_box(tmp_path, data, copies):
    model = read_back(tmp_path / "a.stl", data)
    np.testing.assert_array_equal(corners(model.parts), np.tile(BOX.triangles, (copies, 1, 1)))
    assert model.faceted
    assert len(model.parts[0].positions) == 8

import math
import sys
from types import SimpleNamespace

import DracoPy
import meshopt
import numpy as np
import pytest
import trimesh

from raytrace.errors import InputError
from tests.mesh_files import SQUARE, Gltf, area, area_vectors, corners, read_back, write

pytestmark = pytest.mark.filterwarnings("error")

QUARTER_ABOUT_Y = [0, math.sqrt(0.5), 0, math.sqrt(0.5)]


def test_a_tree_that_trimesh_wrote_is_read_back(tmp_path):
    rng, scene = np.random.default_rng(0), trimesh.Scene()
    for index in range(3):
        matrix = trimesh.transformations.compose_matrix(
            rng.random(3) + 1, None, *rng.random((2, 3))
        )
        parent = str(index - 1) if index else None
        scene.add_geometry(trimesh.creation.box(), str(index), None, parent, matrix)
    model = read_back(tmp_path / "named wrongly.obj", scene.export(file_type="glb"))
    actual, expected = corners(model.parts), scene.to_mesh().triangles
    np.testing.assert_allclose(np.sort(actual, axis=0), np.sort(expected, axis=0), atol=1e-6)


@pytest.mark.parametrize(
    ("uri", "name"), [(None, "unused"), ("a%20b.bin", "a b.bin"), ("100%25.bin", "100%25.bin")]
)
def test_buffers_are_embedded_or_beside_the_file(tmp_path, uri, name):
    gltf = Gltf()
    write(tmp_path / name, gltf.binary)
    (part,) = read_back(tmp_path / "a.gltf", gltf.text(uri).encode("utf-8-sig")).parts
    np.testing.assert_array_equal(part.positions, SQUARE)
    np.testing.assert_array_equal(part.uv, SQUARE[:, :2])


def test_interleaved_quantized_and_sparse_accessors(tmp_path):
    gltf = Gltf()
    stored = np.c_[SQUARE * 32767, [5] * 4].astype("<i2")
    view = gltf.view(stored.tobytes(), byteStride=8)
    rows = {"bufferView": gltf.view(b"\x02"), "componentType": 5121}
    values = {"bufferView": gltf.view(np.array([-32768, 0, 32767], "<i2").tobytes())}
    sparse = {"count": 1, "indices": rows, "values": values}
    gltf.attributes["POSITION"] = gltf.accessor(
        SQUARE, "int16", bufferView=view, normalized=True, sparse=sparse
    )
    positions = gltf.read(tmp_path).parts[0].positions
    assert positions.tolist() == [[0, 0, 0], [1, 0, 0], [-1, 0, 1], [0, 1, 0]]


@pytest.mark.parametrize(("mode", "indices"), [(5, [0, 1, 3, 2]), (6, [0, 1, 2, 3]), (6, None)])
def test_strips_and_fans_face_forwards(tmp_path, mode, indices):
    gltf = Gltf()
    gltf.primitive |= {"mode": mode, "indices": indices and gltf.accessor(indices, "uint8")}
    assert area_vectors(gltf.read(tmp_path).parts).tolist() == [[0, 0, 0.5]] * 2


def test_draco(tmp_path):
    gltf = Gltf()
    faces, st = np.array([[0, 1, 2], [0, 2, 3]]), SQUARE[:, :2].astype(float)
    stream = DracoPy.encode(SQUARE, faces, tex_coord=st)
    ids = {
        entry["attribute_type"]: entry["unique_id"] for entry in DracoPy.decode(stream).attributes
    }
    draco = {
        "bufferView": gltf.view(stream),
        "attributes": {"POSITION": ids[0], "TEXCOORD_0": ids[3]},
    }
    gltf.primitive["extensions"] = {"KHR_draco_mesh_compression": draco}
    for accessor in gltf.tree["accessors"]:
        del accessor["bufferView"]
    (part,) = gltf.read(tmp_path).parts
    assert area([part]) == pytest.approx(1, abs=1e-3)
    np.testing.assert_allclose(part.uv, part.positions[:, :2] * (1, -1) + (0, 1), atol=1e-2)


def test_a_mirroring_parent_keeps_the_front_in_front(tmp_path):
    mirror = {"scale": [-2, 1, 1], "children": [1]}
    nodes = [mirror, {"mesh": 0, "translation": [1, 0, 0]}, {"mesh": 0}]
    parts = Gltf(nodes=nodes).read(tmp_path).parts
    assert area_vectors(parts).tolist() == [[0, 0, 1]] * 2 + [[0, 0, 0.5]] * 2
    assert set(parts[0].positions[:, 0]) == {-2, -4, 0, 1}


def test_only_the_default_scenes_visible_nodes_are_shown(tmp_path):
    nodes = [{"mesh": 0, "translation": [0, 0, z]} for z in range(3)]
    nodes[2]["extensions"] = {"KHR_node_visibility": {"visible": False}}
    gltf = Gltf(nodes=nodes, scenes=[{"nodes": [0]}, {"nodes": [1, 2]}], scene=1)
    assert set(corners(gltf.read(tmp_path).parts)[..., 2].flat) == {1}


def test_instances(tmp_path):
    gltf = Gltf()
    attributes = {"TRANSLATION": gltf.accessor([[0, 0, 1], [0, 0, 2]])}
    extensions = {"EXT_mesh_gpu_instancing": {"attributes": attributes}}
    gltf.tree["nodes"][0] |= {"scale": [1, 1, 10], "extensions": extensions}
    assert corners(gltf.read(tmp_path).parts)[:, 0, 2].tolist() == [10, 10, 20, 20]


def test_morphs_and_skins_take_the_stored_pose(tmp_path):
    mesh_node = {"mesh": 0, "skin": 0, "weights": [0.5], "translation": [99, 0, 0]}
    gltf = Gltf(nodes=[mesh_node, {"scale": [2, 2, 2]}, {"translation": [0, 0, 8]}])
    bind = np.eye(4)
    bind[3, 0] = -1  # stored by columns
    gltf.tree["skins"] = [{"joints": [1, 2], "inverseBindMatrices": gltf.accessor([bind] * 2)}]
    gltf.attributes["JOINTS_0"] = gltf.accessor([[0, 1, 0, 0]] * 4, "uint8")
    gltf.attributes["WEIGHTS_0"] = gltf.accessor([[0.75, 0.25, 0, 0]] * 4)
    gltf.primitive["targets"] = [{"POSITION": gltf.accessor([[0, 2, 0]] * 4)}]
    expected = np.add(SQUARE, (-1, 1, 0)) * 1.75 + (0, 0, 2)
    np.testing.assert_allclose(gltf.read(tmp_path).parts[0].positions, expected)


def test_cameras_and_lights_follow_their_parents(tmp_path):
    lamp = {"KHR_lights_punctual": {"light": 0}}
    parent = {"children": [2], "rotation": QUARTER_ABOUT_Y, "scale": [0.5] * 3}
    model = Gltf(
        nodes=[{"mesh": 0}, parent, {"camera": 0, "translation": [0, 0, 6], "extensions": lamp}],
        cameras=[{"orthographic": {"ymag": 2}}],
        extensions={"KHR_lights_punctual": {"lights": [{"type": "spot", "intensity": 7}]}},
    ).read(tmp_path)
    (camera,), (light,) = model.cameras, model.lights
    assert camera.height == 4
    for position in (camera.position, light.position):
        assert position == pytest.approx((3, 0, 0))
    for ahead in (camera.projection((1, 1)).axes[2], light.direction):
        assert ahead == pytest.approx((-1, 0, 0))
    assert (light.intensity, light.outer_angle) == ((7, 7, 7), 45)


@pytest.mark.parametrize(
    ("tables", "uri", "cause"),
    [
        ({}, "gone.bin", r"buffers\[0\]: gone\.bin is missing"),
        ({}, "https://example.invalid/a.bin", "is a URL"),
        ({}, "data:;base64,AAAA", r"buffers\[0\] is cut short"),
        ({"asset": {"version": "1.0"}}, None, "version 1.0"),
        ({"extensionsRequired": ["EXT_unheard_of"]}, None, "EXT_unheard_of"),
        ({"nodes": [{"mesh": 3}]}, None, r"meshes\[3\] is used, but the file has 1"),
        ({"nodes": [{"mesh": 0, "scale": [1, "x", 1]}]}, None, r"nodes\[0\]\.scale\[1\]"),
        ({"nodes": [{"children": [0]}], "scenes": [{"nodes": [0]}]}, None, "its own ancestor"),
    ],
)
def test_faults_are_named(tmp_path, tables, uri, cause):
    with pytest.raises(InputError, match=rf"a\.gltf: .*{cause}"):
        read_back(tmp_path / "a.gltf", Gltf(**tables).text(uri))


def test_instances_count_towards_the_triangle_limit(tmp_path, monkeypatch):
    monkeypatch.setattr("raytrace.files.meshes.reading.MAX_TRIANGLES", 5)
    with pytest.raises(InputError, match="6 triangles are past the limit of 5"):
        Gltf(nodes=[{"mesh": 0}] * 3).read(tmp_path)


def test_a_primitive_without_normals_is_flat(tmp_path):
    assert Gltf().read(tmp_path).faceted


def test_a_skin_turns_normals_by_the_inverse_transpose_even_if_its_joint_is_hidden(tmp_path):
    hidden = {"extensions": {"KHR_node_visibility": {"visible": False}}, "children": [2]}
    gltf = Gltf(
        nodes=[{"mesh": 0, "skin": 0}, hidden, {"scale": [2, 1, 1], "camera": 0, "mesh": 0}],
        skins=[{"joints": [2]}],
        cameras=[{"perspective": {"yfov": 1}}],
    )
    gltf.attributes["NORMAL"] = gltf.accessor([[0.8, 0, 0.6]] * 4)
    gltf.attributes["JOINTS_0"] = gltf.accessor([[0, 0, 0, 0]] * 4, "uint8")
    gltf.attributes["WEIGHTS_0"] = gltf.accessor([[1, 0, 0, 0]] * 4)
    model = gltf.read(tmp_path)
    assert (area(model.parts), len(model.cameras)) == (2, 1)
    assert model.parts[0].normals[0] == pytest.approx(np.array([2, 0, 3]) / math.sqrt(13))


def test_faces_are_numbered_by_node_instance_and_primitive(tmp_path):
    gltf = Gltf(materials=[{"doubleSided": True}])
    gltf.tree["meshes"][0]["primitives"].append(gltf.primitive | {"material": None})
    instances = {"attributes": {"SCALE": gltf.accessor([[1, 1, 1], [-1, 1, 1]])}}
    gltf.tree["nodes"].insert(0, {"mesh": 0, "extensions": {"EXT_mesh_gpu_instancing": instances}})
    numbers = [part.face_numbers.tolist() for part in gltf.read(tmp_path).parts]
    assert numbers == [[0, 1, ~4, ~5, 8, 9], [2, 3, ~6, ~7, 10, 11]]


@pytest.mark.parametrize("decoded", ["u2", "u4", "i4"])
def test_draco_colours_span_the_accessors_type(tmp_path, monkeypatch, decoded):
    arrays = [SQUARE, np.tile([65535, 13107, 0], (4, 1)).astype(decoded)]
    mesh = SimpleNamespace(
        faces=[0, 1, 2], get_attribute_by_unique_id=lambda i: {"data": arrays[i]}
    )
    monkeypatch.setattr(DracoPy, "decode", lambda stream: mesh)
    gltf = Gltf()
    gltf.attributes["COLOR_0"] = gltf.accessor(arrays[1], "uint16", normalized=True)
    draco = {"bufferView": 0, "attributes": {"POSITION": 0, "COLOR_0": 1}}
    gltf.primitive["extensions"] = {"KHR_draco_mesh_compression": draco}
    assert gltf.read(tmp_path).parts[0].colors[0] == pytest.approx([1, 0.2, 0, 1])


def meshopt_square(name="EXT_meshopt_compression", **changes):
    gltf = Gltf(extensionsRequired=[name])
    filtered = meshopt.encode_filter_exp(SQUARE, 15)
    indices = np.array([0, 1, 2, 0, 2, 3], np.uint16)
    for view, rows, keys in (
        (0, filtered, {"mode": "ATTRIBUTES", "byteStride": 12, "filter": "EXPONENTIAL"}),
        (2, indices, {"mode": "TRIANGLES", "byteStride": 2}),
    ):
        stream = gltf.view(meshopt.encode_gltf_buffer(rows, keys["mode"]), count=len(rows), **keys)
        packed = gltf.tree["bufferViews"][stream] | changes
        gltf.tree["bufferViews"][view] |= {"buffer": 1, "extensions": {name: packed}}
    return gltf


@pytest.mark.parametrize("name", ["EXT_meshopt_compression", "KHR_meshopt_compression"])
def test_meshopt(tmp_path, name):
    assert area_vectors(meshopt_square(name).read(tmp_path).parts).tolist() == [[0, 0, 0.5]] * 2


@pytest.mark.parametrize("changes", [{"count": 3 << 28}, {"byteLength": 9}, {"byteStride": 3}])
def test_damaged_meshopt_data_is_named(tmp_path, changes):
    with pytest.raises(InputError, match=r"bufferViews\[2\]: its meshopt data cannot"):
        meshopt_square(**changes).read(tmp_path)


@pytest.mark.parametrize(
    ("module", "extra", "gltf"),
    [
        ("meshopt", "meshopt", meshopt_square()),
        ("opengl_basisu", "ktx2", Gltf(extensionsRequired=["KHR_texture_basisu"])),
    ],
)
def test_an_extra_that_is_needed_is_named(tmp_path, monkeypatch, module, extra, gltf):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf"pip install 'raytrace\[{extra}\]'"):
        gltf.read(tmp_path)


def test_outside_its_folder_a_buffer_must_be_a_bin_file(tmp_path):
    gltf, path = Gltf(), tmp_path / "model" / "a.gltf"
    secret, _ = (write(tmp_path / name, gltf.binary) for name in ("notes", "shared.BIN"))
    write(path.parent / "sub" / "data", gltf.binary)
    (path.parent / "link.bin").symlink_to(secret)
    for uri in "../shared.BIN", "sub/data":
        assert area(read_back(path, gltf.text(uri)).parts) == 1
    for uri in "../notes", str(secret), "sub/../../notes", "%2e%2e/notes", "link.bin":
        with pytest.raises(InputError, match=r"buffers\[0\]: .* is outside the model's folder"):
            read_back(path, gltf.text(uri))

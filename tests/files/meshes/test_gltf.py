import math

import DracoPy
import numpy as np
import pytest
import trimesh

from raytrace.errors import InputError, RaytraceWarning
from tests.mesh_files import SQUARE, Gltf, area, area_vectors, corners, read_back, write

pytestmark = pytest.mark.filterwarnings("error")

QUARTER_ABOUT_Y = [0, math.sqrt(0.5), 0, math.sqrt(0.5)]
FADE = [[[9, 9, 9, 0], [9, 9, 9, 100], [9, 9, 9, 200]]]


def material(pbr=(), **keys):
    return [{"pbrMetallicRoughness": {"metallicFactor": 0, **dict(pbr)}, **keys}]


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


def test_a_damaged_embedded_image_does_not_stop_the_mesh(tmp_path):
    gltf = Gltf(materials=material({"baseColorTexture": {"index": 0}})).texture(FADE)
    gltf.tree["images"] = [{"uri": "data:image/png;base64,A"}]
    with pytest.warns(RaytraceWarning, match=r"left out: images\[0\]: .*base64"):
        (part,) = gltf.read(tmp_path).parts
    assert part.surface.texture is None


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
    ("keys", "texels", "opacity", "vertices"),
    [
        ({}, None, 1, 1),
        ({"alphaMode": "BLEND"}, [0, 100, 200], 0.5, 0.25),
        ({"alphaMode": "MASK", "alphaCutoff": 0.1}, [0, 255, 255], 1, 1),
        ({"alphaMode": "MASK", "alphaCutoff": 0.3}, [0, 0, 255], 1, 0),
        ({"alphaMode": "MASK", "alphaCutoff": 0.6}, [0, 0, 0], 0, 0),
    ],
)
def test_alpha_modes(tmp_path, keys, texels, opacity, vertices):
    pbr = {"baseColorTexture": {"index": 0}, "baseColorFactor": [1, 1, 1, 0.5]}
    gltf = Gltf(materials=material(pbr, **keys)).texture(FADE)
    gltf.attributes["COLOR_0"] = gltf.accessor([[0.5, 0, 0, 0.25]] * 4)
    (part,) = gltf.read(tmp_path).parts
    array = part.surface.texture.array
    assert (array[0, :, 3].tolist() if array.shape[2] == 4 else None) == texels
    assert (part.surface.opacity, part.colors[0].tolist()) == (opacity, [0.5, 0, 0, vertices])


def test_samplers_transforms_and_second_uv_sets(tmp_path):
    transform = {"offset": [0.5, 0], "rotation": math.pi / 2, "scale": [2, 3]}
    pbr = {"baseColorTexture": {"index": 0, "extensions": {"KHR_texture_transform": transform}}}
    glow = {"emissiveTexture": {"index": 0, "texCoord": 1}, "emissiveFactor": [1, 0.5, 0]}
    strength = {"KHR_materials_emissive_strength": {"emissiveStrength": 4}}
    gltf = Gltf(materials=material(pbr, **glow, extensions=strength))
    gltf.texture(FADE, wrapS=33071, wrapT=33648, magFilter=9728)
    gltf.attributes["TEXCOORD_1"] = gltf.accessor([[0.25, 0.25]] * 4)
    (part,) = gltf.read(tmp_path).parts
    np.testing.assert_allclose(part.uv, [[3.5, 1], [3.5, 3], [0.5, 3], [0.5, 1]], atol=1e-12)
    assert part.emission_uv.tolist() == [[0.25, 0.75]] * 4
    assert (part.surface.texture.wrap, part.surface.texture.magnify) == (
        ("clamp", "mirror"),
        "nearest",
    )
    assert part.surface.emission == (4, 2, 0)
    assert part.surface.emission_texture is part.surface.texture


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, {"type": "diffuse", "color": (1, 1, 1), "one_sided": True}),
        ({"doubleSided": True}, {"one_sided": False}),
        ({"extensions": {"KHR_materials_unlit": {}}}, {"type": "unlit"}),
        (
            {
                "extensions": {
                    "KHR_materials_pbrSpecularGlossiness": {"diffuseFactor": [0, 1, 0, 1]}
                }
            },
            {"color": (0, 1, 0)},
        ),
        (
            {
                "extensions": {
                    "KHR_materials_transmission": {"transmissionFactor": 1},
                    "KHR_materials_volume": {"thicknessFactor": 1},
                    "KHR_materials_ior": {"ior": 1.3},
                }
            },
            {"type": "glass", "ior": 1.3},
        ),
    ],
)
def test_materials_set_the_surface(tmp_path, keys, expected):
    surface = Gltf(materials=material(**keys)).read(tmp_path).parts[0].surface
    assert {name: getattr(surface, name) for name in expected} == expected


def test_all_that_is_not_drawn_is_one_warning(tmp_path):
    gltf = Gltf(materials=[{"normalTexture": {"index": 0}}], animations=[{}])
    with pytest.warns(
        RaytraceWarning, match="not drawn: animation, metalness, normal maps"
    ) as caught:
        gltf.read(tmp_path)
    assert len(caught) == 1


def test_a_missing_image_is_named(tmp_path):
    gltf = Gltf(materials=material({"baseColorTexture": {"index": 0}})).texture(FADE)
    gltf.tree["images"] = [{"uri": "my%20map.png"}]
    with pytest.warns(RaytraceWarning, match=r"my map\.png is missing"):
        assert area(gltf.read(tmp_path).parts) == 1


@pytest.mark.parametrize(
    ("tables", "uri", "cause"),
    [
        ({}, "gone.bin", r"buffers\[0\]: gone\.bin is missing"),
        ({}, "https://example.invalid/a.bin", "is a URL"),
        ({}, "data:;base64,AAAA", r"buffers\[0\] is cut short"),
        ({"asset": {"version": "1.0"}}, None, "version 1.0"),
        ({"extensionsRequired": ["EXT_meshopt_compression"]}, None, "EXT_meshopt_compression"),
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

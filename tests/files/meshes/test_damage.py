"""Whatever is done to a file, it is either refused clearly or read into something fit to draw."""

import json
import re
from contextlib import suppress

import numpy as np
import pytest
import trimesh

from raytrace.errors import InputError
from raytrace.files.meshes import SUFFIXES, read_model
from raytrace.files.meshes.standalone import scene_for_mesh
from raytrace.files.stage import load_stage
from tests.mesh_files import SQUARE, SQUARE_FACE, SQUARE_OBJ, Gltf, ply, png, write

pytestmark = pytest.mark.filterwarnings("error", "ignore::raytrace.errors.RaytraceWarning")

TRIALS = 150
ODD_WORDS = [b"", b"0", b"-1", b"3", b"0.5", b"1e39", b"1e-320", b"nan", b"9" * 30, b"4000000000"]
ODD_VALUES = [
    None,
    -1,
    0,
    1,
    2,
    5,
    0.5,
    1e15,
    1 << 39,
    "",
    "VEC4",
    [],
    {},
    [0],
    [0, 0, 0],
    5121,
    5126,
]


def rich_gltf():
    use = {"index": 0, "extensions": {"KHR_texture_transform": {"scale": [2, 2], "texCoord": 0}}}
    lamp = {"KHR_lights_punctual": {"light": 0}}
    gltf = Gltf(
        scenes=[{"nodes": [0]}],
        nodes=[
            {"children": [1, 2], "rotation": [0, 0, 0, 1], "scale": [1, 2, 1], "mesh": 0},
            {"mesh": 0, "skin": 0, "weights": [1]},
            {"camera": 0, "translation": [0, 0, 3], "extensions": lamp},
        ],
        skins=[{"joints": [2]}],
        cameras=[{"perspective": {"yfov": 1}}],
        extensions={"KHR_lights_punctual": {"lights": [{"type": "spot", "intensity": 1}]}},
        materials=[{"pbrMetallicRoughness": {"baseColorTexture": use}, "alphaMode": "MASK"}],
    ).texture([[[1, 2, 3, 4]]], wrapS=33071)
    rows = {"bufferView": gltf.view(b"\x02"), "componentType": 5121}
    sparse = {"count": 1, "indices": rows, "values": {"bufferView": 0}}
    gltf.attributes["NORMAL"] = gltf.accessor([[0, 0, 1]] * 4, sparse=sparse)
    for name in ("COLOR_0", "WEIGHTS_0"):
        gltf.attributes[name] = gltf.accessor([[255, 0, 0, 0]] * 4, "uint8", normalized=True)
    gltf.attributes["JOINTS_0"] = gltf.accessor([[0] * 4] * 4, "uint8")
    gltf.primitive |= {"mode": 4, "targets": [{"POSITION": 0}]}
    return gltf


def rich_ply(layout):
    vertex = (["float x", "float y", "float z"], SQUARE.tolist())
    properties = ["list uchar int vertex_indices", "list uchar float texcoord"]
    properties += ["uchar red", "uchar green", "uchar blue", "int texnumber"]
    rows = [([0, 1, 2, 3, 1], [0.5] * 10, 1, 2, 3, 0), ([0, 1, 2], [], 4, 5, 6, 1)]
    return ply(
        layout, comments=["comment TextureFile a.png"], vertex=vertex, face=(properties, rows)
    )


OBJ = f"mtllib a.mtl\n{SQUARE_OBJ}v 1 2 3 1 0 0\nvn 0 0 1\nusemtl m\n{SQUARE_FACE}f -1//1 1 2 3 4\n"
MTL = "newmtl m\nKd 1 1 1\nKs 1\nNs 9\nd 1\nmap_Kd -s 1 2 a.png\nmap_d a.png\nmap_Ke -o 1 a.png\n"
BOX = trimesh.creation.box()
FILES = {
    "a.obj": OBJ.encode(),
    "a.mtl": MTL.encode(),
    "a.glb": rich_gltf().glb(),
    "a.gltf": rich_gltf().text().encode(),
    "text.ply": rich_ply("ascii"),
    "binary.ply": rich_ply("binary_big_endian"),
    "text.stl": BOX.export(file_type="stl_ascii").strip().encode(),
    "binary.stl": BOX.export(file_type="stl"),
}


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Load one file of the set, with other contents, and check all that a renderer relies on."""
    monkeypatch.setattr("raytrace.files.cache.CLOCK_TICK", 0)
    monkeypatch.setattr("raytrace.files.cache.Sources.unchanged", lambda _: False)
    write(tmp_path / "a.png", png([[1, 2]]))
    for name, data in FILES.items():
        write(tmp_path / name, data)

    def load(name, data):
        write(tmp_path / name, data)
        for primitive in load_stage(
            scene_for_mesh(tmp_path / name.replace(".mtl", ".obj"))
        ).primitives:
            part, surface = primitive.shape, primitive.surface
            assert 0 <= part.faces.min() <= part.faces.max() < len(part.positions)
            for array in part.vertex_arrays().values():
                assert np.isfinite(array).all() and len(array) == len(part.positions)
            assert part.normals is None or np.allclose(np.linalg.norm(part.normals, axis=1), 1)
            assert np.isfinite([*surface.color, *surface.emission, surface.shininess]).all()
            assert 0 <= surface.opacity <= 1
            assert surface.texture is None or part.uv is not None

    return load


@pytest.mark.parametrize("name", FILES)
def test_corrupt_files(load, name):
    rng, whole = np.random.default_rng(0), FILES[name]
    load(name, whole)
    numbers = [match.span() for match in re.finditer(rb"[\d.]+", whole)] or [(80, 84)]
    for _ in range(TRIALS):
        start = rng.integers(len(whole))
        length = rng.integers(1, 5)
        (start, end), patch = [
            ((start, len(whole)), b""),
            ((start, start + length), b""),
            ((start, start + length), rng.bytes(length)),
            ((start, start + length), b"\xff" * length),
            (numbers[rng.integers(len(numbers))], ODD_WORDS[rng.integers(len(ODD_WORDS))]),
        ][rng.integers(5)]
        with suppress(InputError):
            load(name, whole[:start] + patch + whole[end:])


def slots(tree):
    for key, value in tree.items() if isinstance(tree, dict) else enumerate(tree):
        yield tree, key
        if isinstance(value, dict | list):
            yield from slots(value)


def test_any_value_anywhere_in_a_gltf_document(load):
    rng = np.random.default_rng(0)
    for _ in range(3 * TRIALS):
        tree = json.loads(FILES["a.gltf"])
        places = list(slots(tree))
        parent, key = places[rng.integers(len(places))]
        parent[key] = ODD_VALUES[rng.integers(len(ODD_VALUES))]
        with suppress(InputError):
            load("a.gltf", json.dumps(tree))


@pytest.mark.parametrize(
    "name", ["a.glb", "a.gltf", "text.ply", "binary.ply", "text.stl", "binary.stl"]
)
def test_a_file_cut_short_is_refused(load, name):
    for length in np.linspace(0, len(FILES[name]) - 3, 40).astype(int):
        with pytest.raises(InputError, match=rf"{name}: .*(cut short|empty|expected a number)"):
            load(name, FILES[name][:length])


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize(
    "data",
    [png(np.eye(99)), b"<html>Not found</html>\n" * 9, b"[" * 99_999, b"\n", bytes(999)],
    ids=["image", "page", "brackets", "blank", "zeros"],
)
def test_a_mislabelled_file_is_refused(tmp_path, suffix, data):
    with pytest.raises(InputError, match=f"a{suffix}: "):
        read_model(write(tmp_path / f"a{suffix}", data))

import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import raytrace as rt
from raytrace.errors import InputError, RaytraceWarning
from raytrace.files.stage import input_files, load_stage
from raytrace.scene.model import Surface
from tests.mesh_files import SQUARE, SQUARE_FACE, SQUARE_OBJ, Gltf, png, write

CAMERA = rt.Camera(position=(0, 0, 3), look_at=(0, 0, 0))
BALL = rt.Sphere(center=(0, 0, 0), radius=1)


def scene_of(*objects, **tables):
    return rt.Scene(camera=CAMERA, objects=objects, **tables)


@pytest.fixture
def square(tmp_path):
    write(tmp_path / "a.png", png([[10]]))
    write(tmp_path / "a.mtl", "newmtl m\nKd 1 0 0\nmap_Kd a.png\n")
    text = "mtllib a.mtl\nusemtl m\n" + SQUARE_OBJ + SQUARE_FACE
    return rt.Mesh(file=write(tmp_path / "a.obj", text))


def test_names_are_resolved_and_a_bare_shape_is_diffuse():
    stage = load_stage(
        scene_of(
            BALL,
            BALL.replace(material="tiles"),
            materials={"tiles": rt.Material(type="glass", ior=2, texture="checks")},
            textures={"checks": rt.TextureSource(pattern="checker", wrap="mirror")},
            render=rt.Settings(environment="checks"),
        )
    )
    plain, tiled = stage.primitives
    assert (plain.id, plain.surface) == (0, Surface())
    assert (tiled.id, tiled.surface.type, tiled.surface.ior) == (1, "glass", 2)
    assert tiled.surface.texture is stage.environment
    assert stage.environment.wrap == ("mirror", "mirror")


def test_the_camera_lights_and_settings_do_not_make_a_new_stage(square):
    other = scene_of(square.replace()).replace(
        camera=CAMERA.replace(fov_y=20),
        lights=[rt.AmbientLight(radiance=(1, 1, 1))],
        render=rt.Settings(size=(8, 8)),
    )
    assert load_stage(scene_of(square)) is load_stage(other)


def test_a_change_to_any_object_makes_a_new_stage():
    balls = [BALL] * 7
    first = load_stage(scene_of(*balls))
    balls[3] = BALL.replace(radius=2)
    assert load_stage(scene_of(*balls)) is not first


def test_stages_share_a_texture_file(square, tmp_path):
    material = rt.Material(texture=rt.TextureSource(file=tmp_path / "a.png"))
    stages = [load_stage(scene_of(item)) for item in (square, BALL.replace(material=material))]
    assert stages[0].primitives[0].surface.texture is stages[1].primitives[0].surface.texture


def test_threads_get_one_stage(square):
    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(load_stage, [scene_of(square)] * 8))) == 1


def test_edits_to_the_mesh_and_its_side_files_are_seen_at_once(square, tmp_path):
    def primitive():
        return load_stage(scene_of(square)).primitives[0]

    for grey in range(3):
        write(tmp_path / "a.png", png([[grey]]))
        assert primitive().surface.texture.array[0, 0, 0] == grey
    write(tmp_path / "a.mtl", "newmtl m\nKd 0 1 0\nmap_Kd a.png\n")
    assert primitive().surface.color == (0, 1, 0)
    write(square.file, square.file.read_text().replace("v 1 1 0", "v 1 7 0"))
    assert primitive().shape.positions.max() == 7


def test_a_missing_texture_is_used_once_it_is_there(square, tmp_path):
    (tmp_path / "a.png").unlink()
    with pytest.warns(RaytraceWarning, match=r"a\.png is missing"):
        assert load_stage(scene_of(square)).primitives[0].surface.texture is None
    write(tmp_path / "a.png", png([[10]]))
    assert load_stage(scene_of(square)).primitives[0].surface.texture is not None


def test_a_relative_path_follows_the_working_folder(tmp_path, monkeypatch):
    for height in (2, 3):
        write(tmp_path / str(height) / "a.obj", f"v 0 0 0\nv 1 0 0\nv 0 {height} 0\nf 1 2 3\n")
        monkeypatch.chdir(tmp_path / str(height))
        stage = load_stage(scene_of(rt.Mesh(file="a.obj")))
        assert stage.primitives[0].shape.positions.max() == height


def test_a_material_replaces_the_meshs_surfaces_and_colours(tmp_path):
    text = "mtllib absent.mtl\nv 0 0 0 1 0 0\nv 1 0 0 1 0 0\nv 0 1 0 1 0 0\nf 1 2 3\n"
    material = rt.Material(color=(0, 0, 1), texture=rt.Texture(np.ones((1, 1))))
    mesh = rt.Mesh(file=write(tmp_path / "a.obj", text), material=material)
    with pytest.warns(RaytraceWarning, match="no texture coordinates") as caught:
        (primitive,) = load_stage(scene_of(mesh)).primitives
    assert len(caught) == 1
    assert (primitive.surface.color, primitive.shape.colors) == ((0, 0, 1), None)
    assert primitive.shape.surface is primitive.surface


def test_input_files_are_those_that_are_read(square, tmp_path):
    gltf = Gltf()
    write(tmp_path / "b c.bin", gltf.binary)
    other = rt.Mesh(file=write(tmp_path / "b.gltf", gltf.text("b%20c.bin")))
    names = ("sky", "unused")
    textures = {n: rt.TextureSource(file=write(tmp_path / f"{n}.png", png([[1]]))) for n in names}
    scene = scene_of(square, other, textures=textures, render=rt.Settings(environment="sky"))
    expected = ["a.mtl", "a.obj", "a.png", "b c.bin", "b.gltf", "sky.png"]
    assert input_files(scene) == [tmp_path / name for name in expected]
    assert input_files(scene_of(square.replace(material=rt.Material()))) == [square.file]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("v 0 0 0\nv nan 0 0\nv 0 1 0\nf 1 2 3\n", r"\(nan, 0, 0\) is NaN or infinite"),
        ("v 0 0 0\nv 1e20 0 0\nv 0 1 0\nf 1 2 3\n", "past the limit"),
        ("v 0 0 0\n", "empty: it has no faces"),
        ("v 0 0 0\nv 1 0 0\nv 2 0 0\nf 1 2 3\n", "empty: it has no triangle with an area"),
        ("", "the file is empty"),
    ],
)
def test_a_mesh_that_cannot_be_drawn_is_named(tmp_path, text, cause):
    with pytest.raises(InputError, match=rf"bad\.obj: .*{cause}"):
        load_stage(scene_of(rt.Mesh(file=write(tmp_path / "bad.obj", text))))


def test_the_triangle_limit_counts_every_object(square, monkeypatch):
    monkeypatch.setattr("raytrace.files.placed.MAX_TRIANGLES", 5)
    assert len(load_stage(scene_of(square, square)).primitives) == 2
    with pytest.raises(InputError, match=r"objects\[2\]: .* limit of 5 triangles"):
        load_stage(scene_of(square, square, square))


def test_a_pbr_material_reaches_its_surface(tmp_path):
    image = rt.TextureSource(file=write(tmp_path / "a.png", png([[10]])))
    keys = {"type": "pbr", "metallic": 1, "roughness": 0.2, "emission": (1, 2, 3)}
    maps = {"texture": "a", "normal_texture": "a", "occlusion_texture": image}
    material = rt.Material(**keys, **maps, double_sided=False)
    scene = scene_of(BALL.replace(material=material), textures={"a": image})
    surface = load_stage(scene).primitives[0].surface
    assert {key: getattr(surface, key) for key in keys} == keys
    assert surface.one_sided
    assert surface.occlusion_texture is surface.normal_texture
    assert (surface.texture.colorspace, surface.normal_texture.colorspace) == ("srgb", "linear")


@pytest.mark.parametrize("given", [None, "srgb"])
def test_a_data_map_is_linear_unless_it_says_otherwise(tmp_path, given):
    path = write(tmp_path / "a.png", png([[10]]))
    material = rt.Material(
        type="pbr",
        normal_texture=rt.Texture(np.ones((1, 1, 3), np.uint8), colorspace=given),
        occlusion_texture=rt.TextureSource(file=path, colorspace=given),
    )
    scene = scene_of(BALL.replace(material=material))
    textures = load_stage(scene).primitives[0].surface.textures()
    assert [texture.colorspace for texture in textures] == [given or "linear"] * 2
    assert input_files(scene) == [path]


@pytest.mark.parametrize(
    ("material", "message"),
    [
        ({"type": "diffuse", "normal_texture": "a"}, "normal_texture: belongs to type pbr, not"),
        ({"type": "pbr", "occlusion_texture": "a"}, "occlusion_texture: no texture is named 'a'"),
        ({"type": "pbr", "roughness": 2}, "roughness: must be at most 1"),
        ({"emission": [1, 1, 1]}, "emission: belongs to type diffuse or pbr, not unlit"),
        ({"double_sided": "no"}, "double_sided: expected true or false"),
    ],
)
def test_a_fault_in_a_material_names_its_key(material, message):
    with pytest.raises(InputError, match=rf"materials\.m\.{message}"):
        scene_of(materials={"m": material})


def test_moving_one_mesh_leaves_the_others_as_they_are(square):
    def shapes(x):
        ball = rt.Mesh(vertices=SQUARE.copy(), faces=[[0, 1, 2]], material={"type": "diffuse"})
        stage = load_stage(scene_of(square.replace(translate=(x, 0, 0)), square, ball))
        return [primitive.shape for primitive in stage.primitives]

    assert [a is b for a, b in zip(shapes(1), shapes(2), strict=True)] == [False, True, True]


def instanced(path, count):
    """A file of a few hundred bytes, that shows the square `count` times."""
    gltf = Gltf()
    gltf.tree["accessors"].append({"componentType": 5126, "count": count, "type": "VEC3"})
    attributes = {"TRANSLATION": len(gltf.tree["accessors"]) - 1}
    gltf.tree["nodes"][0]["extensions"] = {"EXT_mesh_gpu_instancing": {"attributes": attributes}}
    gltf.tree["nodes"] *= 2
    return rt.Mesh(file=write(path, gltf.glb()))


def hollow(path, head, size):
    with path.open("wb") as file:
        file.write(head)
        file.truncate(size)
    return rt.Mesh(file=path)


def stl(path, count):
    return hollow(path, bytes(80) + count.to_bytes(4, "little"), 84 + 50 * count)


def long_ply(path, count):
    head = f"ply\nformat binary_little_endian 1.0\nelement face {count}\n"
    head += "property list uchar int vertex_indices\nend_header\n"
    return hollow(path, head.encode(), 13 * count)


@pytest.mark.skipif(sys.platform == "win32", reason="the files would not be sparse")
@pytest.mark.parametrize(
    ("make", "suffix", "counts"),
    [
        (instanced, "glb", [13_000_000]),
        (instanced, "glb", [7_500_000] * 2),
        (stl, "stl", [50_000_001]),
        (stl, "stl", [30_000_000] * 2),
        (long_ply, "ply", [50_000_001]),
    ],
)
def test_too_many_triangles_are_refused_before_memory_is_taken(tmp_path, make, suffix, counts):
    scene = scene_of(*(make(tmp_path / f"{i}.{suffix}", n) for i, n in enumerate(counts)))
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="past the limit of 50,000,000"):
            load_stage(scene)
        assert tracemalloc.get_traced_memory()[1] < 50 << 20
    finally:
        tracemalloc.stop()


def test_a_data_maps_alpha_does_not_scale_it():
    bumps = rt.Texture(np.array([[[0.5, 0.5, 1, 0.1]]]))
    ball = BALL.replace(material=rt.Material(type="pbr", normal_texture=bumps))
    surface = load_stage(scene_of(ball)).primitives[0].surface
    assert surface.normal_texture.array.tolist() == [[[0.5, 0.5, 1]]]

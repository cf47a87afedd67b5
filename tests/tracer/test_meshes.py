"""What is settled about a mesh before it is traced, as it shows in the image."""

import pickle

import numpy as np
import pytest
import trimesh

import raytrace as rt
from raytrace.files.stage import load_stage
from raytrace.tracer import geometry
from tests.mesh_files import SQUARE_OBJ, Gltf, png, write

WHITE_SKY = [rt.AmbientLight(radiance=(1, 1, 1))]
BALL = trimesh.creation.icosphere(3)
each_renderer = pytest.mark.parametrize("draw", [rt.render, rt.rasterize])

pytestmark = pytest.mark.filterwarnings("ignore:the rasterizer draws no")


def facing(*objects, z=1, lights=WHITE_SKY, size=(8, 8)):
    """A scene in which the unit square fills the image."""
    camera = rt.OrthographicCamera(position=(0.5, 0.5, z), look_at=(0.5, 0.5, 0), height=1)
    return rt.Scene(camera=camera, objects=objects, lights=lights, render=rt.Settings(size=size))


def card(folder, opacity):
    write(folder / "a.mtl", f"newmtl r\nKd 1 0 0\nd {opacity}\nnewmtl b\nKd 0 0 1\nd {opacity}\n")
    faces = "usemtl r\nf 1 2 3 4\nusemtl b\nf 4 3 2 1\n"
    return rt.Mesh(file=write(folder / "a.obj", SQUARE_OBJ + faces))


@each_renderer
@pytest.mark.parametrize("opacity", [1, 0.5])
def test_each_side_of_a_card_shows_its_own_face(tmp_path, draw, opacity):
    for z, colour in (1, (1, 0, 0)), (-1, (0, 0, 1)):
        frame = draw(facing(card(tmp_path, opacity), z=z), alpha=True)
        assert np.abs(frame.rgb - np.multiply(colour, opacity)).max() < 1e-3
        assert np.abs(frame.alpha - opacity).max() < 1e-3


def test_a_shadow_passes_one_layer_of_a_card(tmp_path):
    wall = rt.Plane(corner=(0, 0, 0), u=(1, 0, 0), v=(0, 1, 0))
    shade = card(tmp_path, 0.5).replace(scale=3, translate=(-1, -1, 2))
    sun = rt.DirectionalLight(direction=(0, 0, -1), irradiance=(np.pi,) * 3)
    assert np.abs(rt.render(facing(wall, shade, lights=[sun])).rgb - 0.4).max() < 1e-3


@each_renderer
@pytest.mark.parametrize(
    ("texels", "left", "right", "first_solid"),
    [([204], 0, 1, 5), ([153], 0.6, 0.6, 8), ([0, 255], 1, 1, 4), ([204], 0.8, 0.8, 0)],
)
def test_a_mask_cuts_the_product_of_its_alphas(tmp_path, draw, texels, left, right, first_solid):
    pbr = {"baseColorTexture": {"index": 0}}
    unlit = {"KHR_materials_unlit": {}}
    gltf = Gltf(materials=[{"pbrMetallicRoughness": pbr, "alphaMode": "MASK", "extensions": unlit}])
    gltf.texture([[[255, 255, 255, alpha] for alpha in texels]], wrapS=33071)
    gltf.attributes["COLOR_0"] = gltf.accessor([[1, 1, 1, a] for a in (left, right, right, left)])
    scene = facing(rt.Mesh(file=write(tmp_path / "a.glb", gltf.glb())))
    frame = draw(scene, alpha=True, passes=["id"])
    solid = np.arange(8) >= first_solid
    assert ((frame.id == 0) == solid).all()
    if draw is rt.render or len(texels) == 1:  # the rasterizer interpolates between cut texels
        assert np.abs(frame.alpha - solid).max() < 0.01
        assert np.abs(frame.rgb - solid[:, None]).max() < 0.01


def test_a_file_arrays_and_trimesh_give_one_image(tmp_path):
    shape = trimesh.Trimesh(BALL.vertices.astype("f4"), BALL.faces, process=False)
    colours = np.random.default_rng(0).integers(0, 256, (len(shape.vertices), 3), np.uint8)
    shape.visual.vertex_colors = colours
    meshes = (
        rt.Mesh(file=write(tmp_path / "a.ply", shape.export(file_type="ply"))),
        rt.Mesh(vertices=shape.vertices, faces=shape.faces, vertex_colors=colours),
        rt.Mesh.from_trimesh(shape),
    )
    sun = rt.DirectionalLight(direction=(0, -1, -1), irradiance=(3, 3, 3))
    scenes = (pickle.loads(pickle.dumps(facing(mesh, z=3, lights=[sun]))) for mesh in meshes)
    first, *others = (rt.render(scene).rgb for scene in scenes)
    assert first.std() > 0.05
    for other in others:
        np.testing.assert_allclose(other, first, atol=1e-5)


def test_a_gltfs_maps_give_the_image_of_the_same_maps_in_a_scene(tmp_path):
    rng, names = np.random.default_rng(0), ("colour", "orm", "bumps")
    for name in names:
        write(
            tmp_path / f"{name}.png", png(rng.integers((90, 90, 200), (160, 160, 256), (4, 4, 3)))
        )
    colour, orm, bumps = ({"index": index} for index in range(3))
    pbr = {"baseColorTexture": colour, "metallicRoughnessTexture": orm, "metallicFactor": 0.75}
    gltf = Gltf(
        materials=[{"pbrMetallicRoughness": pbr, "normalTexture": bumps, "occlusionTexture": orm}],
        textures=[{"source": index} for index in range(3)],
        images=[{"uri": f"{name}.png"} for name in names],
    )
    own = rt.Mesh(file=write(tmp_path / "a.glb", gltf.glb()))
    colour, orm, bumps = (
        {"file": tmp_path / f"{n}.png", "interpolation": "bilinear"} for n in names
    )
    maps = {"metallic_roughness_texture": orm, "occlusion_texture": orm, "normal_texture": bumps}
    material = rt.Material(type="pbr", texture=colour, metallic=0.75, roughness=1, **maps)
    quad = rt.Quad(corner=(0, 0, 0), u=(1, 0, 0), v=(0, 1, 0), material=material)
    lights = [*WHITE_SKY, rt.DirectionalLight(direction=(-1, -2, -2), irradiance=(3, 3, 3))]
    first, *others = (
        rt.render(facing(item, lights=lights)).rgb
        for item in (own, own.replace(material=material), quad)
    )
    for other in others:
        assert np.sqrt(np.mean((other - first) ** 2)) < 0.003


def test_moving_one_mesh_builds_only_its_tree_and_gives_what_a_fresh_start_would(monkeypatch):
    monkeypatch.setattr(geometry, "LARGE_SCENE", 100)
    built, build = [], geometry.build_bvh
    monkeypatch.setattr(
        geometry, "build_bvh", lambda boxes: built.append(len(boxes)) or build(boxes)
    )
    ball = rt.Mesh(vertices=BALL.vertices, faces=BALL.faces, scale=0.31)
    wall = rt.Quad(corner=(0, 0, 0), u=(1, 0, 0), v=(0, 1, 0))
    floor = rt.Plane(corner=(0, 0.2, 0), u=(1, 0, 0), v=(0, 0.1, -1))
    sun = rt.DirectionalLight(direction=(0, -1, -1), irradiance=(3, 3, 3))
    load_stage(facing(ball.replace(translate=(1, 0, 0)), ball)).derive(geometry.compile_geometry)
    scene = facing(floor, wall, ball.replace(translate=(0.3, 0.4, 0)), ball, lights=[sun])
    built.clear()
    moved = load_stage(scene).derive(geometry.compile_geometry)
    assert built == [1280, 1]

    geometry._kept.clear()
    fresh = geometry.compile_geometry(load_stage(scene))
    for name in "faces", "nodes", "vertices", "coordinates":
        assert getattr(moved, name).tobytes() == getattr(fresh, name).tobytes()

    image = rt.render(scene).rgb
    monkeypatch.setattr(geometry, "LARGE_SCENE", np.inf)
    load_stage(scene).derived.clear()
    np.testing.assert_allclose(rt.render(scene).rgb, image, atol=2e-3)


def test_gltf_glass_under_an_even_sky_loses_no_light_to_the_limit_on_bounces(tmp_path):
    solid = {"transmission": {"transmissionFactor": 1}, "volume": {"thicknessFactor": 1}}
    material = {
        "pbrMetallicRoughness": {"metallicFactor": 0, "roughnessFactor": 0},
        "extensions": {f"KHR_materials_{name}": keys for name, keys in solid.items()},
    }
    nodes = [{"mesh": 0, "translation": [-4, -4, -z], "scale": [9, 9, 1]} for z in range(12)]
    panes = rt.Mesh(file=write(tmp_path / "a.glb", Gltf(materials=[material], nodes=nodes).glb()))
    scene = facing(panes).replace(render=rt.Settings(size=(4, 4), background=(1, 1, 1)))
    assert rt.render(scene).rgb.mean() == pytest.approx(1, abs=0.01)


def test_doubled_and_miswound_faces_give_the_image_of_the_clean_mesh():
    ball, rng = trimesh.creation.icosphere(2), np.random.default_rng(0)
    faulty = np.where(rng.random((320, 1)) < 0.3, ball.faces[:, ::-1], ball.faces)
    faulty = np.concatenate([faulty, ball.faces[rng.random(320) < 0.3, ::-1]])
    sun = rt.DirectionalLight(direction=(-1, -0.4, -0.3), irradiance=(3, 3, 3))
    keys = {"vertices": ball.vertices / 2, "translate": (0.5, 0.5, 0)}
    clean, actual = (
        rt.render(facing(rt.Mesh(faces=faces, **keys), lights=[sun], size=(64, 64))).rgb
        for faces in (ball.faces, faulty)
    )
    np.testing.assert_allclose(actual, clean, atol=2e-3)

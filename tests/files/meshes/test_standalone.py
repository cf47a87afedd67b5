import numpy as np
import pytest
import trimesh

import raytrace as rt
from raytrace.errors import InputError
from raytrace.files.meshes.standalone import FILL, KEY, scene_for_mesh
from tests.mesh_files import SQUARE_FACE, SQUARE_OBJ, Gltf, png, write


def ahead(scene):
    return scene.camera.projection(scene.render.size).axes[2]


def lit_square(tmp_path, *lamps, **tables):
    """The scene for a one-sided square under lights, each given with its height over it."""
    nodes = [
        {"translation": [0, 0, height], "extensions": {"KHR_lights_punctual": {"light": index}}}
        for index, (_, height) in enumerate(lamps)
    ]
    extensions = {"KHR_lights_punctual": {"lights": [light for light, _ in lamps]}}
    materials = [{"pbrMetallicRoughness": {"metallicFactor": 0}}]
    gltf = Gltf(nodes=[{"mesh": 0}, *nodes], extensions=extensions, materials=materials, **tables)
    return scene_for_mesh(write(tmp_path / "a.glb", gltf.glb()))


@pytest.mark.parametrize("size", [(640, 360), (100, 400)])
@pytest.mark.parametrize("extents", [(1, 1, 1), (9, 1, 1), (1e-4, 3e-4, 1e-4), (1e5, 1, 1e5)])
@pytest.mark.parametrize("suffix", ["ply", "stl"])
def test_the_model_is_centred_and_fills_the_image_but_for_a_margin(tmp_path, size, extents, suffix):
    box = trimesh.creation.box(extents).apply_translation(np.multiply(extents, 50))
    scene = scene_for_mesh(write(tmp_path / f"a.{suffix}", box.export(file_type=suffix)), size)
    view = scene.camera.projection(size)
    x, y, z = view.matrix @ view.axes @ (box.vertices - view.eye).T
    offsets = np.c_[x / z, y / z] / size * 2 - 1
    assert scene.render.size == size
    assert z.min() > 0
    assert offsets.max() == pytest.approx(FILL, abs=1e-3)
    assert offsets.min(axis=0) == pytest.approx(-offsets.max(axis=0), abs=1e-3)


def test_a_solid_is_seen_from_the_front_right_and_above_and_lit_from_there(tmp_path):
    scene = scene_for_mesh(
        write(tmp_path / "a.obj", trimesh.creation.box().export(file_type="obj"))
    )
    assert (ahead(scene) < -0.3).all()
    key, _ = scene.lights
    assert ahead(scene) @ key.direction > 0.7 * np.linalg.norm(key.direction)


@pytest.mark.parametrize("face", [SQUARE_FACE, "f 4 3 2 1\n"])
def test_a_flat_thing_is_seen_from_the_front_however_it_is_wound(tmp_path, face):
    assert ahead(scene_for_mesh(write(tmp_path / "a.obj", SQUARE_OBJ + face)))[2] < -0.98


def test_a_room_is_seen_through_its_missing_wall(tmp_path):
    room = trimesh.creation.box()
    room.update_faces(room.face_normals[:, 2] > -0.5)
    room.invert()
    assert ahead(scene_for_mesh(write(tmp_path / "a.obj", room.export(file_type="obj"))))[2] > 0.98


def test_the_files_first_camera_is_used(tmp_path):
    cameras = [{"perspective": {"yfov": np.pi / n}} for n in (3, 4)]
    gltf = Gltf(nodes=[{"mesh": 0}, {"camera": 1}, {"camera": 0}], cameras=cameras)
    assert scene_for_mesh(write(tmp_path / "a.glb", gltf.glb())).camera.fov_y == pytest.approx(60)


@pytest.mark.parametrize("unit", [0.001, 683])
def test_the_files_lights_keep_their_ratio_and_expose_the_model(tmp_path, unit):
    sun = {"type": "directional", "intensity": 3 * unit}
    bulb = {"type": "point", "intensity": 1e6 * unit}
    sun, bulb, _ = lit_square(tmp_path, (sun, 0), (bulb, 1000)).lights
    assert sun.irradiance[0] == pytest.approx(0.75 * KEY, rel=1e-4)
    assert bulb.intensity[0] / 1000**2 == pytest.approx(0.25 * KEY, rel=1e-4)


def test_lights_that_reach_nothing_give_way_to_a_plain_one(tmp_path):
    scene = lit_square(tmp_path, ({"type": "point"}, -1))
    assert [light.type for light in scene.lights] == ["directional", "environment"]


@pytest.mark.parametrize("suffix", ["obj", "stl"])
def test_the_studio_is_grey_ahead_and_bright_where_the_light_comes_from(tmp_path, suffix):
    box = trimesh.creation.box().export(file_type=suffix)
    scene = scene_for_mesh(write(tmp_path / f"a.{suffix}", box))
    sun, sky = scene.lights

    def radiance(x, y, z):
        s, t = 0.5 - np.arctan2(x, z) / (2 * np.pi), np.arctan2(np.hypot(x, z), y) / np.pi
        height, width, _ = sky.texture.array.shape
        return sky.texture.array[int(t * height), int(s * width), 0]

    assert sky.texture is scene.render.environment
    assert 0.15 < radiance(*ahead(scene)) < 0.25
    assert radiance(*np.negative(sun.direction)) > 2


def test_an_environment_replaces_the_studio_of_a_mesh_alone(tmp_path):
    sky = write(tmp_path / "sky.png", png([[[255, 0, 0]]]))
    scene = rt.load_scene(write(tmp_path / "a.obj", SQUARE_OBJ + SQUARE_FACE), environment=sky)
    (light,) = scene.lights
    assert light.texture.file == scene.render.environment.file == sky
    with pytest.raises(InputError, match=r"environment: .*gone\.hdr: no such file"):
        rt.load_scene(tmp_path / "a.obj", environment=tmp_path / "gone.hdr")
    with pytest.raises(InputError, match="environment: is for a mesh file alone"):
        rt.load_scene(write(tmp_path / "a.toml", ""), environment=sky)

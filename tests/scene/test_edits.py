from pathlib import Path

import pytest

from raytrace import Camera, Material, Mesh, RaytraceError, Scene, Sphere, TextureSource
from raytrace.scene.edits import edited, named_files, split_key

SCENE = Scene(
    camera=Camera(position=(0, 0, 3), look_at=(0, 0, 0)),
    textures={"wood": TextureSource(file="wood.png")},
    materials={"floor": Material(texture="wood")},
    objects=[
        Sphere(center=(0, 0, 0), radius=1, name="ball"),
        Mesh(file="cow.obj", material=Material(texture=TextureSource(file="hide.png"))),
    ],
)


def edit(changes):
    return edited(SCENE, {split_key(key): value for key, value in changes.items()})


@pytest.mark.parametrize("key", ["objects.0.radius", "objects[0].radius", "objects.ball.radius"])
def test_an_object_is_reached_by_index_or_name(key):
    assert edit({key: 2}).objects[0].radius == 2
    assert SCENE.objects[0].radius == 1


def test_one_number_of_a_default_is_changed():
    assert edit({"render.size.0": 100}).render.size == (100, 360)


def test_changes_are_checked_together():
    scene = edit({"camera.position": [0, 0, 0], "camera.look_at": [0, 0, 3]})
    assert (scene.camera.position, scene.camera.look_at) == ((0, 0, 0), (0, 0, 3))


def test_what_is_not_changed_is_shared():
    assert edit({"camera.fov_y": 10, "objects.0.radius": 2}).objects[1] is SCENE.objects[1]


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("camra.fov_y", "camra: unknown key; did you mean 'camera'"),
        ("camera.fov", "camera.fov: unknown key; did you mean 'fov_y'"),
        ("materials.flor.color", "materials.flor: unknown key; did you mean 'floor'"),
        ("objects.2.radius", "objects.2: is past the end of a list of 2"),
        ("objects.bal.radius", "did you mean 'ball'"),
        ("camera.fov_y.x", "camera.fov_y: is not a table or a list"),
    ],
)
def test_a_wrong_key_is_named(key, message):
    with pytest.raises(RaytraceError, match=message):
        edit({key: 1})


def test_named_files_finds_inline_textures_too():
    assert dict(named_files(SCENE)) == {
        ("textures", "wood", "file"): Path("wood.png"),
        ("objects", 1, "file"): Path("cow.obj"),
        ("objects", 1, "material", "texture", "file"): Path("hide.png"),
    }

"""The scene classes refuse a wrong value with its key, the cause and the likely fix."""

import copy
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import raytrace
from raytrace import Camera, Material, Mesh, OpenCVCamera, Quad, RaytraceError, Scene
from raytrace.limits import MAX_LIGHTS

NAN = float("nan")
DOCUMENT = {
    "version": 1,
    "camera": {"position": [0, 1, 3], "look_at": [0, 0, 0], "up": [0, 1, 0], "fov_y": 40},
    "render": {"size": [8, 6], "filter": "box", "samples": 4, "environment": "tiles"},
    "textures": {"tiles": {"pattern": "checker", "wrap": "clamp"}},
    "materials": {"floor": {"type": "diffuse", "texture": "tiles", "color": [1, 1, 1]}},
    "objects": [
        {"type": "sphere", "center": [0, 0, 0], "radius": 1, "name": "ball"},
        {"type": "quad", "corner": [0, 0, 0], "u": [1, 0, 0], "v": [0, 1, 0], "material": "floor"},
        {"type": "mesh", "file": "cow.obj", "scale": 2},
    ],
    "lights": [
        {"type": "spot", "position": [0, 2, 0], "direction": [0, -1, 0], "intensity": [1] * 3}
    ],
}


def changed(key, value):
    document = holder = copy.deepcopy(DOCUMENT)
    for part in key[:-1]:
        holder = holder[part]
    holder[key[-1]] = value
    return document


def keys_of(value, key=()):
    items = value.items() if isinstance(value, dict) else enumerate(value)
    for part, item in items:
        yield (*key, part)
        if isinstance(item, dict | list):
            yield from keys_of(item, (*key, part))


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        (["camra"], {}, "camra: unknown key; did you mean 'camera'?"),
        (["camera", "fov"], 3, "camera.fov: unknown key; did you mean 'fov_y'?"),
        (["camera", "fov_y"], "40", "camera.fov_y: expected a number, got '40'"),
        (["camera", "fov_y"], True, "camera.fov_y: expected a number, got True"),
        (["camera", "fov_y"], 180, "camera.fov_y: must be less than 180, got 180"),
        (["camera", "height"], 2, "camera.height: belongs to type orthographic, not perspective"),
        (["camera", "position", 1], NAN, "camera.position[1]: must be a finite number, got nan"),
        (["camera", "position"], [1, 2], "camera.position: expected a list of 3 numbers, got [1"),
        (["camera", "position"], [0, 0, 0], "camera.look_at: is the same point as position"),
        (["camera", "position"], [0, 5, 0], "camera.up: the camera looks along up"),
        (["camera"], {"look_at": [0, 0, 0]}, "camera.position: is required"),
        (["render"], 3, "render: expected a table, got 3"),
        (["render", "filter"], "gauss", "render.filter: unknown value 'gauss'; did you mean 'gau"),
        (["render", "filter"], 7, "render.filter: unknown value 7; expected one of box, courant"),
        (["render", "size"], [0, 4], "render.size[0]: must be at least 1, got 0"),
        (["render", "size"], [4, 2.5], "render.size[1]: expected a whole number, got 2.5"),
        (["render", "size"], [60000, 60000], "render.size: 60000×60000 is past the limit"),
        (["render", "size"], "big", "render.size: expected a width and a height"),
        (["render", "environment"], "tile", "no texture is named 'tile'; did you mean 'tiles'?"),
        (["textures", "tiles"], {}, "textures.tiles: needs a file or a pattern"),
        (["textures", "tiles", "file"], "a.png", "textures.tiles: has both"),
        (["textures", "tiles"], "a.png", "textures.tiles: expected a table with a file"),
        (["materials", "floor", "colour"], [1] * 3, "floor.colour: unknown key; did you mean 'col"),
        (["materials", "floor", "color", 2], -1, "materials.floor.color[2]: must be at least 0"),
        (["materials", "floor", "ior"], 1.3, "materials.floor.ior: belongs to type glass"),
        (["materials", "floor", "texture"], "x", "materials.floor.texture: no texture is named"),
        (["objects"], {"type": "quad"}, "objects: expected a list of tables"),
        (["objects", 0, "type"], "spere", "objects[0].type: unknown value 'spere'; did you mean"),
        (["objects", 0], {"radius": 1}, "objects[0].type: is missing; expected one of plane"),
        (["objects", 0], {"tpye": "quad"}, "objects[0].tpye: unknown key; did you mean 'type'?"),
        (["objects", 1, "u"], [0, 0, 0], "objects[1].u: zero area"),
        (["objects", 1, "v"], [-3, 0, 0], "objects[1].v: zero area"),
        (["objects", 1, "u", 0], 1e300, "objects[1].u[0]: must be at most"),
        (["objects", 1, "material"], "Floor", "no material is named 'Floor'; did you mean 'floor'"),
        (["objects", 1, "material"], {"texture": "x"}, "objects[1].material.texture: no texture"),
        (["objects", 2, "scale"], [1, 0, 1], "objects[2].scale: must not be zero"),
        (["objects", 2, "file"], "", "objects[2].file: expected a file name"),
        (["lights", 0, "direction"], [0, 0, 0], "lights[0].direction: must not be zero"),
        (["lights", 0, "inner_angle"], 50, "lights[0].inner_angle: must be at most outer_angle"),
        (["lights"], DOCUMENT["lights"] * (MAX_LIGHTS + 1), "lights: 61 is past the limit of 60"),
        (["version"], 2, "version: 2 is newer than this release reads"),
    ],
)
def test_message_names_key_and_cause(key, value, message):
    with pytest.raises(RaytraceError) as caught:
        Scene(**changed(key, value))
    assert message in str(caught.value)


JUNK = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=4), inner),
    max_leaves=5,
)


@given(st.lists(st.tuples(st.sampled_from(list(keys_of(DOCUMENT))), JUNK), min_size=8, max_size=8))
def test_any_value_at_any_key_is_accepted_or_refused_in_our_own_words(trials):
    for key, value in trials:
        try:
            Scene(**changed(key, value))
        except RaytraceError as error:
            assert str(error).startswith(("version", "camera", "render", "tex", "mat", "obj", "li"))
            assert "Input should" not in str(error)


def test_a_misspelt_key_is_blamed_before_the_one_that_it_leaves_missing():
    with pytest.raises(RaytraceError, match="lookat: unknown key; did you mean 'look_at'"):
        Camera(position=(0, 0, 1), lookat=(0, 0, 0))


def test_ambient_lights_do_not_count_towards_the_limit():
    lights = DOCUMENT["lights"] * MAX_LIGHTS + [{"type": "ambient", "radiance": [1, 1, 1]}]
    assert len(Scene(**changed(["lights"], lights)).lights) == MAX_LIGHTS + 1


def test_words_may_be_in_any_letter_case():
    scene = Scene(**changed(["objects", 2], {"type": "MESH", "file": "A.OBJ", "normals": "Flat"}))
    assert scene.objects[2] == Mesh(type="mesh", file="A.OBJ", normals="flat")


def test_arrays_are_taken_as_opencv_returns_them():
    camera = OpenCVCamera(
        matrix=np.diag([500.0, 500, 1]),
        distortion=np.full((1, 5), 0.25, np.float32),
        rvec=np.array([[1], [2], [3]]),
    )
    assert (camera.distortion, camera.rvec) == ((0.25,) * 5, (1, 2, 3))


def test_python_objects_stand_in_for_names():
    texture = raytrace.Texture(np.ones((2, 2)))
    quad = Quad(corner=(0, 0, 0), u=(1, 0, 0), v=(0, 1, 0), material=Material(texture=texture))
    scene = Scene(camera=DOCUMENT["camera"], objects=[quad])
    assert scene.objects[0].material.texture is texture


def test_replace_checks_the_copy_and_leaves_the_original():
    camera = Camera(position=(0, 0, 1), look_at=(0, 0, 0))
    assert (camera.replace(fov_y=10).fov_y, camera.fov_y) == (10, 45)
    with pytest.raises(RaytraceError, match="fov_y: must be"):
        camera.replace(fov_y=-1)


def test_errors_survive_the_trip_from_a_worker():
    with pytest.raises(RaytraceError) as caught:
        Material(type="metal")
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)

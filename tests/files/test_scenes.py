import json
import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from raytrace import RaytraceError, load_scene
from raytrace.files.images import write_pixels

TEXT = """\
version = 1  # it's "one"

[camera]
position = [0, 1, 3]
look_at = [0, 0, 0]

[render]
size = [8, 6]

[textures.wall]
file = "maps/brick.png"

[materials.wall]
texture = "wall"

[[objects]]
type = "quad"
name = "façade\\tone"
corner = [0, 0, 0]
u = [1, 0, 0]
v = [0, 1, 0]
material = "wall"
"""
JSON = json.dumps(tomllib.loads(TEXT), indent=1)
TRIANGLE = "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scenes")
    (folder / "maps").mkdir()
    write_pixels(folder / "maps/brick.png", np.zeros((2, 2, 3), np.uint8))
    (folder / "maps/broken.png").write_bytes((folder / "maps/brick.png").read_bytes()[:30])
    (folder / "broken.obj").write_text("v 0 0 0\nf 1 2 3\n")
    return folder


def load(folder, text, name="scene.toml", encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return load_scene(folder / name)


def test_paths_are_made_absolute_against_the_file(folder, monkeypatch):
    load(folder, TEXT)
    monkeypatch.chdir(folder / "maps")
    file = load_scene("../scene.toml").textures["wall"].file
    assert file.is_absolute()
    assert file.samefile(folder / "maps/brick.png")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize(("text", "name"), [(TEXT, "A.TOML"), (JSON, "a.json"), (JSON, "a.txt")])
def test_files_as_editors_save_them(folder, text, name, encoding):
    scene = load(folder, text.replace("\n", "\r\n"), name, encoding)
    assert scene == load(folder, TEXT)
    assert scene.objects[0].name == "façade\tone"


@pytest.mark.parametrize("text", [TEXT, JSON])
@pytest.mark.parametrize("path", [r"maps\brick.png", r"maps\\brick.png", r".\MAPS\Brick.PNG"])
def test_windows_paths(folder, text, path):
    assert load(folder, text.replace("maps/brick.png", path)) == load(folder, TEXT)


def test_a_mesh_alone_is_a_scene(folder):
    scene = load(folder, TRIANGLE, "Shape.OBJ")
    assert [item.file for item in scene.objects] == [folder / "Shape.OBJ"]
    assert scene.lights


def test_size_replaces_the_files(folder):
    load(folder, TEXT)
    assert load_scene(folder / "scene.toml", size=(3, 2)).render.size == (3, 2)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", ["empty"]),
        (TEXT.replace("u = [1, 0, 0]", "u = [1, 0 0]"), ["not valid TOML", "line 20", "u = ["]),
        (TEXT.replace("u = [1, 0, 0]", "u = [nan, 0, 0]"), ["objects[0].u[0]", "finite"]),
        (TEXT.replace("brick", "stone"), ["textures.wall.file", "stone.png", "no such file"]),
        (TEXT.replace("brick", "broken"), ["textures.wall", "broken.png"]),
        (TEXT.replace("maps/", "https://example.invalid/"), ["textures.wall.file", "URL"]),
        (TEXT + '[[objects]]\ntype = "mesh"\nfile = "broken.obj"', ["objects[1]", "broken.obj"]),
        (TEXT.replace("version = 1", "version = 2\nfog = 1"), ["version: 2 is newer"]),
        (TEXT.replace("size", 'edges = "none"\nfilter = "courant"\nsize'), ["render.edges"]),
        ('[[jobs]]\nscene = "a.toml"', ["raytrace batch"]),
        ("a = " + "[" * 40 + "]" * 40, ["nested past the limit"]),
        ("a = " + "[" * 100_000, ["nested past the limit"]),
        ('{"a": ' * 100_000, ["nested past the limit"]),
        ('{"version": 1, "version": 1}', ["version: is given twice"]),
        ('{"version": 1,}', ["not valid JSON", "line 1"]),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_message_names_file_key_and_cause(folder, text, words):
    with pytest.raises(RaytraceError) as caught:
        load(folder, text)
    message = str(caught.value)
    assert message.startswith(f"{folder / 'scene.toml'}: ")
    assert [word for word in words if word not in message] == []
    assert "\n" not in message


@pytest.mark.parametrize(
    ("name", "cause"),
    [("none.toml", "no such file"), ("maps", "a folder"), ("maps/brick.png", "not a scene")],
)
def test_what_is_not_a_scene_file(folder, name, cause):
    with pytest.raises(RaytraceError, match=cause):
        load_scene(folder / name)


@given(st.sampled_from([TEXT, JSON]), st.data())
def test_a_damaged_file_loads_or_is_refused_by_name(folder, text, data):
    start = data.draw(st.integers(0, len(text)))
    end = data.draw(st.sampled_from([start, start + 1, start + 9, len(text)]))
    damaged = text[:start] + data.draw(st.text("\\\"'[]{}=.,#\n\0-1ex", max_size=3)) + text[end:]
    try:
        assert load(folder, damaged).version == 1
    except RaytraceError as error:
        assert str(error).startswith(str(folder / "scene.toml"))


def test_the_referees_scenes_load(shared):
    paths = sorted(Path(shared, "referee/scenes").glob("*.toml"))
    assert [load_scene(path).render.size for path in paths] == [(640, 360)] * 4

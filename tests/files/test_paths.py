import os
import unicodedata

import pytest

from raytrace.errors import InputError
from raytrace.files.paths import find_file, read_bytes
from tests.mesh_files import write


@pytest.mark.parametrize(
    "name",
    [
        "Maps/Café wall.png",
        ".\\Maps\\Café wall.png",
        "MAPS\\CAFÉ WALL.PNG",
        "maps/../maps/café wall.png",
        unicodedata.normalize("NFD", "Maps/Café wall.png"),
    ],
)
def test_names_from_other_systems_are_found(tmp_path, name):
    path = write(tmp_path / "Maps" / "Café wall.png", "x")
    assert find_file(tmp_path, name).samefile(path)


def test_the_exact_spelling_wins_and_a_tie_is_refused(tmp_path):
    lower, upper = write(tmp_path / "a.png", "x"), write(tmp_path / "A.png", "y")
    if lower.samefile(upper):
        pytest.skip("this file system ignores letter case")
    assert find_file(tmp_path, "A.png") == upper
    with pytest.raises(InputError, match="could mean either"):
        find_file(tmp_path, "a.PNG")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("absent.png", "absent.png: no such file"),
        ("https://example.invalid/a.png", "is a URL"),
        (".", "is a folder"),
        ("a\0b", "not a valid file name"),
    ],
)
def test_what_is_not_a_file_is_refused(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        find_file(tmp_path, name)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_refused_without_being_opened(tmp_path):
    os.mkfifo(tmp_path / "pipe.obj")
    with pytest.raises(InputError, match="pipe or socket"):
        read_bytes(tmp_path / "pipe.obj", 100)


def test_the_size_limit_is_inclusive(tmp_path):
    path = write(tmp_path / "a", "12345")
    assert read_bytes(path, 5) == b"12345"
    with pytest.raises(InputError, match="past the limit of 4"):
        read_bytes(path, 4)

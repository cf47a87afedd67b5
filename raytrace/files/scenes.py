"""Scene files: TOML or JSON, or a mesh file on its own."""

import os
from collections.abc import Callable
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from raytrace.errors import InputError
from raytrace.files import meshes
from raytrace.files.documents import read_document
from raytrace.files.paths import file_size, find_file
from raytrace.files.stage import load_stage
from raytrace.scene.edits import edited, named_files
from raytrace.scene.faults import blame, show, spell, under
from raytrace.scene.objects import Mesh
from raytrace.scene.scene import Scene

SUFFIXES = (".toml", ".json")
MISNAMED = ("", ".txt")  # as some editors save a scene file


def load_scene(
    path: str | PathLike[str],
    *,
    size: tuple[int, int] | None = None,
    environment: str | PathLike[str] | None = None,
) -> Scene:
    """Read a scene file, with the textures and meshes that it names.

    Parameters
    ----------
    path : path-like
        A `.toml` or `.json` scene, or a mesh file. A mesh gets its own camera and lights if it
        has them, and otherwise a camera that frames it. It stands in a generated studio.
    size : (width, height), optional
        In place of the scene's size. A mesh is framed for it.
    environment : path-like, optional
        For a mesh file: a latitude-longitude image, seen and giving light in place of the studio.

    Raises
    ------
    RaytraceError
        With one message that names the file, the key and the cause.
    """
    if not isinstance(path, str | PathLike):
        raise InputError(f"path: expected the name of a scene file, got {show(path)}")
    sky = None
    if environment is not None:
        with blame("environment"):
            if not isinstance(environment, str | PathLike):
                raise InputError(f"expected the name of an image file, got {show(environment)}")
            sky = find_file(Path(), os.fspath(environment)).absolute()
    scene = read_scene(Path(path), size, sky)
    with blame(Path(path)):
        load_stage(scene)
    return scene


def read_scene(
    path: Path, size: tuple[int, int] | None = None, environment: Path | None = None
) -> Scene:
    """A checked scene whose files exist and have absolute names, but have not been opened."""
    file_size(path)
    if path.suffix.lower() in meshes.SUFFIXES:
        from raytrace.files.meshes.standalone import scene_for_mesh

        return scene_for_mesh(path.absolute(), size, environment)
    if environment:
        cause = "is for a mesh file alone; a scene has render.environment and environment lights"
        raise InputError(f"environment: {cause}")
    if path.suffix.lower() not in SUFFIXES + MISNAMED:
        known = ", ".join(SUFFIXES + meshes.SUFFIXES)
        raise InputError(f"{path}: is not a scene or mesh file; expected one of {known}")
    document = read_document(path)
    with blame(path):
        scene = locate_files(_build(document), partial(find_file, path.parent))
    return scene if size is None else scene.replace(render=scene.render.replace(size=size))


def locate_files(scene: Scene, find: Callable[[Path], Path]) -> Scene:
    """The scene with the absolute path of what `find` gives for each file that it names."""
    found = {}
    for key, name in named_files(scene):
        with blame(spell(key)):
            path = find(name).absolute()
        if path != name:
            found[key] = path
    return edited(scene, found)


def check_settings(scene: Scene) -> None:
    """Refuse a `[render]` table that is at odds with itself."""
    with under("render"):
        scene.render.resolved()


def _build(document: dict[str, Any]) -> Scene:
    if "jobs" in document:
        raise InputError("is a job file, not a scene; run it with `raytrace batch`")
    scene = Scene(**document)
    check_settings(scene)
    for index, item in enumerate(scene.objects):
        if isinstance(item, Mesh) and item.file is None:
            raise InputError(f"objects[{index}].vertices: is for Python only; give a file")
    return scene

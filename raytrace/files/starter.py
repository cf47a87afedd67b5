"""A first scene for a new user."""

from importlib.resources import files
from pathlib import Path

from raytrace.errors import OutputError
from raytrace.files.atomic import write_together


def write_starter(folder: Path) -> Path:
    """Write `scene.toml` and the schema that it names, and return its path. Nothing is replaced."""
    scene, schema = folder / "scene.toml", folder / "scene.schema.json"
    try:
        if scene.exists() or scene.is_symlink():
            raise OutputError(f"{scene}: is there already; move it, or name another folder")
        folder.mkdir(parents=True, exist_ok=True)
    except OutputError:
        raise
    except OSError as error:
        raise OutputError(f"{folder}: cannot be made a folder: {error.strerror}") from None
    shipped = files("raytrace.files")
    contents = {scene: (shipped / "starter.toml").read_bytes()}
    if not schema.exists():
        contents[schema] = (shipped / schema.name).read_bytes()
    write_together(contents)
    return scene

"""The formats that trimesh reads for us: OFF, 3MF, COLLADA and a few more."""

import io
import re
from dataclasses import replace
from importlib.util import find_spec
from urllib.parse import unquote

import numpy as np
import trimesh
from PIL import Image

from raytrace.errors import InputError
from raytrace.files.images.pixels import quantise, to_rgba
from raytrace.files.meshes.reading import Reading
from raytrace.files.meshes.trimeshes import model_of
from raytrace.files.text import plain_bytes
from raytrace.scene.model import Model

# What trimesh needs for each format: the modules, and the packages that hold them.
_NEEDS = {
    "3mf": {"lxml": "lxml", "networkx": "networkx"},
    "3dxml": {"lxml": "lxml", "networkx": "networkx"},
    "xaml": {"lxml": "lxml"},
    "dae": {"collada": "pycollada"},
    "zae": {"collada": "pycollada"},
    "ctm": {"openctm": "openctm"},
    "step": {"cascadio": "cascadio"},
    "stp": {"cascadio": "cascadio"},
}
_Z_UP = ("3mf", "3dxml", "step", "stp")


class _Images(dict[str, bytes]):
    """Stands in for trimesh's resolver, so that side files are found and decoded as for others."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading

    def __missing__(self, name: str) -> bytes:
        pixels = self._reading.pixels(unquote(name).removeprefix("file://"))
        if pixels is None:
            raise KeyError(name)
        stream = io.BytesIO()
        Image.fromarray(quantise(to_rgba(pixels), np.uint8)).save(stream, "TGA")
        return stream.getvalue()

    def get(self, name: str) -> bytes:  # type: ignore[override]
        if not self._reading.materials:
            raise KeyError(name)
        return self[name]


def read(data: bytes, reading: Reading) -> Model:
    format = reading.path.suffix.lower()[1:]
    needs = _NEEDS.get(format, {})
    if absent := [package for module, package in needs.items() if not find_spec(module)]:
        raise InputError(f"this format needs another package: pip install {' '.join(absent)}")
    if format == "off":
        data = plain_bytes(data, reading.path)
    try:
        scene = trimesh.load_scene(io.BytesIO(data), format, _Images(reading), process=False)
    except MemoryError:
        raise
    except ImportError as error:
        raise InputError(f"this format needs another package: {error}") from None
    except Exception as error:  # on damaged data, the loaders raise errors of every type
        detail = str(error).partition("\n")[0][:120] or type(error).__name__
        raise InputError(f"is cut short, or is not {format.upper()} ({detail})") from None
    model = model_of(scene, reading)

    # trimesh gives COLLADA's materials as glTF's, whose backs are hidden. Its own are not.
    parts = (replace(p, surface=replace(p.surface, one_sided=False)) for p in model.parts)
    z_up = format in _Z_UP or bool(re.search(rb"<up_axis>\s*Z_UP", data[:4096]))
    return replace(model, parts=tuple(parts), z_up=z_up)

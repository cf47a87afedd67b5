"""The tasks that reach the kernels of the tracer, the rasterizer and the mesh readers."""

import struct
import tempfile
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

import raytrace
from raytrace.film.passes import PASSES
from raytrace.warmup.images import noise

_CENTRE_PASSES = [name for name in PASSES if name != "error"]
_VIEW = {"position": (0, 2, 4), "look_at": (0, 0.8, 0)}
_BALL = {"type": "sphere", "center": (0, 1, 0), "radius": 0.5, "material": {"type": "glass"}}
_CARD = {"type": "quad", "corner": (-1, 0, 0), "u": (1, 0, 0), "v": (0, 1, 0), "material": "paint"}
_SUN = {"type": "directional", "direction": (1, -2, -1), "irradiance": (1, 1, 1)}
_AMBIENT = {"type": "ambient", "radiance": (1, 1, 1)}
_SKY = {"type": "environment", "texture": "paint"}


def _scene(*objects: Any, camera: Any = _VIEW, lights: Any = (), **settings: Any) -> Any:
    """A textured floor that runs to the horizon, with some things on it."""
    floor = {"type": "plane", "corner": (0, 0, 0), "u": (1, 0, 0), "v": (0, 0, -1)}
    tables: dict[str, Any] = {
        "camera": camera,
        "render": {"size": (48, 32), "tolerance": 0.01} | settings,
        "textures": {"paint": raytrace.Texture(noise())},
        "materials": {
            "paint": {"type": "diffuse" if lights else "unlit", "texture": "paint"},
            "metal": {"type": "pbr", "metallic": 1},
        },
        "objects": [floor | {"material": "paint"}, *objects],
        "lights": lights,
    }
    return raytrace.Scene(**tables)


def _render(scene: Any, **options: Any) -> None:
    raytrace.render(scene, threads=1, **options)


def rays() -> None:
    """Supersampling comes first, as it needs none of the beams' kernels."""
    _render(_scene(_BALL), method="supersample", samples=4)
    _render(_scene(_BALL))


def precise_rays() -> None:
    """A very narrow view is traced in float64."""
    for camera in _VIEW | {"fov_y": 1e-4}, _VIEW:
        scene = _scene(_BALL, camera=camera)
        _render(scene, passes=_CENTRE_PASSES)
        _render(scene, method="supersample", samples=4)


def beams() -> None:
    for filter in "box", "courant":
        _render(_scene(_CARD, environment="paint"), filter=filter, passes=["error"])
    _render(_scene(), size=(200, 8), filter="gaussian")


def shadows() -> None:
    for lights in [_SUN], [_SUN | {"angle": 2}, _SKY, _AMBIENT]:
        _render(_scene(_CARD, _BALL | {"material": "metal"}, lights=lights))


def edges() -> None:
    for lights in [], [_SUN]:
        _render(_scene(_CARD, lights=lights), edges="hexagon")
    fisheye = {
        "type": "fisheye",
        "matrix": ((20, 0, 24), (0, 20, 16), (0, 0, 1)),
        "tvec": (0, -1, 3),
    }
    _render(_scene(_CARD, camera=fisheye))


def blur() -> None:
    _render(_scene(_CARD | {"velocity": (0.1, 0, 0)}, shutter=1))


def methods() -> None:
    scene = _scene(tolerance=0.001)
    for method, filter in product(
        ("quadtree", "reference", "paper"), ("box", "courant", "gaussian")
    ):
        _render(scene, method=method, filter=filter)
    _render(scene, method="ellipse", filter="gaussian")
    _render(scene, method="trilinear")


def rasterizer() -> None:
    scene = _scene(_CARD, _BALL | {"material": "metal"}, lights=[_SUN, _SKY], environment="paint")
    kinds: tuple[Any, ...] = ("smooth", "hexagon", "none")
    for name in kinds:
        raytrace.rasterize(scene, edges=name, passes=_CENTRE_PASSES, threads=1)


def meshes() -> None:
    """A pyramid from arrays, and from a PLY file whose faces differ in length."""
    corners = np.array([(0, 0, 0), (1, 0, 0), (1, 0, 1), (0, 0, 1), (0.5, 0.1, 0.5)], "<f4")
    sides = [(1, 0, 4), (2, 1, 4), (3, 2, 4), (0, 3, 4)]
    header = "ply\nformat binary_little_endian 1.0\nelement vertex 5\n"
    header += "".join(f"property float {axis}\n" for axis in "xyz")
    header += "element face 5\nproperty list uchar uchar vertex_indices\nend_header\n"
    faces = b"".join(struct.pack("4B", 3, *side) for side in sides) + bytes([4, 0, 1, 2, 3])
    arrays = {"vertices": corners, "faces": sides, "uv": corners[:, ::2], "material": "paint"}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "pyramid.ply")
        path.write_bytes(header.encode() + corners.tobytes() + faces)
        scene = _scene({"type": "mesh", "file": path}, {"type": "mesh", **arrays}, lights=[_SUN])
        raytrace.rasterize(scene, threads=1)
        _render(scene)

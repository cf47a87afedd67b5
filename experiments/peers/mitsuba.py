"""Mitsuba 3 at its best for this job.

That is its vectorised variant, low-discrepancy samples, unfiltered texels, a box filter, and no
ray that the picture does not need: an unlit surface is an emitter, and a lit one takes one shadow
ray and no bounce.
"""

from collections.abc import Iterator
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from experiments.peers.plain import Entry, Sheet, Subject
from raytrace.arrays import Floats, Singles

INSTALL = "pip install mitsuba, and set DRJIT_LIBLLVM_PATH to libLLVM 19 or later (15 crashes it)"


def entries(subject: Subject, quick: bool) -> Iterator[Entry]:
    mi = import_module("mitsuba")
    mi.set_variant("llvm_ad_rgb")
    mi.set_log_level(mi.LogLevel.Error)
    shapes = {f"sheet{k}": _mesh(mi, sheet, subject.eye) for k, sheet in enumerate(subject.sheets)}
    sensor = _sensor(mi, subject)
    scene = mi.load_dict({"type": "scene", "sensor": sensor, **_lighting(subject), **shapes})

    def draw(samples: int) -> Singles:
        return np.array(mi.render(scene, spp=samples))

    for samples in (4, 16, 64) if quick else (4, 16, 64, 256):
        yield Entry("Mitsuba", f"{samples} spp", partial(draw, samples))


def _sensor(mi: Any, subject: Subject) -> dict[str, Any]:
    width, height = subject.size
    return {
        "type": "perspective",
        "to_world": mi.ScalarTransform4f().look_at(subject.eye, subject.look_at, (0, 1, 0)),
        "fov": subject.fov_y,
        "fov_axis": "y",
        "far_clip": 1e6,
        "sampler": {"type": "ldsampler"},
        "film": {"type": "hdrfilm", "width": width, "height": height, "rfilter": {"type": "box"}},
    }


def _lighting(subject: Subject) -> dict[str, Any]:
    if not subject.lit:
        sky = {"type": "constant", "radiance": _rgb(subject.background)}
        return {"integrator": {"type": "path", "max_depth": 1}, "sky": sky}
    sun = {"direction": (-subject.to_sun).tolist(), "irradiance": _rgb(subject.irradiance)}
    return {
        "integrator": {"type": "direct", "emitter_samples": 1, "bsdf_samples": 0},
        "sun": {"type": "directional", **sun},
    }


def _mesh(mi: Any, sheet: Sheet, eye: Floats) -> Any:
    """Every triangle is turned to face the eye, since Mitsuba's surfaces have one side."""
    a, b, c = sheet.corners.transpose(1, 0, 2)
    away = np.vecdot(np.cross(b - a, c - a), eye - a) < 0
    faces = np.arange(3 * len(a), dtype=np.uint32).reshape(-1, 3)
    faces[away] = faces[away, ::-1]

    properties = mi.Properties()
    if sheet.lit:
        properties["bsdf"] = mi.load_dict({"type": "diffuse", "reflectance": _texture(mi, sheet)})
    else:
        properties["emitter"] = mi.load_dict({"type": "area", "radiance": _texture(mi, sheet)})
    mesh = mi.Mesh("sheet", faces.size, len(faces), properties, has_vertex_texcoords=True)
    buffers = mi.traverse(mesh)
    buffers["vertex_positions"] = sheet.corners.astype(np.float32).ravel()
    buffers["vertex_texcoords"] = sheet.uv.astype(np.float32).ravel()
    buffers["faces"] = faces.ravel()
    buffers.update()
    return mesh


def _texture(mi: Any, sheet: Sheet) -> dict[str, Any]:
    if (sheet.image == sheet.image[0, 0]).all():
        return _rgb(sheet.image[0, 0])
    return {
        "type": "bitmap",
        "bitmap": mi.Bitmap(sheet.image),
        "raw": True,
        "filter_type": "nearest",
        "wrap_mode": "repeat" if sheet.repeats else "clamp",
    }


def _rgb(colour: Floats) -> dict[str, Any]:
    return {"type": "rgb", "value": colour.tolist()}

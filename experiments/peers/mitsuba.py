"""Mitsuba 3 at its best for this job.

That is its vectorised variant, its best sampler, unfiltered texels, a box filter, and no ray that
the picture does not need. An unlit surface is an emitter. A lit scene is drawn by `whitted`.
"""

from collections.abc import Iterator
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from experiments.peers.plain import Ball, Entry, Sheet, Subject
from raytrace.arrays import Floats, Singles

INSTALL = "pip install mitsuba, and set DRJIT_LIBLLVM_PATH to libLLVM 19 or later (15 crashes it)"
SAMPLER = (
    "ldsampler"  # "multijitter" and "orthogonal" are about as good for the time that they take
)


def entries(subject: Subject, quick: bool) -> Iterator[Entry]:
    mi = import_module("mitsuba")
    mi.set_variant("llvm_ad_rgb")
    mi.set_log_level(mi.LogLevel.Error)
    shapes = [_mesh(mi, sheet, subject.eye) for sheet in subject.sheets]
    shapes += [_sphere(ball) for ball in subject.balls]
    parts = {f"shape{k}": shape for k, shape in enumerate(shapes)}
    if subject.lit:
        integrator = import_module("experiments.peers.whitted").Whitted(subject)
    else:
        integrator = mi.load_dict({"type": "path", "max_depth": 1})
        parts["sky"] = {"type": "constant", "radiance": _rgb(subject.background)}
    scene = mi.load_dict({"type": "scene", "sensor": _sensor(mi, subject), **parts})

    def draw(samples: int) -> Singles:
        return np.array(mi.render(scene, integrator=integrator, spp=samples))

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
        "sampler": {"type": SAMPLER},
        "film": {"type": "hdrfilm", "width": width, "height": height, "rfilter": {"type": "box"}},
    }


def _mesh(mi: Any, sheet: Sheet, eye: Floats) -> Any:
    faces = np.arange(3 * len(sheet.corners), dtype=np.uint32).reshape(-1, 3)
    properties, colour = mi.Properties(), _texture(mi, sheet.image, sheet.repeats)
    if sheet.finish == "unlit":  # an emitter has one side, which is turned to face the eye
        a, b, c = sheet.corners.transpose(1, 0, 2)
        away = np.vecdot(np.cross(b - a, c - a), eye - a) < 0
        faces[away] = faces[away, ::-1]
        properties["emitter"] = mi.load_dict({"type": "area", "radiance": colour})
    else:
        bsdf = {"type": "twosided", "bsdf": _opaque(sheet.finish, colour)}
        if sheet.opacity.min() < 1:
            opacity = _texture(mi, sheet.opacity[..., None], sheet.repeats)
            bsdf = {"type": "mask", "opacity": opacity, "bsdf": bsdf}
        properties["bsdf"] = mi.load_dict(bsdf)
    is_smooth = sheet.normals is not None
    mesh = mi.Mesh("sheet", faces.size, len(faces), properties, is_smooth, True)
    buffers = mi.traverse(mesh)
    buffers["vertex_positions"] = sheet.corners.astype(np.float32).ravel()
    buffers["vertex_texcoords"] = sheet.uv.astype(np.float32).ravel()
    buffers["faces"] = faces.ravel()
    buffers.update()
    if sheet.normals is not None:  # new positions replace the normals, so these go in after them
        buffers["vertex_normals"] = sheet.normals.astype(np.float32).ravel()
        buffers.update()
    return mesh


def _sphere(ball: Ball) -> dict[str, Any]:
    if ball.finish == "glass":  # Mitsuba tints on the way in and on the way out
        tint = _rgb(np.sqrt(ball.colour))
        bsdf = {"type": "dielectric", "int_ior": ball.ior, "ext_ior": 1.0}
        bsdf["specular_transmittance"] = tint
    else:
        bsdf = _opaque(ball.finish, _rgb(ball.colour))
    return {"type": "sphere", "center": ball.centre.tolist(), "radius": ball.radius, "bsdf": bsdf}


def _opaque(finish: str, colour: dict[str, Any]) -> dict[str, Any]:
    if finish == "mirror":
        return {"type": "conductor", "material": "none", "specular_reflectance": colour}
    return {"type": "diffuse", "reflectance": colour}


def _texture(mi: Any, image: Singles, repeats: bool) -> dict[str, Any]:
    if image.shape[2] == 3 and (image == image[0, 0]).all():
        return _rgb(image[0, 0])
    return {
        "type": "bitmap",
        "bitmap": mi.Bitmap(image),
        "raw": True,
        "filter_type": "nearest",
        "wrap_mode": "repeat" if repeats else "clamp",
    }


def _rgb(colour: Floats) -> dict[str, Any]:
    return {"type": "rgb", "value": colour.tolist()}

"""Tell the user what a scene asks for that only the tracer gives."""

import warnings
from weakref import WeakKeyDictionary

from raytrace.errors import RaytraceWarning
from raytrace.scene.lights import AmbientLight
from raytrace.scene.model import Part
from raytrace.scene.scene import Scene
from raytrace.scene.settings import Settings
from raytrace.scene.stage import Stage

_said: WeakKeyDictionary[Stage, set[str]] = WeakKeyDictionary()


def say_what_is_left_out(scene: Scene, stage: Stage) -> None:
    """Warn once for a stage, however many frames are drawn of it."""
    omissions = []
    if effects := _effects(scene, stage):
        omissions.append(f"draws no {' or '.join(effects)}")
    keys = [
        f"render.{key}"
        for key in ("filter", "method", "edges")
        if getattr(scene.render, key) != Settings.model_fields[key].default
    ]
    if keys:
        omissions.append(f"does not read {' or '.join(keys)}")
    message = f"the rasterizer {', and '.join(omissions)}; render does"
    said = _said.setdefault(stage, set())
    if omissions and message not in said:
        said.add(message)
        warnings.warn(message, RaytraceWarning, stacklevel=4)


def _effects(scene: Scene, stage: Stage) -> list[str]:
    kinds = {primitive.surface.type for primitive in stage.primitives}
    alone = len(stage.primitives) == 1 and not isinstance(stage.primitives[0].shape, Part)
    casts = not alone and any(not isinstance(light, AmbientLight) for light in scene.lights)
    present = {
        "shadows": casts and "diffuse" in kinds,
        "reflections": bool(kinds & {"mirror", "glass"}),
        "refraction": "glass" in kinds,
    }
    return [name for name in present if present[name]]

"""Tell the user what a scene asks for that only the tracer gives."""

import warnings

from raytrace.errors import RaytraceWarning
from raytrace.scene.lights import AmbientLight, AreaLight, DirectionalLight, EnvironmentLight
from raytrace.scene.model import Part
from raytrace.scene.motion import motion_of
from raytrace.scene.scene import Scene
from raytrace.scene.settings import Settings
from raytrace.scene.stage import Stage

_TRACERS_KEYS = {key: Settings.model_fields[key].default for key in ("filter", "method", "edges")}


class Notice:
    """What a stage holds that the rasterizer leaves out, and the warnings given about it."""

    def __init__(self, stage: Stage) -> None:
        primitives = stage.primitives
        surfaces = [primitive.surface for primitive in primitives]
        kinds = {surface.type for surface in surfaces}
        alone = len(primitives) == 1 and not isinstance(primitives[0].shape, Part)
        self._takes_shadows = not alone and bool(kinds & {"diffuse", "pbr"})
        self._moves = any(primitive.motion for primitive in primitives)
        self._always = {
            "reflections": bool(kinds & {"mirror", "glass"}),
            "refraction": "glass" in kinds,
            "absorption": any(any(surface.absorption) for surface in surfaces),
            "normal maps": any(surface.normal_texture for surface in surfaces),
            "transmission maps": any(surface.transmission_texture for surface in surfaces),
        }
        self._said: set[str] = set()

    def say_what_is_left_out(self, scene: Scene, defocused: bool) -> None:
        """Give each warning once, however many frames are drawn."""
        omissions = []
        if effects := self._effects(scene, defocused):
            omissions.append(f"draws no {_either(effects)}")
        changed = [
            key for key, usual in _TRACERS_KEYS.items() if getattr(scene.render, key) != usual
        ]
        if changed:
            omissions.append(f"does not read {_either([f'render.{key}' for key in changed])}")
        message = f"the rasterizer {', and '.join(omissions)}; render does"
        if omissions and message not in self._said:
            self._said.add(message)
            warnings.warn(message, RaytraceWarning, stacklevel=4)

    def _effects(self, scene: Scene, defocused: bool) -> list[str]:
        softness = {
            isinstance(light, AreaLight)
            or (isinstance(light, DirectionalLight) and light.angle > 0)
            for light in scene.lights
            if self._takes_shadows and not isinstance(light, AmbientLight | EnvironmentLight)
        }
        present = {
            "shadows": False in softness,
            "soft shadows": softness == {True},
            **self._always,
            "defocus": defocused,
            "motion blur": scene.render.shutter > 0
            and (self._moves or bool(motion_of(scene.camera))),
        }
        return [name for name in present if present[name]]


def _either(names: list[str]) -> str:
    return " or ".join(filter(None, [", ".join(names[:-1]), names[-1]]))

"""A scene for a mesh file alone: its own camera and lights, or ones that show it well."""

import math
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from raytrace.arrays import Floats
from raytrace.errors import InputError, RaytraceWarning
from raytrace.files.meshes import read_model
from raytrace.files.meshes.studio import KEY_BOX, studio_sky
from raytrace.geometry.rotations import rotation
from raytrace.limits import MAX_LIGHTS, MAX_MAGNITUDE
from raytrace.scene.cameras import Camera
from raytrace.scene.lights import (
    AnyLight,
    DirectionalLight,
    EnvironmentLight,
    PointLight,
    SpotLight,
)
from raytrace.scene.materials import TextureSource
from raytrace.scene.model import Model
from raytrace.scene.objects import Mesh
from raytrace.scene.rows import unit_rows
from raytrace.scene.scene import Scene
from raytrace.scene.settings import Settings

FOV_Y = 30.0  # degrees
FILL = 0.88  # how much of the image's width or height the model spans
TURN, TILT = 35.0, 22.0  # degrees to the right and upwards, in a three-quarter view
TOLERANCE = 0.005  # for a preview: about one step in 255
# With the studio's sky, each of these brings a white surface to about 1.
SUN = 0.4 * math.pi  # the irradiance of the light that casts shadows
KEY, FILL_STRENGTH = 0.7 * math.pi, 0.5  # that of a file's own lights, and the sky's beside them
SAMPLES = 4096


class _Samples(NamedTuple):
    """Points spread over a model, each standing for the same area."""

    points: Floats
    normals: Floats
    one_sided: Floats  # 1 or 0


def scene_for_mesh(
    path: Path | str, size: tuple[int, int] | None = None, environment: Path | None = None
) -> Scene:
    """A scene that shows a mesh file in an image of `size` pixels.

    It has the file's first camera, or one that frames the model, and the file's lights, with the
    exposure set to suit the model. Around it is a studio, or else the image `environment`.
    """
    model = read_model(path)
    settings = Settings(tolerance=TOLERANCE)
    settings = settings if size is None else settings.replace(size=size)
    samples = _sample(model, path)
    camera = model.cameras[0] if model.cameras else _framing(model, samples, settings.size)
    axes = camera.projection(settings.size).axes
    lights, strength = _exposed(model.lights, samples, path), 1.0
    if environment:
        sky: Any = TextureSource(file=environment, interpolation="bilinear")
    elif lights:
        sky, strength = studio_sky(axes), FILL_STRENGTH
    else:
        direction = -np.array(KEY_BOX.direction) @ axes
        sky, lights = (
            studio_sky(axes),
            [DirectionalLight(direction=direction.tolist(), irradiance=(SUN,) * 3)],
        )
    return Scene(
        camera=camera,
        render=settings.replace(environment=sky),
        objects=(Mesh(file=Path(path)),),
        lights=(*lights, EnvironmentLight(texture=sky, strength=strength)),
    )


def _sample(model: Model, path: Path | str) -> _Samples:
    centres, areas, sided = [], [], []
    for part in model.parts:
        a, b, c = (part.positions[corner] for corner in part.faces.T)
        centres.append((a + b + c) / 3)
        areas.append(np.cross(b - a, c - a))
        sided.append(np.full(len(a), part.surface.one_sided))
    vectors = np.concatenate(areas)
    running = np.linalg.norm(vectors, axis=1).cumsum()
    if not running[-1] > 0:
        raise InputError(f"{path}: the mesh is empty: it has no triangle with an area")
    chosen = np.searchsorted(running, (np.arange(SAMPLES) + 0.5) / SAMPLES * running[-1])
    points, one_sided = np.concatenate(centres)[chosen], np.concatenate(sided)[chosen]
    return _Samples(points, unit_rows(vectors[chosen]), one_sided.astype(float))


def _framing(model: Model, samples: _Samples, size: tuple[int, int]) -> Camera:
    """The camera in which the model is centred, and fills the image but for a margin."""
    points = np.concatenate([part.positions for part in model.parts])
    upright = rotation(np.array([-math.pi / 2, 0, 0])).round() if model.z_up else np.eye(3)
    axes = _view(points @ upright.T, samples.normals @ upright.T, any(samples.one_sided)) @ upright
    x, y, z = axes @ points.T

    # Push each side of the viewing pyramid in until it touches a point.
    slope_y = FILL * math.tan(math.radians(FOV_Y) / 2)
    slopes = ((x, slope_y * size[0] / size[1]), (y, slope_y))
    fits = [((at + slope * z).max() - (at - slope * z).min()) / (2 * slope) for at, slope in slopes]
    back = max(*fits, z.max() + np.ptp(points, axis=0).max() / 4)
    position: Any = np.array([_centre(x, back - z), _centre(y, back - z), back]) @ axes
    look_at: Any = position - axes[2] * (position @ axes[2] - (z.min() + z.max()) / 2)
    return Camera(position=position, look_at=look_at, up=upright[1].tolist(), fov_y=FOV_Y)


def _centre(across: Floats, depths: Floats) -> float:
    """Where along one axis the eye sees the outermost points at equal angles to either side."""
    eye = float(across.mean())
    for _ in range(8):  # each step balances the two outermost points, which soon stop changing
        slopes = (across - eye) / depths
        pair = [slopes.argmin(), slopes.argmax()]
        last, eye = eye, float(np.average(across[pair], weights=1 / depths[pair]))
        if eye == last:
            break
    return eye


def _view(points: Floats, normals: Floats, one_sided: bool) -> Floats:
    """The directions right, up and back of the camera, as rows.

    A solid is seen from its front right and above. The flatter a thing is, the more nearly it is
    seen face on, and so is a room with a wall missing.
    """
    width, height, depth = np.ptp(points, axis=0)
    x, y, z = normals.mean(axis=0)  # zero for a closed surface; otherwise, the way it faces
    is_flat = math.hypot(x, y, z) > 0.9
    if height < 0.1 * min(width, depth):
        turn, tilt = TURN / 3, -60.0 if one_sided and y < -0.5 else 60.0
    else:
        sideways = width < 0.15 * min(height, depth)
        thickness = width / min(height, depth) if sideways else depth / (min(width, height) or 1)
        front, obliqueness = 90.0 * sideways, min(max(2 * thickness - 0.4, 0.15), 1)
        if math.hypot(x, z) > max(0.1, abs(y) / 2):
            front, obliqueness = math.degrees(math.atan2(x, z)), 0.15
            if is_flat and not one_sided and x + z < 0:  # its winding may be an accident
                front += 180
        # Things that stand in a row would hide one another if it were turned far.
        room = 1.0 if sideways else min(max(depth / (width or 1), 0.3), 1) ** 2
        turn, tilt = front + min(obliqueness, room) * TURN, obliqueness * TILT
    return rotation(np.radians([tilt, 0, 0])) @ rotation(np.radians([0, -turn, 0]))


def _exposed(lights: tuple[AnyLight, ...], samples: _Samples, path: Path | str) -> list[AnyLight]:
    """The file's lights, all scaled alike so that the model's well-lit parts get `KEY`.

    Exporters disagree about glTF's photometric units by factors of hundreds, so only the ratios
    between lights can be trusted. If none reaches the model, there are none.
    """
    ranked = sorted(lights, key=lambda light: -_irradiance(light, samples).sum())
    if len(ranked) > MAX_LIGHTS:
        message = f"{path}: only the {MAX_LIGHTS} brightest of its {len(ranked)} lights are used"
        warnings.warn(message, RaytraceWarning, stacklevel=1)
    ranked = ranked[:MAX_LIGHTS]
    total = sum((_irradiance(light, samples) for light in ranked), np.zeros(SAMPLES))
    lit = total[total > 1e-100]
    if not len(lit):
        return []
    gain = KEY / np.percentile(lit, 90)
    scaled = []
    for light in ranked:
        key = "irradiance" if isinstance(light, DirectionalLight) else "intensity"
        power = np.minimum(gain * np.array(getattr(light, key)), MAX_MAGNITUDE)
        scaled.append(light.replace(**{key: power}))
    return scaled


def _irradiance(light: AnyLight, samples: _Samples) -> Floats:
    """What a light's brightest channel gives each sample, were there no shadows."""
    if isinstance(light, DirectionalLight):
        rays, strength = unit_rows(np.array([light.direction])), np.array(max(light.irradiance))
    elif isinstance(light, PointLight | SpotLight):
        offsets = samples.points - light.position
        rays = unit_rows(offsets)
        strength = max(light.intensity) / np.maximum((offsets**2).sum(axis=1), 1e-30)
        if isinstance(light, SpotLight):
            strength *= rays @ light.direction > math.cos(math.radians(light.outer_angle))
    else:
        return np.zeros(SAMPLES)
    cosines = -(rays * samples.normals).sum(axis=1)
    return strength * np.where(samples.one_sided, np.maximum(cosines, 0), np.abs(cosines))

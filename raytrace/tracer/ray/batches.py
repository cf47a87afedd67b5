"""Trace batches of samples, on any thread."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from raytrace.arrays import Records, Singles
from raytrace.camera.projection import Projection
from raytrace.compiler.triples import aligned_zeros
from raytrace.scene.motion import motion_of
from raytrace.scene.scene import Scene
from raytrace.scene.settings import Settings
from raytrace.scene.stage import Stage
from raytrace.texture.methods import prepare_method
from raytrace.tracer.beam.hexagon import POINT_COUNTS
from raytrace.tracer.geometry import compile_geometry
from raytrace.tracer.ray.camera import pack_camera
from raytrace.tracer.ray.packets import Samples, Scratch, new_scratch, precision_for, sample_dtype
from raytrace.tracer.ray.paths import trace
from raytrace.tracer.ray.sequence import LENS, SPOT, TIME, Dimensions
from raytrace.tracer.ray.textures import add_lookups
from raytrace.tracer.ray.trees import Forest, moving_forest, still_forest
from raytrace.tracer.views import Views
from raytrace.tracer.world import World
from raytrace.workers import Pool

BATCH = 512  # records of eight samples
LOOKUPS = 4 * 8 * BATCH  # glass asks for several with each sample
FAINT, FAINTEST = 12.0, 0.05  # a ray is faint if its weight is under this × the tolerance, and this
FAINT_FOR_SUPERSAMPLE = 0.002  # which has no tolerance
SMALLEST_PART = 1 / 8  # of the image; textures in a smaller part get no more leeway


class Workspace(NamedTuple):
    samples: Samples
    scratch: Scratch


def _new_workspace(real: Any) -> Workspace:
    return Workspace(aligned_zeros(BATCH, sample_dtype(real)), new_scratch(real, LOOKUPS))


_workspaces = {real: Pool(partial(_new_workspace, real)) for real in (np.float32, np.float64)}


def borrow_workspace(real: Any) -> AbstractContextManager[Workspace]:
    return _workspaces[real].borrow()


@dataclass(frozen=True)
class RayTracer:
    """All that one frame's rays need."""

    world: World
    forest: Forest
    camera: Records
    dimensions: Dimensions
    real: Any  # float32 or float64
    faint: float  # see `trace`
    integrate: Callable[[Records, Records, Singles], object]

    def __call__(self, views: Views, samples: Samples, scratch: Scratch) -> None:
        """Give each sample its radiance and alpha."""
        trace(self.world, self.forest, self.camera, views, samples, self.faint, scratch)
        mappings, fragments, moments, _, (used,) = scratch.lookups
        if used:
            self.integrate(mappings, fragments[:used], moments)
            add_lookups(scratch.lookups, samples)


def open_shutter(scene: Scene, stage: Stage, settings: Settings) -> float:
    """The shutter, or 0 if nothing moves while it is open."""
    moves = settings.shutter and (
        motion_of(scene.camera) or any(p.motion for p in stage.primitives)
    )
    return settings.shutter if moves else 0.0


def make_ray_tracer(
    world: World,
    stage: Stage,
    scene: Scene,
    settings: Settings,
    projection: Projection,
    share: float,
) -> RayTracer:
    """The smaller the `share` of the image that it draws, the more its textures may err."""
    shutter, uniforms = open_shutter(scene, stage, settings), world.uniforms[0]
    forest = stage.derive(
        moving_forest if shutter and world.materials["moves"].any() else still_forest
    )
    spreads = {LENS: projection.aperture_radius, SPOT: uniforms["has_soft_light"], TIME: shutter}
    dimensions = Dimensions(
        tuple(rows for rows, present in spreads.items() if present),
        bool(
            world.lighting.surroundings["has_map"].any() and world.materials["is_microfacet"].any()
        ),
        POINT_COUNTS.get(settings.edges, 0),
    )
    pyramids = stage.derive(compile_geometry).pyramids
    tolerance = uniforms["tolerance"] / math.sqrt(max(share, SMALLEST_PART))
    method = prepare_method("auto", "box", settings.sigma, tolerance, pyramids)
    faint = min(FAINT * uniforms["tolerance"], FAINTEST)
    if settings.method == "supersample":
        faint = FAINT_FOR_SUPERSAMPLE
    camera = pack_camera(projection, motion_of(scene.camera), shutter)
    return RayTracer(
        world, forest, camera, dimensions, precision_for(world), faint, method.integrate
    )

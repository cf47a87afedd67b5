"""An integrator for Mitsuba that does our job and no more: direct light, mirrors, glass and alpha.

Mitsuba's own would add the bounces between diffuse surfaces, and shadow the ambient light. Here a
path goes on until it meets a diffuse surface, and then sends one ray to each light. A loop that the
scene does not need is left out. Import this after choosing Mitsuba's variant.
"""

from typing import Any

import drjit as dr
import mitsuba as mi
import numpy as np

from experiments.peers.plain import BOUNCES, Subject

CLEARANCE = 1e-6  # of a ray from the surface that it has passed, as a share of its coordinates


class Whitted(mi.SamplingIntegrator):
    def __init__(self, subject: Subject) -> None:
        super().__init__(mi.Properties())
        finishes = {thing.finish for thing in subject.sheets} | {b.finish for b in subject.balls}
        self.subject, self.has_glass = subject, "glass" in finishes
        self.has_holes = any(sheet.opacity.min() < 1 for sheet in subject.sheets)
        self.paths_go_on = self.has_holes or finishes != {"diffuse"}
        self.sky = None if subject.sky is None else mi.Float(subject.sky.ravel())

    def sample(
        self, scene: Any, sampler: Any, ray: Any, medium: Any = None, active: Any = True
    ) -> tuple[Any, Any, list[Any]]:
        spot = sampler.next_2d() if self.subject.panels else None

        def step(_: Any, ray: Any, tint: Any, bounces: Any, end: Any, choice: Any) -> Any:
            hit = scene.ray_intersect(ray)
            scatter, weight = hit.bsdf().sample(mi.BSDFContext(), hit, choice, mi.Point2f(0.5))
            met, goes_on = hit.is_valid(), mi.has_flag(scatter.sampled_type, mi.BSDFFlags.Delta)
            passes = mi.has_flag(scatter.sampled_type, mi.BSDFFlags.Null)
            bounces = bounces + dr.select(passes, 0, 1)
            tint = dr.select(met, dr.select(goes_on & (bounces > BOUNCES), 0, tint * weight), tint)

            # Where a path ends on a surface, `end` is a ray from there along the normal.
            side = -dr.sign(dr.dot(hit.n, ray.d))
            end = mi.Ray3f(hit.spawn_ray(hit.n * side).o, dr.select(met, hit.sh_frame.n * side, 0))
            onward = hit.spawn_ray(hit.to_world(scatter.wo))
            if self.has_holes:
                onward = dr.select(passes, _past(hit, ray), onward)
            ray = dr.select(met, onward, ray)
            if self.has_glass or self.has_holes:  # stretch what is left of `choice`, to use again
                skipped = dr.select(passes | (scatter.sampled_component == 1), 1 - scatter.pdf, 0)
                choice = (choice - skipped) / scatter.pdf
            return met & goes_on & (dr.max(tint) > 0), ray, tint, bounces, end, choice

        choice = sampler.next_1d() if self.paths_go_on else mi.Float(0)
        state = (mi.Bool(active), mi.Ray3f(ray), mi.Color3f(1), mi.Int(0), mi.Ray3f(ray), choice)
        state = dr.while_loop(state, _goes_on, step) if self.paths_go_on else step(*state)
        _, ray, tint, _, end, _ = state
        lit = self._light(scene, end.o, end.d, spot)
        return tint * dr.select(dr.any(end.d != 0), lit, self._sky(ray.d)), mi.Bool(True), []

    def _light(self, scene: Any, point: Any, normal: Any, spot: Any) -> Any:
        """What a white diffuse surface sends back."""

        def lambert(way: Any, reach: Any) -> Any:
            ray = mi.Ray3f(mi.Ray3f(point, way), reach)
            return self._unblocked(scene, ray, dr.maximum(dr.dot(normal, way), 0) * dr.inv_pi)

        total = mi.Color3f(self.subject.ambient.tolist())
        for towards, irradiance in np.array(self.subject.suns).tolist():
            total += mi.Color3f(irradiance) * lambert(mi.Vector3f(towards), dr.largest(mi.Float))
        for panel in np.array(self.subject.panels).tolist():
            corner, u, v = map(mi.Vector3f, panel[:3])
            offset = corner + u * spot.x + v * spot.y - point
            way, reach = dr.normalize(offset), dr.norm(offset)
            solid_angle = dr.maximum(dr.dot(way, dr.cross(v, u)), 0) / dr.square(reach)
            total += mi.Color3f(panel[3]) * solid_angle * lambert(way, reach)
        return total

    def _unblocked(self, scene: Any, ray: Any, share: Any) -> Any:
        """`share`, times what the surfaces along a ray let through."""
        if not self.has_holes:
            return dr.select(scene.ray_test(ray, share > 0), 0, share)

        def step(_: Any, ray: Any, share: Any) -> Any:
            hit = scene.ray_intersect(ray)
            share = share * dr.select(hit.is_valid(), hit.bsdf().eval_null_transmission(hit).x, 1)
            onward = mi.Ray3f(_past(hit, ray), ray.maxt - hit.t)
            return hit.is_valid() & (share > 0), onward, share

        return dr.while_loop((share > 0, ray, share), _goes_on, step)[2]

    def _sky(self, way: Any) -> Any:
        if self.subject.sky is None:
            return mi.Color3f(self.subject.background.tolist())
        height, width, _ = self.subject.sky.shape
        row = dr.minimum(mi.UInt(dr.safe_acos(way.y) * (height / dr.pi)), height - 1)
        column = mi.UInt((0.5 - dr.atan2(way.x, way.z) * dr.inv_two_pi) * width) % width
        return dr.gather(mi.Color3f, self.sky, row * width + column)


def _past(hit: Any, ray: Any) -> Any:
    """The rest of a ray. `spawn_ray` would move it sideways, which shows after many layers."""
    cosine = dr.maximum(dr.abs(dr.dot(hit.n, ray.d)), 0.01)
    return mi.Ray3f(hit.p + ray.d * (CLEARANCE * (1 + dr.max(dr.abs(hit.p))) / cosine), ray.d)


def _goes_on(flag: Any, *_: Any) -> Any:
    return flag

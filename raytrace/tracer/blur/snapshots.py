"""The views and the world of one sharp image: from a point of the lens, at a moment."""

import math
from functools import cached_property, lru_cache
from threading import Lock
from typing import Any

import numpy as np

from raytrace.arrays import Floats, Record
from raytrace.camera.projection import Projection
from raytrace.compiler.jit import inline, kernel
from raytrace.compiler.lanes import maximum, minimum, single, splat, store
from raytrace.geometry.bvh import Nodes, put_box
from raytrace.geometry.rotations import rotation
from raytrace.geometry.vectors import Vector, vector, with_last
from raytrace.scene.motion import Motion
from raytrace.tracer.blur.quadrature import Rule, Snapshot
from raytrace.tracer.geometry import QUAD, SPHERE, Faces, Vertices
from raytrace.tracer.views import Views
from raytrace.tracer.world import World

KEPT_WORLDS = 3  # threads work on snapshots that follow one another
PROBED_FACES = 4096


class Blur:
    """What makes a frame's sharp images differ. `shutter` is 0 if nothing moves."""

    def __init__(
        self, world: World, projection: Projection, motion: Motion | None, shutter: float
    ) -> None:
        self.rule = Rule(projection.aperture_radius > 0, shutter > 0)
        self._world, self._projection, self._shutter = world, projection, shutter
        self._motion = motion or Motion(*np.zeros((3, 3)))
        self._worlds, self._lock = lru_cache(KEPT_WORLDS)(self._moved), Lock()

    def views(self, views: Views, snapshot: Snapshot) -> Views:
        """The rays pivot on the plane in focus, and then move with the camera."""
        _, axes, _, _, radius, focus = self._projection
        time, change = snapshot.time * self._shutter, np.eye(4)
        on_lens = radius * (snapshot.x * axes[0] + snapshot.y * axes[1])
        turn = rotation(self._motion.spin * time)
        change[:3, :3] = turn - np.outer(turn @ on_lens, axes[2] / focus)
        change[:3, 3] = turn @ on_lens + self._motion.velocity * time
        moved = views.copy()
        moved["target"], moved["apex"] = change @ views["target"], views["apex"] @ change.T
        return moved

    def world(self, snapshot: Snapshot) -> World:
        if not (self._shutter and self._world.materials["moves"].any()):
            return self._world
        with self._lock:
            return self._worlds(snapshot.time * self._shutter)

    def extents_of_faces(self) -> tuple[float, float]:
        """About the widest circle of confusion and the longest streak of a face, in pixels."""
        projection, (middles, velocities) = self._projection, self._probes
        offsets = middles - projection.eye
        velocities = velocities - self._motion.velocity - np.cross(self._motion.spin, offsets)
        with np.errstate(divide="ignore", invalid="ignore"):
            nearness = 1.0 if projection.orthographic else 1 / np.linalg.norm(offsets, axis=1)
            circles = self._circle(nearness)
            streaks = np.linalg.norm(velocities, axis=1) * nearness * self._sweep
        circle, streak = (np.nan_to_num(a, posinf=0).max(initial=0) for a in (circles, streaks))
        return circle, streak

    def extents_at(self, nearness: tuple[float, float]) -> tuple[float, float]:
        """The same for all that is seen within a range of inverse depths. Any of it may be in the
        shadow of the fastest face."""
        least, most = (1.0, 1.0) if self._projection.orthographic else (min(nearness), nearness[1])
        streak = (self._top_speed * most + math.hypot(*self._motion.spin)) * self._sweep
        return max(self._circle(least), self._circle(most)), streak

    def _circle(self, nearness: Any) -> Any:
        _, _, matrix, _, radius, focus = self._projection
        return 2 * radius * abs(nearness - 1 / focus) * matrix[1, 1]

    @property
    def _sweep(self) -> float:
        """The streak of a thing that turns about the eye by a radian a frame."""
        return self._shutter * self._projection.matrix[1, 1]

    @cached_property
    def _top_speed(self) -> float:
        fastest = np.linalg.norm(self._probes[1], axis=1).max(initial=0)
        return fastest + math.hypot(*self._motion.velocity)

    @cached_property
    def _probes(self) -> tuple[Floats, Floats]:
        """A point on each of some faces, and its velocity."""
        faces = self._world.faces[:: len(self._world.faces) // PROBED_FACES + 1]
        movers = self._world.materials[faces["material"]]
        points = (faces["corner"] + (faces["u"] + faces["v"]) / 3)[:, :3]
        turning = np.cross(movers["spin"][:, :3], points - movers["pivot"][:, :3])
        return points, movers["velocity"][:, :3] + turning

    def _moved(self, time: float) -> World:
        world, materials = self._world, self._world.materials
        placements = np.zeros((len(materials), 4, 4))
        for number in np.flatnonzero(materials["moves"]):
            velocity, spin, pivot = (materials[number][name][:3] for name in Motion._fields)
            turn = rotation(spin * time)
            placements[number, :3, :3] = turn.T
            placements[number, 3] = *(pivot + velocity * time - turn @ pivot), 0
        faces, vertices, nodes = (
            array.view(np.uint8).copy().view(array.dtype)  # numpy copies records field by field
            for array in (world.faces, world.vertices, world.nodes)
        )
        _move(world, placements, faces, vertices)
        _refit(nodes, faces)
        return world._replace(faces=faces, vertices=vertices, nodes=nodes)


@kernel
def _move(world: World, placements: Floats, faces: Faces, vertices: Vertices) -> None:
    """A material's placement has the images of the three axes as rows, and then of the origin."""
    for face in faces:
        if not world.materials[face.material].moves:
            continue
        placement = placements[face.material]
        store(face.corner, 0, _turned(placement, face.corner) + vector(placement, 3))
        if face.shape != SPHERE:
            store(face.u, 0, _turned(placement, face.u))
            store(face.v, 0, _turned(placement, face.v))
        for number in face.vertices:
            normal = _turned(placement, world.vertices[number].normal)
            store(vertices[number].normal, 0, single(normal))


@inline
def _turned(placement: Floats, a: Record) -> Vector:
    return vector(placement, 0) * a[0] + vector(placement, 1) * a[1] + vector(placement, 2) * a[2]


@kernel
def _refit(nodes: Nodes, faces: Faces) -> None:
    """Fit the boxes to the faces again. Children come after their parents."""
    for index in range(len(nodes) - 1, -1, -1):
        node, low, high = nodes[index], splat(np.inf, 4), splat(-np.inf, 4)
        for face in faces[node.first : node.first + node.count]:
            u, v, corner = vector(face.u), vector(face.v), vector(face.corner)
            last = u + v if face.shape == QUAD else -u if face.shape == SPHERE else u
            low = minimum(low, corner + minimum(minimum(u, v), minimum(last, 0.0)))
            high = maximum(high, corner + maximum(maximum(u, v), maximum(last, 0.0)))
        for child in nodes[node.first : node.first + 2 * (node.count == 0)]:
            low = minimum(low, vector(child.centre) - vector(child.half))
            high = maximum(high, vector(child.centre) + vector(child.half))
        put_box(node, with_last(low, 0.0), with_last(high, 0.0))

"""From a job to its images, one at a time."""

import itertools
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

from raytrace.batch.hashes import hash_input
from raytrace.batch.jobs import Job
from raytrace.batch.moves import moving_camera
from raytrace.batch.names import fill
from raytrace.errors import InputError, RaytraceWarning
from raytrace.files.frames import output_paths
from raytrace.files.paths import find_file
from raytrace.files.scenes import check_settings, locate_files, read_scene
from raytrace.scene.edits import edited, named_files, split_key
from raytrace.scene.faults import blame, show
from raytrace.scene.scene import Scene
from raytrace.scene.settings import Settings


@dataclass(frozen=True)
class Image:
    """One image of a batch."""

    name: str  # within the output folder, with forward slashes
    scene: Scene  # with every change made
    job: Job
    scene_file: Path
    scene_hash: str | None  # of that file, when it was read
    index: int  # within its job, from 0
    changes: dict[str, Any]  # the values that were set or swept, and the frame of a camera move

    @property
    def files(self) -> list[str]:
        """Its own name, then those of the passes beside it."""
        if not self.job.passes:
            return [self.name]
        return [path.as_posix() for path in output_paths(self.name, self.job.passes)]


class Series:
    """The images of one job. They are made as they are asked for, so a sweep takes no memory."""

    def __init__(self, job: Job, folder: Path, label: str) -> None:
        self.job, self.label = job, label
        # Remembered, so that a file that is lost after the checks fails only its own images.
        self._find = cache(partial(find_file, folder))
        bare = label == str(job.scene)  # a scene file in place of a job, which has no keys to name
        with blame(label if bare else f"{label}: scene"):
            self.scene_file = find_file(folder, job.scene)
            self.scene_hash = hash_input(self.scene_file)
            self.scene = read_scene(self.scene_file, self._fixed_size())
        _warn_of_hidden_keys(job, label)
        numbered = job.sweep or job.move
        self.template = job.output or ("{scene}-{index:04d}.png" if numbered else "{scene}.png")

    def __iter__(self) -> Iterator[Image]:
        """The sweep's last key changes fastest, and a camera move faster still."""
        job, indices = self.job, itertools.count()
        with blame(self.label):
            for values in itertools.product(*job.sweep.values()):
                changes = job.set | dict(zip(job.sweep, values, strict=True))
                scene = self._changed(changes)
                if job.move is None:
                    yield self._image(scene, next(indices), changes)
                    continue
                in_motion = scene.render.shutter or "flow" in job.passes
                place = partial(moving_camera, job.move) if in_motion else job.move.camera
                for frame in range(job.move.frames):
                    with blame(f"frame {frame}"):
                        camera = place(scene.camera, frame)
                    moved = scene.model_copy(update={"camera": camera})  # both are checked already
                    yield self._image(moved, next(indices), changes | {"frame": frame})

    def movie_name(self, image: Image) -> str:
        """The movie that the image is a frame of. A swept key in the name makes several."""
        changes = {key: value for key, value in image.changes.items() if key != "frame"}
        return fill(str(self.job.movie), {"scene": self.scene_file.stem} | changes)

    def _fixed_size(self) -> tuple[int, int] | None:
        """The size to frame a bare mesh for. A wrong one is reported with the other changes."""
        try:
            return Settings(size=self.job.set["render.size"]).size
        except (KeyError, InputError):
            return None

    def _changed(self, changes: dict[str, Any]) -> Scene:
        if not changes:
            return self.scene
        edits = {split_key(key): value for key, value in changes.items()}
        if str(changes.get("render.method")).strip().lower() == "ellipse":
            edits.setdefault(("render", "filter"), "gaussian")  # the scene's own gives way
        try:
            # Whole tables are replaced before the keys inside them.
            scene = edited(self.scene, {key: edits[key] for key in sorted(edits, key=len)})
            check_settings(scene)
            if list(named_files(scene)) != list(named_files(self.scene)):
                scene = locate_files(scene, self._find)
        except InputError as error:
            swept = ", ".join(f"{key} = {show(changes[key])}" for key in self.job.sweep)
            raise InputError(f"{error} (with {swept})" if swept else str(error)) from None
        return scene

    def _image(self, scene: Scene, index: int, changes: dict[str, Any]) -> Image:
        with blame("output"):
            name = fill(self.template, {"scene": self.scene_file.stem, "index": index} | changes)
        return Image(name, scene, self.job, self.scene_file, self.scene_hash, index, changes)


def _warn_of_hidden_keys(job: Job, label: str) -> None:
    """A `path` replaces whole points, and so any one coordinate that the job changes."""
    for key in job.set | job.sweep:
        match split_key(key):
            case ("camera", "position" | "look_at" as point, _) if getattr(job.path, point, ()):
                message = f"{label}: {key} has no effect, since path.{point} replaces it"
                warnings.warn(message, RaytraceWarning, stacklevel=1)

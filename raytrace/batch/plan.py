"""From jobs to images, one at a time, and every check that needs no rendering."""

import itertools
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

from raytrace.batch.hashes import hash_input
from raytrace.batch.jobs import Job, Source, gather_jobs
from raytrace.batch.names import Claims, fill
from raytrace.errors import InputError
from raytrace.files.frames import output_paths
from raytrace.files.images.writing import output_format
from raytrace.files.paths import find_file
from raytrace.files.scenes import check_settings, locate_files, read_scene
from raytrace.files.stage import input_files
from raytrace.limits import MAX_BATCH_IMAGES
from raytrace.scene.edits import edited, named_files, split_key
from raytrace.scene.faults import blame, show
from raytrace.scene.scene import Scene
from raytrace.scene.settings import READ_BY, Settings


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
        with blame(label), blame(label if label == str(job.scene) else "scene"):
            self.scene_file = find_file(folder, job.scene)
            self.scene_hash = hash_input(self.scene_file)
            self.scene = read_scene(self.scene_file, self._fixed_size())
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
                for frame in range(job.move.frames):
                    with blame(f"frame {frame}"):
                        camera = job.move.camera(scene.camera, frame)
                    moved = scene.model_copy(update={"camera": camera})  # both are checked already
                    yield self._image(moved, next(indices), changes | {"frame": frame})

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


class Plan:
    """Every image of a batch, checked. Iterating makes them again, in the same order."""

    def __init__(self, sources: Source | Iterable[Source], folder: Path) -> None:
        self.series = [Series(*job) for job in gather_jobs(sources)]
        self.count = sum(series.job.count for series in self.series)
        if not self.series:
            raise InputError("there is nothing to render: give job files or scene files")
        if self.count > MAX_BATCH_IMAGES:
            label = max(self.series, key=lambda series: series.job.count).label
            limit = f"the limit of {MAX_BATCH_IMAGES:,}"
            raise InputError(f"{label}: sweep: {self.count:,} images are past {limit}")
        self.claims = Claims(folder)
        scenes = [scene for series in self.series for scene in self._check(series)]
        self.claims.check_folders()
        if self.claims.replaces_files:  # only then is it worth opening meshes for their side files
            for scene in scenes:
                self._check_inputs_survive(scene)

    def __iter__(self) -> Iterator[Image]:
        return itertools.chain.from_iterable(self.series)

    def _check(self, series: Series) -> Iterable[Scene]:
        """Check each image of a job, and return a scene for each set of files that they name."""
        job = series.job
        scenes = {}
        unread = {key for key in READ_BY if f"render.{key}" in job.set | job.sweep}
        for image in series:
            settings = image.scene.render.resolved()
            with blame(series.label), blame("output"):
                output_format(Path(image.name), alpha=job.alpha, bits=job.bits, size=settings.size)
                for name in image.files:
                    self.claims.claim(name, series.label)
            unread = {key for key in unread if job.renderer == "tracer" and not settings.reads(key)}
            scenes[tuple(named_files(image.scene))] = image.scene
        for key in sorted(unread):
            decider, readers = READ_BY[key]
            cause = f"needs {decider} {' or '.join(readers)}, which no image of the job has"
            raise InputError(f"{series.label}: render.{key}: {cause}")
        return scenes.values()

    def _check_inputs_survive(self, scene: Scene) -> None:
        paths = [path for _, path in named_files(scene)]
        with suppress(InputError):  # a broken mesh fails its own images, when their turn comes
            paths += input_files(scene)
        for path in paths:
            if owner := self.claims.owner(path):
                raise InputError(f"{owner}: output: would replace {path}, which the batch reads")

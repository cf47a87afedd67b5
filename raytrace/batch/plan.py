"""All the images of a batch, and every check that needs no rendering."""

import itertools
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from raytrace.batch.jobs import Source, gather_jobs
from raytrace.batch.movies import Movie
from raytrace.batch.names import Claims
from raytrace.batch.series import Image, Series
from raytrace.errors import InputError
from raytrace.files.images.writing import output_format
from raytrace.files.movies import check_movie
from raytrace.files.stage import input_files
from raytrace.limits import MAX_BATCH_IMAGES
from raytrace.scene.edits import named_files
from raytrace.scene.faults import blame
from raytrace.scene.scene import Scene
from raytrace.scene.settings import READ_BY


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
        self.movies: list[Movie] = []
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
        movies: dict[str, Movie] = {}
        unread = {key for key in READ_BY if f"render.{key}" in job.set | job.sweep}
        for image in series:
            settings = image.scene.render.resolved()
            with blame(series.label), blame("output"):
                output_format(Path(image.name), alpha=job.alpha, bits=job.bits, size=settings.size)
                for name in image.files:
                    self.claims.claim(name, series.label)
            if job.movie:
                with blame(series.label), blame("movie"):
                    _add_frame(movies, series, image)
            unread = {key for key in unread if job.renderer == "tracer" and not settings.reads(key)}
            scenes[tuple(named_files(image.scene))] = image.scene
        if unread:
            key = min(unread)
            cause = f"needs {_readers(key)}, which no image of the job has"
            raise InputError(f"{series.label}: render.{key}: {cause}")
        for movie in movies.values():
            with blame(series.label), blame("movie"):
                check_movie(Path(movie.name), movie.size, len(movie.frames), movie.fps)
                self.claims.claim(movie.name, f"{series.label}: movie")
            self.movies.append(movie)
        return scenes.values()

    def _check_inputs_survive(self, scene: Scene) -> None:
        paths = [path for _, path in named_files(scene)]
        with suppress(InputError):  # a broken mesh fails its own images, when their turn comes
            paths += input_files(scene)
        for path in paths:
            if owner := self.claims.owner(path):
                raise InputError(f"{owner}: output: would replace {path}, which the batch reads")


def _add_frame(movies: dict[str, Movie], series: Series, image: Image) -> None:
    name, size = series.movie_name(image), image.scene.render.size
    movie = movies.setdefault(name, Movie(name, series.job.fps, size))
    if size != movie.size:
        raise InputError(f"the frames of {name} differ in size; put {{render.size}} in its name")
    movie.frames.append(image.name)


def _readers(key: str) -> str:
    """The settings under which `key` has an effect, in words."""
    decider, values = READ_BY[key]
    readers = f"{decider} {' or '.join(values)}"
    return f"{readers} and a method other than paper" if key == "sigma" else readers

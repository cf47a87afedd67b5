"""Run a batch: skip what is up to date, render the rest, and record each image."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any

from raytrace.bars import progress_bar
from raytrace.batch.cluster import ClusterPool
from raytrace.batch.folder import is_disk_full, open_folder, write_files
from raytrace.batch.hashes import hash_bytes
from raytrace.batch.jobs import Source
from raytrace.batch.local import LocalPool
from raytrace.batch.manifest import Manifest, read_manifest
from raytrace.batch.movies import Movie, Movies
from raytrace.batch.plan import Plan
from raytrace.batch.records import Record, describe, hashed_inputs, is_current
from raytrace.batch.series import Image
from raytrace.batch.sheet import write_sheet
from raytrace.batch.tasks import Result, Task
from raytrace.errors import InputError, OutputError, RaytraceError
from raytrace.workers import thread_count

_log = logging.getLogger("raytrace")


@dataclass
class Report:
    """What a batch did. `failed` holds the cause for each image or movie that could not be made."""

    rendered: int = 0
    skipped: int = 0
    failed: dict[str, str] = field(default_factory=dict)
    movies: list[str] = field(default_factory=list)  # those that were written
    sheet: Path | None = None  # the contact sheet's first page

    def __str__(self) -> str:
        failed = len(self.failed)
        counts = f"{self.rendered:,} rendered, {self.skipped:,} up to date, {failed:,} failed"
        movies = "1 movie" if len(self.movies) == 1 else f"{len(self.movies):,} movies"
        return f"{counts}, {movies} written" if self.movies else counts


def batch_outputs(jobs: Source | Iterable[Source], folder: str | PathLike[str]) -> Iterable[Path]:
    """Check a batch as `render_batch` would, and list its files without writing anything."""
    plan = Plan(jobs, Path(folder))
    images = (name for image in plan for name in image.files)
    return (Path(folder, name) for name in chain(images, (movie.name for movie in plan.movies)))


def render_batch(
    jobs: Source | Iterable[Source],
    folder: str | PathLike[str],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Report:
    """Render each image that is missing from `folder`, damaged or out of date.

    Parameters
    ----------
    jobs : path, Job, or a list of them
        A path is a job file, or a scene or mesh file that makes one PNG.
    folder : path
        Gets the images and movies, `manifest.jsonl` and `index.html`. It is made if need be.
    workers : int, optional
        How many of this machine's cores to use. By default, all of them.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then do the rendering.
    progress : bool
        Draw a bar, in a terminal or a notebook.

    Returns
    -------
    Report
        The counts `rendered` and `skipped`, and `failed`, a dict from names to causes. An image
        that fails does not stop the others, and raises nothing. `movies` names those that were
        written, and `sheet` is the contact sheet's path.

    Raises
    ------
    RaytraceError
        Before the first image if a job is wrong, or later if the disk fills or the scheduler dies.
    """
    if workers is not None and scheduler is not None:
        raise InputError("workers: cannot go with scheduler, whose own workers do the rendering")
    cores = thread_count(workers, "workers")
    folder = Path(folder)
    plan = Plan(jobs, folder)
    pool = LocalPool(cores, plan.count) if scheduler is None else ClusterPool(scheduler)
    with pool, open_folder(folder, plan.claims) as manifest:
        with progress_bar(total=plan.count, unit="image", show=progress) as bar:
            run = _Run(folder, manifest, pool, bar)
            report = run.render(plan)
        count = manifest.finish()
        report.sheet = write_sheet(folder, read_manifest(manifest.path), count, run.movies.names())
    return report


class _Run:
    """Feeds the pool, and is alone in writing to the folder."""

    def __init__(
        self, folder: Path, manifest: Manifest, pool: LocalPool | ClusterPool, bar: Any
    ) -> None:
        self.folder, self.manifest, self.pool, self.bar = folder, manifest, pool, bar
        self.report, self.movies = Report(), Movies(folder, manifest)
        self.pending: dict[str, Record] = {}

    def render(self, plan: Plan) -> Report:
        for image in plan:
            try:
                self._start(image)
            except (InputError, MemoryError) as error:
                self._fail(image.name, error)
            while self.pending and self.pool.is_full():
                self._collect()
        while self.pending:
            self._collect()
        for movie in plan.movies:
            self._film(movie)
        self.report.failed = dict(sorted(self.report.failed.items()))
        return self.report

    def _start(self, image: Image) -> None:
        inputs = hashed_inputs(image)
        record, old = describe(image, inputs), self.manifest.get(image.name)
        if old is None or not is_current(old, record, self.folder):
            self.pool.submit(_task(image, inputs))
            self.pending[image.name] = record
            return
        if old | record != old:  # the same image, from files that have moved or been reworded
            self.manifest.add(old | record)
        self.report.skipped += 1
        self.bar.total -= 1  # not counted as progress, or the time left would be too short
        self.bar.update(0)

    def _collect(self) -> None:
        name, result = self.pool.collect()
        record = self.pending.pop(name)
        if isinstance(result, BaseException):
            self._fail(name, result)
            return
        try:
            write_files(self.folder, result.files)
        except OutputError as error:
            self._fail(name, error)
            return
        self.manifest.add(record | _outcome(result))
        self.report.rendered += 1
        self.bar.update()

    def _film(self, movie: Movie) -> None:
        self.bar.set_postfix_str(f"writing {movie.name}")
        try:
            if self.movies.update(movie):
                self.report.movies.append(movie.name)
        except (RaytraceError, MemoryError) as error:
            self._note_failure(movie.name, error)

    def _fail(self, name: str, error: BaseException) -> None:
        self._note_failure(name, error)
        self.manifest.forget(name)
        self.bar.update()

    def _note_failure(self, name: str, error: BaseException) -> None:
        cause = str(error) if isinstance(error, RaytraceError) else repr(error)
        if is_disk_full(error):
            raise OutputError(f"{cause}; make room, and run again to go on from here")
        self.report.failed[name] = cause
        _log.error(f"failed: {name}: {cause}")


def _task(image: Image, inputs: dict[Path, str]) -> Task:
    job = image.job
    options: dict[str, Any] = {"passes": job.passes, "alpha": job.alpha}
    if job.renderer == "rasterizer":
        options |= {"edges": job.edges, "spans": job.spans}
    return Task(image.files, image.scene, inputs, job.renderer, options, job.bits)


def _outcome(result: Result) -> Record:
    files = {name: data for name, data in result.files.items() if name != result.preview}
    return {
        "outputs": {name: hash_bytes(data) for name, data in files.items()},
        "preview": result.preview,
        "approximate_share": result.approximate_share,
        "error": result.error,
        "seconds": round(result.seconds, 6),
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
    }

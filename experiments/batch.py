"""What a batch costs: its overhead, its memory, and a million images by proportion."""

import shutil
import time
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

import raytrace
from experiments.harness.children import in_child, with_peak_memory
from experiments.harness.figures import figure
from experiments.harness.measure import progress, warm_time
from experiments.harness.tables import Row, column, print_table, write_csv
from raytrace.batch.moves import Turntable
from raytrace.batch.run import Report
from raytrace.files.starter import write_starter

SMALL = (160, 90)
MILLION = 1_000_000


def run(out: Path, quick: bool) -> None:
    views = 20 if quick else 200
    with TemporaryDirectory(dir=out) as scratch:
        scene = write_starter(Path(scratch).absolute())
        suffixes = progress([".png", ".npy"], "overhead")
        rows = [_overhead(scene, views, suffix) for suffix in suffixes]
        print_table(write_csv(out / "overhead.csv", rows), "A batch against a warm loop")

        counts = [views, 10 * views] if quick else [views, 10 * views, 50 * views]
        rows = [_memory(scene, count) for count in progress(counts, "memory")]
        memory = write_csv(out / "memory.csv", rows)
        print_table(memory, "Peak memory")

        rows = [_cost(scene, views, size) for size in progress([SMALL, (640, 360)], "cost")]
        print_table(write_csv(out / "million.csv", rows), "A million PNG images, by proportion")

        if find_spec("distributed") and not quick:
            rows = [_cluster(scene, 5 * views)]
            print_table(write_csv(out / "cluster.csv", rows), "Dask, with two local workers")

    with figure(out / "memory") as axes:
        axes.semilogx(column(memory, "images"), column(memory, "peak_mb"))
        axes.set(xlabel="images in the batch", ylabel="peak memory (MB)", ylim=(0, None))


def _job(scene: Path, views: int, size: tuple[int, int], suffix: str = ".png") -> raytrace.Job:
    turntable = Turntable(frames=views)
    output = "{index}" + suffix
    return raytrace.Job(scene=scene, output=output, set={"render.size": size}, turntable=turntable)


def _render(job: raytrace.Job, folder: Path, scheduler: str | None = None) -> None:
    _check(raytrace.render_batch(job, folder, scheduler=scheduler))


def _check(report: Report) -> None:
    if report.failed:
        raise raytrace.RaytraceError(f"images failed: {report.failed}")


def _overhead(path: Path, views: int, suffix: str) -> Row:
    """The same renders and saves both ways. The loop's scenes are made before it is timed."""
    scene = raytrace.load_scene(path, size=SMALL)
    move = Turntable(frames=views)
    scenes = [scene.replace(camera=move.camera(scene.camera, frame)) for frame in range(views)]
    folders = (path.parent / f"overhead-{suffix[1:]}-{number}" for number in range(100))

    def loop() -> None:
        folder = next(folders)
        folder.mkdir()
        for index, view in enumerate(scenes):
            raytrace.render(view).save(folder / f"{index}{suffix}")

    job = _job(path, views, SMALL, suffix)
    looped, _ = warm_time(loop, repeats=3, budget=20)
    batched, _ = warm_time(lambda: _render(job, next(folders)), repeats=3, budget=20)
    times = {"loop_s": looped, "batch_s": batched, "ratio": batched / looped}
    return {"views": views, "size": "{}x{}".format(*SMALL), "format": suffix, **times}


def _memory(scene: Path, count: int) -> Row:
    folder = scene.parent / "memory"
    batch = partial(raytrace.render_batch, _job(scene, count, SMALL), folder)
    _, (peak, report) = in_child(partial(with_peak_memory, batch))
    _check(report)
    shutil.rmtree(folder)
    return {"images": count, "peak_mb": peak / 1e6}


def _cost(scene: Path, views: int, size: tuple[int, int]) -> Row:
    job, folder = _job(scene, views, size), scene.parent / f"cost-{size[0]}"
    scale = MILLION / views
    check, _ = warm_time(lambda: raytrace.batch_outputs(job, folder))
    start = time.perf_counter()
    _render(job, folder)
    rendering = time.perf_counter() - start
    again, _ = warm_time(lambda: _render(job, folder))
    return {
        "size": "{}x{}".format(*size),
        "render_hours": rendering * scale / 3600,
        "checks_minutes": check * scale / 60,
        "run_again_minutes": again * scale / 60,
        "images_gb": sum(path.stat().st_size for path in folder.glob("*.png")) * scale / 1e9,
        "manifest_gb": (folder / "manifest.jsonl").stat().st_size * scale / 1e9,
    }


def _cluster(scene: Path, views: int) -> Row:
    """The scheduler runs in this process, so its CPU time is that of all the serial work."""
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    ) as cluster:
        _render(_job(scene, 20, SMALL), scene.parent / "warm", cluster.scheduler_address)
        start, start_cpu = time.perf_counter(), time.process_time()
        _render(_job(scene, views, SMALL), scene.parent / "cluster", cluster.scheduler_address)
        seconds, serial = time.perf_counter() - start, time.process_time() - start_cpu
    return {
        "images": views,
        "images_per_s": views / seconds,
        "serial_ms_per_image": 1000 * serial / views,
        "ceiling_images_per_s": views / serial,
    }

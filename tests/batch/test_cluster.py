"""Batches on a real Dask scheduler and workers, all on the loopback interface."""

import shutil
import signal
import socket
import subprocess
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from unittest import mock

import pytest

from raytrace import Job, RaytraceError, render_batch
from raytrace.batch.cluster import ClusterPool, _Watch
from raytrace.batch.plan import Plan
from raytrace.batch.records import hashed_inputs
from raytrace.batch.remote import Parcel, pack, perform_parcel, unpack
from raytrace.batch.tasks import Task, perform
from raytrace.files.cache import CACHE
from raytrace.files.paths import read_bytes
from raytrace.scene.edits import named_files
from raytrace.version import __version__
from tests.batch.helpers import contents, count_images, write_jobs
from tests.commands import PATIENCE, started, wait_until

distributed = pytest.importorskip("distributed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture
def cluster(tmp_path_factory, monkeypatch):
    """A scheduler's address, and the processes of the scheduler and its two workers."""
    monkeypatch.setenv("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", "3s")  # for a dead worker
    home, port = tmp_path_factory.mktemp("dask"), free_port()
    address = f"tcp://127.0.0.1:{port}"
    worker = ["worker", address, "--nthreads", 1, "--no-nanny", "--local-directory", home]
    options = {"module": "dask", "cwd": home, "stderr": subprocess.DEVNULL}
    with ExitStack() as stack:
        processes = [
            stack.enter_context(started(*words, *LOOPBACK, **options))
            for words in (["scheduler", "--port", port], worker, worker)
        ]
        with distributed.Client(address, timeout=PATIENCE, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=PATIENCE)
        yield address, processes


def test_a_worker_is_killed_and_the_bytes_are_those_of_a_local_run(cluster):
    address, (scheduler, victim, _) = cluster
    jobs = write_jobs({"turntable": {"frames": 100}}, {"output": "a.exr", "passes": ["uv"]})
    render_batch(jobs, "local")
    with started("batch", jobs, "-o", "out", "--scheduler", address) as batch:
        wait_until(lambda: count_images("out") >= 10, batch)
        victim.kill()
        assert count_images("out") < 100
        out, err = batch.communicate(timeout=PATIENCE)
        assert (batch.returncode, err) == (0, ""), out
    assert contents("out") == contents("local")

    # Inputs travel once. A fault on a worker fails its image alone, and names the sender's file.
    Path("broken.png").write_bytes(b"not an image")
    job = write_jobs({"sweep": {"textures.floor.file": ["broken.png", "floor.png"]}}, name="b.json")
    with mock.patch("raytrace.batch.cluster.read_bytes", wraps=read_bytes) as sending:
        report = render_batch(job, "faulty", scheduler=address)
    assert sending.call_count == 5  # two floors, and the mesh's three files once
    assert report.rendered == 1
    assert f" {Path('broken.png').absolute()}: " in report.failed["yard-0000.png"]

    # The loss of the scheduler ends the run with a message.
    with started("batch", jobs, "-o", "lost", "--scheduler", address) as batch:
        wait_until(lambda: count_images("lost") >= 1, batch)
        scheduler.send_signal(signal.SIGKILL)
        _, err = batch.communicate(timeout=PATIENCE)
        assert (batch.returncode, err.count("\n")) == (2, 1), err
        assert "the connection was lost" in err


def test_dask_is_quiet_about_a_lost_connection_only_during_a_run():
    logs = distributed.client.logger, distributed.batched.logger
    with mock.patch("raytrace.batch.cluster._connect"), ClusterPool("mocked"):
        assert not any(log.filter(mock.Mock()) for log in logs)
    assert all(log.filter(mock.Mock()) for log in logs)


def test_a_worker_needs_none_of_the_senders_files(tmp_path_factory):
    (image,) = Plan("yard.toml", Path("out"))
    task = Task(image.files, image.scene, hashed_inputs(image), "tracer", {}, 8)
    sent = tuple(path.read_bytes() for path in task.inputs)
    expected = perform(task).files
    for name in ("floor.png", "cloth.png"):
        Path(name).unlink()
    shutil.rmtree("models")
    assert perform(unpack(pack(task), sent, tmp_path_factory.mktemp("worker"))).files == expected


def test_a_task_from_windows_runs_here(tmp_path_factory):
    def on_windows(path):
        return PureWindowsPath("D:/work/../", *path.parts[1:])

    (image,) = Plan(Job(scene="models/sail.obj", set={"render.size": [8, 8]}), Path("out"))
    inputs = hashed_inputs(image)
    (mesh,) = image.scene.objects
    moved = mesh.model_copy(update={"file": on_windows(mesh.file)})
    task = Task(image.files, image.scene.model_copy(update={"objects": (moved,)}), {}, "", {}, 8)
    packed = pack(replace(task, inputs={on_windows(path): inputs[path] for path in inputs}))
    assert b"pathlib" not in packed
    root = tmp_path_factory.mktemp("worker")
    arrived = unpack(packed, tuple(path.read_bytes() for path in inputs), root)
    assert [path for _, path in named_files(arrived.scene)] == [
        root.joinpath("D", *mesh.file.parts[1:])
    ]


@pytest.mark.parametrize(("limit", "budget"), [(10**9, 150 * 10**6), (10**11, 768 << 20)])
def test_the_cache_fits_the_workers_limit(limit, budget, monkeypatch):
    monkeypatch.setattr(CACHE, "budget", 0)
    worker = mock.Mock(local_directory=".", memory_manager=mock.Mock(memory_limit=limit))
    monkeypatch.setattr("distributed.get_worker", lambda: worker)
    with mock.patch.multiple("raytrace.batch.remote", perform=mock.DEFAULT, unpack=mock.DEFAULT):
        perform_parcel(Parcel(b"", "run", __version__))
    assert CACHE.budget == budget


def test_workers_that_stay_paused_end_the_run(monkeypatch):
    monkeypatch.setattr("raytrace.batch.cluster.PAUSED_SECONDS", 0)
    monkeypatch.setattr("raytrace.batch.cluster.CENSUS_SECONDS", 0.2)
    options = {"processes": False, "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with distributed.LocalCluster(
        n_workers=1, host="127.0.0.1", memory_limit="1MB", **options
    ) as small:
        with small.get_client() as client:
            while not client.run_on_scheduler(lambda dask_scheduler: not dask_scheduler.running):
                pass
        with pytest.raises(RaytraceError, match="1 of 1 workers are paused for lack of memory"):
            render_batch("yard.toml", "out", scheduler=small.scheduler_address)


def test_a_long_silence_is_reported_and_a_busy_worker_is_waited_for(monkeypatch, caplog):
    clock = mock.Mock(monotonic=mock.Mock(side_effect=[0, 59, 61, 100]))
    monkeypatch.setattr("raytrace.batch.cluster.time", clock)
    watch = _Watch("there")
    for _ in range(3):
        watch.check([("a", True, False), ("b", False, True)])
    (message,) = caplog.messages
    assert message.startswith("no image has come back for 61 s; of 2 workers, 1 are rendering")


@pytest.mark.parametrize("address", ["tcp://127.0.0.1:{port}", "127.0.0.1:port", ""])
def test_an_unreachable_scheduler_is_an_error(address, monkeypatch):
    monkeypatch.setattr("raytrace.batch.cluster.CONNECT_SECONDS", 0.2)
    with pytest.raises(RaytraceError, match=r"^scheduler"):
        render_batch("yard.toml", "out", scheduler=address.format(port=free_port()))
    assert not Path("out").exists()

"""Batches on a real Dask scheduler and workers, all on the loopback interface."""

import shutil
import signal
import socket
import subprocess
from contextlib import ExitStack
from pathlib import Path
from unittest import mock

import pytest

from raytrace import RaytraceError, render_batch
from raytrace.batch.cluster import ClusterPool
from raytrace.batch.plan import Plan
from raytrace.batch.records import hashed_inputs
from raytrace.batch.remote import unpack
from raytrace.batch.tasks import Task, perform
from raytrace.files.paths import read_bytes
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
    assert perform(unpack(task, sent, tmp_path_factory.mktemp("worker"))).files == expected


@pytest.mark.parametrize("address", ["tcp://127.0.0.1:{port}", "127.0.0.1:port", ""])
def test_an_unreachable_scheduler_is_an_error(address, monkeypatch):
    monkeypatch.setattr("raytrace.batch.cluster.CONNECT_SECONDS", 0.2)
    with pytest.raises(RaytraceError, match=r"^scheduler"):
        render_batch("yard.toml", "out", scheduler=address.format(port=free_port()))
    assert not Path("out").exists()

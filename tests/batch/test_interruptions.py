"""However a run is cut short, the next one ends with the same folder as an unbroken run."""

import errno
import os
import signal
import sys
from pathlib import Path

import pytest

from raytrace import RaytraceError, render_batch
from raytrace.cli import run
from tests.batch.helpers import contents, count_images, write_jobs
from tests.commands import PATIENCE, started, wait_until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="signals and resource limits")

FRAMES = 150


@pytest.fixture
def unbroken():
    render_batch(write_jobs({"turntable": {"frames": FRAMES}, "passes": ["id"]}), "unbroken")
    return contents("unbroken")


def assert_whole_so_far(unbroken):
    for path in Path("out").glob("yard-*"):
        assert path.read_bytes() == unbroken[path.name]


@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_signal(unbroken, number, code):
    with started("batch", "jobs.json", "-o", "out") as process:
        wait_until(lambda: count_images("out") >= 5, process)
        process.send_signal(number)
        assert process.wait(PATIENCE) == code
        assert "Traceback" not in process.stderr.read()
    assert_whole_so_far(unbroken)
    Path("out/.yard-0149.png.0123abcd.partial").write_bytes(b"as a kill in mid-write leaves it")
    report = render_batch("jobs.json", "out")
    assert 4 <= report.skipped < FRAMES
    assert contents("out") == unbroken


def test_a_manifest_that_cannot_grow(unbroken):
    import resource

    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    with started("batch", "jobs.json", "-o", "out", preexec_fn=limit_files) as process:
        assert "cannot be written" in process.communicate(timeout=PATIENCE)[1]
        assert process.returncode == 2
    assert_whole_so_far(unbroken)
    assert render_batch("jobs.json", "out").skipped > 0
    assert contents("out") == unbroken


def test_a_full_disk_stops_the_run(unbroken, monkeypatch):
    real_open = Path.open

    def open_until_full(path, mode="r", *arguments, **options):
        file = real_open(path, mode, *arguments, **options)
        if mode == "xb" and path.parent.name == "out" and count_images("out") >= 3:
            with file:
                file.write(b"half")
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return file

    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", open_until_full)
        with pytest.raises(RaytraceError, match="make room, and run again"):
            render_batch("jobs.json", "out")
    assert_whole_so_far(unbroken)
    assert render_batch("jobs.json", "out").skipped == 3
    assert contents("out") == unbroken


def test_a_second_run_on_the_folder_is_turned_away(unbroken, capsys):
    with started("batch", "jobs.json", "-o", "out") as first:
        wait_until(lambda: count_images("out") >= 1, first)
        first.send_signal(signal.SIGSTOP)
        assert run(["batch", "jobs.json", "-o", "out"]) == 2
        assert "another batch is writing to this folder" in capsys.readouterr().err
        first.send_signal(signal.SIGCONT)
        assert first.wait(PATIENCE) == 0
    assert contents("out") == unbroken

import errno
import os
import subprocess
import sys

import pytest

from raytrace.errors import OutputError
from raytrace.files.atomic import atomic_write, check_writable, sweep, write_together
from tests.conftest import CHECKOUT

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX modes, links and limits")


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "a [1].png"
    path.write_bytes(b"old")
    return path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def run(script, *arguments):
    imports = "import os, sys, pathlib; from raytrace.files.atomic import *\n"
    command = [sys.executable, "-c", imports + script, *arguments]
    return subprocess.run(command, cwd=CHECKOUT, capture_output=True, text=True)


def test_the_old_file_stays_until_the_new_one_is_whole(old):
    with atomic_write(old) as file:
        file.write(b"new")
        file.flush()
        assert old.read_bytes() == b"old"
    assert contents(old.parent) == {old.name: b"new"}


@pytest.mark.parametrize(
    ("fault", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "No space"), OutputError)],
)
def test_an_interrupted_write_leaves_no_trace(old, fault, raised):
    with pytest.raises(raised), atomic_write(old) as file:
        file.write(b"new")
        raise fault
    assert contents(old.parent) == {old.name: b"old"}


@posix
def test_files_written_together_all_stay_when_one_runs_out_of_room(old):
    script = """
import resource
resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
write_together({pathlib.Path(sys.argv[1]): b"new", pathlib.Path(sys.argv[2]): bytes(200)})
"""
    result = run(script, old, old.with_name("b.npy"))
    assert "OutputError" in result.stderr and "b.npy: cannot be written" in result.stderr
    assert contents(old.parent) == {old.name: b"old"}


def test_sweep_removes_only_what_a_killed_writer_left(old):
    run("with atomic_write(sys.argv[1]): os._exit(1)", old)
    assert len(contents(old.parent)) == 2
    others = {"b.png.0123abcd.partial": b"", f".{old.name}.mine.partial": b""}
    write_together({old.with_name(name): data for name, data in others.items()})
    sweep(old.parent)
    assert contents(old.parent) == {old.name: b"old", **others}


@posix
def test_a_new_file_has_the_usual_mode_and_an_old_one_keeps_its_own(old):
    usual, new = old.stat().st_mode, old.with_name("new")
    old.chmod(0o600)
    write_together({old: b"", new: b""})
    assert (new.stat().st_mode, old.stat().st_mode & 0o777) == (usual, 0o600)


@posix
def test_a_link_is_written_through(old):
    link = old.with_name("link")
    link.symlink_to(old)
    write_together({link: b"new"})
    assert link.is_symlink() and old.read_bytes() == b"new"


@posix
def test_the_longest_name_can_be_written(tmp_path):
    name = "a" + "é" * 125 + ".png"
    write_together({tmp_path / name: b"new"})
    assert contents(tmp_path) == {name: b"new"}


@posix
def test_any_name_can_be_written_under_an_ascii_locale(tmp_path):
    program = (
        "import sys, pathlib, raytrace.files.atomic as atomic\n"
        "atomic.write_together({pathlib.Path(sys.argv[1]): b'new'})"
    )
    command = [sys.executable, "-X", "utf8=0", "-c", program, tmp_path / "café.png"]
    subprocess.run(command, cwd=CHECKOUT, env=os.environ | {"LC_ALL": "C"}, check=True)
    assert contents(tmp_path) == {"café.png": b"new"}


@posix
@pytest.mark.parametrize("name", ["x" * 300, "null\0.png", "pipe", "pipe/a.png"])
def test_impossible_targets_are_refused(tmp_path, name):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(OutputError, match="cannot be written"):
        check_writable(tmp_path / name)


@pytest.mark.parametrize("locked", ["file", "folder"])
def test_what_is_read_only_is_refused(old, locked):
    path = old if locked == "file" else old.parent
    path.chmod(0o555)
    if os.access(path, os.W_OK):
        pytest.skip("permissions do not bind this user")
    with pytest.raises(OutputError, match=r"\.png: cannot be written"):
        check_writable(old)


def test_every_byte_is_synced_before_the_file_gets_its_name(tmp_path, monkeypatch):
    synced = []

    def sync(descriptor):
        synced.append((os.fstat(descriptor).st_size, (tmp_path / "a").exists()))

    monkeypatch.setattr(os, "fsync", sync)
    write_together({tmp_path / "a": b"12", tmp_path / "b": b"345"})
    (tmp_path / "a").unlink()
    with atomic_write(tmp_path / "a") as file:
        file.write(b"6")
    assert synced == [(2, False), (3, False), (1, False)]

import logging
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import raytrace
from raytrace.cli import COMMANDS, run
from raytrace.cli.messages import plain_messages
from raytrace.files.images import read_pixels
from tests.commands import CHECKOUT, PATIENCE, started


@pytest.fixture(autouse=True)
def starter(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert run(["init"]) == 0
    capsys.readouterr()


def command(line):
    return run(line.split())


def test_render_writes_what_the_library_returns(capsys):
    assert command("render scene.toml -o a.npy --size 32X18 --filter COURANT --stats") == 0
    frame = raytrace.render(raytrace.load_scene("scene.toml"), size=(32, 18), filter="courant")
    assert np.array_equal(np.load("a.npy"), frame.rgb)
    assert frame.rgb.std() > 0.1
    assert re.search(r"^seconds: [\d.]+", capsys.readouterr().out, re.MULTILINE)


def test_passes_alpha_and_depth_of_the_file():
    line = "render scene.toml -o a.PNG --size 16x9 --passes id,DEPTH --alpha --bits 16"
    assert command(line) == 0
    pixels = read_pixels(Path("a.PNG"))
    assert (pixels.shape, pixels.dtype) == ((9, 16, 4), np.uint16)
    assert set(np.load("a.id.npy").flat) == {-1, 0, 1}
    assert np.load("a.depth.npy").shape == (9, 16)


def test_rasterize_writes_what_the_library_returns():
    Path("shape.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n")
    assert command("rasterize shape.obj -o a.npy --size 9x16 --edges None") == 0
    frame = raytrace.rasterize(raytrace.load_scene("shape.obj", size=(9, 16)), edges="none")
    assert np.array_equal(np.load("a.npy"), frame.rgb)
    assert frame.rgb.any()


def test_compare_prints_its_figures(capsys):
    np.save("a.npy", np.zeros((2, 2, 3)))
    np.save("b.npy", np.full((2, 2, 3), 0.01))
    assert command("compare a.npy b.npy") == 0
    assert capsys.readouterr().out.startswith(
        "PSNR: 40.00 dB\nRMS error: 0.01\nlargest error: 0.01"
    )


def test_the_starters_commented_tables_are_sound():
    text = Path("scene.toml").read_text()
    active, commented = text.split("uncomment these:")
    Path("lit.toml").write_text(active + re.sub(r"(?m)^# ?", "", commented))
    scene = raytrace.load_scene("lit.toml")
    assert (len(scene.objects), len(scene.lights)) == (3, 2)


@pytest.mark.parametrize("folder", ["./-x", "it's $HOME"])
def test_the_command_that_init_suggests_works(capsys, folder):
    assert run(["init", folder]) == 0
    suggested = shlex.split(capsys.readouterr().out.strip().splitlines()[-1])
    assert run([*suggested[1:], "--size", "4x4"]) == 0
    assert Path(folder, "scene.png").is_file()


def test_init_replaces_nothing():
    Path("scene.toml").write_text("mine")
    assert command("init") == 2
    assert Path("scene.toml").read_text() == "mine"
    assert command("init new/folder") == 0
    assert raytrace.load_scene("new/folder/scene.toml").objects


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("rendr", "did you mean 'render'"),
        ("render scene.toml", "required: -o"),
        ("render scene.toml other.toml -o a.png", "'other.toml' is one argument too many"),
        ("render scene.toml -o a.png --filtr box", "--filtr: unknown option; did you mean '--fil"),
        ("render scene.toml -o a.png --method quadtre", "did you mean 'quadtree'"),
        ("render scene.toml -o a.png --size 99999x99999", "size: 99999×99999 is past the limit"),
        ("render scene.toml -o a.png --size 0x4", "size[0]: must be at least 1"),
        ("render scene.toml -o a.png --tolerance -1e-3", "tolerance: must be at least 0"),
        ("render scene.toml -o a.png --tolerance nan", "tolerance: must be a finite number"),
        ("render scene.toml -o a.png --samples 4", "samples: needs method supersample"),
        ("render scene.toml -o a.png --method ellipse --filter box", "ellipse needs gaussian"),
        ("render scene.toml -o a.png --threads 0", "threads: expected a whole number"),
        ("render scene.toml -o a.png --passes normals", "did you mean 'normal'"),
        ("render scene.toml -o a.xyz", "a.xyz"),
        ("render scene.toml -o a.jpg --alpha", "alpha"),
        ("render scene.toml -o nowhere/a.png", "nowhere"),
        ("render none.toml -o a.png", "none.toml: no such file"),
        ("rasterize scene.toml -o a.png --spans scaler", "did you mean 'scalar'"),
        ("compare scene.toml scene.toml", "scene.toml"),
        ("init scene.toml", "scene.toml: cannot be made a folder"),
        ("batch scene.toml -o scene.toml", "scene.toml: is a file, not a folder"),
        ("batch scene.toml -o out --workers 0", "workers: expected a whole number"),
        ("batch scene.toml -o out --workers 2 --scheduler 127.0.0.1:1", "not allowed with"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(capsys, line, message):
    before = sorted(Path().iterdir())
    assert command(line) == 2
    out, err = capsys.readouterr()
    assert message in err
    assert (out, err.count("\n")) == ("", 1)
    assert sorted(Path().iterdir()) == before


def test_warnings_and_notices_are_plain_lines(capsys):
    with plain_messages():
        logging.getLogger("raytrace").info("compiling")
        for _ in range(2):
            warnings.warn("a\x1b[2J\nb", raytrace.RaytraceWarning, stacklevel=1)
    assert capsys.readouterr().err == "raytrace: compiling\nraytrace: warning: a\\x1b[2J\\nb\n"


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_help(capsys, name):
    with pytest.raises(SystemExit, match="0"):
        run([name, "--help"])
    assert capsys.readouterr().out.startswith(f"usage: raytrace {name}")


def test_help_imports_nothing_heavy():
    code = "import sys, raytrace.cli as cli; cli.build_parser().format_help(); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], cwd=CHECKOUT, text=True).split()
    assert "raytrace.cli.render" in modules
    assert not {"numpy", "numba", "pydantic", "tqdm"} & set(modules)


def test_version():
    with started("--version") as process:
        assert process.communicate() == (f"raytrace {raytrace.__version__}\n", "")


@pytest.mark.skipif(sys.platform != "linux", reason="names that are not Unicode")
@pytest.mark.parametrize(("encoding", "folder"), [("utf-8", b"caf\xe9"), ("cp1252", "画".encode())])
def test_a_name_that_stdout_cannot_encode_comes_out_as_its_bytes(monkeypatch, encoding, folder):
    monkeypatch.setenv("PYTHONIOENCODING", encoding)
    words = "batch", "scene.toml", "--dry-run", "-o", os.fsdecode(folder)
    with started(*words, text=False) as process:
        assert process.communicate() == (folder + b"/scene.png\n", b"")


@pytest.mark.skipif(sys.platform != "linux", reason="/dev/full")
@pytest.mark.parametrize("line", ["init new", "--help"])
def test_a_full_stdout_is_one_line(line):
    with Path("/dev/full").open("wb") as full, started(*line.split(), stdout=full) as process:
        (message,) = process.communicate()[1].splitlines()
    assert process.returncode == 2
    assert "stdout: cannot be written" in message


@pytest.mark.skipif(sys.platform == "win32", reason="file descriptors")
def test_a_closed_stdout_is_no_error_and_a_closed_pipe_is_quiet():
    with started("init", "new", preexec_fn=lambda: os.close(1)) as process:
        assert (process.communicate()[1], process.returncode) == ("", 0)
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "wb") as pipe, started("--help", stdout=pipe) as process:
        assert (process.communicate()[1], process.returncode) == ("", 141)


@pytest.mark.skipif(sys.platform == "win32", reason="signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_a_render_and_keeps_the_old_output(number):
    shutil.copy("scene.toml", "a.png")
    with Path("scene.toml").open("ab") as file:
        file.write(b"# \xe9: the warning about this byte shows that the command is under way\n")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    line = "render scene.toml -o a.png --size 2000x2000 --method supersample --samples 1000000"
    with started(*line.split()) as process:
        assert "warning" in process.stderr.readline()
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(1)
        process.send_signal(number)
        assert process.wait(PATIENCE) == 128 + number
        assert "Traceback" not in process.stderr.read()
    assert {path: path.read_bytes() for path in Path().iterdir()} == before

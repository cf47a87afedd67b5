"""Jobs become images, and what is wrong with them is found before any is rendered."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from raytrace import Camera, Job, RaytraceError, RaytraceWarning, batch_outputs, render_batch
from raytrace.batch.plan import Plan
from raytrace.batch.series import Series
from raytrace.cli import run
from tests.batch.helpers import write_jobs

FILTERS = {"render.filter": ["box", "courant"]}
PAPER = {"render.method": "paper", "render.filter": "gaussian"}
STILL = {"frames": 1, "position": [[0, 1, 4]]}


def images(**job):
    return list(Plan(Job(scene="yard.toml", **job), Path("out")))


def test_every_combination_is_an_image_and_the_last_key_changes_fastest():
    found = images(sweep=FILTERS | {"camera.fov_y": [20, 30, 40]})
    assert [image.name for image in found] == [f"yard-000{index}.png" for index in range(6)]
    assert [(image.scene.render.filter, image.scene.camera.fov_y) for image in found] == [
        (filter, fov_y) for filter in ("box", "courant") for fov_y in (20, 30, 40)
    ]


def test_a_sweep_is_expanded_lazily():
    sweep = {f"camera.position.{axis}": range(1, 100_001) for axis in range(3)}
    series = Series(Job(scene="yard.toml", sweep=sweep), Path(), "job")
    assert next(iter(series)).scene.camera.position == (1, 1, 1)
    with pytest.raises(RaytraceError, match="1,000,000,000,000,000 images are past the limit"):
        images(sweep=sweep)


def test_names_take_swept_values():
    sweep = {"camera.position": [[1, 2.5, -3]], "textures.floor.file": ["models/../cloth.png"]}
    output = "{textures.floor.file}\\{camera.position}-{frame:02d}.exr"
    found = images(output=output, sweep=sweep, turntable={"frames": 2})
    assert [image.name for image in found] == ["cloth/1_2.5_-3-00.exr", "cloth/1_2.5_-3-01.exr"]


def test_toml_keys_need_no_quotes_and_files_are_relative_to_the_job_file():
    Path("jobs").mkdir()
    shutil.copy("cloth.png", "jobs/floor.png")
    Path("jobs/a.toml").write_text(
        '[[jobs]]\nscene = "..\\yard.toml"\n[jobs.sweep]\ntextures.floor.file = ["floor.png"]\n'
    )
    (image,) = Plan("jobs/a.toml", Path("out"))
    assert image.scene.textures["floor"].file.samefile("jobs/floor.png")


def test_python_values_may_be_swept():
    cameras = [Camera(position=point, look_at=(0, 0, 0)) for point in np.eye(3) + 1]
    found = images(sweep={"camera": cameras}, set={"camera.fov_y": np.float32(20)})
    assert [image.scene.camera.position for image in found] == [(2, 1, 1), (1, 2, 1), (1, 1, 2)]
    assert {image.scene.camera.fov_y for image in found} == {20}


def test_a_sweep_of_methods_may_carry_what_only_some_read():
    found = images(sweep={"render.method": ["ellipse", "supersample"]}, set={"render.samples": 4})
    assert [image.scene.render.resolved().filter for image in found] == ["gaussian", "box"]


def test_dry_run_lists_every_file_and_writes_none(capsys):
    jobs = write_jobs({"sweep": FILTERS, "output": "{render.filter}.png", "passes": ["id"]})
    assert run(["batch", jobs, "yard.toml", "models/sail.obj", "-o", "out", "--dry-run"]) == 0
    names = ["box.png", "box.id.npy", "courant.png", "courant.id.npy", "yard.png", "sail.png"]
    assert capsys.readouterr().out.split() == [str(Path("out", name)) for name in names]
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("job", "message"),
    [
        ({"ouput": "a.png"}, "ouput: unknown key; did you mean 'output'"),
        ({"scene": "none.toml"}, "scene: none.toml: no such file"),
        ({"output": "FIRST.png"}, "FIRST.png is also an output of jobs.json: jobs[0]"),
        ({"output": "first.depth.npy"}, "first.depth.npy is also an output of"),
        ({"output": "a.png", "sweep": FILTERS}, "several images are named a.png"),
        ({"output": "first.png/a.png"}, "first.png is also a folder"),
        ({"output": "../a.png"}, "outside the output folder"),
        ({"output": "a\\..\\..\\a.png"}, "outside the output folder"),
        ({"output": "/a.png"}, "outside the output folder"),
        ({"output": "C:\\a.png"}, "outside the output folder"),
        ({"output": "_sheet/a.png"}, "a name that the batch needs"),
        ({"output": "a" * 300 + ".png"}, "longer than 255 bytes"),
        ({"output": "a\ud800.png"}, "is not a file name"),
        ({"output": "{camera.position.0:c}", "set": {"camera.position.0": -1}}, "cannot be filled"),
        ({"output": "{idx}.png"}, "did you mean 'index'"),
        ({"output": "{index.__class__}.png"}, "is not known"),
        ({"output": "{index.png"}, "cannot be filled in"),
        ({"output": "{scene:04d}.png"}, "cannot be filled in"),
        ({"output": "a.svg"}, ".svg"),
        ({"output": "a.jpg", "alpha": True}, "alpha"),
        ({"passes": ["normals"]}, "did you mean 'normal'"),
        ({"bits": 12}, "bits: expected 8 or 16"),
        ({"sweep": {"render.filter": "box"}}, "render.filter: expected a list of values"),
        ({"sweep": {"render.filter": []}}, "expected a list of values"),
        ({"sweep": {"render.filtr": ["box"]}}, "render.filtr: unknown key; did you mean 'filter'"),
        ({"sweep": {"camera.fov_y": [30, 200]}}, "got 200 (with camera.fov_y = 200)"),
        ({"sweep": {"textures.floor.file": ["floor.png", "no.png"]}}, "no.png: no such file"),
        ({"sweep": FILTERS, "set": {"render.edges": "none"}}, "render.edges: none needs filter"),
        ({"sweep": FILTERS, "set": {"render.filter": "box"}}, "is also under set"),
        ({"sweep": {"render.samples": [1, 4]}}, "render.samples: needs method supersample"),
        ({"set": PAPER, "sweep": {"render.sigma": [1, 2]}}, "a method other than paper"),
        ({"sweep": FILTERS, "renderer": "rasterizer"}, "render.filter: needs renderer tracer"),
        ({"spans": "scalar"}, "spans: needs renderer rasterizer"),
        ({"turntable": {"frames": 0}}, "turntable.frames: must be at least 1"),
        ({"path": {"frames": 3, "position": [[0, 1, 1], [0, 1, -1]]}}, "frame 1: up: the camera"),
    ],
)
def test_a_wrong_job_stops_the_batch_before_the_first_image(job, message):
    jobs = write_jobs({"output": "first.png", "passes": ["depth"]}, job)
    with pytest.raises(RaytraceError, match=r"^jobs\.json: jobs\[\d\]") as caught:
        render_batch(jobs, "out")
    assert message in str(caught.value)
    assert not Path("out").exists()


def test_a_link_cannot_lead_outputs_out_of_the_folder():
    Path("out").mkdir()
    Path("out/away").symlink_to("../models")
    Path("out/a.png").symlink_to("../a.png")
    for output in ("away/a.png", "a.png"):
        with pytest.raises(RaytraceError, match="leads outside the output folder"):
            images(output=output)


def test_an_output_cannot_replace_an_input():
    with pytest.raises(RaytraceError, match=r"would replace .*floor\.png"):
        batch_outputs(Job(scene="yard.toml", output="floor.png"), ".")
    with pytest.raises(RaytraceError, match=r"would replace .*cloth\.png"):
        batch_outputs(Job(scene="yard.toml", output="cloth.png"), ".")


def test_a_coordinate_that_a_path_replaces_is_pointed_out():
    with pytest.warns(RaytraceWarning, match=r"camera\.position\.1 has no effect"):
        found = images(path=STILL, sweep={"camera.position.1": [7, 8]})
    assert [image.scene.camera.position for image in found] == [(0, 1, 4)] * 2

"""A batch makes the right images, and makes again only those that it must."""

import hashlib
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import raytrace
from raytrace import Job, RaytraceError, render_batch
from raytrace.batch.manifest import read_manifest
from raytrace.batch.plan import Plan
from raytrace.batch.records import describe, hashed_inputs
from raytrace.cli import run
from raytrace.files.images import write_pixels
from tests.batch.helpers import contents, records, write_jobs
from tests.commands import CHECKOUT

VIEWS = Job(scene="yard.toml", turntable={"frames": 4}, passes=["depth"])
FROZEN = CHECKOUT / "tests/frozen/v1"


def counts(jobs=VIEWS, folder="out"):
    report = render_batch(jobs, folder)
    return report.rendered, report.skipped, len(report.failed)


def sha256(path):
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def replace_in(name, old, new):
    Path(name).write_text(Path(name).read_text().replace(old, new))


def test_images_are_those_of_the_renderers():
    traced = Job(scene="yard.toml", set={"render.filter": "courant"}, alpha=True, bits=16)
    drawn = Job(scene="yard.toml", output="b.exr", renderer="rasterizer", edges="none", passes="id")
    assert counts([traced, drawn]) == (2, 0, 0)
    scene = raytrace.load_scene("yard.toml")
    raytrace.render(scene, filter="courant", alpha=True).save("a.png", bits=16)
    raytrace.rasterize(scene, edges="none", passes=["id"]).save("b.exr")
    assert (sha256("out/yard.png"), sha256("out/b.exr")) == (sha256("a.png"), sha256("b.exr"))


def test_any_number_of_workers_gives_the_same_folder():
    render_batch(VIEWS, "one", workers=1)
    render_batch(VIEWS, "three", workers=3)
    assert contents("one") == contents("three")


def test_the_manifest_describes_each_image():
    counts()
    assert [record["output"] for record in records()] == [f"yard-000{n}.png" for n in range(4)]
    record = records()[1]
    assert record["outputs"] == {
        name: sha256(f"out/{name}") for name in ("yard-0001.png", "yard-0001.depth.npy")
    }
    assert {Path(path).name: digest for path, digest in record["inputs"].items()} == {
        Path(path).name: sha256(path)
        for path in ("yard.toml", "floor.png", "cloth.png", "models/sail.obj", "models/sail.mtl")
    }
    assert (record["version"], record["program"]) == (1, f"raytrace {raytrace.__version__}")
    assert (record["changes"], record["settings"]["size"]) == ({"frame": 1}, [24, 16])
    assert record["seconds"] > 0
    assert record["approximate_share"] == 0


def test_the_manifests_camera_puts_the_depth_pass_back_on_the_floor():
    counts()
    camera = {key: np.array(value) for key, value in records()[1]["camera"].items()}
    x, y = 7, 12
    seen = np.linalg.solve(camera["matrix"], [x, y, 1]) * np.load("out/yard-0001.depth.npy")[y, x]
    point = camera["rotation"].T @ (seen - camera["tvec"])
    assert point[1] == pytest.approx(0, abs=1e-5)


def test_only_what_is_missing_or_damaged_is_rendered_again():
    assert counts() == (4, 0, 0)
    whole = contents("out")
    assert counts() == (0, 4, 0)
    Path("out/yard-0000.png").unlink()
    Path("out/yard-0002.depth.npy").write_bytes(whole["yard-0002.depth.npy"][:-1] + b"\1")
    assert counts() == (2, 2, 0)
    assert contents("out") == whole


@pytest.mark.parametrize("name", ["floor.png", "cloth.png"])
def test_a_changed_texture_counts_even_with_its_old_time(name):
    counts()
    before, status = sha256("out/yard-0000.png"), Path(name).stat()
    write_pixels(name, np.zeros((8, 8, 3), np.uint8))
    os.utime(name, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert counts() == (4, 0, 0)
    assert sha256("out/yard-0000.png") != before


def test_a_changed_scene_material_job_or_release_counts(monkeypatch):
    counts()
    replace_in("yard.toml", "u = [4", "u = [5")
    assert counts() == (4, 0, 0)
    replace_in("models/sail.mtl", "Kd 1 1 1", "Kd 1 0 1")
    assert counts() == (4, 0, 0)
    assert counts(VIEWS.replace(turntable={"frames": 2})) == (1, 1, 0)
    monkeypatch.setattr("raytrace.batch.recipes.__version__", "99")
    assert counts() == (4, 0, 0)


def test_files_of_one_name_in_two_folders_are_told_apart():
    def sails(near, far):
        meshes = [{"type": "mesh", "file": f"{name}/models/sail.obj"} for name in (near, far)]
        return Job(scene="yard.toml", set={"objects": meshes, "objects.1.translate": [-1, 0, -1]})

    for folder, texture in ("a", "floor.png"), ("b", "cloth.png"):
        shutil.copytree("models", f"{folder}/models")
        shutil.copy(texture, f"{folder}/cloth.png")
    counts(sails("a", "b"))
    first = sha256("out/yard.png")
    assert counts(sails("b", "a")) == (1, 0, 0)
    assert sha256("out/yard.png") != first

    shutil.copy("cloth.png", "a/cloth.png")
    shutil.copy("floor.png", "b/cloth.png")
    assert counts(sails("b", "a")) == (1, 0, 0)
    assert sha256("out/yard.png") == first


def test_moved_and_reworded_files_do_not(tmp_path_factory, monkeypatch):
    counts()
    monkeypatch.chdir(shutil.copytree(".", tmp_path_factory.mktemp("moved"), dirs_exist_ok=True))
    replace_in("yard.toml", "[camera]", "# a remark\n[camera]\nfov_y = 45")
    assert counts() == (0, 4, 0)
    assert records()[0]["inputs"][str(Path("yard.toml").absolute())] == sha256("yard.toml")


def test_a_failure_is_listed_and_the_rest_go_on(capsys):
    Path("broken.png").write_bytes(b"not an image")
    Path("broken.obj").write_text("f 1 2 3\n")
    textures = {"textures.floor.file": ["broken.png", "floor.png"]}
    jobs = write_jobs({"sweep": textures | {"objects.1.file": ["broken.obj", "models/sail.obj"]}})
    assert run(["batch", jobs, "-o", "out"]) == 1
    out, err = capsys.readouterr()
    assert "1 rendered, 0 up to date, 3 failed" in out
    assert "failed: yard-0001.png: textures.floor: " in err
    assert "failed: yard-0002.png: objects[1]: " in err
    assert [record["output"] for record in records()] == ["yard-0003.png"]

    shutil.copy("cloth.png", "broken.png")
    assert counts(jobs) == (1, 1, 2)


def test_a_file_that_is_lost_in_mid_run_fails_only_its_images(monkeypatch):
    def plan_then_lose(*arguments):
        plan = Plan(*arguments)
        Path("spare.png").unlink()
        return plan

    shutil.copy("cloth.png", "spare.png")
    monkeypatch.setattr("raytrace.batch.run.Plan", plan_then_lose)
    job = Job(scene="yard.toml", sweep={"textures.floor.file": ["spare.png", "floor.png"]})
    assert counts(job) == (1, 0, 1)


def test_an_earlier_batch_keeps_its_records_while_its_images_last():
    counts()
    Path("out/yard-0001.png").unlink()
    counts("yard.toml")
    assert [record["index"] for record in records()] == [0, 2, 3, 0]


def test_a_damaged_manifest_costs_only_the_damaged_lines():
    counts()
    whole = contents("out")
    lines = Path("out/manifest.jsonl").read_bytes().splitlines(keepends=True)
    damaged = [b"\xff\0\n[]\n", lines[0], lines[1].replace(b'"size"', b'"sze"'), lines[2]]
    Path("out/manifest.jsonl").write_bytes(b"".join(damaged) + lines[3][:-20])
    assert counts() == (2, 2, 0)
    assert contents("out") == whole


def test_a_newer_manifest_is_left_alone():
    Path("out").mkdir()
    Path("out/manifest.jsonl").write_text('{"version": 2}\n')
    with pytest.raises(RaytraceError, match=r"manifest\.jsonl: version: 2 is newer"):
        counts()
    assert records() == [{"version": 2}]


def test_version_1_files_still_open():
    frozen = list(read_manifest(FROZEN / "manifest.jsonl"))
    assert len(frozen) == 6
    Path("out").mkdir()
    shutil.copyfile(FROZEN / "manifest.jsonl", "out/manifest.jsonl")
    with pytest.warns(raytrace.RaytraceWarning, match="rasterizer"):
        assert counts(FROZEN / "jobs.toml") == (6, 0, 0)
    for old, new in zip(frozen, records(), strict=True):
        assert old.keys() <= new.keys()
        assert old["outputs"].keys() == new["outputs"].keys()
        assert old["settings"].items() <= new["settings"].items()
        assert json.dumps(old["changes"]) == json.dumps(new["changes"])
        assert new["camera"]["tvec"] == pytest.approx(old["camera"]["tvec"])


def test_the_images_of_a_version_1_manifest_are_still_up_to_date(monkeypatch):
    monkeypatch.setattr("raytrace.batch.recipes.__version__", "0.1.0")
    images = Plan(FROZEN / "jobs.toml", Path("out"))
    recipes = {image.name: describe(image, hashed_inputs(image))["recipe"] for image in images}
    frozen = read_manifest(FROZEN / "manifest.jsonl")
    assert recipes == {record["output"]: record["recipe"] for record in frozen}


def test_a_key_that_is_newer_than_version_1_counts():
    counts("yard.toml")
    assert counts(Job(scene="yard.toml", set={"materials.floor.double_sided": True})) == (0, 1, 0)
    assert counts(Job(scene="yard.toml", set={"materials.floor.double_sided": False})) == (1, 0, 0)

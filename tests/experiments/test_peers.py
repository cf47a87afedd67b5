import os
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import raytrace
from experiments.harness.children import CHECKOUT, ChildError, in_child
from experiments.harness.measure import psnr
from experiments.harness.tables import select
from experiments.peers import SCENES, mitsuba, opencv, ours, race, report
from experiments.peers.plain import draw_first
from experiments.peers.subjects import subject_of
from experiments.peers.truth import kept_truth, sample_truth

SIZE = (64, 36)


def raced(name):
    file = CHECKOUT / "scenes" / f"{name}.toml"
    return ours.raced_scene(file, SIZE), file


def entry(renderer, time_ms, psnr_db):
    names = {"scene": "s", "renderer": renderer, "method": renderer, "setting": f"{time_ms}"}
    return names | {"time_ms": time_ms, "psnr_db": psnr_db, "point": "measured"}


@pytest.mark.parametrize("name", SCENES)
def test_the_truth_agrees_with_the_tracer_and_not_with_a_shifted_image(name):
    scene = raytrace.load_scene(CHECKOUT / "scenes" / f"{name}.toml")
    scene = scene.replace(render=scene.render.replace(size=SIZE))
    truth, image = sample_truth(scene, quick=True), raytrace.render(scene, tolerance=0.002).rgb
    assert truth.score(image) > 48
    assert truth.score(np.roll(image, 1, axis=1)) < 32


def test_the_noise_floor_is_what_a_perfect_image_scores():
    scene, _ = raced("horizon")
    truth = sample_truth(scene, quick=True)
    perfect = raytrace.render(scene, tolerance=0).rgb
    assert truth.score(perfect) == pytest.approx(truth.floor_db, abs=2)


def test_a_truth_is_kept_until_its_scene_changes(tmp_path):
    file, folder = tmp_path / "floor.toml", tmp_path / "truths"
    text = raced("horizon")[1].read_text().replace("..", CHECKOUT.as_posix())
    truths = []
    for edited in text, text, text.replace("fov_y = 42", "fov_y = 50"):
        file.write_text(edited)
        truths.append(kept_truth(ours.raced_scene(file, SIZE), file, True, folder).colours)
    assert len(list(folder.iterdir())) == 2
    assert np.array_equal(truths[0], truths[1])
    assert not np.array_equal(truths[0], truths[2])


def test_mitsuba_converges_on_the_truth_with_glass_alpha_and_soft_shadows(tmp_path):
    scene, file = raced("fence")
    try:
        in_child(partial(draw_first, mitsuba.entries, subject_of(scene, file)))
    except ChildError:
        pytest.skip(mitsuba.INSTALL)
    cases = race.load_cases(tmp_path, True, ["glass", "foliage", "shadows"])
    _, rows = in_child(partial(race._score, mitsuba.entries, cases, True))
    for coarse, fine in zip(
        select(rows, setting="16 spp"), select(rows, setting="64 spp"), strict=True
    ):
        assert fine["psnr_db"] > max(coarse["psnr_db"] + 4, 34)


def test_the_headline_marks_what_is_extrapolated():
    own = entry(race.OURS, 30, 64) | {"scene": "glass", "method": "auto", "setting": ours.DEFAULT}
    peer = entry("Mitsuba", 1500, 40) | {"setting": "64 spp"}
    guess = peer | {"setting": report.EQUAL, "time_ms": 150_000, "point": "extrapolated"}
    cells = list(report.headline([own, peer, guess]).values())
    assert cells[1:] == ["64.0 dB in 30 ms", "40.0 dB in 1.5 s", "150 s, extrapolated"]


def test_a_scene_that_cannot_be_raced_is_refused():
    scene, _ = raced("horizon")
    lamp = raytrace.PointLight(position=(0, 1, 0), intensity=(1, 1, 1))
    with pytest.raises(ValueError, match="suns of no width"):
        subject_of(scene.replace(lights=[lamp]), Path())


def test_opencv_converges_on_our_picture():
    pytest.importorskip("cv2")
    scene, file = raced("horizon")
    *_, finest = opencv.entries(subject_of(scene, file), quick=False)
    assert psnr(finest.draw(), raytrace.render(scene).rgb) > 36


@pytest.mark.parametrize(
    ("decibels", "time_ms", "point"), [(33, 32, "interpolated"), (54, 4096, "extrapolated")]
)
def test_time_at_equal_psnr_follows_the_measured_slope(decibels, time_ms, point):
    points = [(4, 9, 20), (16, 16, 30), (64, 70, 36), (256, 999, 42)]
    curve = [entry("peer", ms, db) | {"setting": f"{n} spp"} for n, ms, db in points]
    found = report.at_psnr(curve, decibels)
    assert (found["time_ms"], found["point"]) == (pytest.approx(time_ms), point)


def test_a_peer_wins_unless_one_entry_of_ours_is_as_fast_and_as_good():
    own = [entry(race.OURS, 5, 40), entry(race.OURS, 20, 60)]
    peers = [entry("peer", *pair) for pair in [(1, 20), (6, 30), (10, 50), (30, 55), (99, 70)]]
    wins = [win["peer"].split(":")[0] for win in report.warm_wins(own + peers)]
    assert wins == ["peer, 1", "peer, 10", "peer, 99"]


def test_a_peer_that_cannot_start_is_skipped_with_its_cure(monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(race, "PEERS", {"Broken": (divmod, "install it so")})
    rows, starts = race.race(tmp_path, True, ["horizon"], ["Broken"], brief=False)
    assert {row["renderer"] for row in rows + starts} == {race.OURS}
    said = capsys.readouterr().out
    assert "Broken is left out (exit status 1: TypeError" in said
    assert "install it so" in said


def test_a_child_gets_its_variables_and_its_death_is_reported():
    assert in_child(partial(os.getenv, "COLOUR"), {"COLOUR": "red"})[1] == "red"
    with pytest.raises(ChildError, match="exit status 3"):
        in_child(partial(os._exit, 3))

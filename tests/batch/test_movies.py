"""A job's movie holds its images in order, and is made again only when it must be."""

import shutil
from pathlib import Path
from unittest import mock

import imageio.v3 as imageio
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageSequence

from raytrace import Job, RaytraceError, batch_outputs, render_batch
from raytrace.files.images import read_pixels
from raytrace.files.movies import write_movie

TURN = Job(scene="yard.toml", turntable={"frames": 5}, movie="films/turn.webp", fps=30)
MOVIE = Path("out/films/turn.webp")


def played(path):
    """Each frame of a GIF or a WebP, and its milliseconds."""
    with Image.open(path) as movie:
        frames = ImageSequence.Iterator(movie)
        return zip(
            *((np.array(f.convert("RGBA")), f.info["duration"]) for f in frames), strict=True
        )


@pytest.mark.parametrize("output", ["{index}.png", "{index}.exr"])
def test_a_webp_holds_the_images(output):
    job = TURN.replace(output=output)
    assert list(batch_outputs(job, "out"))[-1] == MOVIE
    assert render_batch(job, "out").movies == [job.movie]
    render_batch(Job(scene="yard.toml", turntable=job.turntable), "stills")
    frames, durations = played(MOVIE)
    stills = [read_pixels(path) for path in sorted(Path("stills").glob("*.png"))]
    assert_array_equal(np.array(frames)[..., :3], stills)
    assert durations == (33, 34, 33, 33, 34)
    assert 'href="films/turn.webp"' in Path("out/index.html").read_text("utf-8")


def test_it_resumes_with_the_batch():
    def work(job=TURN):
        report = render_batch(job, "out")
        return report.rendered, len(report.movies)

    assert work() == (5, 1)
    whole = MOVIE.read_bytes()
    assert work() == (0, 0)
    MOVIE.write_bytes(whole[:-1])
    assert work() == (0, 1)
    assert MOVIE.read_bytes() == whole
    assert work(TURN.replace(fps=10)) == (0, 1)
    shutil.copy("cloth.png", "floor.png")
    assert work(TURN.replace(fps=10)) == (5, 1)


def test_an_interruption_or_a_failed_frame_leaves_the_old_movie():
    render_batch(TURN, "out")
    whole = MOVIE.read_bytes()
    interrupted = mock.patch("raytrace.batch.movies.read_pixels", side_effect=KeyboardInterrupt)
    with interrupted, pytest.raises(KeyboardInterrupt):
        render_batch(TURN.replace(fps=10), "out")
    Path("floor.png").write_bytes(b"not an image")
    assert render_batch(TURN, "out").failed[TURN.movie] == "its frame yard-0000.png failed"
    assert [path.read_bytes() for path in MOVIE.parent.iterdir()] == [whole]


def test_a_swept_key_in_the_name_makes_several():
    job = TURN.replace(sweep={"camera.fov_y": [30, 60]}, movie="{scene}-{camera.fov_y}.gif")
    assert render_batch(job, "out").movies == ["yard-30.gif", "yard-60.gif"]
    assert list(played("out/yard-60.gif"))[1] == (30, 40, 30, 30, 40)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"movie": "a.avi"}, r"ends in \.gif, \.webp, \.mp4"),
        ({"movie": "../a.gif"}, "outside the output folder"),
        ({"movie": "a.gif", "fps": 120}, "limit of 100"),
        ({"movie": "a.gif", "output": "a.gif"}, "also an output"),
        ({"movie": "a.gif", "sweep": {"render.size": [[8, 8], [9, 9]]}}, "differ in size"),
        (
            {"movie": "a.gif", "set": {"render.size": [8000, 8000]}, "turntable": {"frames": 8}},
            "mp4",
        ),
        ({"movie": "a.gif", "fps": 0}, "fps"),
        ({"fps": 10}, "needs a movie"),
    ],
)
def test_a_wrong_movie_is_refused_before_any_image(keys, cause):
    with pytest.raises(RaytraceError, match=cause):
        render_batch(Job(scene="yard.toml", **keys), "out")
    assert not Path("out").exists()


def test_mp4_without_its_extra_names_it():
    missing = mock.patch("raytrace.files.movies.find_spec", return_value=None)
    with missing, pytest.raises(RaytraceError, match="`mp4` extra"):
        batch_outputs(TURN.replace(movie="a.mp4"), "out")


def test_an_mp4_of_odd_size_keeps_its_colours_and_its_rate():
    colours = np.uint8([[200, 40, 30], [20, 180, 60], [30, 60, 220]])
    write_movie(Path("é b.mp4"), (np.tile(colour, (15, 21, 1)) for colour in colours), 12.5)
    frames = imageio.imread(Path("é b.mp4"), plugin="FFMPEG")
    assert frames.shape == (3, 16, 22, 3)
    assert_allclose(frames[:, 8, 8], colours, atol=4)
    assert imageio.immeta(Path("é b.mp4"), plugin="FFMPEG")["fps"] == 12.5


@pytest.mark.parametrize(
    ("name", "seen"), [("a.webp", (255, 0, 0, 128)), ("a.gif", (188, 0, 0, 255))]
)
@pytest.mark.parametrize("count", [1, 3])
def test_alpha_is_kept_or_laid_over_black(name, seen, count):
    frames = [np.tile(np.uint16([65535, 0, 9000 * n, 32896]), (3, 4, 1)) for n in range(count)]
    write_movie(Path(name), frames, 10)
    with Image.open(name) as movie:
        assert (movie.n_frames, movie.convert("RGBA").getpixel((0, 0))) == (count, seen)

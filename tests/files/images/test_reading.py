"""What holds for every format: naming, repairs, limits and damaged files."""

import io
import os
import struct
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal

import raytrace
from raytrace.errors import InputError, RaytraceWarning
from raytrace.files.images import read_pixels
from tests.conftest import CHECKOUT
from tests.files.images.makers import noise, npy, one_of_each, png, written

pytestmark = pytest.mark.filterwarnings("error", "ignore::raytrace.errors.RaytraceWarning")

FILES = one_of_each()


@pytest.mark.parametrize(
    ("channels", "order"), [(1, [0, 0, 0]), (2, [0, 0, 0, 1]), (3, [0, 1, 2]), (4, [0, 1, 2, 3])]
)
@pytest.mark.parametrize(("dtype", "scale"), [("u1", 255), ("u2", 65535), ("f4", 1)])
def test_read_image_gives_rgba_floats(tmp_path, channels, order, dtype, scale):
    pixels = noise(channels, dtype)
    np.save(tmp_path / "a.npy", pixels)
    expected = np.ones((5, 7, 4), np.float32)
    expected[..., : len(order)] = pixels[..., order] / scale
    assert_array_equal(raytrace.read_image(str(tmp_path / "a.npy")), expected, strict=True)


@pytest.mark.parametrize("kind", FILES)
def test_the_name_does_not_matter(tmp_path, kind):
    path = tmp_path / "é ❤.JPG"
    path.write_bytes(FILES[kind])
    pixels = read_pixels(path)
    assert_array_equal(pixels, read_pixels(FILES[kind]))
    assert pixels.flags.c_contiguous and pixels.flags.writeable


def test_non_finite_values_are_counted_and_take_their_neighbours_mean():
    array = np.array([[1, 2, np.nan, np.inf, -np.inf], [3, 4, 6, np.nan, 1e300]])
    with pytest.warns(RaytraceWarning, match="sky: 5 non-finite values"):
        pixels = read_pixels(npy(array), "sky")
    assert_allclose(pixels[..., 0], [[1, 2, 4, 6, 0], [3, 4, 6, 6, 0]])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "the file is empty"),
        (b"just some words, saved under the wrong name", "the content is not an image"),
        (bytes(100), "the content is not an image"),
        (b"\n<!DOCTYPE html>", "the file is a web page"),
        (b"version https://git-lfs.github.com/spec/v1\n", "the file is a Git LFS pointer"),
        (b"\0\0\0\x18ftypmp42\0\0\0\0mp42isom", "the file is a video"),
    ],
)
def test_other_content_is_refused_by_name(tmp_path, content, cause):
    (tmp_path / "a.png").write_bytes(content)
    with pytest.raises(InputError, match=rf"a\.png: {cause}"):
        read_pixels(tmp_path / "a.png")


def test_paths_that_are_no_file(tmp_path):
    for path in (tmp_path / "absent.png", "https://example.invalid/a.png", "null\0.png"):
        with pytest.raises(InputError, match="png: no such file"):
            raytrace.read_image(path)
    with pytest.raises(InputError, match="it is a folder"):
        raytrace.read_image(tmp_path)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_not_waited_on(tmp_path):
    os.mkfifo(tmp_path / "a.png")
    with pytest.raises(InputError, match="not a regular file"):
        read_pixels(tmp_path / "a.png")


def patched(kind, at, layout, *values):
    data = bytearray(FILES[kind])
    struct.pack_into(layout, data, at, *values)
    return bytes(data)


def claiming(side):
    """Small files whose headers claim side × side pixels, or as near as the format allows."""
    short = min(side, 65535)
    tiff = io.BytesIO(FILES["tiff"])
    with tifffile.TiffFile(tiff) as opened:
        for tag in ("ImageWidth", "ImageLength", "RowsPerStrip"):
            opened.pages[0].tags[tag].overwrite(side, dtype="I")
    array = {"descr": "<f8", "fortran_order": False, "shape": (side, side, 4)}
    window = FILES["exr"].index(b"dataWindow") + len(b"dataWindow\0box2i\0size")
    return {
        "png": png(noise(4), 6, 16, size=(side, side)),
        "jpeg": patched("jpeg", FILES["jpeg"].index(b"\xff\xc0") + 5, ">HH", short, short),
        "tiff": tiff.getvalue(),
        "exr": patched("exr", window, "<4i", 0, 0, side - 1, side - 1),
        "radiance": b"#?RADIANCE\n\n-Y %d +X %d\nabcd" % (side, side),
        "webp": patched("webp", 24, "6s", (side - 1).to_bytes(3, "little") * 2),
        "bmp": patched("bmp", 18, "<ii", side, side),
        "tga": patched("tga", 12, "<HH", short, short),
        "gif": patched("gif", 6, "<HH", short, short),
        "avif": patched("avif", FILES["avif"].index(b"ispe") + 8, ">II", side, side),
        "heic": patched("heic", FILES["heic"].index(b"ispe") + 8, ">II", side, side),
        "jp2": patched("jp2", FILES["jp2"].index(b"jp2c") + 12, ">II", side, side),
        "jxl": b"\xff\x0a" + (0b110 | (side - 1) << 3 | 0b1001 << 33).to_bytes(8, "little"),
        "dds": patched("dds", 12, "<II", side, side),
        "ppm": b"P6 %d %d 255 abc" % (side, side),
        "npy": written(lambda file: np.lib.format.write_array_header_1_0(file, array)),
    }


@pytest.mark.parametrize("kind", claiming(1))
def test_a_header_past_the_limit_is_refused(kind):
    with pytest.raises(InputError, match=r"big: (100000×100000|65535×65535) is past the limit"):
        read_pixels(claiming(100_000)[kind], "big")


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on address space")
def test_a_false_header_within_the_limit_is_refused_under_a_memory_cap(tmp_path):
    files = claiming(16_384)
    del files["gif"]  # a small picture on a large canvas is valid
    del files["heic"]  # some releases of libheif go by the size in the video frame
    for kind, data in files.items():
        (tmp_path / kind).write_bytes(data)
    script = """
import resource, sys, raytrace
resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
for path in sys.argv[1:]:
    try:
        raytrace.read_image(path)
    except raytrace.RaytraceError as error:
        print(error)
"""
    command = [sys.executable, "-c", script, *tmp_path.iterdir()]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # its threads reserve address space
    result = subprocess.run(command, capture_output=True, text=True, cwd=CHECKOUT, env=environment)
    assert (result.returncode, result.stderr) == (0, "")
    assert len(result.stdout.splitlines()) == len(files)


@pytest.mark.parametrize("kind", FILES)
def test_a_file_cut_short_is_refused_unless_every_pixel_is_there(kind, capfd, caplog):
    data = FILES[kind]
    whole = read_pixels(data)
    # Plain text cannot show that its last number has lost a digit.
    for length in [*range(40), *range(40, len(data) - 3, 7)]:
        try:
            pixels = read_pixels(data[:length], "cut")
        except InputError as error:
            assert str(error).startswith("cut: ") and "\n" not in str(error)
        else:
            assert_array_equal(pixels, whole)
    assert capfd.readouterr() == ("", "")
    assert not caplog.records


@pytest.mark.parametrize("kind", FILES)
def test_a_corrupt_file_gives_a_sound_image_or_an_input_error(kind, capfd, caplog):
    rng = np.random.default_rng(0)
    for trial in range(120):
        data = np.frombuffer(FILES[kind], np.uint8).copy()
        reach = min(len(data), 200) if trial % 2 else len(data)  # headers get half of the damage
        data[rng.integers(reach, size=2)] = rng.integers(256, size=2)
        try:
            pixels = read_pixels(data.tobytes(), "bad")
        except InputError as error:
            assert str(error).startswith("bad: ") and "\n" not in str(error)
        else:
            assert pixels.dtype in ("u1", "u2", "f4") and 1 <= pixels.shape[2] <= 4
            assert pixels.size and np.isfinite(pixels).all()
    assert capfd.readouterr() == ("", "")
    assert not caplog.records


def test_reading_on_threads_leaves_the_output_streams_working(capfd):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(read_pixels, 4 * list(FILES.values())))
    print("out")
    os.write(2, b"error")
    assert capfd.readouterr() == ("out\n", "error")

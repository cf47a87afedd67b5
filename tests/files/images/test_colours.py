"""Colour textures follow their file's profile, and everything else keeps the stored values."""

import struct
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pillow_heif
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageCms

from raytrace import TextureSource, read_image
from raytrace.cli import run
from raytrace.errors import RaytraceWarning
from raytrace.files.cache import Sources
from raytrace.files.images import read_pixels
from raytrace.files.textures import load_data_map, load_texture
from raytrace.texture.colour import srgb_to_linear
from raytrace.texture.texels import linear_rgba
from tests.files.images.makers import exr, named, noise, pillow, png, tiff, written
from tests.mesh_files import SQUARE_FACE, SQUARE_OBJ, read_back

pytestmark = pytest.mark.filterwarnings("error")

ADOBE = imagecodecs.cms_profile("adobergb")
ADOBE_XY = (0.64, 0.33, 0.21, 0.71, 0.15, 0.06, 0.3127, 0.329)
GREEN = np.full((16, 16, 3), (90, 170, 60), np.uint8)
LINEAR_GREEN = (0, 0.410, 0.026)
GREY, RGB, RGBA = 0, 2, 6  # PNG's colour types


def fixed(*numbers):
    return struct.pack(f">{len(numbers)}I", *(round(100_000 * number) for number in numbers))


def iccp(profile):
    return b"name\0\0" + zlib.compress(profile)


def heic(pixels, **options):
    image = pillow_heif.from_pillow(Image.fromarray(pixels))
    return written(lambda file: image.save(file, quality=-1, chroma=444, **options))


def jp2(pixels, profile):
    data = imagecodecs.jpeg2k_encode(pixels, codecformat="jp2", reversible=True)
    header, colour = data.index(b"jp2h") - 4, data.index(b"colr") - 4
    box = struct.pack(">I4sBxx", 11 + len(profile), b"colr", 2) + profile
    size = struct.pack(">I", int.from_bytes(data[header : header + 4]) + len(box) - 15)
    return data[:header] + size + data[header + 4 : colour] + box + data[colour + 15 :]


def texel(data, load=load_texture, **keys):
    """The first texel of a scene's texture: linear and premultiplied."""
    Path("image").write_bytes(data)
    texture = load(TextureSource(file="image", **keys), Sources())
    return linear_rgba(texture.array, texture.colorspace)[0, 0]


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


ADOBE_FILES = {
    "png": pillow(GREEN, "PNG", icc_profile=ADOBE),
    "16-bit png": png(GREEN * np.uint16(257), RGB, 16, iCCP=iccp(ADOBE)),
    "png with primaries": png(
        GREEN, RGB, 8, gAMA=fixed(1 / 2.2), cHRM=fixed(*ADOBE_XY[6:], *ADOBE_XY[:6])
    ),
    "jpeg": pillow(GREEN, "JPEG", icc_profile=ADOBE, quality=100),
    "webp": pillow(GREEN, "WEBP", icc_profile=ADOBE, lossless=True),
    "tiff": tiff(GREEN, iccprofile=ADOBE),
    "avif": pillow(GREEN, "AVIF", icc_profile=ADOBE, quality=100),
    "heic": heic(GREEN, icc_profile=ADOBE),
    "jp2": jp2(GREEN, ADOBE),
}


@pytest.mark.parametrize("kind", ADOBE_FILES)
def test_only_a_colour_texture_is_converted(kind):
    data, stored = ADOBE_FILES[kind], GREEN[0, 0] / 255
    assert_allclose(texel(data), (*LINEAR_GREEN, 1), atol=0.006)
    assert_allclose(texel(data, colorspace="srgb")[:3], srgb_to_linear(stored), atol=0.006)
    assert_allclose(texel(data, load_data_map)[:3], stored, atol=0.006)
    assert_allclose(read_image("image")[0, 0, :3], stored, atol=0.006)


def test_alpha_is_left_alone():
    data = png(np.uint8([[[90, 170, 60, 51]]]), RGBA, 8, iCCP=iccp(ADOBE))
    assert_allclose(texel(data), np.multiply((*LINEAR_GREEN, 1), 0.2), atol=1e-4)


@pytest.mark.parametrize(
    ("chunks", "expected"),
    [
        ({"gAMA": fixed(1)}, 0.4),
        ({"gAMA": fixed(0.35)}, 0.4 ** (1 / 0.35)),
        ({"iCCP": iccp(imagecodecs.cms_profile("gray", gamma=1.8)), "gAMA": fixed(1)}, 0.4**1.8),
        ({"iCCP": iccp(ADOBE)}, 0.4**2.2),
        ({"cICP": bytes([1, 8, 0, 1]), "sRGB": b"\0"}, 0.4),
        ({"cICP": bytes([9, 16, 0, 1])}, 32.448 / 203),  # PQ
        ({"cICP": bytes([9, 18, 0, 1])}, 0.4**2 / 3 / 0.26496),  # HLG
    ],
)
def test_the_curve_of_a_grey_png(chunks, expected):
    assert_allclose(texel(png(np.uint8([[[102]]]), GREY, 8, **chunks))[:3], expected, atol=2e-4)


@pytest.mark.parametrize(
    "chunks",
    [
        {"gAMA": fixed(0.45455), "cHRM": fixed(0.3127, 0.329, 0.64, 0.33, 0.3, 0.6, 0.15, 0.06)},
        {"sRGB": b"\0", "gAMA": fixed(1)},
        {"iCCP": iccp(ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes())},
        {"gAMA": fixed(0)},
    ],
)
def test_tags_that_mean_srgb_change_no_bit(chunks):
    data = png(noise(3), RGB, 8, **chunks)
    assert_array_equal(read_pixels(data, convert=True), noise(3), strict=True)


def test_display_p3_by_its_number():
    data = imagecodecs.avif_encode(GREEN, level=100, primaries=12, transfer=13)
    p3_to_srgb = [[1.2249, -0.2249, 0], [-0.0421, 1.0421, 0], [-0.0196, -0.0786, 1.0983]]
    assert_allclose(texel(data)[:3], p3_to_srgb @ srgb_to_linear(GREEN[0, 0] / 255), atol=0.004)


ACES = (0.713, 0.293, 0.165, 0.830, 0.128, 0.044, 0.32168, 0.33767)


@pytest.mark.parametrize(
    ("chromaticities", "stored", "expected"),
    [
        (ADOBE_XY, 8 * (GREEN[0, 0] / 255) ** 2.2, 8 * np.array(LINEAR_GREEN)),
        (ACES, (5, 5, 5), (5, 5, 5)),
        (ACES, (0.6131, 0.0702, 0.0206), (1, 0, 0)),
        ((1, 0, 0, 1, 0, 0, 1 / 3, 1 / 3), (0.9505, 1, 1.0891), (1, 1, 1)),
    ],
)
def test_the_primaries_of_an_exr(chromaticities, stored, expected):
    header = {"chromaticities": tuple(map(float, chromaticities))}
    data = exr(named("RGB", np.float32([[stored]])), **header)
    assert_allclose(texel(data)[:3], expected, atol=0.005)


def test_an_exr_glows_where_its_alpha_is_zero():
    data = exr(named("RGBA", np.float32([[[3, 0.5, 0, 0]]])))
    for keys in {}, {"colorspace": "linear"}:
        assert_allclose(texel(data, **keys), (3, 0.5, 0, 0), atol=1e-9)
    assert read_image("image").tolist() == [[[3, 0.5, 0, 0]]]
    assert run(["warp", "image", "-o", "moved.exr", "--matrix", "1,0,0.5,0,1,0,0,0,1"]) == 0
    assert_allclose(texel(Path("moved.exr").read_bytes()), (1.5, 0.25, 0, 0), atol=1e-5)


@pytest.mark.parametrize(
    "chunks",
    [{"iCCP": b"name\0\0broken"}, {"iCCP": iccp(ADOBE[:200])}, {"cHRM": fixed(*[0.3] * 8)}],
)
def test_a_damaged_profile_gives_a_warning_and_the_stored_values(chunks, capfd):
    with pytest.warns(RaytraceWarning, match="colour profile cannot be used"):
        assert_array_equal(read_pixels(png(noise(3), RGB, 8, **chunks), convert=True), noise(3))
    assert capfd.readouterr() == ("", "")


def test_an_mtl_converts_its_colour_map():
    Path("green.png").write_bytes(ADOBE_FILES["png"])
    Path("a.mtl").write_text("newmtl a\nmap_Kd green.png\nmap_d green.png")
    (part,) = read_back(Path("a.obj"), f"mtllib a.mtl\nusemtl a\n{SQUARE_OBJ}{SQUARE_FACE}").parts
    texture = part.surface.texture
    assert_allclose(
        linear_rgba(texture.array, texture.colorspace)[0, 0], (*LINEAR_GREEN, 1), atol=1e-3
    )

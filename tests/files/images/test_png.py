import struct

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from raytrace.files.images import read_pixels
from tests.files.images.makers import noise, png, png_chunk

GREY, RGB, PALETTE, GREY_ALPHA, RGBA = 0, 2, 3, 4, 6


def samples_of(depth, channels):
    return noise(channels, np.uint16) >> (16 - depth)


def widened(samples, depth):
    return samples if depth == 16 else (samples * (255 // (2**depth - 1))).astype(np.uint8)


@pytest.mark.parametrize("depth", [8, 16])
@pytest.mark.parametrize(("kind", "channels"), [(GREY, 1), (GREY_ALPHA, 2), (RGB, 3), (RGBA, 4)])
def test_every_colour_type_keeps_its_channels_and_depth(kind, channels, depth):
    samples = samples_of(depth, channels)
    assert_array_equal(read_pixels(png(samples, kind, depth)), widened(samples, depth), strict=True)


@pytest.mark.parametrize("depth", [1, 2, 4])
def test_shallow_grey_spans_the_whole_range(depth):
    samples = samples_of(depth, 1)
    assert_array_equal(read_pixels(png(samples, GREY, depth)), widened(samples, depth), strict=True)


@pytest.mark.parametrize(
    ("kind", "channels", "depth"),
    [*((GREY, 1, depth) for depth in (1, 2, 4, 8, 16)), (RGB, 3, 8), (RGB, 3, 16)],
)
def test_a_colour_key_becomes_alpha(kind, channels, depth):
    samples = samples_of(depth, channels)
    key = samples[2, 3]
    pixels = read_pixels(png(samples, kind, depth, tRNS=key.astype(">u2").tobytes()))
    assert_array_equal(pixels[..., :-1], widened(samples, depth))
    assert_array_equal(pixels[..., -1] == 0, (samples == key).all(axis=2))


@pytest.mark.parametrize("depth", [1, 2, 4, 8])
def test_a_palette_is_looked_up_and_is_opaque_past_its_transparency_table(depth):
    indices, table = samples_of(depth, 1), noise(4, size=(1, 2**depth))[0]
    table[-1, 3] = 255
    data = png(indices, PALETTE, depth, PLTE=table[:, :3].tobytes(), tRNS=table[:-1, 3].tobytes())
    assert_array_equal(read_pixels(data), table[indices[..., 0]])


def test_gamma_and_a_broken_profile_are_ignored_in_silence(capfd, caplog):
    data = png(noise(3), RGB, 8, gAMA=struct.pack(">I", 35_000), iCCP=b"name\0\0broken")
    assert_array_equal(read_pixels(data), noise(3))
    assert capfd.readouterr() == ("", "")
    assert not caplog.records


def test_a_missing_end_chunk_or_bytes_after_it_do_no_harm():
    data = png(noise(3), RGB, 8)
    assert_array_equal(read_pixels(data.removesuffix(png_chunk(b"IEND", b""))), noise(3))
    assert_array_equal(read_pixels(data + b"\xff" * 40), noise(3))

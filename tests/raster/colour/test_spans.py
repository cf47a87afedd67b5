import numpy as np
import pytest

import raytrace
from raytrace.compiler.jit import kernel
from raytrace.compiler.lanes import store
from raytrace.raster.colour.gouraud import SCHEMES, shade_rows
from raytrace.raster.colour.spans import multiples
from tests.raster.scenes import EDGES, flat, in_perspective, in_pixels, random_triangles, soup

RAMP = (0.003, -0.002, 0.4)


@kernel
def shade(scheme, target, rows, ramp, corners, quarter, outline):
    return shade_rows(scheme, target, rows, ramp, corners, quarter, outline)


def shaded(scheme, rows, corners, room):
    target = np.full((140, 148), -1, np.float32)
    scratch = np.full((room, room), np.nan, np.float32), np.empty((room, 3), np.int64)
    return target, shade(SCHEMES.index(scheme), target, np.array(rows), RAMP, corners, *scratch)


def naive_shaded(rows):
    target = np.full((140, 148), -1.0)
    for y, first, count in rows:
        for x in range(first, first + count):
            target[y, x] = np.dot(RAMP, (x + 0.5, y + 0.5, 1))
    return target


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("room", [8, 80])
def test_spans_of_every_length_are_shaded_and_nothing_else(scheme, room):
    rng = np.random.default_rng(room)
    rows = [(count, rng.integers(10), count) for count in range(130)]
    for corners in rng.uniform(0, 140, (10, 3, 2)):
        target, _ = shaded(scheme, rows, tuple(map(tuple, corners)), room)
        np.testing.assert_allclose(target, naive_shaded(rows), atol=3e-6)


@pytest.mark.parametrize(("scheme", "saving"), list(zip(SCHEMES, (8, 1, 2, 4), strict=True)))
def test_each_scheme_saves_the_steps_that_it_should(scheme, saving):
    rows = [(y, 0, 128 - y) for y in range(128)]
    _, steps = shaded(scheme, rows, ((0.0, 0.0), (128.0, 0.0), (0.0, 128.0)), 80)
    assert 128 * 129 / 2 / steps == pytest.approx(saving, rel=0.06)


def test_the_table_holds_the_multiples():
    @kernel
    def tabulate(step, out):
        table, out[8] = multiples(step)
        store(out, 0, table)

    out = np.empty(9, np.float32)
    tabulate(0.37, out)
    np.testing.assert_allclose(out, 0.37 * np.arange(9), rtol=1e-7)


@pytest.mark.parametrize("edges", EDGES)
@pytest.mark.parametrize("spans", SCHEMES)
def test_two_triangles_give_a_ramp_in_every_row(spans, edges):
    corners = np.array([[(0, 0), (100, 0), (100, 4)], [(0, 0), (100, 4), (0, 4)]])
    scene = in_pixels((100, 4), soup(flat(corners), corners[..., :1] / 100))
    frame = raytrace.rasterize(scene, edges=edges, spans=spans)
    expected = np.broadcast_to((np.arange(100)[:, None] + 0.5) / 100, (4, 100, 3))
    np.testing.assert_allclose(frame.rgb, expected, atol=2e-6)


@pytest.mark.parametrize("edges", EDGES)
@pytest.mark.parametrize(("count", "spread"), [(10, 4.0), (300, 0.3)])
def test_the_schemes_give_one_image(edges, count, spread):
    scene = in_perspective(soup(*random_triangles(4, count, spread)), size=(400, 240))
    first, *others = (raytrace.rasterize(scene, edges=edges, spans=s).rgb for s in SCHEMES)
    for other in others:
        assert 0 < np.abs(other - first).max() < 1e-5  # each rounds in its own way

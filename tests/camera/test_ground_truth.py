"""What both renderers make of each camera: the images, and the passes that go with them."""

from contextlib import suppress

import cv2
import numpy as np
import pytest
from scipy.ndimage import map_coordinates
from scipy.spatial.transform import Rotation

import raytrace as rt
from raytrace import cli
from raytrace.film.passes import PASSES
from tests.camera.cameras import CAMERAS, SIZE, pixel_centres, room
from tests.scenes import WHITE, front, panel, psnr, textured

each_model = pytest.mark.parametrize("model", CAMERAS)
each_renderer = pytest.mark.parametrize("renderer", ["render", "rasterize"])


def draw(renderer, camera, objects, *passes, size=SIZE):
    return getattr(rt, renderer)(rt.Scene(camera=camera, objects=objects), size=size, passes=passes)


@each_renderer
@each_model
def test_position_projects_to_the_pixels_centre(renderer, model):
    camera = CAMERAS[model]
    frame = draw(renderer, camera, room(), "position", "depth")
    assert frame.alpha.min() == 1
    assert np.abs(frame.position).max(axis=-1) == pytest.approx(2, abs=1e-5)  # on a wall
    misses = camera.project(frame.position, SIZE) - pixel_centres()
    assert np.linalg.norm(misses, axis=-1).max() < 0.01

    view = camera.projection(SIZE)
    offsets, wide = frame.position - view.eye, model in ("fisheye", "panorama")
    depth = np.linalg.norm(offsets, axis=-1) if wide else offsets @ view.axes[2]
    assert frame.depth == pytest.approx(depth, rel=1e-6)


@each_renderer
@pytest.mark.parametrize(("model", "module"), [("opencv", cv2), ("fisheye", cv2.fisheye)])
def test_so_it_does_through_opencv(renderer, model, module):
    camera = CAMERAS[model]
    points = draw(renderer, camera, room(), "position").position
    rvec, tvec, *lens = map(np.array, (camera.rvec, camera.tvec, camera.matrix, camera.distortion))
    pixels = module.projectPoints(points.reshape(1, -1, 3), rvec, tvec, *lens)[0]
    ahead = (points @ cv2.Rodrigues(rvec)[0].T + tvec)[..., 2] > 0  # OpenCV stops at 90°
    misses = pixels.reshape(*SIZE[::-1], 2) - pixel_centres()
    assert np.linalg.norm(misses[ahead], axis=-1).max() < 0.01


@each_renderer
def test_pixels_outside_a_fisheyes_circle_are_empty(renderer):
    camera = rt.FisheyeCamera(matrix=[[9, 0, 47.5], [0, 9, 31.5], [0, 0, 1]], velocity=(0.1, 0, 0))
    names = [name for name in PASSES if name != "error"]
    frame = draw(renderer, camera, room(), *names)
    outside = np.linalg.norm(pixel_centres() - (47.5, 31.5), axis=-1) - 9 * np.pi
    assert (frame.alpha[outside < -0.02] == 1).all()
    assert not frame.alpha[outside > 0].any() and not frame.rgb[outside > 0].any()
    for name in names:
        values = getattr(frame, name)
        assert values.dtype == PASSES[name].dtype
        assert values.shape == SIZE[::-1] + PASSES[name].shape
        assert (values[outside > 0] == PASSES[name].empty).all()


@each_renderer
def test_a_rational_lens_with_a_pole_beside_a_root_is_drawn(renderer):
    matrix, lens = [[50, 0, 31.5], [0, 50, 23.5], [0, 0, 1]], (-25.1, 2.5, 0, 0, 0, -25, 0, 0)
    camera = rt.OpenCVCamera(matrix=matrix, distortion=lens)
    assert draw(renderer, camera, room(), size=(64, 48)).alpha.min() == 1


@each_renderer
def test_face_and_barycentric_give_the_position(renderer, tmp_path):
    vertices = np.random.default_rng(0).uniform(-2, 2, (30, 3))
    faces = np.arange(30).reshape(10, 3)
    faces[[1, 4], 2] = faces[[1, 4], 0]  # degenerate, and dropped
    lines = [f"v {x} {y} {z}" for x, y, z in vertices] + [f"f {a} {b} {c}" for a, b, c in faces + 1]
    (tmp_path / "soup.obj").write_text("\n".join(lines))
    soup = rt.Mesh(file=tmp_path / "soup.obj", material=WHITE, scale=(1, -1, 1))
    objects = [soup, rt.Sphere(center=(0, 0, 0), radius=9, material=WHITE)]
    frame = draw(renderer, CAMERAS["panorama"], objects, "id", "face", "barycentric", "position")
    seen = frame.id == 0
    assert {0, 2, 5, 9} <= set(frame.face[seen]) <= set(range(10)) - {1, 4}
    assert (frame.face[~seen] == -1).all()
    points = np.einsum("nc,ncx->nx", frame.barycentric[seen], vertices[faces[frame.face[seen]]])
    assert points * (1, -1, 1) == pytest.approx(frame.position[seen], abs=1e-4)


def a_frame_later(item):
    """The camera or quad at time 1."""
    turn, step = Rotation.from_rotvec(item.spin, degrees=True), np.array(item.velocity)
    if isinstance(item, rt.Quad):
        return item.replace(corner=item.corner + step, u=turn.apply(item.u), v=turn.apply(item.v))
    if hasattr(item, "rvec"):
        to_camera = Rotation.from_rotvec(item.rvec)
        eye, turned = step - to_camera.inv().apply(item.tvec), to_camera * turn.inv()
        return item.replace(rvec=turned.as_rotvec(), tvec=-turned.apply(eye))
    position, ahead = item.position + step, turn.apply(np.subtract(item.look_at, item.position))
    return item.replace(position=position, look_at=position + ahead, up=turn.apply(item.up))


@each_renderer
@each_model
def test_the_next_frame_sampled_along_the_flow_gives_this_one(renderer, model):
    u, v = np.meshgrid(*2 * [np.linspace(0, 2 * np.pi, 128)])
    paint = textured(0.5 + 0.4 * np.dstack([np.sin(u), np.sin(v), np.cos(u + v)]))
    camera = CAMERAS[model].replace(velocity=(0.1, -0.05, 0.08), spin=(1, 4, -2))
    card = rt.Quad(corner=(0, -0.6, 1.2), u=(1.2, 0, -0.3), v=(0, 1.2, 0), material=paint)
    objects = [*room(paint), card.replace(velocity=(-0.1, 0.1, 0), spin=(0, 0, 6))]
    size = (192, 96) if model == "panorama" else SIZE
    first = draw(renderer, camera, objects, "flow", "id", size=size)
    later = list(map(a_frame_later, objects))
    second = draw(renderer, a_frame_later(camera), later, "id", size=size)

    def sampled(image):
        x, y = np.moveaxis(pixel_centres(size) + first.flow, -1, 0)
        return map_coordinates(image.astype(float), (y, x), order=1, cval=-9)

    # Keep the pixels that one object fills in both frames.
    inner = [cv2.erode(ids, np.ones((3, 3))) == cv2.dilate(ids, np.ones((3, 3))) for ids in
             (first.id.astype("f4"), second.id.astype("f4"))]  # fmt: skip
    both = inner[0] & (sampled(inner[1]) > 0.999) & (abs(sampled(second.id) - first.id) < 1e-6)
    carried = np.dstack([sampled(second.rgb[..., channel]) for channel in range(3)])
    assert both.mean() > 0.4 and (first.id[both] == 6).sum() > 50
    assert psnr(carried[both], first.rgb[both]) > 42
    assert psnr(second.rgb[both], first.rgb[both]) < 30


@each_renderer
def test_flow_is_zero_at_rest_and_crosses_the_seam_the_short_way(renderer):
    camera = rt.PanoramaCamera(position=(0, 0, 0), look_at=(0, 0, 1))
    assert not draw(renderer, camera, room(), "flow").flow.any()
    flow = draw(renderer, camera.replace(spin=(0, 15, 0)), room(), "flow").flow
    assert flow == pytest.approx(np.broadcast_to((4, 0), flow.shape), abs=1e-4)


@each_renderer
def test_a_closed_shutter_no_motion_or_no_aperture_changes_no_byte(renderer):
    card = panel(1.3, 6.1, 2.2, 5.7)
    still = front(card, camera="perspective")
    scenes = [
        front(card.replace(velocity=(1, 0, 0)), camera="perspective"),
        still.replace(camera=still.camera.replace(spin=(0, 5, 0))),
        front(card, camera="perspective", shutter=0.5),
        still.replace(camera=still.camera.replace(aperture_radius=0, focus_distance=2)),
    ]
    expected = getattr(rt, renderer)(still).rgb
    assert all(np.array_equal(getattr(rt, renderer)(scene).rgb, expected) for scene in scenes)


@pytest.mark.parametrize("filter", ["box", "courant", "gaussian"])
def test_a_panoramas_seam_and_poles_are_like_anywhere_else(filter):
    """Turning the camera by whole pixels rolls the image, and every pixel is covered."""
    walls = room(textured(np.random.default_rng(0).random((40, 40, 3))))
    frames = [
        rt.render(rt.Scene(camera=camera, objects=walls), size=(256, 128), filter=filter)
        for camera in (
            rt.PanoramaCamera(position=(0.1, 0, 0.2), look_at=(0.1, 0, 1)),
            rt.PanoramaCamera(position=(0.1, 0, 0.2), look_at=(1, 0, 0.2)),
        )
    ]
    assert frames[0].alpha.min() > 0.9999
    assert np.abs(np.roll(frames[0].rgb, 64, axis=1) - frames[1].rgb).max() < 0.01


def test_the_command_lines_help_names_every_pass(capsys):
    with suppress(SystemExit):
        cli.run(["render", "--help"])
    text = " ".join(capsys.readouterr().out.split())
    *others, last = PASSES
    assert f"{', '.join(others)} and {last}" in text


def test_a_lens_and_a_shutter_blur_the_image_and_not_the_passes():
    card = panel(1.3, 6.1, 2.2, 5.7, velocity=(2, 0, 0))
    sharp, open_shutter = (front(card, camera="perspective", shutter=time) for time in (0, 1))
    lens = sharp.camera.replace(aperture_radius=0.5, focus_distance=2)
    names = [name for name in PASSES if name != "error"]
    first, second = (rt.render(s, passes=names) for s in (sharp, open_shutter.replace(camera=lens)))
    assert np.abs(first.rgb - second.rgb).max() > 0.1
    for name in names:
        assert np.array_equal(getattr(first, name), getattr(second, name))

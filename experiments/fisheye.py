"""Calibrate a fisheye with OpenCV from rendered chessboards, whose true corners are known."""

from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

import raytrace
from experiments.harness.figures import COLOURS, figure, show_image
from experiments.harness.measure import progress
from experiments.harness.tables import print_table, write_csv
from raytrace.arrays import Floats, Singles

SIZE = (800, 600)
MATRIX = np.array([[260, 0, 402.3], [0, 261, 297.6], [0, 0, 1]])
DISTORTION = np.array([0.02, -0.004, 0.0003, 0])
GRID = (9, 6)  # inner corners, one unit apart
CORNERS = np.array([(x, y, 0.0) for y in range(GRID[1]) for x in range(GRID[0])])
BOARDS = 12
ARROWS = 500  # times the errors, in the figure


class Photograph(NamedTuple):
    rgb: Singles
    true: Floats  # (corners, 2)
    found: Floats  # the same corners, as OpenCV finds them in the image


def run(out: Path, quick: bool) -> None:
    if not find_spec("cv2"):
        print("skipped: it needs OpenCV; run pip install '.[peers]' in the checkout")
        return
    count = BOARDS // 2 if quick else BOARDS
    photographs = [photograph(board) for board in progress(range(count), "boards")]
    errors = np.array([shot.found - shot.true for shot in photographs])
    matrix, distortion = calibrate(photographs)

    places = {"fx": (0, 0), "fy": (1, 1), "cx": (0, 2), "cy": (1, 2)}
    pairs = {name: (MATRIX[at], matrix[at]) for name, at in places.items()}
    pairs |= {f"k{i + 1}": pair for i, pair in enumerate(zip(DISTORTION, distortion, strict=True))}
    rows = [
        {"parameter": name, "true": true, "calibrated": found, "error": found - true}
        for name, (true, found) in pairs.items()
    ]
    print_table(write_csv(out / "calibration.csv", rows), f"cv2.fisheye.calibrate, {count} boards")
    distances = np.linalg.norm(errors, axis=2)
    rows = [
        {"board": board, "rms_pixels": np.sqrt(np.mean(row**2)), "largest_pixels": row.max()}
        for board, row in [*enumerate(distances), ("all", distances)]
    ]
    print_table(write_csv(out / "corners.csv", rows), "Found corners against project")
    _plot(out / "fisheye", photographs[0], errors)


def photograph(board: int) -> Photograph:
    """Render one of the boards, and find its corners."""
    import cv2

    camera = raytrace.FisheyeCamera.from_pose(_pose(board), matrix=MATRIX, distortion=DISTORTION)
    scene = raytrace.Scene(camera=camera, objects=_chessboard())
    rgb = raytrace.render(scene, size=SIZE, filter="gaussian", sigma=0.7).rgb

    # Linear values, as a sensor gives them: sRGB would move every edge towards its dark side.
    grey = np.round(rgb[..., 1] * 255).astype(np.uint8)
    whole, corners = cv2.findChessboardCornersSB(grey, GRID)
    if not whole:
        raise RuntimeError(f"OpenCV does not find board {board}")
    stop = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 100, 1e-4)
    corners = cv2.cornerSubPix(rgb[..., 1].copy(), corners, (5, 5), (-1, -1), stop)
    true, found = camera.project(CORNERS, SIZE), corners.reshape(-1, 2).astype(float)
    nearest = np.linalg.norm(true[:, None] - found, axis=2).argmin(axis=1)
    return Photograph(rgb, true, found[nearest])


def calibrate(photographs: list[Photograph]) -> tuple[Floats, Floats]:
    """The matrix and distortion that OpenCV finds, with no first guess."""
    import cv2

    flags = cv2.fisheye.CALIB_RECOMPUTE_EXTRINSIC | cv2.fisheye.CALIB_FIX_SKEW
    boards, images = [CORNERS[None]] * len(photographs), [shot.found[None] for shot in photographs]
    _, matrix, distortion, *_ = cv2.fisheye.calibrate(
        boards, images, SIZE, np.zeros((3, 3)), np.zeros(4), flags=flags
    )
    return np.asarray(matrix, float), np.asarray(distortion, float).ravel()


def _pose(board: int) -> Floats:
    """The camera stands to one side of the board, and turns so that it is off the centre too."""
    rng = np.random.default_rng(board)
    bearing = np.radians(137.5 * board)  # the golden angle, so that any number spread evenly
    aside = np.radians(rng.uniform(15, 35)) * np.array([np.sin(bearing) / 2, np.cos(bearing), 0])
    stance = Rotation.from_rotvec(rng.uniform(-0.5, 0.5, 3))
    pose = np.eye(4)
    pose[:3, :3] = (stance * Rotation.from_rotvec(aside)).as_matrix()
    pose[:3, 3] = CORNERS.mean(axis=0) + stance.apply([0, 0, -rng.uniform(5, 6.5)])
    return pose


def _chessboard() -> list[raytrace.Plane | raytrace.Quad]:
    """The squares, the paper round them, and a tiled wall behind."""

    def unlit(greys: Floats) -> raytrace.Material:
        return raytrace.Material(type="unlit", texture=raytrace.Texture(greys))

    across, down = GRID[0] + 1, GRID[1] + 1
    squares = np.indices((down, across)).sum(axis=0) % 2 * 0.85 + 0.03
    tiles = np.random.default_rng(0).uniform(0.1, 0.2, (8, 8))
    paper = unlit(np.full((1, 1), 0.88))
    return [
        raytrace.Plane(corner=(0, 0, 1), u=(24, 0, 0), v=(0, 24, 0), material=unlit(tiles)),
        raytrace.Quad(corner=(-2, -2, 0), u=(across + 2, 0, 0), v=(0, down + 2, 0), material=paper),
        raytrace.Quad(
            corner=(-1, -1, 0), u=(across, 0, 0), v=(0, down, 0), material=unlit(squares)
        ),
    ]


def _plot(path: Path, shown: Photograph, errors: Floats) -> None:
    with figure(path, 1, 2, panel=(4.6, 3.9), width_ratios=(4, 2.9)) as (picture, scatter):
        show_image(picture, shown.rgb, f"One board, with its corners' errors × {ARROWS}")
        picture.images[0].set_interpolation("antialiased")  # it is shown smaller than it is
        arrows = ARROWS * (shown.found - shown.true)
        lengths = {"angles": "xy", "scale_units": "xy", "scale": 1}
        picture.quiver(*shown.true.T, *arrows.T, color=COLOURS[2], width=0.004, **lengths)
        scatter.figure.set_layout_engine("compressed")
        scatter.scatter(*errors.reshape(-1, 2).T, s=5, color=COLOURS[1], linewidths=0)
        reach = 1.1 * np.abs(errors).max()
        scatter.set(xlim=(-reach, reach), ylim=(reach, -reach), aspect=1)
        scatter.set(xlabel="Error to the right (pixels)", ylabel="Error down (pixels)")
        scatter.set_title(f"The corners of all {len(errors)} boards")

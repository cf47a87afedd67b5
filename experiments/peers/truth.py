"""The truth at some random pixels, by brute force: up to 131,072 point rays in each."""

import hashlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.stats import qmc

from experiments.harness.measure import psnr
from experiments.peers import brute
from experiments.peers.subjects import subject_of
from raytrace import Scene
from raytrace.arrays import Floats, Ints
from raytrace.files.atomic import atomic_write
from raytrace.workers import thread_count

PLANE_RADIUS = 1e7  # in repeats; the gap to the horizon is about 1e-5 pixel
PILOT_LEVEL, PILOTS = 6, 4  # a level is the logarithm of a count of rays
NOISE_AIM = 2e-4  # in one pixel
MANY_SHAPES = 100  # a scene with so many gets a quarter of the rays, to keep to minutes
RATE = 0.7  # noise falls about as this power of the count


class Truth(NamedTuple):
    rows: Ints
    columns: Ints
    colours: Floats  # (n, 3)
    floor_db: float  # what a perfect image would score, given the noise in `colours`

    def score(self, image: NDArray[Any]) -> float:
        """The PSNR of linear RGB, as floats or as 8-bit values."""
        full = 255 if image.dtype == np.uint8 else 1
        return psnr(image[self.rows, self.columns] / full, self.colours)


def sample_truth(scene: Scene, quick: bool) -> Truth:
    """Average two sets of Sobol points in each chosen pixel. Their difference gives the noise.

    The sets are larger where some small pilot sets, which are then dropped, disagree.
    """
    subject = subject_of(scene, Path(), [PLANE_RADIUS])
    world, rng, (width, height) = brute.world_of(subject), np.random.default_rng(0), subject.size
    finest = 16 if len(world.shapes) < MANY_SHAPES else 14
    count, levels = (300, (8, 12)) if quick else (3000, (9, finest))
    rows, columns = np.divmod(rng.choice(width * height, count, replace=False), width)

    def estimate(level: Ints) -> Floats:
        sobol = qmc.Sobol(brute.DIMENSIONS, bits=brute.BITS, seed=rng)
        points = (sobol.random_base2(level.max()) * 2**brute.BITS).astype(np.int64)
        shifts = rng.integers(2**brute.BITS, size=(count, brute.DIMENSIONS))
        jobs = np.column_stack([columns, rows, 1 << level, shifts])
        colours, cuts = np.zeros((count, 3)), range(32, count, 32)
        with ThreadPoolExecutor(thread_count(None)) as pool:
            parts = np.split(jobs, cuts), np.split(colours, cuts)
            list(pool.map(lambda job, out: brute.average(world, points, job, out), *parts))
        return colours

    pilots = [estimate(np.full(count, PILOT_LEVEL)) for _ in range(PILOTS)]
    excess = np.maximum(np.std(pilots, axis=0, ddof=1).mean(axis=1) / NOISE_AIM, 1)
    level = np.rint(PILOT_LEVEL + np.log2(excess) / RATE).clip(*levels).astype(int)
    first, second = estimate(level), estimate(level)
    mean = (first + second) / 2
    return Truth(rows, columns, mean, psnr(first, mean))


def kept_truth(scene: Scene, file: Path, quick: bool, folder: Path) -> Truth:
    """`sample_truth`, kept in a folder until the scene, its files or the brute force change."""
    named = (getattr(item, "file", None) for item in (*scene.textures.values(), *scene.objects))
    digest = hashlib.sha256(repr((scene.render.size, quick)).encode())
    for source in (file, __file__, brute.__file__, *filter(None, named)):
        digest.update(Path(str(source)).read_bytes())
    path = folder / f"{file.stem}-{digest.hexdigest()[:16]}.npz"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        with atomic_write(path) as stream:
            np.savez(stream, *sample_truth(scene, quick))
    with np.load(path) as kept:
        rows, columns, colours, floor_db = kept.values()
    return Truth(rows, columns, colours, float(floor_db))

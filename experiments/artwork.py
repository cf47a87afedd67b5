"""Draw the sample textures and the fence mesh that the example scenes use.

`python -m experiments.artwork` writes them again, from fixed seeds, into the checkout.
"""

from pathlib import Path

import numpy as np
from PIL import Image

from raytrace.arrays import Floats

CHECKOUT = Path(__file__).resolve().parent.parent


def clouds(size: int, roughness: float, seed: int) -> Floats:
    """Noise that tiles, with mean 0 and deviation 1, whose amplitude goes as 1 / f^roughness."""
    frequency = np.hypot(*np.meshgrid(np.fft.rfftfreq(size), np.fft.fftfreq(size)))
    frequency[0, 0] = np.inf
    white = np.fft.rfft2(np.random.default_rng(seed).normal(size=(size, size)))
    noise = np.fft.irfft2(white / frequency**roughness)
    return noise / noise.std()


def paving(size: int = 1024) -> Floats:
    """Chequered slabs of small stones, with fine joints: detail at every scale."""
    rng, (y, x) = np.random.default_rng(1), np.mgrid[:size, :size]
    slab, stone = size // 8, size // 64
    palette = np.array([[0.93, 0.88, 0.78], [0.16, 0.3, 0.42], [0.93, 0.88, 0.78], [0.7, 0.3, 0.2]])
    kind = (x // slab + y // slab) % 2 + 2 * (y // slab % 2)
    image = palette[kind] + rng.normal(0, 0.05, (64, 64, 1))[y // stone, x // stone]
    image[(x % stone == 0) | (y % stone == 0)] *= 0.6
    image[(x % slab < 2) | (y % slab < 2)] = 0.08
    return image


def bricks(size: int = 512) -> Floats:
    rng, (y, x) = np.random.default_rng(2), np.mgrid[:size, :size]
    row = y // 32
    along = (x + 32 * (row % 2)) % size
    image = [0.68, 0.4, 0.3] * rng.uniform(0.78, 1.12, (16, 8, 1))[row, along // 64]
    image[(y % 32 < 3) | (along % 64 < 3)] = [0.82, 0.8, 0.75]
    return image + np.round(clouds(size, 0.9, 3))[..., None] * 0.025


def coast(size: int = 1024) -> Floats:
    """An invented aerial view, with the spectrum of a photograph."""
    height = clouds(size, 1.9, 4)
    stops = [-2.5, -0.4, -0.02, 0.06, 0.3, 1.0, 1.5, 2.0]
    reds = [0.03, 0.08, 0.35, 0.9, 0.35, 0.2, 0.55, 1.0]
    greens = [0.12, 0.35, 0.7, 0.85, 0.55, 0.38, 0.48, 1.0]
    blues = [0.3, 0.6, 0.75, 0.62, 0.22, 0.16, 0.4, 1.0]
    image = np.stack([np.interp(height, stops, ramp) for ramp in (reds, greens, blues)], axis=-1)
    relief = 1 + 2.2 * (height - np.roll(height, (1, 1), (0, 1))) * (height > 0.06)
    return (image * relief[..., None])[: size * 2 // 3]


def fence(pickets: int = 240, pitch: float = 0.16) -> str:
    """An OBJ file of pointed pickets on two rails, running along +x."""
    picket = np.array([[0, 0], [0.07, 0], [0.07, 0.92], [0.035, 1], [0, 0.92]])
    rail = np.array([[0, 0], [pickets * pitch, 0], [pickets * pitch, 0.07], [0, 0.07]])
    prisms = [(picket + np.array([pitch * i, 0]), 0.0, 0.02) for i in range(pickets)]
    prisms += [(rail + np.array([0, height]), -0.03, 0) for height in (0.2, 0.7)]
    lines = ["# A picket fence. Made by experiments/artwork.py."]
    for outline, back, front in prisms:
        lines += [f"v {x:.3f} {y:.3f} {z}" for z in (back, front) for x, y in outline]
        n = len(outline)
        faces = [range(-n - 1, -2 * n - 1, -1), range(-n, 0)]
        sides = [[i - 2 * n, (i + 1) % n - 2 * n, (i + 1) % n - n, i - n] for i in range(n)]
        lines += ["f " + " ".join(map(str, face)) for face in (*faces, *sides)]
    return "\n".join(lines) + "\n"


def main() -> None:
    images = {"paving.png": paving(), "bricks.png": bricks(), "coast.jpg": coast()}
    for name, image in images.items():
        encoded = np.round(np.clip(image, 0, 1) * 255).astype(np.uint8)
        Image.fromarray(encoded).save(CHECKOUT / "textures" / name, quality=90, optimize=True)
    (CHECKOUT / "scenes" / "fence.obj").write_text(fence(), encoding="ascii")


if __name__ == "__main__":
    main()

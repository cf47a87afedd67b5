"""Draw the textures and meshes that the example scenes use.

`python -m experiments.artwork` writes them again, from fixed seeds, into the checkout.
"""

from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from PIL import Image

from raytrace.arrays import Floats, Ints

CHECKOUT = Path(__file__).resolve().parent.parent
CARD = np.array([(0.0, 0.0), (1, 0), (1, 1), (0, 1)])

Quads: TypeAlias = tuple[Floats, Ints]  # points, and four of them for each face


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


def marble(size: int = 512) -> Floats:
    """Four veined slabs, two of them darker."""
    y, x = np.mgrid[:size, :size]
    slab, joints = (
        2 * (2 * y // size) + 2 * x // size,
        (x % (size // 2) < 1) | (y % (size // 2) < 1),
    )
    veins = np.choose(slab, [np.exp(-9 * abs(clouds(size, 2.0, 9 + k))) for k in range(4)])
    shade = np.array([0.93, 0.8, 0.8, 0.93])[slab] - 0.17 * veins + 0.012 * clouds(size, 1.5, 13)
    return np.where(joints, 0.4, shade)[..., None] * [1, 0.98, 0.95]


def sky(width: int = 1024) -> Floats:
    """A latitude-longitude map: blue above a warm horizon, with a layer of clouds."""
    polar, around = (np.mgrid[: width // 2, :width] + 0.5) * (2 * np.pi / width)
    up, stops = np.cos(polar), [-1, -0.12, -0.01, 0.01, 0.12, 0.4, 1]
    reds = [0.4, 0.6, 0.8, 1.0, 0.8, 0.42, 0.2]
    greens = [0.36, 0.55, 0.72, 0.9, 0.85, 0.62, 0.38]
    blues = [0.33, 0.5, 0.64, 0.76, 0.92, 0.9, 0.75]
    image = np.stack([np.interp(up, stops, ramp) for ramp in (reds, greens, blues)], axis=-1)
    reach = 230 * np.sin(polar) / (abs(up) + 0.22)
    x, y = ((reach * wave(around)).astype(int) % 1024 for wave in (np.cos, np.sin))
    cover = np.clip(1.1 * clouds(1024, 1.75, 5)[y, x] - 0.1, 0, 1) * np.clip(7 * up - 0.2, 0, 1)
    return image + cover[..., None] * ([1.0, 0.98, 0.95] - image)


def sprig(size: int = 256) -> Floats:
    """Seven autumn leaves on a stalk, cut out by alpha."""
    y, x = (np.mgrid[:size, :size] + 0.5) / size
    place, image = (x - 0.5) + 1j * (1 - y), np.zeros((size, size, 4))
    image[(abs(place.real) < 0.008) & (place.imag < 0.62)] = 0.35, 0.2, 0.1, 1
    leaves = [(0.58, 0), (0.48, 48), (0.48, -48), (0.28, 58), (0.28, -58), (0.1, 68), (0.1, -68)]
    for (height, angle), ripeness in zip(leaves, np.random.default_rng(6).random(7), strict=True):
        local = (place - 1j * height) * np.exp(1j * np.radians(angle)) / 0.41
        along, across = local.imag.clip(0, 1), abs(local.real)
        inside = across < 0.2 * np.sin(np.pi * along**0.85) - 1e-6
        vein = (across < 0.012) | ((along - across) * 7 % 1 < 0.12)
        green = 0.25 + 0.5 * ripeness - 0.15 * along + 0.12 * vein
        image[inside] = np.stack(np.broadcast_arrays(0.95, green, 0.1, 1), axis=-1)[inside]
    return image


def dents(size: int = 512, count: int = 1500) -> Floats:
    """The normal map of hammered metal, which tiles: a shallow bowl around each blow."""
    from scipy.spatial import KDTree

    blows = np.random.default_rng(7).random((count, 2))
    places = np.stack(np.meshgrid(*2 * [(np.arange(size) + 0.5) / size]), axis=-1)
    inwards = (blows[KDTree(blows, boxsize=1).query(places)[1]] - places + 0.5) % 1 - 0.5
    normals = np.dstack([inwards * (8, -8), np.ones((size, size))])
    return 0.5 + 0.5 * normals / np.linalg.norm(normals, axis=-1, keepdims=True)


def tube(path: Floats, radii: Floats, sides: int, up: Floats) -> Floats:
    """A ring of points around each point of a path. `up` is never along the path."""
    ahead = np.gradient(path, axis=0)
    right = np.cross(ahead, up)
    frame = np.stack([right, np.cross(ahead, right)], axis=1)
    frame /= np.linalg.norm(frame, axis=-1, keepdims=True)
    angles = np.arange(sides) * (2 * np.pi / sides)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    return path[:, None] + radii[:, None, None] * (circle @ frame)


def skin(rings: Floats, closed: bool = False) -> Quads:
    """The quads between each ring of points and the next."""
    here = np.arange(rings.size // 3).reshape(rings.shape[:2])
    beside = np.roll(here, -1, axis=1)
    quads = np.dstack([here, beside, np.roll(beside, -1, axis=0), np.roll(here, -1, axis=0)])
    return rings.reshape(-1, 3), quads[: None if closed else -1].reshape(-1, 4)


def joined(parts: list[Quads]) -> Quads:
    starts = np.cumsum([0, *(len(points) for points, _ in parts)])
    quads = [own + start for (_, own), start in zip(parts, starts, strict=False)]
    return np.concatenate([points for points, _ in parts]), np.concatenate(quads)


def knot(steps: int = 240, sides: int = 28) -> Quads:
    """A trefoil that stands on y = 0."""
    t = np.arange(-1, steps + 1) * (2 * np.pi / steps)
    x, y = np.sin(t) + 2 * np.sin(2 * t), np.cos(t) - 2 * np.cos(2 * t)
    path = np.column_stack([x, -y, -1.15 * np.sin(3 * t)]) / 4
    rings = tube(path, np.full(len(t), 0.145), sides, np.array([0, 0, 1.0]))[1:-1]
    return skin(rings - (0, rings[..., 1].min(), 0), closed=True)


def stairs(steps: int = 22) -> Quads:
    """A spiral staircase with thin balusters and a handrail."""

    def post(foot: Floats, height: float, radius: float, sides: int) -> Quads:
        path = foot + np.outer([0, height], (0, 1, 0))
        return skin(tube(path, np.full(2, radius), sides, np.array([1.0, 0, 0])))

    def at(step: Any, radius: Any, lift: Any) -> Floats:
        x, y, z = radius * np.cos(0.36 * step), 0.1 * step + lift, -radius * np.sin(0.36 * step)
        return np.stack(np.broadcast_arrays(x, y, z), axis=-1)

    parts = [post(np.zeros(3), 0.1 * steps + 0.5, 0.07, 24)]
    for step in range(steps):
        outline = at(step + np.array([0, 0, 1, 1]), np.array([0.05, 0.9, 0.9, 0.05]), 0)
        outline[:, 1] = 0.1 * step + 0.07
        points, rim = skin(np.array([outline, outline + np.array([0, 0.03, 0])]))
        parts.append((points, np.vstack([rim, [3, 2, 1, 0], [4, 5, 6, 7]])))
        parts += [
            post(at(step + k, 0.85, 0.1 - 0.1 * k), 0.4 + 0.1 * k, 0.008, 4) for k in (0.25, 0.75)
        ]
    rail = at(np.linspace(0, steps, 4 * steps + 1), 0.85, 0.5)
    return joined([*parts, skin(tube(rail, np.full(len(rail), 0.018), 6, np.array([0, 1.0, 0])))])


def tree() -> tuple[Quads, Floats]:
    """The branches, and the four corners of each card of leaves."""
    rng, branches, cards = np.random.default_rng(8), [], []

    def turned(way: Floats, by: float) -> Floats:
        way = way + by * rng.normal(size=3)
        return way / np.linalg.norm(way)

    def grow(foot: Floats, way: Floats, depth: int) -> None:
        tip, radii = foot + way * 0.85 * 0.76**depth, 0.085 * 0.58 ** np.array([depth, depth + 0.7])
        side = np.cross(way, rng.normal(size=3))
        side /= np.linalg.norm(side)
        branches.append(
            skin(tube(np.array([foot - 0.02 * way, tip]), radii, 10 - 2 * depth + depth // 2, side))
        )
        for _ in range({3: 5, 4: 9}.get(depth, 0)):
            stalk, root = turned(way * (1, 0.2, 1), 0.7), foot + (tip - foot) * rng.uniform(0.2, 1)
            across = np.cross(stalk, turned(np.array([0, 1.0, 0]), 0.6))
            across /= np.linalg.norm(across)
            cards.append(root + 0.34 * (CARD - (0.5, 0)) @ np.array([across, stalk]))
        for angle in np.arange(3 if depth < 4 else 0) * (2 * np.pi / 3):
            outwards = side * np.cos(angle) + np.cross(way, side) * np.sin(angle)
            grow(tip, turned(way + 0.8 * outwards + (0, 0.1, 0), 0.15), depth + 1)

    grow(np.zeros(3), np.array([0, 1.0, 0]), 0)
    return joined(branches), np.array(cards)


def ply(points: Floats, quads: Ints) -> bytes:
    """A binary PLY file. A point is x, y and z, and may go on with its texture coordinates."""
    header = [
        "ply\nformat binary_little_endian 1.0\ncomment Made by experiments/artwork.py",
        f"element vertex {len(points)}",
        *(f"property float {name}" for name in "xyzst"[: points.shape[1]]),
        f"element face {len(quads)}\nproperty list ushort ushort vertex_indices\nend_header\n",
    ]
    faces = np.insert(quads, 0, 4, axis=1).astype("<u2")
    return "\n".join(header).encode() + points.astype("<f4").tobytes() + faces.tobytes()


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
    images |= {"sky.jpg": sky(), "sprig.png": sprig(), "dents.png": dents(), "marble.jpg": marble()}
    for name, image in images.items():
        encoded = np.round(np.clip(image, 0, 1) * 255).astype(np.uint8)
        Image.fromarray(encoded).save(CHECKOUT / "textures" / name, quality=90, optimize=True)
    (CHECKOUT / "scenes" / "fence.obj").write_text(fence(), encoding="ascii")
    branches, cards = tree()
    corners = np.hstack([cards.reshape(-1, 3), np.tile(CARD, (len(cards), 1))])
    leaves = corners, np.arange(len(corners)).reshape(-1, 4)
    meshes = {"knot": knot(), "stairs": stairs(), "branches": branches, "leaves": leaves}
    for name, mesh in meshes.items():
        (CHECKOUT / "scenes" / f"{name}.ply").write_bytes(ply(*mesh))


if __name__ == "__main__":
    main()

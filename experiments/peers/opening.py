"""The README's picture: a horizon by point sampling and by integration, pixel for pixel."""

from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont

import raytrace
from experiments.harness.children import CHECKOUT
from raytrace.files.atomic import atomic_write
from raytrace.texture.colour import linear_to_srgb

PANELS: dict[str, dict[str, Any]] = {
    "1 ray a pixel": {"method": "supersample", "samples": 1},
    "16 rays a pixel": {"method": "supersample", "samples": 16},
    "raytrace: each pixel's integral": {},
}
WIDTH, HEIGHT = 430, 242
ZOOM = 5
CROP = (336, 46, 336 + WIDTH // ZOOM, 46 + 40)  # left, top, right and bottom
GAP, HEADING = 8, 34
INK, MARK = "#1f2328", "#ffd21f"


def draw_opening(path: Path) -> None:
    scene = raytrace.load_scene(CHECKOUT / "scenes" / "horizon.toml")
    left, top, right, bottom = CROP
    zoomed = ZOOM * (right - left), ZOOM * (bottom - top)
    size = len(PANELS) * (WIDTH + GAP) + GAP, HEADING + HEIGHT + zoomed[1] + 2 * GAP
    sheet = Image.new("RGB", size, "white")
    pen, font, small = ImageDraw.Draw(sheet), ImageFont.load_default(19), ImageFont.load_default(14)
    for index, (label, settings) in enumerate(PANELS.items()):
        linear = raytrace.render(scene, size=(WIDTH, HEIGHT), **settings).rgb
        image = Image.fromarray(np.rint(255 * linear_to_srgb(linear.clip(0, 1))).astype(np.uint8))
        crop = image.crop(CROP).resize(zoomed, Image.Resampling.NEAREST)
        ImageDraw.Draw(image).rectangle((left - 1, top - 1, right, bottom), outline=MARK)
        ImageDraw.Draw(crop).text((8, 5), f"enlarged {ZOOM} times", INK, small)
        x = GAP + index * (WIDTH + GAP)
        pen.text((x + WIDTH // 2, HEADING // 2), label, INK, font, anchor="mm")
        sheet.paste(image, (x, HEADING))
        sheet.paste(crop, (x, HEADING + HEIGHT + GAP))
    with atomic_write(path) as file:
        sheet.save(file, "PNG", optimize=True)

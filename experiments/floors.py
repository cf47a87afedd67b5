"""The scenes and textures of the texture experiments."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from experiments.artwork import paving
from raytrace import Camera, Material, Plane, Quad, Scene, Settings, Texture
from raytrace.texture.patterns import zoneplate

SKY = (0.45, 0.62, 0.9)
SENTENCE = "A pixel is an integral of the texture under it, and not one sample of it. "


def paving_texture(side: int) -> Texture:
    return Texture(np.uint8(255 * paving(side).clip(0, 1)))


def text_texture(side: int = 1024, lines: int = 16) -> Texture:
    """Black lines of print on white."""
    page, pitch = Image.new("L", (side, side), 255), side // lines
    pen, font = ImageDraw.Draw(page), ImageFont.load_default(0.8 * pitch)
    for line in range(lines):
        pen.text((0, line * pitch), (SENTENCE * 4)[line * 11 % len(SENTENCE) :], 0, font)
    return Texture(np.asarray(page))


def floor(texture: Texture, endless: bool = False) -> Scene:
    """A floor from eye height, with a repeat every 2 m: to the horizon, or 20 m each way."""
    material = Material(type="unlit", texture=texture)
    ground = (
        Plane(corner=(0, 0, 0), u=(2, 0, 0), v=(0, 0, -2), material=material)
        if endless
        else Quad(
            corner=(-20, 0, 20), u=(40, 0, 0), v=(0, 0, -40), repeat=(20, 20), material=material
        )
    )
    camera = Camera(position=(0, 1, 0), look_at=(1.1, 0.1, -4), fov_y=42)
    return Scene(camera=camera, objects=[ground], render=Settings(background=SKY))


def zone_plate() -> Scene:
    """Rings seen at a slant, so fine at the rim that they should be an even grey."""
    return _sheet(Texture(zoneplate()), Camera(position=(0, 3.2, 2.4), look_at=(0, 0, 0), fov_y=40))


def grazing_text() -> Scene:
    """A page of small print, seen from 14° above it."""
    return _sheet(text_texture(), Camera(position=(0.3, 0.6, 2.4), look_at=(0, 0, 0), fov_y=28))


def _sheet(texture: Texture, camera: Camera) -> Scene:
    material = Material(type="unlit", texture=texture)
    sheet = Quad(corner=(-1, 0, 1), u=(2, 0, 0), v=(0, 0, -2), material=material)
    return Scene(camera=camera, objects=[sheet], render=Settings(background=SKY))

"""Masks cut in their texels, so that filtering gives them true coverage at any distance."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from raytrace.scene.model import Part
from raytrace.scene.stage import Primitive
from raytrace.texture.texture import Texture, has_holes, with_texels

_cut: WeakKeyDictionary[Texture, dict[float, Texture]] = WeakKeyDictionary()


def precut(primitive: Primitive) -> Primitive:
    """The primitive without a cutoff, unless its vertices' alpha varies: then each pixel is cut."""
    surface, shape = primitive.surface, primitive.shape
    if not (surface.cutoff and surface.texture and has_holes(surface.texture)):
        return primitive
    if isinstance(shape, Part) and shape.colors is not None and shape.colors[:, 3].min() < 1:
        return primitive
    least = surface.cutoff / surface.opacity if surface.opacity else np.inf
    known = _cut.setdefault(surface.texture, {})
    if least not in known:
        texels = surface.texture.array.copy()
        full = np.iinfo(texels.dtype).max if texels.dtype.kind == "u" else 1
        texels[..., -1] = np.where(texels[..., -1] >= least * full, full, 0)
        known[least] = with_texels(surface.texture, texels)
    cut = replace(surface, texture=known[least], opacity=1.0, cutoff=0.0)
    return primitive._replace(surface=cut)

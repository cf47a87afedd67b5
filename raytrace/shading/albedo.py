"""What a microfacet surface reflects of an even light from all around, from a table.

The table is by n·v and roughness, and holds three integrals over the directions of the light: of
the specular lobe without its grazing part, of that part, and of what grazing takes from the diffuse
one. They serve any colour and any index of refraction, as in Karis 2013.
"""

from functools import cache

import numpy as np

from raytrace.arrays import Singles
from raytrace.compiler.jit import inline, kernel
from raytrace.compiler.lanes import Lanes, absolute, local_array, maximum, pack, single, sqrt, store
from raytrace.compiler.rows import from_columns
from raytrace.compiler.triples import dots, get, like, put, triple
from raytrace.geometry.directions import normalized, on_circle, signs
from raytrace.shading.bsdf import (
    Response,
    diffuse_share,
    lobe_density,
    lobe_strength,
    sample_lobe,
    schlick,
    split_by_colour,
)
from raytrace.shading.interaction import INTERACTION, Interaction
from raytrace.shading.material import Material
from raytrace.texture.points import read_grid

# Cells along the signed root of n·v, which a normal map can make negative, and along roughness.
# The table's RMS error is under 2 × 10⁻⁴, and is largest where a smooth surface is seen edge on.
COLUMNS, ROWS = 127, 64
SAMPLES = 1597  # a Fibonacci number, for a lattice


@cache
def albedo_table() -> Singles:
    table = np.empty((ROWS + 1, COLUMNS + 1, 4), np.float32)
    _integrate(table)
    return table


@kernel
def _integrate(table: Singles) -> None:
    at = local_array(1, INTERACTION)[0]
    put(at.normal, pack((0, 1, 0, 0)))
    for first in range(0, table.size // 4, 8):
        row, column = divmod(first, COLUMNS + 1)
        root = (pack((0, 1, 2, 3, 4, 5, 6, 7)) + column) * (2 / COLUMNS) - 1
        cosine, sums = root * absolute(root), 0 * get(at.normal)
        put(at.to_eye, triple(sqrt(maximum(1 - cosine * cosine, 0.0)), cosine, 0.0))
        put(at.roughness, row / ROWS)
        for step in range(SAMPLES):
            # The lobe's tail is at the end of `a`, so the samples are drawn closer there.
            rest, b = 1 - (step + 0.5) / SAMPLES, like(root, (step * 987 + 0.5) / SAMPLES)
            a = like(root, 1 - rest * rest)
            direction = sample_lobe(at, a, b)
            half = normalized(direction + get(at.to_eye))
            lobe = lobe_strength(at, half, maximum(direction[1], 0.0))
            lobe, grazing = lobe / maximum(lobe_density(at, half), 1e-20), schlick(at, half)
            direction = get(at.normal) * rest + on_circle(get(at.normal), sqrt(a), b)
            lost = schlick(at, normalized(direction + get(at.to_eye)))
            sums += triple(lobe * (1 - grazing), lobe * grazing, lost) * (2 * rest / SAMPLES)
        store(table, 4 * first, single(from_columns(sums, root)))


@inline
def even_reflection(table: Singles, material: Material, at: Interaction) -> tuple[Response, Lanes]:
    """Of a radiance of 1, what the specular lobe reflects, and what the `diffuse_share` loses."""
    cosine = dots(get(at.normal), get(at.to_eye))
    across = 0.5 + 0.5 * signs(cosine > 0, cosine) * sqrt(absolute(cosine))
    parts = like(cosine, read_grid(table, COLUMNS, ROWS, across, get(at.roughness)))
    lobe = split_by_colour(material, at, parts[0], parts[1])
    return lobe, diffuse_share(material, at) * parts[2]

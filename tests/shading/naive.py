"""The BRDFs and the sky's layout, straight from their definitions."""

import numpy as np


def dot(a, b):
    return np.einsum("...i,...i", a, b)


def unit(a):
    return a / np.sqrt(dot(a, a))[..., None]


def reflectance(material, colour, normal, to_eye, to_light, metallic=None, roughness=None):
    """The BRDF times the cosine, as RGB."""
    half = unit(to_eye + to_light)
    nl, nh = (np.maximum(dot(normal, way), 0)[..., None] for way in (to_light, half))
    if material.type == "diffuse":
        lobe = (material.shininess + 8) / 8 * nh**material.shininess
        return (colour + material.specular * lobe) * nl / np.pi
    metallic = material.metallic if metallic is None else metallic
    a2 = np.maximum(material.roughness if roughness is None else roughness, 0.05) ** 4
    nv, rise = abs(dot(normal, to_eye))[..., None], (1 - abs(dot(to_eye, half))[..., None]) ** 5
    masking = nv * np.sqrt(a2 + (1 - a2) * nl**2) + nl * np.sqrt(a2 + (1 - a2) * nv**2)
    lobe = a2 / (np.pi * (nh**2 * (a2 - 1) + 1) ** 2) * (nh > 0) / (2 * masking)
    fresnel = 0.04 + 0.96 * rise
    plastic = (1 - fresnel) * colour / np.pi + fresnel * lobe
    return ((1 - metallic) * plastic + metallic * (colour + (1 - colour) * rise) * lobe) * nl


def sky_colours(image, directions):
    x, y, z = np.moveaxis(directions, -1, 0)
    s, t = (0.5 - np.arctan2(x, z) / (2 * np.pi)) % 1, np.arccos(y.clip(-1, 1)) / np.pi
    rows = np.minimum(t * len(image), len(image) - 1).astype(int)
    return image[rows, (s * image.shape[1]).astype(int) % image.shape[1]]


def all_directions(rows):
    """Directions that cover the sphere, and the solid angle of each."""
    polar, around = (np.mgrid[:rows, : 2 * rows].reshape(2, -1) + 0.5) * np.pi / rows
    ring = np.sin(polar)
    directions = np.stack([ring * np.sin(around), np.cos(polar), ring * np.cos(around)], -1)
    return directions, ring * (np.pi / rows) ** 2

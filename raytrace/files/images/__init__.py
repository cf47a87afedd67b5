"""Image files, in and out. Each format's module imports its library only when it is called."""

from raytrace.files.images.reading import read_image, read_pixels
from raytrace.files.images.writing import write_pixels

__all__ = ["read_image", "read_pixels", "write_pixels"]

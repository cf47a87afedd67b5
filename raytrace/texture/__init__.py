"""Textures, their pyramids, and the integrators that average them over footprints."""

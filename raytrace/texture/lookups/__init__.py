"""Integrators that look up one place for a pixel: ellipses, the papers as printed, baselines."""

"""Integrators that look up one place for a pixel: ellipses, published filters, baselines."""

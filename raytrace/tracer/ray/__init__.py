"""Rays, for the squares of the film that beams cannot solve, in as many as the tolerance needs."""

"""Rays, for what beams cannot solve."""

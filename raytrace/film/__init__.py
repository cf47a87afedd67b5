"""Pixel filters and the finished frame."""

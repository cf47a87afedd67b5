"""Vectors, convex polygons and the bounding volume hierarchy."""

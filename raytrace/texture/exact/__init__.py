"""The integrators that read every texel in float64: the quadtree, and the plain scan."""

"""The rasterizer: a depth buffer, Gouraud shading and smooth edges. `rasterize` is the way in."""

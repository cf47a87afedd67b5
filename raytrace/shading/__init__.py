"""Surface interactions, materials and lights, for the tracer and the rasterizer alike."""

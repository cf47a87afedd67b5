"""For each triangle that is seen: its light, its textures and its Gouraud spans."""

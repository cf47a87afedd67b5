"""The default integrator: the coarsest level and cheapest coverage that `tolerance` allows."""

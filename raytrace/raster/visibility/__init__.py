"""For each tile: which triangle is nearest at each sample."""

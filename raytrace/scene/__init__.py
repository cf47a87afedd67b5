"""What a scene holds, as validated objects and as the flat arrays that kernels read."""

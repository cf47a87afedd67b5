"""What kernels are written with: the decorators, their disk cache, and vector registers."""

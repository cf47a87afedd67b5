"""Compile kernels before they are needed, by doing small jobs that reach them."""

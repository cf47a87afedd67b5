"""Warps that take OpenCV's matrices and maps, and average the source under each pixel."""

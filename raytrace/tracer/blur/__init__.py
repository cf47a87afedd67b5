"""Depth of field and motion blur by beams, as a mean of sharp images (Haeberli and Akeley 1990)."""

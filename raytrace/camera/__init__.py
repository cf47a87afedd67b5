"""Camera models, and the pinholes that the renderers see them through."""

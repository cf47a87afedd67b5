"""Camera models, and the pinholes that the renderers see them through.

A model is one file: the class that holds its keys, and a `Lens` that maps directions to the image
and back. `scene/cameras.py` lists the models.
"""

"""Once for a scene: its shapes as triangles, in clusters under a tree of boxes."""

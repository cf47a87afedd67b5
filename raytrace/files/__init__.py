"""Images, meshes and scene files, in and out."""

"""The hash of all that decides an image's bytes."""

import json
from collections import Counter
from pathlib import Path
from typing import Any

from raytrace.batch.hashes import hash_bytes
from raytrace.scene.fields import Table
from raytrace.scene.scene import Scene
from raytrace.version import __version__

# The keys of the first release. Any other counts only where it is not at its default, so that a
# new key does not put every finished image out of date.
_FIRST_KEYS = {
    "AmbientLight": "type radiance",
    "Camera": "type position look_at up fov_y",
    "DirectionalLight": "type direction irradiance",
    "Material": "type color texture specular shininess ior",
    "Mesh": "type material name file scale rotate translate normals",
    "OpenCVCamera": "type matrix distortion rvec tvec",
    "OrthographicCamera": "type position look_at up height",
    "Plane": "type material name corner u v",
    "PointLight": "type position intensity",
    "Quad": "type material name corner u v repeat",
    "Scene": "version camera render textures materials objects lights",
    "Settings": "size filter sigma method edges tolerance samples background environment",
    "Sphere": "type material name center radius",
    "SpotLight": "type position direction intensity inner_angle outer_angle",
    "TextureSource": "file pattern wrap colorspace magnify",
}


def recipe(scene: Scene, settings: dict[str, Any], inputs: dict[Path, str]) -> str:
    """Files count by name and content, and the scene as it was understood.

    So moving a project or rewording a comment renders nothing again.
    """
    labels = _labels(inputs)

    def plain(value: Table | Path) -> Any:
        return _counted(value) if isinstance(value, Table) else labels.get(value)

    # Files of one name keep the order of their folders, so that a swap between them counts.
    contents = [(path.name, inputs[path]) for path in sorted(inputs, key=lambda path: path.name)]
    parts = [__version__, settings, scene, contents]
    return hash_bytes(json.dumps(parts, default=plain, sort_keys=True).encode())


def _counted(table: Table) -> dict[str, Any]:
    first, fields = _FIRST_KEYS.get(type(table).__name__, "type").split(), type(table).model_fields
    return {key: value for key, value in table if key in first or value != fields[key].default}


def _labels(inputs: dict[Path, str]) -> dict[Path, str]:
    """Each file's hash, with copies told apart: two of one mesh may find different side files."""
    labels, copies = {}, Counter[str]()
    for path, digest in inputs.items():
        labels[path] = f"{digest}, copy {copies[digest]}" if copies[digest] else digest
        copies[digest] += 1
    return labels

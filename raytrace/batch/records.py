"""What the manifest says of an image, and whether the files on disk still answer to it."""

from pathlib import Path
from typing import Any, TypeAlias

from raytrace.batch.calibration import calibration
from raytrace.batch.hashes import hash_file, hash_input
from raytrace.batch.recipes import recipe
from raytrace.batch.series import Image
from raytrace.errors import InputError
from raytrace.files.stage import input_files
from raytrace.scene.settings import READ_BY
from raytrace.version import __version__

Record: TypeAlias = dict[str, Any]

VERSION = 1  # of the manifest's records


def hashed_inputs(image: Image) -> dict[Path, str]:
    """Each texture, mesh and side file that the image is made from, with its hash."""
    inputs = {}
    for path in input_files(image.scene):
        if (digest := hash_input(path)) is None:
            raise InputError(f"{path}: cannot be read")
        inputs[path] = digest
    return inputs


def describe(image: Image, inputs: dict[Path, str]) -> Record:
    """The part of an image's record that is known before it is rendered."""
    settings = _settings(image)
    read = {image.scene_file.absolute(): image.scene_hash, **inputs}
    return {
        "version": VERSION,
        "output": image.name,
        "scene": str(image.scene_file.absolute()),
        "index": image.index,
        "changes": image.changes,
        "settings": settings,
        "camera": calibration(image.scene.camera, image.scene.render.size),
        "inputs": {str(path): digest for path, digest in read.items()},
        "program": f"raytrace {__version__}",
        "recipe": recipe(image.scene, settings, inputs),
    }


def is_current(old: Record, new: Record, folder: Path) -> bool:
    """Whether `old` was made by the same recipe as `new`, and its files are whole."""
    return (
        old.get("recipe") == new["recipe"]
        and (old.get("preview") is None or (folder / old["preview"]).is_file())
        and all(hash_file(folder / name) == digest for name, digest in old["outputs"].items())
    )


def _settings(image: Image) -> dict[str, Any]:
    """The settings that have an effect on the image."""
    job, render = image.job, image.scene.render.resolved()
    if job.renderer == "rasterizer":
        own = {"edges": job.edges, "spans": job.spans, "tolerance": render.tolerance}
    else:
        keys = ("filter", "method", "edges", *filter(render.reads, READ_BY))
        own = {key: getattr(render, key) for key in keys}
        own |= {"shutter": render.shutter} if render.shutter else {}
    common = {"passes": list(job.passes), "alpha": job.alpha, "bits": job.bits}
    return {"renderer": job.renderer, "size": list(render.size), **own, **common}

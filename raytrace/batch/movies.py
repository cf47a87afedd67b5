"""A job's movies, which are made from its finished images and are remade when one of those changes.

`_sheet/movies.json` holds, for each, a hash of what it was made from and a hash of its file.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from raytrace.batch.hashes import hash_bytes, hash_file
from raytrace.batch.manifest import Manifest
from raytrace.batch.names import SHEET
from raytrace.errors import InputError
from raytrace.files.atomic import write_together
from raytrace.files.images import read_pixels
from raytrace.files.images.pixels import Pixels
from raytrace.files.movies import write_movie
from raytrace.version import __version__


@dataclass
class Movie:
    name: str  # within the output folder
    fps: float
    size: tuple[int, int]
    frames: list[str] = field(default_factory=list)  # the images' names, in order


class Movies:
    """The movies of one folder. Only the holder of the folder's lock may open it."""

    def __init__(self, folder: Path, manifest: Manifest) -> None:
        self._folder, self._manifest = folder, manifest
        self._path = folder / SHEET / "movies.json"
        try:
            self._made = dict(json.loads(self._path.read_bytes()))
        except (OSError, ValueError, TypeError):  # the movies are then made again
            self._made = {}

    def update(self, movie: Movie) -> bool:
        """Write the movie unless it is up to date, and return whether it was written."""
        sources = dict(self._sources(movie))
        recipe = hash_bytes(json.dumps([__version__, movie.fps, *sources.values()]).encode())
        path = self._folder / movie.name
        if self._made.get(movie.name) == [recipe, hash_file(path)]:
            return False
        write_movie(path, map(self._read, sources), movie.fps)
        self._made[movie.name] = [recipe, hash_file(path)]
        self._path.parent.mkdir(exist_ok=True)
        write_together({self._path: json.dumps(self._made, indent=1, sort_keys=True).encode()})
        return True

    def names(self) -> list[str]:
        """Those that this run or an earlier one made, and that are still there."""
        return sorted(name for name in map(str, self._made) if (self._folder / name).is_file())

    def _sources(self, movie: Movie) -> Iterator[tuple[str, str]]:
        """For each frame, a file that holds it in sRGB, and the hash of its image."""
        for name in movie.frames:
            if (record := self._manifest.get(name)) is None:
                raise InputError(f"its frame {name} failed")
            yield record["preview"] or name, record["outputs"][name]

    def _read(self, name: str) -> Pixels:
        return read_pixels(self._folder / name)

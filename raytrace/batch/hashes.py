"""SHA-256 of files, by which a batch knows what has changed."""

import hashlib
from functools import lru_cache
from pathlib import Path

from raytrace.files.cache import Sources, Stamp


def hash_bytes(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def hash_file(path: Path) -> str | None:
    """None if there is no such file, or it cannot be read."""
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def hash_input(path: Path) -> str | None:
    """As `hash_file`, but a file that many images share is read again only if it has changed."""
    return _hash_once(path, Sources().watch(path))


@lru_cache(maxsize=4096)
def _hash_once(path: Path, stamp: Stamp) -> str | None:
    return hash_file(path)

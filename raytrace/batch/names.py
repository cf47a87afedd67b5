"""The names of a batch's outputs: made from a job's template, and kept apart from one another."""

import itertools
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path, PurePosixPath
from string import Formatter
from typing import Any

from raytrace.errors import InputError
from raytrace.scene.edits import split_key
from raytrace.scene.faults import show, suggest

MANIFEST = "manifest.jsonl"
INDEX = "index.html"
SHEET = "_sheet"  # a folder: the contact sheet's later pages, its previews, and a list of movies
LOCK = ".lock"
MAX_NAME_BYTES = 255


def other_names(name: str, word: str) -> Iterator[str]:
    """`STEM.WORD.SUFFIX`, then the same with `-2` after the word, and so on."""
    stem, suffix = name.split(".")
    return (f"{stem}.{word}{f'-{n}' if n > 1 else ''}.{suffix}" for n in itertools.count(1))


def fill(template: str, fields: Mapping[str, Any]) -> str:
    """The name that a template such as `{scene}-{render.filter}-{index:04d}.png` gives."""
    name = ""
    try:
        for text, field, spec, _ in Formatter().parse(template):
            name += text if field is None else text + _field(field, spec or "", fields)
    except InputError:
        raise
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(f"{show(template)} cannot be filled in: {error}") from None
    return _within_folder(name)


def _field(field: str, spec: str, fields: Mapping[str, Any]) -> str:
    key = ".".join(map(str, split_key(field)))
    if key not in fields:
        raise InputError(f"{{{field}}} is not known; {suggest(key, fields)}")
    if re.search(r"\d{4}", spec):
        raise InputError(f"{{{field}:{spec}}} is too wide for a file name")
    return _text(fields[key], spec, key.endswith(".file"))


def _text(value: Any, spec: str, is_file: bool) -> str:
    """A value as part of a name: a list is joined with underscores, and a file is its stem."""
    if isinstance(value, list | dict):
        items = value.values() if isinstance(value, dict) else value
        return "_".join(_text(item, spec, is_file) for item in items)
    if is_file and isinstance(value, str):
        value = PurePosixPath(value.replace("\\", "/")).stem
    return re.sub(r"[/\\]", "_", format(value, spec))


def _within_folder(name: str) -> str:
    path = PurePosixPath(name.replace("\\", "/"))
    if path.is_absolute() or ".." in path.parts or re.match(r"[a-zA-Z]:/", str(path)):
        raise InputError(f"{show(name)} is outside the output folder")
    if not path.parts or re.search(r"[\x00-\x1f]", name):
        raise InputError(f"{show(name)} is not a file name")
    try:
        longest = max(len(os.fsencode(part)) for part in path.parts)
    except UnicodeEncodeError:
        raise InputError(f"{show(name)} is not a file name that this system can encode") from None
    if longest > MAX_NAME_BYTES:
        raise InputError(f"{show(name)} is longer than {MAX_NAME_BYTES} bytes")
    if path.parts[0].casefold() in (MANIFEST, INDEX, SHEET, LOCK):
        raise InputError(f"{path.parts[0]} is a name that the batch needs for itself")
    return str(path)


class Claims:
    """The files that a batch will write. Names that differ only in letter case count as one."""

    def __init__(self, folder: Path) -> None:
        self.root = Path(os.path.realpath(folder))
        self.folders: dict[PurePosixPath, Path] = {}  # where each subfolder really is
        self.replaces_files = False
        self._owners: dict[str, str] = {}

    def claim(self, name: str, owner: str) -> None:
        """Take `name` for the job called `owner`."""
        path = PurePosixPath(name)
        real = self._real_folder(path.parent) / path.name
        if os.path.lexists(real):
            real = self._inside(real, name) if real.is_symlink() else real
            self.replaces_files = True
            if real.is_dir():
                raise InputError(f"{name} is a folder")
        key = str(real).casefold()
        if key in self._owners:
            if self._owners[key] == owner:
                raise InputError(f"several images are named {name}; put {{index}} in the name")
            raise InputError(f"{name} is also an output of {self._owners[key]}")
        self._owners[key] = owner

    def owner(self, path: Path) -> str | None:
        """The job that will write `path`, if any."""
        return self._owners.get(os.path.realpath(path).casefold())

    def check_folders(self) -> None:
        """Refuse a name that is one image's file and another's folder."""
        for name in self.folders:
            for folder in (name, *name.parents):
                if owner := self.owner(self.root / folder):
                    raise InputError(f"{owner}: output: {folder} is also a folder of other images")

    def _real_folder(self, name: PurePosixPath) -> Path:
        if name not in self.folders:
            self.folders[name] = self._inside(self.root / name, str(name))
        return self.folders[name]

    def _inside(self, path: Path, name: str) -> Path:
        real = Path(os.path.realpath(path))
        if not real.is_relative_to(self.root):
            raise InputError(f"{name} is a link that leads outside the output folder")
        return real

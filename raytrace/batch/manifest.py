"""`manifest.jsonl`: one line of JSON for each image in the folder.

A run appends a line after an image's files are in place, so the last line for a name is the true
one, and a line that was cut short costs only that image. A run that ends leaves one line for each
image, in the order of their names. Only each line's offset is held in memory.
"""

import json
import os
import re
import shutil
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from raytrace.batch.names import other_names
from raytrace.batch.records import VERSION, Record
from raytrace.errors import InputError, RaytraceWarning
from raytrace.files.atomic import atomic_write

_OPENING = b'{"version": 1, "output": "'  # of every line


class Manifest:
    """The records of one folder. Only the holder of the folder's lock may open it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._offsets: dict[str, int] = {}
        _keep_foreign(path)
        self._file = path.open("a+b", buffering=0)
        self._reader = path.open("rb")
        try:
            self._scan()
        except BaseException:
            self.close()
            raise

    def get(self, name: str) -> Record | None:
        return json.loads(self._line(name)) if name in self._offsets else None

    def add(self, record: Record) -> None:
        line = json.dumps(record).encode() + b"\n"
        offset = self._file.seek(0, 2)
        while line:  # a disk that is nearly full takes part of a line before it refuses
            line = line[self._file.write(line) :]
        self._offsets[record["output"]] = offset

    def forget(self, name: str) -> None:
        self._offsets.pop(name, None)

    def finish(self) -> int:
        """Rewrite the file with one line for each image that is there, and return how many."""
        names = [name for name in self._offsets if (self.path.parent / name).is_file()]
        names.sort(key=_natural_order)
        with atomic_write(self.path) as file:
            file.writelines(map(self._line, names))
            self.close()  # Windows replaces no file that is open
        return len(names)

    def close(self) -> None:
        self._file.close()
        self._reader.close()

    def _line(self, name: str) -> bytes:
        self._reader.seek(self._offsets[name])
        return self._reader.readline()

    def _scan(self) -> None:
        offset = 0
        with self.path.open("rb") as lines:
            for line in lines:
                if not line.endswith(b"\n"):
                    self._file.truncate(offset)
                elif record := _parse(line, self.path):
                    self._offsets[record["output"]] = offset
                offset += len(line)


def read_manifest(path: Path) -> Iterator[Record]:
    """Each sound line of a manifest, in order."""
    with path.open("rb") as lines:
        yield from filter(None, (_parse(line, path) for line in lines))


def _keep_foreign(path: Path) -> None:
    """Set aside a file that no batch wrote, or a copy of one to which someone has added records."""
    ours, theirs = _authors(path) if path.is_file() else (False, os.path.lexists(path))
    if theirs:
        names = (path.with_name(name) for name in other_names(path.name, "kept"))
        aside = next(name for name in names if not os.path.lexists(name))
        if ours:
            with atomic_write(aside) as copy, path.open("rb") as file:
                shutil.copyfileobj(file, copy)
        else:
            path.rename(aside)
        message = f"{path} holds what no batch wrote, so it is kept as {aside.name}"
        warnings.warn(message, RaytraceWarning, stacklevel=1)


def _authors(path: Path) -> tuple[bool, bool]:
    """Whether a batch wrote any of a file's lines, and whether someone else did."""
    ours = records = anything = False
    with path.open("rb") as lines:
        for line in lines:
            text = line.strip(b"\0 \r\n")  # a power cut can leave zeros
            if not text:
                continue
            cut_short = not line.endswith(b"\n") and _OPENING.startswith(text[: len(_OPENING)])
            if (text.startswith(_OPENING) and b'"recipe": ' in text) or _parse(line, path):
                ours = True
            elif _table(line) is not None:
                records = True
            elif not cut_short:
                anything = True
    return ours, records or (anything and not ours)  # among a batch's lines, the rest is damage


def _table(line: bytes) -> dict[str, Any] | None:
    try:
        record = json.loads(line)
    except (ValueError, RecursionError):
        return None
    return record if isinstance(record, dict) else None


def _parse(line: bytes, path: Path) -> Record | None:
    """None for a damaged line, whose image is then rendered again."""
    record: Any = _table(line)
    if record is None or not isinstance(record.get("version"), int):
        return None
    if record["version"] > VERSION:
        if len(record) > 1 and not record.keys() & {"outputs", "recipe"}:
            return None  # another program's version
        raise InputError(
            f"{path}: version: {record['version']} is newer than this release reads ({VERSION}); "
            "upgrade raytrace, or use another folder"
        )
    match record:
        case {
            "output": str(name),
            "outputs": dict(outputs),
            "preview": str() | None,
            "scene": str(),
            "changes": dict(),
            "settings": {"size": [int(width), int(height)]},
            "approximate_share": float() | int(),
        } if name in outputs and min(width, height) > 0:
            return record
    return None


def _natural_order(name: str) -> tuple[str, str]:
    """Sorts `view-9` before `view-10`."""
    return re.sub(r"\d+", lambda number: number[0].zfill(12), name), name

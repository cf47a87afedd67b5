"""Keeps what was loaded from files, until the files change or the memory is needed."""

import os
import stat
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, TypeVar

from raytrace.limits import CACHE_BYTES

Value = TypeVar("Value")
Stamp: TypeAlias = tuple[int, ...] | None  # None for a file that is not there
Weights: TypeAlias = dict[int, int]  # bytes by object id, so that what is shared counts once

CLOCK_TICK = 0.01  # seconds: two writes this close together may get the same file time
MAX_ENTRIES = 256


def stamp(path: Path) -> Stamp:
    """Numbers that change when the file is written or replaced."""
    try:
        status = os.stat(path)  # noqa: PTH116 - twice as fast, and on every frame's path
    except (OSError, ValueError):
        return None
    if not stat.S_ISREG(status.st_mode):
        return None
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


class Sources:
    """The files that a value was made from, and those that were looked for in vain."""

    def __init__(self) -> None:
        self.stamps: dict[Path, Stamp] = {}

    def watch(self, path: Path) -> Stamp:
        """Note a file that is about to be read."""
        current = self.stamps.setdefault(path, stamp(path))
        if current and abs(time.time() - current[-1] / 1e9) < CLOCK_TICK:
            time.sleep(CLOCK_TICK)  # so that any write after the reading changes the stamp
        return current

    def unchanged(self) -> bool:
        return all(stamp(path) == old for path, old in self.stamps.items())

    def files(self) -> list[Path]:
        return [path for path, found in self.stamps.items() if found]


class _Entry(NamedTuple):
    value: Any
    sources: Sources
    weights: Weights


class Cache:
    """Holds `budget` bytes of the values used last, and the newest of each type at any size."""

    def __init__(self, budget: int) -> None:
        self.budget = budget
        self._entries: OrderedDict[Hashable, _Entry] = OrderedDict()
        self._lock = threading.Lock()  # guards the entries, and is held only briefly
        self._loading = threading.RLock()  # threads that want the same value load it once

    def fetch(
        self,
        key: Hashable,
        load: Callable[[Sources], Value],
        weigh: Callable[[Value], Weights],
        sources: Sources | None = None,
    ) -> Value:
        """The value kept under `key`, or a new one from `load`. Its files join `sources`."""
        entry = self._current(key)
        if entry is None:
            with self._loading:
                entry = self._current(key)
                if entry is None:
                    read = Sources()
                    value = load(read)
                    entry = _Entry(value, read, weigh(value))
                    self._keep(key, entry)
        if sources is not None:
            sources.stamps = entry.sources.stamps | sources.stamps
        return entry.value

    def clear(self) -> None:
        with self._lock:
            self._entries.clear()

    def _current(self, key: Hashable) -> _Entry | None:
        with self._lock:
            entry = self._entries.get(key)
            if entry is None:
                return None
            self._entries.move_to_end(key)
        return entry if entry.sources.unchanged() else None

    def _keep(self, key: Hashable, entry: _Entry) -> None:
        with self._lock:
            self._entries[key] = entry
            self._entries.move_to_end(key)
            newest = {type(kept.value): kept for kept in self._entries.values()}
            for old_key, old in list(self._entries.items()):
                if not self._is_overfull():
                    break
                if old is not newest[type(old.value)]:
                    del self._entries[old_key]

    def _is_overfull(self) -> bool:
        weights: Weights = {}
        for entry in self._entries.values():
            weights |= entry.weights
        return len(self._entries) > MAX_ENTRIES or sum(weights.values()) > self.budget


CACHE = Cache(CACHE_BYTES)

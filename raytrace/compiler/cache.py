"""Where compiled kernels are kept between runs.

Numba notices a change to a kernel's own file, but not to a function or constant that it takes from
another. So a kernel's folder is named by a hash of its module and of all that this imports from the
package. Imports must be absolute for that to work.
"""

import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.runtime import rtsys

PACKAGE = Path(__file__).resolve().parent.parent
IMPORT = re.compile(r"^from (raytrace[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def enable_cache(dispatcher: Any) -> None:
    """Cache a kernel on disk. With nowhere to write, it is compiled on every run."""
    root, function = cache_root(), dispatcher.py_func
    if root is None or not function.__module__.startswith("raytrace."):
        return
    before = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(root / _fingerprint(function.__module__))
    try:
        dispatcher.enable_caching()
    except (RuntimeError, OSError):
        return
    finally:
        numba.config.CACHE_DIR = before
    save = dispatcher._cache.save_overload

    def save_if_there_is_room(*compiled: Any) -> None:
        with suppress(OSError):
            save(*compiled)

    def load_without_the_compiler(signature: Any, context: Any) -> Any:
        # Numba would first import all that it needs to compile, which takes half a second.
        rtsys.initialize(context)
        with suppress(OSError):
            return dispatcher._cache._load_overload(signature, context)
        return None

    dispatcher._cache.save_overload = save_if_there_is_room
    dispatcher._cache.load_overload = load_without_the_compiler


@cache
def cache_root() -> Path | None:
    """The first folder that can be written, of those that `_candidates` lists."""
    for folder in _candidates():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _candidates() -> Iterator[Path]:
    for variable in ("RAYTRACE_CACHE_DIR", "NUMBA_CACHE_DIR"):
        if os.environ.get(variable):
            yield Path(os.environ[variable])
    yield PACKAGE / "__pycache__" / "kernels"
    with suppress(RuntimeError):  # there is no home folder
        named = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
        yield Path(named or Path.home() / ".cache") / "raytrace"


@cache
def _fingerprint(module: str) -> str:
    found, waiting = set(), [module]
    while waiting:
        name = waiting.pop()
        if name not in found:
            found.add(name)
            waiting += _imports(name)
    sources = "\0".join(_source(name) for name in sorted(found))
    return hashlib.sha256(sources.encode()).hexdigest()[:16]


@cache
def _imports(module: str) -> list[str]:
    """Every name that may be a module imported by this one; `_source` is empty for the others."""
    return [
        name
        for parent, members in IMPORT.findall(_source(module))
        for name in (parent, *(f"{parent}.{member}" for member in re.findall(r"\w+", members)))
    ]


@cache
def _source(module: str) -> str:
    path = PACKAGE.parent.joinpath(*module.split(".")).with_suffix(".py")
    return path.read_text(encoding="utf-8") if path.is_file() else ""

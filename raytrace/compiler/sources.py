"""A hash of all the source that a kernel is compiled from.

Numba notices a change to a kernel's own file, but not to a function or constant that it takes from
another. So the hash covers the kernel's module and all that this imports from the package, at the
top of the file. Imports must be absolute for that to work.
"""

import hashlib
import re
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent.parent
IMPORT = re.compile(r"^from (raytrace[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)

_ALWAYS = "raytrace.compiler.pipeline"  # which `jit` imports only if numba suits it
_NO_EFFECT = {"raytrace.compiler.cache", "raytrace.compiler.internals"}  # on the compiled code


@cache
def fingerprint(module: str) -> str:
    found, waiting = set(), [module, _ALWAYS]
    while waiting:
        name = waiting.pop()
        if name not in found and name not in _NO_EFFECT:
            found.add(name)
            waiting += _imports(name)
    sources = "\0".join(_source(name) for name in sorted(found))
    return hashlib.sha256(sources.encode()).hexdigest()[:16]


@cache
def _imports(module: str) -> list[str]:
    """Every name that may be a module imported by this one; `_source` is empty for the others."""
    names = []
    for parent, members in IMPORT.findall(_source(module)):
        names.append(parent)
        if _is_package(parent):
            names += [f"{parent}.{member}" for member in re.findall(r"\w+", members)]
    return names


@cache
def _is_package(name: str) -> bool:
    return (PACKAGE.parent / name.replace(".", "/")).is_dir()


@cache
def _source(module: str) -> str:
    name = module.replace(".", "/") + ("/__init__.py" if _is_package(module) else ".py")
    try:
        return (PACKAGE.parent / name).read_bytes().decode()
    except OSError:
        return ""

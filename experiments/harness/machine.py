"""A record of the machine and the versions that a run's numbers come from."""

import json
import platform
import re
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from raytrace.files.atomic import atomic_write
from raytrace.version import __version__
from raytrace.workers import thread_count

PACKAGES = (
    "numpy",
    "numba",
    "llvmlite",
    "scipy",
    "matplotlib",
    "pillow",
    "mitsuba",
    "moderngl",
    "opencv-python-headless",
    "scikit-image",
)


def record_machine(path: Path, quick: bool) -> str:
    """Write the record as JSON, and give it in one line."""
    versions = {"raytrace": __version__, "python": platform.python_version()}
    for package in PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    processor, cores, system = _processor(), thread_count(None), platform.platform()
    record = {"processor": processor, "cores": cores, "system": system, "quick": quick}
    with atomic_write(path) as file:
        file.write(json.dumps(record | {"versions": versions}, indent=2).encode() + b"\n")
    software = ", ".join(f"{name} {versions[name]}" for name in ("raytrace", "python", "numba"))
    return f"{processor}, {cores} cores, {platform.system()}; {software}"


def _processor() -> str:
    with suppress(OSError):
        if found := re.search(r"model name\s*:\s*(.+)", Path("/proc/cpuinfo").read_text()):
            return found[1]
    return platform.processor() or platform.machine()

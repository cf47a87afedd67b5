"""Call a function in a new process: to time its start, weigh its memory, or outlive its crash."""

import os
import pickle
import re
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeVar

from raytrace.errors import RaytraceError

T = TypeVar("T")

CHECKOUT = Path(__file__).resolve().parents[2]


class ChildError(RaytraceError):
    """The process raised an exception, or crashed."""


def in_child(work: Callable[[], T], variables: Mapping[str, str] | None = None) -> tuple[float, T]:
    """The seconds from a new interpreter's start to its end, and what `work` gave there.

    `work` is pickled, so the child imports its module and no others of ours. `variables` are added
    to the environment.
    """
    with TemporaryDirectory() as folder:
        parcel = Path(folder) / "parcel"
        parcel.write_bytes(pickle.dumps(work))
        start = time.perf_counter()
        child = subprocess.run(
            [sys.executable, "-m", __name__, str(parcel)],
            cwd=CHECKOUT,
            env={**os.environ, **(variables or {})},
            capture_output=True,
            check=False,
        )
        seconds = time.perf_counter() - start
        if child.returncode:
            last_words = child.stderr.decode(errors="replace").strip().splitlines()[-1:]
            raise ChildError(": ".join([f"exit status {child.returncode}", *last_words]))
        return seconds, pickle.loads(parcel.read_bytes())


def peak_memory() -> int:
    """The most bytes that this process has held, on Linux or macOS."""
    if sys.platform == "linux":  # where getrusage would count the parent's too
        return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) << 10
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def with_peak_memory(work: Callable[[], T]) -> tuple[int, T]:
    """`peak_memory` once `work` is done, and what it gave. For `in_child` to call."""
    result = work()
    return peak_memory(), result


if __name__ == "__main__":
    parcel = Path(sys.argv[1])
    parcel.write_bytes(pickle.dumps(pickle.loads(parcel.read_bytes())()))

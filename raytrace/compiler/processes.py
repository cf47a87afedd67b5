"""Other processes that compile kernels into the cache, since numba uses one core at a time.

Each runs `raytrace.warmup.serve`, which takes tasks' names on its standard input, answers each with
a line, and ends when that input is closed. So none outlives the process that started it.
"""

import subprocess
import sys
from contextlib import suppress
from typing import Self

# The same copy of the package must be found, however this process found it.
_START = "import sys; sys.path[:] = sys.argv[1:]; import raytrace.warmup.serve as s; s.serve()"


class Worker:
    """One such process. It is killed at the end of a `with` block."""

    def __init__(self) -> None:
        command = [sys.executable, "-c", _START, *map(str, sys.path)]
        pipe, nothing = subprocess.PIPE, subprocess.DEVNULL
        self._process = subprocess.Popen(command, 0, stdin=pipe, stdout=pipe, stderr=nothing)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._process:
            self._process.kill()

    def send(self, task: str) -> None:
        assert self._process.stdin
        with suppress(OSError):  # it has died, as `answer` will say
            self._process.stdin.write(f"{task}\n".encode())

    def answer(self) -> str:
        """Wait for the next task to end, and return why it failed, or nothing."""
        assert self._process.stdout
        line = self._process.stdout.readline().decode(errors="replace")
        return line.strip() if line else f"its process ended with code {self._process.wait()}"

"""Run tasks on this machine's cores.

Kernels and encoders release the GIL, so threads serve. They share one copy of each texture and
tree, start at once, and leave no process behind when a run is killed.
"""

from concurrent.futures import Future, ThreadPoolExecutor
from queue import SimpleQueue
from typing import Self

from raytrace.batch.tasks import Result, Task, perform


class LocalPool:
    """Takes tasks with `submit` until it `is_full`, and hands them back with `collect`."""

    def __init__(self, cores: int, images: int) -> None:
        self._cores = cores
        self._threads = max(cores // images, 1)  # a few images share out the idle cores
        self._pool = ThreadPoolExecutor(cores)
        self._done: SimpleQueue[Future[Result]] = SimpleQueue()
        self._names: dict[Future[Result], str] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)

    def is_full(self) -> bool:
        return len(self._names) >= 2 * self._cores

    def submit(self, task: Task) -> None:
        future = self._pool.submit(perform, task, self._cores, self._threads)
        self._names[future] = task.files[0]
        future.add_done_callback(self._done.put)

    def collect(self) -> tuple[str, Result | BaseException]:
        """Wait for any task to end, and return its image's name and its result or its error."""
        future = self._done.get()
        return self._names.pop(future), future.exception() or future.result()

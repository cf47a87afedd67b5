"""Run independent pieces of work on threads, and hand back the results in order."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from numbers import Integral
from threading import Condition, Thread
from typing import Generic, TypeVar

from raytrace.bars import progress_bar
from raytrace.errors import InputError

Job = TypeVar("Job")
Result = TypeVar("Result")

MAX_THREADS = 1024
JOBS_AHEAD = 16  # per thread: enough to ride out a slow job, few enough to bound memory


def thread_count(threads: int | None, name: str = "threads") -> int:
    """Check a `threads` argument. None means every core that this process may use."""
    if threads is None:
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1
    if not isinstance(threads, Integral) or not 1 <= threads <= MAX_THREADS:
        raise InputError(f"{name}: expected a whole number, 1 to {MAX_THREADS}, got {threads!r}")
    return int(threads)


def run_in_order(
    work: Callable[[Job], Result], jobs: Sequence[Job], threads: int | None, progress: bool = False
) -> Iterator[Result]:
    """Yield `work(job)` for each job. With `progress`, draw a bar if someone would see it.

    The calling thread is one of the workers, which saves waking it for every result. With
    `progress` someone is watching, so it stays free to draw the bar and to answer Ctrl-C.
    """
    threads = min(thread_count(threads), len(jobs))
    if not progress:
        return _Run(work, jobs, threads).results(threads - 1) if threads > 1 else map(work, jobs)
    results = _Run(work, jobs, threads).results(threads)
    return iter(progress_bar(results, total=len(jobs), unit="tile", leave=False))


class Pool(Generic[Result]):
    """Scratch space that threads borrow. It is kept between frames, since fresh pages are slow."""

    def __init__(self, make: Callable[[], Result]) -> None:
        self._make, self._idle = make, list[Result]()

    @contextmanager
    def borrow(self) -> Iterator[Result]:
        try:
            space = self._idle.pop()
        except IndexError:
            space = self._make()
        try:
            yield space
        finally:
            self._idle.append(space)


class _Run(Generic[Job, Result]):
    """Jobs that threads take in turn, and the results that have not been handed back yet."""

    def __init__(self, work: Callable[[Job], Result], jobs: Sequence[Job], threads: int) -> None:
        self.work, self.jobs, self.threads = work, jobs, threads
        self.done: dict[int, Result] = {}
        self.taken = self.handed = 0
        self.failure: BaseException | None = None
        self.stopped = False
        self.changed = Condition()

    def results(self, helpers: int) -> Iterator[Result]:
        try:
            for _ in range(helpers):
                Thread(target=self._help).start()
            for index in range(len(self.jobs)):
                while (job := self._await(index, helpers < self.threads)) is not None:
                    self.done[job] = self.work(self.jobs[job])
                yield self.done.pop(index)
        finally:
            with self.changed:
                self.stopped = True
                self.changed.notify_all()

    def _await(self, index: int, willing: bool) -> int | None:
        """Wait until this result is there, or give a job to do in the meantime."""
        with self.changed:
            self.handed = index
            self.changed.notify_all()
            while index not in self.done:
                if self.failure:
                    raise self.failure
                if willing and self._has_job():
                    return self._take()
                self.changed.wait()
        return None

    def _help(self) -> None:
        try:
            while True:
                with self.changed:
                    self.changed.notify_all()
                    self.changed.wait_for(lambda: self._is_over() or self._has_job())
                    if self._is_over():
                        return
                    job = self._take()
                self.done[job] = self.work(self.jobs[job])
        except BaseException as error:  # raised again in the calling thread
            with self.changed:
                self.failure = self.failure or error
                self.changed.notify_all()

    def _is_over(self) -> bool:
        return self.stopped or self.taken == len(self.jobs)

    def _has_job(self) -> bool:
        return self.taken < min(len(self.jobs), self.handed + JOBS_AHEAD * self.threads)

    def _take(self) -> int:
        self.taken += 1
        return self.taken - 1

"""Run independent pieces of work on threads, and hand back the results in order."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from numbers import Integral
from typing import TypeVar

from raytrace.errors import InputError

Job = TypeVar("Job")
Result = TypeVar("Result")

MAX_THREADS = 1024
JOBS_AHEAD = 16  # per thread: enough to ride out a slow job, few enough to bound memory


def thread_count(threads: int | None) -> int:
    """Check a `threads` argument. None means every core that this process may use."""
    if threads is None:
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1
    if not isinstance(threads, Integral) or not 1 <= threads <= MAX_THREADS:
        raise InputError(f"threads: expected a whole number, 1 to {MAX_THREADS}, got {threads!r}")
    return int(threads)


def run_in_order(
    work: Callable[[Job], Result], jobs: Sequence[Job], threads: int | None, progress: bool = False
) -> Iterator[Result]:
    """Yield `work(job)` for each job. With `progress`, draw a bar if stderr is a terminal."""
    results = _results(work, jobs, min(thread_count(threads), len(jobs)))
    if not progress:
        return results
    from tqdm import tqdm

    return iter(tqdm(results, total=len(jobs), unit="tile", leave=False, disable=None))


def _results(work: Callable[[Job], Result], jobs: Sequence[Job], threads: int) -> Iterator[Result]:
    if threads <= 1:
        yield from map(work, jobs)
        return
    pool = ThreadPoolExecutor(threads)
    pending: deque[Future[Result]] = deque()
    try:
        for job in jobs:
            pending.append(pool.submit(work, job))
            if len(pending) >= JOBS_AHEAD * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)

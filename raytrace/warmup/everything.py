"""Compile every kernel, in several processes at once."""

from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack
from pathlib import Path
from queue import SimpleQueue

from raytrace.bars import progress_bar
from raytrace.compiler.cache import cache_root
from raytrace.compiler.processes import Worker
from raytrace.errors import OutputError, RaytraceError
from raytrace.warmup.tasks import TASKS
from raytrace.workers import thread_count

MOST_PROCESSES = 8  # by default: each takes some hundred MB, and more would wait for each other


def compile_everything(workers: int | None = None) -> Path:
    """Run every task, and return the folder that holds the kernels."""
    if (folder := cache_root()) is None:
        raise OutputError("no folder for kernels can be written; name one in RAYTRACE_CACHE_DIR")
    processes = min(thread_count(workers, "workers"), len(TASKS) if workers else MOST_PROCESSES)
    idle: SimpleQueue[Worker] = SimpleQueue()

    def run(task: str) -> None:
        worker = idle.get()
        worker.send(task)
        failure = worker.answer()
        idle.put(worker)
        if failure:
            raise RaytraceError(f"compiling for {task} failed: {failure}")

    with ThreadPoolExecutor(processes) as threads, ExitStack() as stack:
        for _ in range(processes):
            idle.put(stack.enter_context(Worker()))
        stack.callback(threads.shutdown, wait=False, cancel_futures=True)
        finished = as_completed([threads.submit(run, task) for task in TASKS])
        for future in progress_bar(finished, total=len(TASKS), unit="task", leave=False):
            future.result()
    return folder

"""Run tasks on the workers of a Dask scheduler."""

import logging
import time
import uuid
import warnings
from collections import OrderedDict
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, Self, TypeAlias

from raytrace.batch import remote
from raytrace.batch.tasks import Result, Task
from raytrace.errors import InputError, RaytraceError
from raytrace.files.paths import read_bytes
from raytrace.limits import CACHE_BYTES, MAX_MESH_BYTES
from raytrace.version import __version__

CONNECT_SECONDS = 3
CENSUS_SECONDS = 2  # between counts of the workers, which may come and go
PAUSED_SECONDS = 20  # for which workers may all be idle, with some paused, before the run ends
SILENT_SECONDS = 60  # without an image, after which the workers' state is reported
TASKS_PER_THREAD = 4  # in flight, so that no worker waits for this process

WorkerState: TypeAlias = tuple[str, bool, bool]  # its address, whether paused, and whether busy

_log = logging.getLogger("raytrace")
_dask_logs = [logging.getLogger(f"distributed.{name}") for name in ("client", "batched")]


class ClusterPool:
    """Has the methods of `LocalPool`.

    Each input file goes to the scheduler once, as a task that returns its bytes. Unlike scattered
    data, those can be made again when the worker that held them dies.
    """

    def __init__(self, address: str) -> None:
        self._address = address
        self._client = _connect(address)
        self._run = uuid.uuid4().hex
        self._files: OrderedDict[str, tuple[Any, int]] = OrderedDict()  # by hash: future and size
        self._done: SimpleQueue[Any] = SimpleQueue()
        self._names: dict[Any, str] = {}
        self._threads, self._counted = -1, -float("inf")

    def __enter__(self) -> Self:
        for log in _dask_logs:
            log.addFilter(self._hush)
        return self

    def __exit__(self, *_: object) -> None:
        if self._client.status == "running":
            with suppress(Exception):  # at worst, a worker removes its copies when it stops
                self._client.cancel(list(self._names))
                self._client.run(remote.clear, self._run, on_error="ignore", callback_timeout=2)
        with suppress(Exception):
            self._client.close(timeout=CONNECT_SECONDS)
        for log in _dask_logs:
            log.removeFilter(self._hush)

    def is_full(self) -> bool:
        return len(self._names) >= TASKS_PER_THREAD * max(self._census(), 1)

    def submit(self, task: Task) -> None:
        self._census()
        contents = [self._sent(path, digest) for path, digest in task.inputs.items()]
        key = f"render-{uuid.uuid4().hex}"
        parcel = remote.Parcel(remote.pack(task), self._run, __version__)
        future = self._submit(key, remote.perform_parcel, parcel, *contents)
        self._names[future] = task.files[0]
        future.add_done_callback(self._done.put)

    def collect(self) -> tuple[str, Result | BaseException]:
        watch = _Watch(self._address)
        while True:
            self._census()
            try:
                future = self._done.get(timeout=CENSUS_SECONDS)
            except Empty:
                watch.check(self._look_at_workers())
                continue
            name = self._names.pop(future)
            try:
                return name, future.result()  # waits again if its worker has died meanwhile
            except BaseException as error:
                if future.status == "error" and not isinstance(error, KeyboardInterrupt):
                    return name, error
                if future.status == "cancelled" or isinstance(error, Exception):
                    raise self._lost() from None
                raise

    def _submit(self, key: str, *call: Any) -> Any:
        try:
            return self._client.submit(*call, key=key)
        except Exception:
            if self._client.status != "running":
                raise self._lost() from None
            raise

    def _sent(self, path: Path, digest: str) -> Any:
        """The future of a file's bytes. Those used longest ago are let go, to bound memory."""
        if digest not in self._files:
            data = read_bytes(path, MAX_MESH_BYTES)
            with warnings.catch_warnings(action="ignore"):  # Dask would rather it were scattered
                future = self._submit(f"input-{digest}", bytes, data)
            self._files[digest] = future, len(data)
            while len(self._files) > 1 and sum(n for _, n in self._files.values()) > CACHE_BYTES:
                self._files.popitem(last=False)
        self._files.move_to_end(digest)
        return self._files[digest][0]

    def _census(self) -> int:
        """How many threads the workers have between them."""
        if self._client.status != "running":
            raise self._lost()
        if time.monotonic() - self._counted >= CENSUS_SECONDS:
            try:
                threads = sum(self._client.nthreads().values())
            except Exception:
                raise self._lost() from None
            if threads == 0 and self._threads != 0:
                _log.info(f"waiting for workers; start one with `dask worker {self._address}`")
            self._threads, self._counted = threads, time.monotonic()
        return self._threads

    def _look_at_workers(self) -> list[WorkerState]:
        """Their states. Those that are paused are asked to free memory."""

        def states(dask_scheduler: Any) -> list[WorkerState]:  # sent by value, to import nothing
            workers = dask_scheduler.workers.values()
            return [(w.address, w.status.name == "paused", bool(w.executing)) for w in workers]

        try:
            found = self._client.run_on_scheduler(states)
        except Exception:
            raise self._lost() from None
        if paused := [name for name, is_paused, _ in found if is_paused]:
            with suppress(Exception):  # they may have died since
                self._client.run(remote.make_room, workers=paused, callback_timeout=CONNECT_SECONDS)
        return found

    def _hush(self, record: logging.LogRecord) -> bool:
        """Dask logs retries and lost messages with tracebacks. What fails is reported in a line."""
        return False

    def _lost(self) -> RaytraceError:
        return RaytraceError(f"scheduler {self._address}: the connection was lost; run again")


class _Watch:
    """Follows the wait for one image, and reports a cluster that makes no progress."""

    def __init__(self, address: str) -> None:
        self._address = address
        self._start = self._moving = time.monotonic()
        self._patience = SILENT_SECONDS

    def check(self, workers: list[WorkerState]) -> None:
        now, count = time.monotonic(), len(workers)
        paused = sum(is_paused for _, is_paused, _ in workers)
        busy = sum(is_busy for _, _, is_busy in workers)
        if busy or not paused:
            self._moving = now
        elif now - self._moving >= PAUSED_SECONDS:
            raise RaytraceError(
                f"scheduler {self._address}: no progress, since {paused} of {count} workers are "
                "paused for lack of memory; raise their --memory-limit, and run again"
            )
        if workers and now - self._start >= self._patience:
            self._patience *= 2
            _log.warning(
                f"no image has come back for {now - self._start:.0f} s; of {count} workers, "
                f"{busy} are rendering and {paused} are paused for lack of memory"
            )


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "scheduler: needs Dask, which raytrace's `cluster` extra installs: "
            "pip install 'dask[distributed]'"
        ) from None
    if not isinstance(address, str) or not address.strip():  # Dask would start its own cluster
        raise InputError(f"scheduler: expected an address such as tcp://host:8786, got {address!r}")
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TimeoutError) as error:
        cause = str(error.__cause__ or error).rpartition("] ")[2] or "no answer"
        raise InputError(
            f"scheduler {address}: cannot be reached; is `dask scheduler` running there? ({cause})"
        ) from None
    _check_installed(client, address)
    return client


def _check_installed(client: Any, address: str) -> None:
    """Refuse workers that would give other bytes, or none. Later ones are checked by each task."""

    def installed() -> str:  # sent by value, so it runs where the package is missing
        try:
            import raytrace.version
        except ImportError:
            return "no raytrace"
        return f"raytrace {raytrace.version.__version__}"

    found = {"the scheduler": client.run_on_scheduler(installed)}
    found |= client.run(installed, on_error="ignore")
    for machine, release in found.items():
        if release != f"raytrace {__version__}":
            client.close()
            raise InputError(f"scheduler {address}: {machine} has {release}, not {__version__}")

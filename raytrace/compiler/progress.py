"""The wait for kernels on their first use: say why it is, draw a bar, and get help with it."""

import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from raytrace.bars import is_watched, progress_bar

# How many kernels a call will need is not known until it has run. This is about what a scene needs.
USUAL_KERNELS = 14
TICK = 0.5  # seconds between redrawings of the bar


@dataclass
class _Call:
    """A call of the public interface, during which kernels may be compiled."""

    foresee: Callable[[], Sequence[str]] | None = None  # None once it has been asked
    cores: int = 1
    helpers: ExitStack = field(default_factory=ExitStack)
    start: float = field(default_factory=time.monotonic)
    compiled: int = 0


_calls: list[_Call] = []  # those in progress, on any thread


@contextmanager
def compiling_ahead(foresee: Callable[[], Sequence[str]], cores: int) -> Iterator[None]:
    """If the block has to compile a kernel, compile its later ones meanwhile, on spare cores.

    `foresee` is called only then. It names the tasks of `raytrace.warmup` that reach those kernels,
    the longest first. A wrong guess costs only the spare cores' time.
    """
    call = _Call(foresee, cores)
    _calls.append(call)
    try:
        with call.helpers:
            yield
    finally:
        _calls[:] = [other for other in _calls if other is not call]


@contextmanager
def compiling(function: Callable[..., Any], is_kept: bool) -> Iterator[None]:
    """Mark the time in which a kernel is compiled, by this process or by one that it waits for.

    `is_kept` says whether there is a cache on disk, through which other processes can help.
    """
    _announce()
    call = next(iter(_calls), None) or _unannounced_call()
    if is_kept:
        _start_helpers(call)
    with _ticking_bar(call, function.__name__.strip("_")) if is_watched() else ExitStack():
        yield
    call.compiled += 1


@cache
def _announce() -> None:
    logging.getLogger("raytrace").info("compiling kernels; later runs load them from disk")


@cache
def _unannounced_call() -> _Call:
    return _Call()


def _start_helpers(call: _Call) -> None:
    from raytrace.compiler.processes import Worker

    foresee, call.foresee = call.foresee, None
    if foresee is None or not sys.executable or getattr(sys, "frozen", False):
        return
    tasks = foresee()
    count = min(call.cores - 1, len(tasks))
    for first in range(count):
        with suppress(OSError):  # this process then compiles them itself
            helper = call.helpers.enter_context(Worker())
            for task in tasks[first::count]:
                helper.send(task)


@contextmanager
def _ticking_bar(call: _Call, name: str) -> Iterator[None]:
    total, done = max(USUAL_KERNELS, call.compiled + 2), threading.Event()
    layout = "compiling kernels {percentage:3.0f}%|{bar}| {desc}"
    with progress_bar(total=total, initial=call.compiled, leave=False, bar_format=layout) as bar:

        def tick() -> None:
            while True:
                bar.set_description_str(f"{time.monotonic() - call.start:3.0f} s, {name:<24}")
                if done.wait(TICK):
                    return

        ticker = threading.Thread(target=tick, daemon=True)
        ticker.start()
        try:
            yield
        finally:
            done.set()
            ticker.join()

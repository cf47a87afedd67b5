"""Time, image error and progress."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike
from tqdm import tqdm

T = TypeVar("T")

IDENTICAL = 200.0  # dB; what `psnr` gives in place of infinity


def warm_time(
    work: Callable[[], T],
    *,
    warm_up: Callable[[], object] | None = None,
    repeats: int = 5,
    budget: float = 1.0,
) -> tuple[float, T]:
    """The least wall-clock seconds that `work` takes, and its result.

    One untimed call comes first, so that compiling and filling caches are left out. Where `work` is
    slow, give a smaller job with the same kernels as `warm_up`. It is then timed `repeats` times,
    or fewer once `budget` seconds are spent.
    """
    (warm_up or work)()
    times: list[float] = []
    while True:
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
        if len(times) >= repeats or sum(times) >= budget:
            return min(times), result


def psnr(image: ArrayLike, truth: ArrayLike) -> float:
    """Peak signal-to-noise ratio in dB, for a peak of 1."""
    error = np.mean(np.square(np.subtract(image, truth, dtype=np.float64)))
    return -10 * math.log10(error + 10 ** (-IDENTICAL / 10))


def progress(items: Iterable[T], label: str) -> Iterator[T]:
    """Yield the items, with a bar on a terminal and one line anywhere else."""
    bar = tqdm(list(items), desc=label, leave=False, disable=None)
    if bar.disable:
        print(f"{label}…", flush=True)
    yield from bar

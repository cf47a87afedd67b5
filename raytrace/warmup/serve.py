"""The program of a `compiler.processes.Worker`."""

import gc
import os
import signal
import sys
import threading
import warnings
from queue import SimpleQueue
from typing import NoReturn


def serve() -> NoReturn:
    names: SimpleQueue[str] = SimpleQueue()

    def listen() -> None:
        for line in sys.stdin:
            names.put(line.strip())
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the process that started this one answers it
    gc.set_threshold(50_000)  # compiling makes many objects, and little garbage
    warnings.simplefilter("ignore")
    from raytrace.warmup.tasks import TASKS  # first, since on Windows a read can block an import

    threading.Thread(target=listen, daemon=True).start()
    while True:
        try:
            TASKS[names.get()]()
        except Exception as error:
            print(ascii(error), flush=True)
        else:
            print(flush=True)

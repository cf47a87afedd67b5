"""Where compiled kernels are kept between runs.

Each signature of a kernel is one file, whose name is a hash of all that decides its code and whose
first bytes are a checksum. There is no index to fall out of step, and a file that is empty, cut
short or another's is compiled again. Processes that want the same kernel wait for the first.
"""

import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba

from raytrace.compiler.internals import has_cache_parts
from raytrace.compiler.progress import compiling
from raytrace.compiler.sources import PACKAGE, fingerprint

CHECKSUM_BYTES = 32
LOCK_SECONDS = 180  # after which the process that holds a kernel's lock is taken to be suspended

_SETTINGS = ("BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "OPT", "SLP_VECTORIZE")


def enable_cache(dispatcher: Any) -> None:
    """Cache a kernel on disk. With nowhere to write, it is compiled on every run."""
    if not dispatcher.py_func.__module__.startswith("raytrace."):
        return
    if has_cache_parts() and hasattr(dispatcher, "_cache"):
        dispatcher._cache = KernelCache(dispatcher)
        dispatcher.compile = dispatcher._cache.compile
    else:
        _enable_plain_cache(dispatcher)


class KernelCache:
    """Takes the place of numba's cache for one kernel."""

    cache_path = None  # numba's statistics ask for it

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher, self._function = dispatcher, dispatcher.py_func

    def compile(self, signature: Any) -> Any:
        """As the dispatcher's own method, which loads the kernel, or compiles and saves it."""
        from numba.core.compiler_lock import global_compiler_lock

        with global_compiler_lock, ExitStack() as stack:
            known = signature in self._dispatcher.overloads
            if not known and not self.holds(signature):
                stack.enter_context(compiling(self._function, cache_root() is not None))
                stack.enter_context(_locked(self._name(signature)))
            return type(self._dispatcher).compile(self._dispatcher, signature)

    def holds(self, signature: Any) -> bool:
        return _read(self._name(signature)) is not None

    def load_overload(self, signature: Any, context: Any) -> Any:
        from numba.core.compiler import CompileResult
        from numba.core.runtime import rtsys

        if (data := _read(self._name(signature))) is None:
            return None
        # Numba's own cache first imports all that it needs to compile, which takes half a second.
        rtsys.initialize(context)
        saved_signature, parts = pickle.loads(data)
        return CompileResult._rebuild(context, *parts) if saved_signature == signature else None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        from numba.core.serialize import dumps

        if not compiled.library.has_dynamic_globals:  # which are addresses in this process
            _write(self._name(signature), dumps((signature, compiled._reduce())))

    def flush(self) -> None:
        """Numba calls this before it compiles a function again. No file here can be stale."""

    def _name(self, signature: Any) -> str:
        from numba.core.serialize import dumps

        function = self._function
        closure = [cell.cell_contents for cell in function.__closure__ or ()]
        deciders = (
            (function.__module__, function.__code__.co_firstlineno, closure and dumps(closure)),
            [str(argument) for argument in signature],
            (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__),
            [str(getattr(numba.config, setting, None)) for setting in _SETTINGS],
            self._dispatcher.targetctx.codegen().magic_tuple(),  # the processor
        )
        key = hashlib.sha256(repr(deciders).encode()).hexdigest()[:16]
        return f"{fingerprint(function.__module__)}/{function.__name__}-{key}.nbc"


def _checksum(name: str, data: bytes) -> bytes:
    return hashlib.sha256(name.encode() + data).digest()


def _read(name: str) -> bytes | None:
    for folder in _folders()[0]:
        with suppress(OSError):
            content = (folder / name).read_bytes()
            data = content[CHECKSUM_BYTES:]
            if content[:CHECKSUM_BYTES] == _checksum(name, data):
                return data
    return None


def _write(name: str, data: bytes) -> None:
    if (root := cache_root()) is None:
        return
    temporary = root / f"{name}.{os.urandom(4).hex()}.partial"
    with suppress(OSError):  # on a full disk, the kernel is compiled again next time
        try:
            temporary.parent.mkdir(parents=True, exist_ok=True)
            temporary.write_bytes(_checksum(name, data) + data)
            temporary.replace(root / name)
        finally:
            temporary.unlink(missing_ok=True)


@contextmanager
def _locked(name: str) -> Iterator[None]:
    """Wait for any process that is compiling this file. This only saves work, so it may fail."""
    from filelock import FileLock

    with ExitStack() as stack:
        if (root := cache_root()) is not None:
            with suppress(OSError, NotImplementedError):
                stack.enter_context(FileLock(root / f"{name}.lock", timeout=LOCK_SECONDS))
        yield


def _enable_plain_cache(dispatcher: Any) -> None:
    if (root := cache_root()) is None:
        return
    before = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(root / fingerprint(dispatcher.py_func.__module__))
    try:
        with suppress(RuntimeError, OSError):
            dispatcher.enable_caching()
    finally:
        numba.config.CACHE_DIR = before


def cache_root() -> Path | None:
    """The folder that new kernels go to, if any can be written."""
    return _folders()[1]


@cache
def _folders() -> tuple[list[Path], Path | None]:
    """The folders to read, and the last of them if it can be written.

    Those before it are read-only, as in a container whose kernels were compiled by another user.
    """
    folders = []
    for folder in _candidates():
        folders.append(folder)
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folders, folder
    return folders, None


def _candidates() -> Iterator[Path]:
    for variable in ("RAYTRACE_CACHE_DIR", "NUMBA_CACHE_DIR"):
        if os.environ.get(variable):
            yield Path(os.environ[variable]).absolute()
    yield PACKAGE / "__pycache__" / "kernels"
    with suppress(RuntimeError):  # there is no home folder
        named = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
        yield Path(named or Path.home() / ".cache") / "raytrace"

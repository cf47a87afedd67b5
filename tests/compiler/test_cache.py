"""The kernel cache, on a copy of `compiler/` that has one small kernel."""

import os
import shutil
import subprocess
import sys

import pytest

from raytrace.compiler import internals
from tests.commands import CHECKOUT, PATIENCE

KERNEL = """
from raytrace.compiler.jit import inline, kernel
from raytrace.constants import FACTOR

@inline
def scaled(x):
    return FACTOR * x

@kernel
def scale(x):
    return scaled(x)
"""
CALLS = """
from raytrace.small import scale
print(scale(0.25), scale(2), sum(scale.stats.cache_misses.values()))
"""
LOADED, COMPILED = "0.75 6 0", "0.75 6 2"


@pytest.fixture(autouse=True)
def package(tmp_path, monkeypatch):
    package = tmp_path / "raytrace"
    shutil.copytree(CHECKOUT / "raytrace/compiler", package / "compiler")
    shutil.copy(CHECKOUT / "raytrace/bars.py", package)
    (package / "__init__.py").touch()
    (package / "small.py").write_text(KERNEL)
    (package / "constants").mkdir()
    (package / "constants/__init__.py").write_text("from raytrace.constants.own import FACTOR")
    (package / "constants/own.py").write_text("FACTOR = 3")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("RAYTRACE_CACHE_DIR", str(tmp_path / "kernels"))
    return package


def start(prelude=""):
    command = [sys.executable, "-B", "-c", prelude + CALLS]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def said(process):
    return process.communicate(timeout=PATIENCE)[0].strip()


def test_damaged_files_heal_and_an_edit_to_an_import_counts(package, tmp_path):
    assert said(start()) == COMPILED
    first, second = tmp_path.glob("kernels/*/*.nbc")
    whole = first.read_bytes()
    for damaged in (b"", whole[:-100]), (second.read_bytes(), whole):  # cut short, then swapped
        first.write_bytes(damaged[0])
        second.write_bytes(damaged[1])
        assert said(start()) == COMPILED
    assert said(start()) == LOADED
    (package / "constants/own.py").write_text("FACTOR = 5")
    assert said(start()) == "1.25 10 2"


def test_processes_that_start_together_compile_each_signature_once():
    results = [said(process).split() for process in [start(), start(), start()]]
    assert [result[:2] for result in results] == [["0.75", "6"]] * 3
    assert sum(int(result[2]) for result in results) == 2


@pytest.mark.skipif(os.name == "nt", reason="needs a limit on file size")
def test_a_full_disk_leaves_nothing_behind(tmp_path):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))"
    assert said(start(limit)) == COMPILED
    assert {path.suffix for path in tmp_path.glob("kernels/*/*")} <= {".lock"}


def test_this_numba_has_the_private_parts():
    assert internals.has_pipeline_parts() and internals.has_cache_parts()


def test_another_numba_compiles_and_caches_in_its_own_way(tmp_path):
    changed = """
from numba.core import caching, codegen
optimise = codegen.CPUCodeLibrary._optimize_functions
codegen.CPUCodeLibrary._optimize_functions = lambda self, renamed: optimise(self, renamed)
caching.NullCache.load_overload = lambda self, renamed, context: None
"""
    check = "import raytrace.small, sys; assert 'raytrace.compiler.pipeline' not in sys.modules"
    assert [said(start(changed + check)) for _ in range(2)] == [COMPILED, LOADED]
    assert list(tmp_path.glob("kernels/**/*.nbi"))

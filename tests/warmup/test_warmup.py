"""`raytrace compile` leaves nothing to compile, and other processes help with a first frame."""

import io
from contextlib import contextmanager
from unittest import mock

import pytest

from raytrace import cli
from raytrace.compiler import progress
from raytrace.compiler.processes import Worker
from raytrace.warmup.tasks import TASKS
from tests.commands import PATIENCE, started


def test_the_tasks_reach_every_kernel_that_scenes_and_warps_use(capsys):
    assert cli.run(["compile", "--workers", "2"]) == 0
    assert capsys.readouterr().out.startswith("Every kernel is compiled, in ")
    with started(module="tests.warmup.uses") as process:
        assert process.communicate(timeout=PATIENCE) == ("", "")


def test_a_task_that_fails_is_named(monkeypatch, capsys):
    monkeypatch.setattr("raytrace.warmup.everything.TASKS", ["no such task"])
    assert cli.run(["compile"]) == 2
    assert "compiling for no such task failed: KeyError" in capsys.readouterr().err


def test_a_worker_ends_with_the_process_that_started_it():
    with Worker() as worker:
        worker._process.stdin.close()  # as that process's death would
        assert worker.answer() == "its process ended with code 0"


@pytest.mark.parametrize(
    ("cores", "misses", "shares"),
    [(1, 2, []), (8, 0, []), (2, 2, [["rays", "integrator"]]), (8, 2, [["rays"], ["integrator"]])],
)
def test_helpers_start_at_the_first_miss_and_stop_with_the_call(cores, misses, shares, monkeypatch):
    stopped = []

    @contextmanager
    def worker():
        sent = []
        yield mock.Mock(send=sent.append)
        stopped.insert(0, sent)

    monkeypatch.setattr("raytrace.compiler.processes.Worker", worker)
    with progress.compiling_ahead(lambda: ["rays", "integrator"], cores):
        for _ in range(misses):
            with progress.compiling(print, is_kept=True):
                assert not stopped
    assert stopped == shares
    assert {task for share in shares for task in share} <= TASKS.keys()


@pytest.mark.parametrize("is_terminal", [False, True])
def test_a_bar_is_drawn_only_on_a_terminal(is_terminal, monkeypatch):
    screen = io.StringIO()
    screen.isatty = lambda: is_terminal
    monkeypatch.setattr("sys.stderr", screen)
    with progress.compiling_ahead(list, 1):
        for _ in range(2):
            with progress.compiling(sorted, is_kept=False):
                pass
    drawn = screen.getvalue()
    assert "compiling kernels   7%|" in drawn and "sorted" in drawn if is_terminal else not drawn

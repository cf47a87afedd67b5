import threading
import time

import pytest

from raytrace.workers import JOBS_AHEAD, run_in_order

every_way = pytest.mark.parametrize(
    ("threads", "progress"), [(1, False), (1, True), (3, False), (3, True)]
)


@every_way
def test_results_come_back_in_order(threads, progress):
    def work(job):
        time.sleep(job % 3 * 1e-3)
        return job * job

    assert list(run_in_order(work, range(200), threads, progress)) == [n * n for n in range(200)]


@every_way
def test_a_failure_reaches_the_caller_and_stops_the_rest(threads, progress):
    before, started = set(threading.enumerate()), []

    def work(job):
        started.append(job)
        return 1 / (job - 5)

    with pytest.raises(ZeroDivisionError):
        list(run_in_order(work, range(10_000), threads, progress))
    for thread in set(threading.enumerate()) - before:
        if not thread.daemon:
            thread.join(30)
            assert not thread.is_alive()
    assert len(started) <= 6 + JOBS_AHEAD * threads

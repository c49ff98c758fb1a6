"""Sharing the rows of a batch among threads. The compiled code runs without Python's lock."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache


def share_out(work: Callable[[range], None], n_rows: int, n_threads: int) -> None:
    """Call `work` on runs of the rows, of which this thread takes the first."""
    n_threads = min(n_threads, n_rows)
    if n_threads <= 1:
        work(range(n_rows))
        return
    first, *others = (range(k * n_rows // n_threads, (k + 1) * n_rows // n_threads) for k in range(n_threads))
    pending = [_helpers(len(others), os.getpid()).submit(work, rows) for rows in others]
    try:
        work(first)
    finally:
        wait(pending)
    for one in pending:
        one.result()


@cache
def _helpers(count: int, process: int) -> ThreadPoolExecutor:
    """For each process by itself, as a fork loses the threads."""
    return ThreadPoolExecutor(count, "hetnet")

"""Sharing the rows of a batch among threads. The compiled code runs without Python's lock."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache


def share_out(work: Callable[[range], None], n_rows: int, n_threads: int) -> None:
    """Call `work` on runs of the rows. Each thread takes the next run once it is free, so a slow core does less."""
    n_threads = min(n_threads, n_rows)
    if n_threads <= 1:
        work(range(n_rows))
        return
    runs = iter(_runs(n_rows, n_threads))

    def take_runs() -> None:
        for rows in runs:
            work(rows)

    helpers = _helpers(n_threads - 1, os.getpid())
    pending = [helpers.submit(take_runs) for _ in range(n_threads - 1)]
    try:
        take_runs()
    finally:
        wait(pending)
    for one in pending:
        one.result()


def _runs(n_rows: int, n_threads: int) -> list[range]:
    """Ever shorter, so that the threads end together."""
    runs = []
    first = 0
    while first < n_rows:
        length = max((n_rows - first) // (n_threads + 1), 1)
        runs.append(range(first, first + length))
        first += length
    return runs


@cache
def _helpers(count: int, process: int) -> ThreadPoolExecutor:
    """For each process by itself, as a fork loses the threads."""
    return ThreadPoolExecutor(count, "hetnet")

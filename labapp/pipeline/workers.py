"""Fitting many run files: here, on this computer's cores, or on a Dask cluster.

Each way yields a path, its fit as text or None, and the error if it has no fit. Linear algebra is
held to one thread, which makes the numbers the same whichever way is taken.
"""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path

from threadpoolctl import threadpool_limits

from labapp.errors import describe
from labapp.pipeline.fitting import fit_run
from labapp.pipeline.options import FitOptions
from labapp.pipeline.stored import to_text
from labapp.storage.runfile import load_run, run_from_bytes

Done = tuple[Path, str | None, str]
CRASHED = "The process that was reading it died. The file is damaged, or memory ran out."


def fit_one(path: Path, options: FitOptions, content: bytes | None = None) -> Done:
    try:
        run = load_run(path) if content is None else run_from_bytes(content, path)
        return path, to_text(fit_run(run, options)), ""
    except Exception as error:
        return path, None, describe(error)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def fit_here(paths: list[Path], options: FitOptions) -> Iterator[Done]:
    with threadpool_limits(1):
        for path in paths:
            yield fit_one(path, options)


def fit_in_processes(paths: list[Path], options: FitOptions, jobs: int) -> Iterator[Done]:
    waiting = deque(paths)
    while waiting:
        suspects: list[Path] = []
        yield from _until_a_crash(waiting, options, jobs, suspects)
        for path in suspects:  # one at a time, to learn which is to blame
            guilty: list[Path] = []
            yield from _until_a_crash(deque([path]), options, 1, guilty)
            if guilty:
                yield path, None, CRASHED


def _until_a_crash(
    waiting: deque[Path], options: FitOptions, jobs: int, suspects: list[Path]
) -> Iterator[Done]:
    """If a worker dies, the paths that were under way are left in `suspects`."""
    spawn = multiprocessing.get_context("spawn")  # as on Windows; fork is unsafe beside threads
    pool = ProcessPoolExecutor(min(jobs, 61), spawn, _start_worker)  # Windows allows 61
    running: dict[Future[Done], Path] = {}
    try:
        while waiting or running:
            while waiting and len(running) < 2 * jobs:
                future = pool.submit(fit_one, waiting[0], options)
                running[future] = waiting.popleft()
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield future.result()
                del running[future]
    except BrokenProcessPool:
        suspects += running.values()
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    def follow_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C does
    threading.Thread(target=follow_parent, daemon=True).start()
    threadpool_limits(1)

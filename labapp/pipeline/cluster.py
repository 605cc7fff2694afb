"""Fitting on a Dask cluster. The files are sent with the work, so no disk need be shared."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from labapp.errors import LabError, describe
from labapp.pipeline.options import FitOptions
from labapp.pipeline.stored import algorithm_version
from labapp.pipeline.workers import CRASHED, Done, fit_one
from labapp.storage.runfile import MAX_BYTES, read_bytes

CONNECT_S = 10
WORKERS_S = 60
MOST_UNDER_WAY = 256  # runs, which the scheduler holds in its memory


def fit_on_cluster(paths: list[Path], options: FitOptions, address: str) -> Iterator[Done]:
    try:
        import dask.config
        import distributed
    except ImportError:
        raise LabError('--scheduler needs Dask: pip install "dask[distributed]".') from None
    quiet = dask.config.set({"distributed.admin.large-graph-warning-threshold": MAX_BYTES})
    try:
        with quiet, distributed.Client(address, timeout=CONNECT_S) as client:
            if not _has_workers(client):
                raise LabError(f"The Dask scheduler at {address} has no workers. Start some.")
            yield from _fit(client, paths, options)
    except (OSError, ValueError, distributed.CancelledError) as error:
        raise LabError(
            f"The Dask scheduler at {address} cannot be reached: {str(error).splitlines()[0]}"
        ) from None


def _has_workers(client: Any) -> bool:
    try:
        client.wait_for_workers(1, timeout=WORKERS_S)
    except TimeoutError:
        return False
    return True


def _fit(client: Any, paths: list[Path], options: FitOptions) -> Iterator[Done]:
    import distributed

    if client.submit(_version_there(), pure=False).result() != algorithm_version():
        raise _other_version()
    room = min(2 * sum(client.nthreads().values()), MOST_UNDER_WAY)
    waiting = iter(paths)
    running: dict[Any, Path] = {}
    while True:
        batch = list(islice(waiting, room - len(running)))
        for path in batch:
            try:
                job = (path.name, options, read_bytes(path), algorithm_version())
            except (LabError, OSError) as error:
                yield path, None, describe(error)
            else:
                running[client.submit(_work, *job, pure=False)] = path
        if not running and not batch:
            return
        for future in (
            distributed.wait(list(running), return_when="FIRST_COMPLETED").done if running else ()
        ):
            path = running.pop(future)
            try:
                text, problem = future.result()
            except distributed.KilledWorker:
                text, problem = None, CRASHED
            yield path, text, problem


def _version_there() -> Any:
    def ask() -> str | None:  # local, so it is sent whole and runs where labapp is missing
        try:
            from labapp.pipeline import stored
        except ImportError:
            return None
        return stored.algorithm_version()

    return ask


def _work(name: str, options: FitOptions, content: bytes, version: str) -> tuple[str | None, str]:
    if version != algorithm_version():
        raise _other_version()
    threadpool_limits(1)
    return fit_one(Path(name), options, content)[1:]


def _other_version() -> LabError:
    return LabError("A Dask worker lacks this version of labapp. Install the same one on all.")

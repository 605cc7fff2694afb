"""Starting labapp/night_worker.py, asking it for work, and ending it.

It is a program of its own, and no child of `multiprocessing`, which would run a script again that
has no main guard. All that can go wrong with it comes out as WorkerFailed.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, Self

from labapp.acquire.control import SLICE_S
from labapp.errors import LabError, describe

COMMAND = [sys.executable, "-P", "-m", "labapp.night_worker"]
LOWEST_PRIORITY = 19  # as a niceness
HUNG_S = 600.0  # of silence. A fit takes seconds, and the report of 342 runs under a minute.
DIED = "The second process died. Memory may have run out."


class WorkerFailed(LabError):
    """The process could not be started, died, hung, or met an error."""


class WorkerProcess:
    """Use it in a `with` block, whose end kills it."""

    def __init__(self, low_priority: bool) -> None:
        self._low_priority = low_priority
        self._replies: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()

    def __enter__(self) -> Self:
        try:
            self._process = _start(self._low_priority)
            threading.Thread(target=self._listen, name="worker's replies", daemon=True).start()
        except Exception as error:
            raise WorkerFailed(f"A second process cannot be started: {describe(error)}") from None
        return self

    def __exit__(self, *exception: object) -> None:
        assert self._process.stdin
        with suppress(OSError):
            self._process.kill()
        with suppress(OSError):
            self._process.stdin.close()

    def ask(
        self, task: Literal["fit", "report"], path: Path, checkpoint: Callable[[], None]
    ) -> Any:
        """Return the task's result. `checkpoint` is called meanwhile, and may raise to give up."""
        assert self._process.stdin
        with suppress(OSError):  # If it has died, `_listen` says so.
            self._process.stdin.write(pickle.dumps((task, path)))
            self._process.stdin.flush()
        heard_s = time.monotonic()
        while time.monotonic() - heard_s < HUNG_S:
            checkpoint()
            with suppress(queue.Empty):
                kind, value = self._replies.get(timeout=SLICE_S)
                if kind == "done":
                    return value
                if kind == "failed":
                    raise WorkerFailed(value)
                heard_s = time.monotonic()
        raise WorkerFailed("The second process stopped answering.")

    def _listen(self) -> None:
        assert self._process.stdout
        with suppress(Exception), self._process.stdout as pipe:
            while True:
                self._replies.put(pickle.load(pipe))
        self._replies.put(("failed", DIED))
        self._process.wait()  # On a busy computer, a process of low priority is slow even to die.


def _start(low_priority: bool) -> subprocess.Popen[bytes]:
    """It finds the same labapp as this process, and the terminal's Ctrl-C does not reach it."""
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(map(str, sys.path)),
        "OPENBLAS_NUM_THREADS": "1",
    }
    options: dict[str, Any]
    if sys.platform == "win32":  # With no window, it has a console of its own.
        priority = subprocess.IDLE_PRIORITY_CLASS if low_priority else 0
        options = {"creationflags": priority | subprocess.CREATE_NO_WINDOW}
    else:  # It gets no new session, since Linux gives each an equal share whatever its niceness.
        options = {"process_group": 0}
    pipe, nothing = subprocess.PIPE, subprocess.DEVNULL
    process = subprocess.Popen(
        COMMAND, stdin=pipe, stdout=pipe, stderr=nothing, env=environment, **options
    )
    if sys.platform != "win32" and low_priority:
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, process.pid, LOWEST_PRIORITY)
    return process

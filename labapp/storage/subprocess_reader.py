"""Reading a doubtful file in another process first.

A few damaged bytes can make the HDF5, MATLAB and TDMS libraries crash or loop for ever. That must
not take a campaign's analysis with it, or a window that holds the coil.
"""

import atexit
import json
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

from labapp.errors import LabError

MAX_VALUES = 250_000_000  # samples × channels: twenty minutes of two channels at 100 kS/s
TIMEOUT_S, SLOWEST_BYTES_S = 15.0, 5e5
_lock = threading.Lock()
_process: list[subprocess.Popen[bytes]] = []  # kept for the next file


def read_in_subprocess(
    path: Path, kind: Literal["hdf5", "attributes", "matlab", "tdms"], *more: str
) -> tuple[Any, str]:
    """The result of a task in subprocess_tasks.py, or its error's text. A crash raises LabError."""
    seconds = TIMEOUT_S + path.stat().st_size / SLOWEST_BYTES_S
    request = json.dumps([kind, seconds, str(path.resolve()), MAX_VALUES, *more]).encode() + b"\n"
    with _lock:
        if not _process or _process[0].poll() is not None:
            _end_process()
            command = [sys.executable, "-P", str(Path(__file__).with_name("subprocess_tasks.py"))]
            pipe, null = subprocess.PIPE, subprocess.DEVNULL
            _process.append(subprocess.Popen(command, 0, stdin=pipe, stdout=pipe, stderr=null))
        answer, process = b"", _process[0]
        assert process.stdin and process.stdout
        try:
            with suppress(OSError):
                process.stdin.write(request)
                answer = process.stdout.readline()
        finally:
            if not answer:  # also after Ctrl-C, or its answer would pass for the next file's
                _end_process()
    if not answer:
        raise LabError(f"{path} is damaged: the library that reads it crashes or hangs on it.")
    result, problem = json.loads(answer)
    return result, problem


@atexit.register
def _end_process() -> None:
    while _process:
        with _process.pop() as process:
            process.kill()

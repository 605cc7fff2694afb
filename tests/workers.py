"""Stand-ins for the process that fits a sequence's runs, each broken in its own way."""

import sys

from labapp.acquire.sequence import worker_process

BROKEN = {
    "crashes": "import os; os._exit(9)",
    "hangs": "import sys; sys.stdin.buffer.read()",
    "floods its pipes": "import os\nwhile 1: os.write(1, b'?' * 9999), os.write(2, b'?' * 9999)",
    "lacks memory": """
import pickle, sys
while pickle.load(sys.stdin.buffer):
    pickle.dump(("failed", "MemoryError"), sys.stdout.buffer)
    sys.stdout.flush()
""",
    "cannot be started": None,
}


def break_the_worker(monkeypatch, how):
    command = [sys.executable, "-c", BROKEN[how]] if BROKEN[how] else ["no-such-python"]
    monkeypatch.setattr(worker_process, "COMMAND", command)
    # At the lowest priority, the tests beside this one would starve it.
    monkeypatch.setattr(worker_process, "LOWEST_PRIORITY", 1)

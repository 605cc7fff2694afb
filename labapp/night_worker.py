"""The program that fits a sequence's runs, and writes its report, in a process of its own.

acquire/sequence/worker_process.py starts it. Requests come pickled on stdin, one at a time, and
replies go pickled to stdout. It ends as soon as stdin closes, so it never outlives its parent.
"""

import os
import pickle
import queue
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

from labapp.errors import describe
from labapp.pipeline.campaign import analyze
from labapp.pipeline.new_run import fit_new_run

FIRST_TO_BE_KILLED = "1000"  # Linux's highest score, for when memory runs out


def write_report(folder: Path, still_working: Callable[[], None]) -> tuple[Path, list[str]]:
    """Write the report as `labapp report` does, and return its page and its findings."""
    # These are imported late, so that no fault in them can keep a run from being fitted.
    from labapp.report.findings.answer import answer
    from labapp.report.overview import overview_of
    from labapp.report.page.export import write_overview

    overview = overview_of(analyze(folder, progress=lambda done, total: still_working()))
    still_working()
    page, *_ = write_overview(overview, folder / "report")
    return page.resolve(), answer(overview)


def main() -> None:
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text(FIRST_TO_BE_KILLED, encoding="ascii")
    incoming, outgoing = _private_pipes()
    requests: queue.SimpleQueue[tuple[str, Path]] = queue.SimpleQueue()

    def listen() -> None:
        with suppress(Exception):
            while True:
                requests.put(pickle.load(incoming))
        os._exit(0)

    def reply(kind: str, value: object = None) -> None:
        outgoing.write(pickle.dumps((kind, value)))
        outgoing.flush()

    threading.Thread(target=listen, daemon=True).start()
    while True:
        task, path = requests.get()
        try:
            if task == "fit":
                reply("done", fit_new_run(path))
            else:
                reply("done", write_report(path, partial(reply, "working")))
        except Exception as error:
            reply("failed", describe(error))


def _private_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Move stdin and stdout to where no library can print to them or wait on them."""
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(nothing, 1)
    return incoming, outgoing


if __name__ == "__main__":
    main()

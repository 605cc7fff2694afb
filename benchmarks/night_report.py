"""Does fitting during the night delay the shots, and how soon after them is the report ready?

The same sequence runs three times on the rough simulator: with its runs fitted by a second process,
between the shots, and not at all. It takes about eight minutes.

python benchmarks/night_report.py
"""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import common
import numpy as np

import labapp
from labapp.acquire.sequence.review import Review
from labapp.demo import demo_rig

SEQUENCE = labapp.make_sequence(pressures=["1 atm", "300 mbar"], modes=[1, 2, 7], repeats=5)
SPEED = 3.0  # times real time, so the second process has a third of the time that it would have


def measure(folder, report):
    """Return the pauses between the repeats of a mode, and the time after the last shot, in s."""
    pauses, last = [], {}
    with demo_rig(rough=True) as rig:
        rig.world.clock.speed, record = SPEED, rig.recorder.record

        def timed_record(drive, record_s, **info):
            mode = info.get("driven_mode")
            if mode and mode == last.get("mode"):
                pauses.append(time.perf_counter() - last["ended"])
            run = record(drive, record_s, **info)
            last.update(mode=mode, ended=time.perf_counter())
            return run

        rig.recorder.record = timed_record
        labapp.run_sequence(SEQUENCE, rig, folder, report=report, on_event=lambda event: None)
    return pauses, time.perf_counter() - last["ended"]


def main(folder):
    with patch.object(Review, "add"):
        unfitted, _ = measure(folder / "unfitted", report=False)
    beside, ready_s = measure(folder / "beside", report=True)
    between, _ = measure(folder / "between", report=False)
    print(
        "| runs are fitted | median pause | over that with no fits | longest |\n|---|---|---|---|"
    )
    for title, pauses in (("not at all", unfitted), ("beside", beside), ("between", between)):
        median = np.median(pauses)
        ratio = median / np.median(unfitted)
        print(f"| {title} | {median:.3f} s | {ratio:.2f} | {max(pauses):.3f} s |")

    shutil.rmtree(folder / "beside" / ".fits")
    command = [sys.executable, "-m", "labapp", "report", folder / "beside"]
    afterwards_s = common.seconds(lambda: subprocess.run(command, capture_output=True, check=True))
    print(f"The report is ready {ready_s:.1f} s after the last shot.")
    print(f"That is {ready_s / afterwards_s:.2f} of the time of `labapp report` with no fits made.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))

"""`labapp analyze` at scale, on full-size simulated runs.

python benchmarks/campaign.py
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from common import cached_campaign, full_campaign, memory_mb, seconds

import labapp


def command(folder, *options):
    line = [sys.executable, "-m", "labapp", "analyze", folder, "--json", *options]
    return seconds(lambda: subprocess.run(line, capture_output=True, check=True))


def peak_mb(folder):
    readings = []
    labapp.analyze(folder, jobs=2, progress=lambda *_: readings.append(memory_mb(children=True)))
    return max(readings)


def main(scratch):
    few, many = full_campaign(scratch / "few", 30), full_campaign(scratch / "many", 300)
    small, large = peak_mb(few), peak_mb(many)
    print(f"memory: {small:.0f} MB for 30 runs, {large:.0f} MB for 300: {large / small:.2f}")
    times = []
    for jobs in ("1", "2"):
        shutil.rmtree(many / ".fits")
        times.append(command(many, "--jobs", jobs))
    print(f"300 runs: {times[0]:.1f} s alone, {times[1]:.1f} s by two: {times[0] / times[1]:.2f}×")
    print(f"2,894 runs, projected: {times[1] * 2894 / 300 / 60:.1f} min with two")
    print(f"3,000 cached runs: {command(cached_campaign(scratch / 'all', 3000)):.1f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))

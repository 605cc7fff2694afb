"""200 short nights with outages, spikes, vents, kills, dying detectors and modes on the hum.

Does each end safely, and say truly what it has left?

python benchmarks/nights.py [NIGHTS [FIRST_SEED]]
"""

import sys
import tempfile
from collections import Counter
from pathlib import Path

import common  # noqa: F401

from tests.nights import night


def main(nights=200, first=0):
    totals, bad = Counter(), 0
    for seed in range(first, first + nights):
        with tempfile.TemporaryDirectory() as folder:
            problems, counts = night(Path(folder), seed)
        totals.update(counts)
        bad += bool(problems)
        for problem in problems:
            print(f"night {seed}: {problem}", flush=True)
    for what, number in totals.items():
        print(f"{number:6}  {what}")
    print(f"{nights - bad} of {nights} nights ended well")
    return int(bad > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))

"""Real ring-downs in decibels, for the tests and benchmarks/real.py.

Each comes with the decay rate that its authors' Q gives. That is no truth, since they chose the
stretch to fit themselves.
"""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

NEAR, FAR = 0.05, 0.25  # A rate is near the authors' or far from it, by these shares.


@dataclass
class Envelope:
    path: Path
    authors_rate: float

    def read(self):
        """Return the levels in dB, and the sample rate."""
        t, levels = np.loadtxt(self.path, comments="%", delimiter=",").T
        return levels, (len(t) - 1) / (t[-1] - t[0])


def corpus(data):
    """Return the envelopes that the index of the folder `data`/real lists."""
    with (data / "real" / "index.tsv").open(encoding="utf-8", newline="") as file:
        rows = [r for r in csv.DictReader(file, delimiter="\t") if r["options"] == "--envelope"]
    return [
        Envelope(data / "real" / row["file"], float(re.search(r": (\S+) /s", row["known"])[1]))
        for row in rows
    ]

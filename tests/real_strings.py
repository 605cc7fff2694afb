"""Takes of real strings, fitted by labapp and by a ruler, for the tests and benchmarks/real.py.

No true decay rate is known for a guitar, but several plucks of one string should agree.
"""

import csv
import itertools
import re
from dataclasses import dataclass

import numpy as np
import soundfile
from scipy import signal

NUMBERS = range(1, 11)
WINDOW_S, START_S, FALL_DB, MOST_OF_FILE = 1 / 6, 0.2, 35, 0.7
RULER_SD = 0.02  # of the rate, added in quadrature to the ruler's error bar
SEARCH = 0.015  # of its frequency: how far from a multiple of the pitch a partial is sought


@dataclass
class Group:
    name: str
    pitch_hz: float
    paths: list


def groups(data):
    """The groups of takes that the index of the folder `data`/real lists under strings/."""
    with (data / "real" / "index.tsv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    found = {}
    for row in rows:
        if row["file"].startswith("strings/") and row["group"]:
            pitch_hz = float(re.search(r"([\d.]+) Hz", row["known"])[1])
            group = found.setdefault(row["group"], Group(row["group"], pitch_hz, []))
            group.paths.append(data / "real" / row["file"])
    return list(found.values())


def ruler(path, pitch_hz):
    """Each mode's decay rate and error bar, from a straight line through its level in decibels.

    The error bar is half the difference between the slopes of the two halves.
    """
    samples, rate = soundfile.read(path, always_2d=True)
    length = round(WINDOW_S * rate)
    hertz, t, spectra = signal.stft(
        samples[:, 0], rate, nperseg=length, nfft=4 * length, boundary=None, padded=False
    )
    usable = (t >= START_S) & (t <= MOST_OF_FILE * len(samples) / rate)
    t, levels = t[usable], 20 * np.log10(np.abs(spectra[:, usable]) + 1e-12)
    rates = {}
    for n in NUMBERS:
        level = levels[np.abs(hertz / (n * pitch_hz) - 1) < SEARCH].max(axis=0)
        fallen = np.flatnonzero(level < level[0] - FALL_DB)
        count = max(fallen[0], 6) if len(fallen) else len(level)
        whole, first, second = (
            -np.polyfit(t[part], level[part], 1)[0] * np.log(10) / 20
            for part in (slice(count), slice(count // 2), slice(count // 2, count))
        )
        rates[n] = whole, np.hypot((first - second) / 2, RULER_SD * whole)
    return rates


def reliable_rates(fit):
    """The same of a fit by labapp, for the modes that it calls reliable."""
    modes = (mode for mode in fit.modes if mode.mode in NUMBERS and mode.reliable)
    return {mode.mode: (mode.decay_rate, mode.decay_rate_sd) for mode in modes}


@dataclass
class Agreement:
    """How well the takes agree, over every pair of takes and every mode that both give."""

    given: float  # the share of the modes that have a rate
    difference: float  # the median, as a share of the pair's mean
    within_two: float  # the share of the pairs that lie within two combined error bars
    past_five: float
    median_bars: float  # the median distance, in combined error bars


def agreement(groups_of_takes):
    """`groups_of_takes` holds a list for each string, of what `ruler` returns for each take."""
    pairs = [
        (*one[n], *other[n])
        for takes in groups_of_takes
        for one, other in itertools.combinations(takes, 2)
        for n in one.keys() & other.keys()
    ]
    rate, sd, other_rate, other_sd = np.array(pairs).reshape(-1, 4).T
    apart = np.abs(rate - other_rate)
    bars = apart / np.hypot(sd, other_sd)
    counts = [len(take) for takes in groups_of_takes for take in takes]
    return Agreement(
        given=np.mean(counts) / len(NUMBERS),
        difference=np.median(2 * apart / np.abs(rate + other_rate)),
        within_two=np.mean(bars < 2),
        past_five=np.mean(bars > 5),
        median_bars=np.median(bars),
    )

"""Real struck objects and swings, and their rulers, for the tests and benchmarks/real.py."""

import csv
import itertools
import re
import shlex
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import signal

import labapp
from labapp.storage.readers import Request, read_recording

WINDOW_S, START_S, FALL_DB, MOST_OF_FILE = 0.02, 0.03, 35, 0.7
SEARCH = 0.02  # of its frequency: how far from a known peak a mode is sought
# The sloshing file gives its times no unit, so their rate has to be stated. It holds three takes.
SLOSHING_RATE_HZ, SLOSHING_TAKES = 1 / 0.033, ("xData.2", "xData.4", "xData.6")
# A swing's peaks are compared down to this share of the first. Below it the sloshing's next mode
# takes over, and a pendulum's peaks are a few steps of its encoder.
LEAST_PEAK = 0.15
SAMPLES_PER_SWING = 50  # A record that has more is averaged down to about so many.


@dataclass
class Recording:
    path: Path
    options: labapp.FitOptions
    group: str = ""
    strongest_hz: float | None = None
    ruler_rate: float | None = None  # as the index gives it

    @property
    def name(self):
        return " ".join([self.path.stem, *(self.options.channels or ())])

    def samples(self):
        request = Request(channels=self.options.channels, rate_hz=self.options.rate_hz)
        recording = read_recording(self.path, request)
        return np.asarray(recording.samples, float), recording.rate_hz

    def fit(self):
        return labapp.fit_file(self.path, self.options).fit


def recordings(data, folder):
    """What the index of the folder `data`/real lists under `folder`."""
    with (data / "real" / "index.tsv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    for row in (row for row in rows if row["file"].startswith(f"{folder}/")):
        path, words = data / "real" / row["file"], shlex.split(row["options"])
        if path.stem == "sloshing":
            for take in SLOSHING_TAKES:
                options = {"channels": [take], "rate_hz": SLOSHING_RATE_HZ}
                yield Recording(path, labapp.FitOptions(series="none", **options))
            continue
        channels = [words[words.index("--channels") + 1]] if "--channels" in words else None
        known = re.match(r"strongest ([\d.]+) Hz; ruler ([\d.]+)", row["known"])
        figures = map(float, known.groups()) if known else ()
        options = labapp.FitOptions(series="none", channels=channels)
        yield Recording(path, options, row["group"], *figures)


def nearest_mode(fit, hz):
    near = [mode for mode in fit.modes if abs(mode.frequency_hz / hz - 1) < SEARCH]
    return min(near, key=lambda mode: abs(mode.frequency_hz - hz), default=None)


def ruler(samples, rate, hz):
    """The decay rate from a straight line through a tone's level in decibels."""
    length = round(WINDOW_S * rate)
    tone = np.hanning(length) * np.exp(-2j * np.pi * hz * np.arange(length) / rate)
    windows = np.lib.stride_tricks.sliding_window_view(samples, length, axis=0)[:: length // 2]
    level = np.log(np.linalg.norm(windows @ tone, axis=1) + 1e-12)
    t = (np.arange(len(level)) + 1) * (length // 2) / rate
    usable = (t >= START_S) & (t <= MOST_OF_FILE * len(samples) / rate)
    t, level = t[usable], level[usable]
    fallen = np.flatnonzero(level < level.max() - FALL_DB * np.log(10) / 20)
    count = max(fallen[0], 6) if len(fallen) else len(level)
    return -np.polyfit(t[:count], level[:count], 1)[0]


def differences(groups_of_rates):
    """How far apart every two takes of a group are, as shares of their mean."""
    pairs = (pair for rates in groups_of_rates for pair in itertools.combinations(rates, 2))
    return [2 * abs(one - other) / (one + other) for one, other in pairs]


def peaks_of(samples, rate, hz):
    """A swing's half swings: the time, the amplitude and the length of each, from its extremes."""
    length = max(int(rate / hz / SAMPLES_PER_SWING), 1)
    swing = samples[: len(samples) // length * length, 0].reshape(-1, length).mean(axis=1)
    rate /= length
    period = rate / hz
    window = max(round(period / 6), 2) * 2 + 1
    smooth = signal.savgol_filter(swing, window, 4)
    slope = signal.savgol_filter(swing, window, 4, deriv=1)
    least = LEAST_PEAK * np.ptp(smooth) / 2
    found = [
        signal.find_peaks(sign * smooth, distance=0.7 * period, prominence=least)[0]
        for sign in (1, -1)
    ]
    extremes = np.sort(np.concatenate(found))
    # A parabola through a sixth of a period places each extreme between the samples.
    offsets = np.arange(window) - window // 2
    extremes = extremes[(extremes >= window // 2) & (extremes < len(smooth) - window // 2)]
    slopes, at_middle = np.polyfit(offsets, slope[extremes + offsets[:, None]], 1)
    shifts = -at_middle / slopes
    heights = smooth[extremes] + slope[extremes] * shifts / 2
    times = (extremes + shifts) / rate
    return (times[1:] + times[:-1]) / 2, np.abs(np.diff(heights)) / 2


def against_peaks(mode, samples, rate):
    """Each backbone point's relative departure in rate and in frequency from what the peaks give.

    The peaks between the amplitudes midway to the neighbouring points, and at least five, are used.
    """
    times, amplitudes = peaks_of(samples, rate, mode.frequency_hz)
    first = amplitudes.argmax()
    times, amplitudes = times[first:], amplitudes[first:]
    levels = np.log([point.amplitude for point in mode.backbone])
    rows = []
    for point, reach in zip(mode.backbone, np.abs(np.gradient(levels)) / 2, strict=True):
        if not LEAST_PEAK * amplitudes[0] < point.amplitude < amplitudes[0]:
            continue
        distances = np.abs(np.log(amplitudes / point.amplitude))
        used = np.flatnonzero(distances <= max(reach, np.sort(distances)[4]))
        # Parabolas through the peaks are read where they pass the point's amplitude.
        place = np.polyval(np.polyfit(amplitudes[used], used, 2), point.amplitude)
        fall, half_period = (
            np.polyfit(used - place, values[used], 2)[1] for values in (-amplitudes, times)
        )
        local_rate, hz = fall / half_period / point.amplitude, 0.5 / half_period
        rows.append((point.decay_rate / local_rate - 1, point.frequency_hz / hz - 1))
    return np.array(rows)

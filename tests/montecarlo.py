"""Fits of many records with known answers, for the tests and for benchmarks/accuracy.py."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy import signal

from analysis import fit_modes
from tests import records

NUMBERS = range(1, 31)
HARD = {"split": 0.5, "glide": 5e-5}
POLE = 0.6  # of the coloured noise at 12.5 kS/s: its power falls 16-fold across the modes


@dataclass
class Case:
    limit: float  # on the rms error of the decay rates, in Cramér-Rao bounds
    record: dict = field(default_factory=dict)
    hints: dict = field(default_factory=dict)
    coloured: bool = False
    faster: float = 1.0
    weaker: float = 1.0


CASES = {
    "ideal": Case(1.15),
    "split": Case(1.25, {"split": 0.5}),
    "split, glide": Case(1.25, HARD),
    "split, glide, lines given": Case(1.25, HARD | {"hum": 0.3}, {"hum": 500}),
    "split, glide, lines not given": Case(1.25, HARD | {"hum": 0.3}),
    "coloured noise": Case(1.15, coloured=True),
    "weak (a twentieth)": Case(1.25, weaker=20),
    "short-lived (20 times)": Case(1.25, faster=20),
}


@dataclass
class Result:
    found: float
    invented: int
    rate_error: float
    frequency_error: float
    rate_coverage: float
    frequency_coverage: float
    worst: float  # the largest error of a decay rate, in its own error bars
    efficiency: float


def run_case(name, vacuum, seeds, rate=records.RATE):
    """At any rate, the noise has the density of 0.7 at 100 kS/s."""
    case, noise = CASES[name], records.NOISE * np.sqrt(rate / records.RATE)
    pole = POLE ** (12_500 / rate)

    def decay(n):
        return case.faster * records.decay_rate(n, vacuum)

    def amplitude(n):
        return 20 / n**0.8 / case.weaker

    def bound(n):
        gain = abs(2 * (1 - pole) / (1 - pole * np.exp(-2j * np.pi * records.frequency(n) / rate)))
        local = noise * (gain if case.coloured else 1)
        return records.cramer_rao(amplitude(n), decay(n), rate=rate, noise=local)

    bounds = {n: bound(n) for n in NUMBERS}
    make = partial(
        records.ring_down, rate=rate, decay=decay, amplitude=amplitude, tones={}, **case.record
    )
    modes = []
    for seed in seeds:
        record = make(seed=seed, noise=0 if case.coloured else noise)
        if case.coloured:
            white = make([], seed=seed + 10**6, noise=noise)
            record += signal.lfilter([2 * (1 - pole)], [1, -pole], white, axis=0)
        modes += fit_modes(record, rate, **case.hints).modes

    real = [mode for mode in modes if mode.mode in NUMBERS]
    limits = np.array([bounds[mode.mode] for mode in real])
    rates = np.array([(m.decay_rate - decay(m.mode), m.decay_rate_sd) for m in real]).T
    hertz = np.array(
        [(m.frequency_hz - records.frequency(m.mode), m.frequency_sd_hz) for m in real]
    ).T
    return Result(
        found=len(real) / len(seeds) / len(NUMBERS),
        invented=len(modes) - len(real),
        rate_error=np.sqrt(np.mean((rates[0] / limits) ** 2)),
        frequency_error=np.sqrt(np.mean((2 * np.pi * hertz[0] / limits) ** 2)),
        rate_coverage=np.mean(np.abs(rates[0]) < 1.96 * rates[1]),
        frequency_coverage=np.mean(np.abs(hertz[0]) < 1.96 * hertz[1]),
        worst=np.abs(rates[0] / rates[1]).max(),
        efficiency=min(mode.efficiency for mode in real),
    )

"""The tables of docs/resonators.md: `python benchmarks/resonators.py [resonators] [envelopes]`.

The numbers are records of each kind. Both rivals are given help that the fits are not.
"""

import sys

import common  # noqa: F401
import numpy as np
from scipy import fft

from analysis import fit_envelope, fit_modes
from tests.resonators import DECAY_RATE, ENVELOPE_RATE, ENVELOPES, RESONATORS


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def covered(deviations):
    return f"{np.mean(np.abs(deviations) < 1.96):.0%}"


def fft_peak(samples, rate, hz, reach_hz):
    """The highest point near the true frequency, and the rate from its half-power width."""
    size = fft.next_fast_len(16 * len(samples), real=True)
    powers = (np.abs(fft.rfft(samples - samples.mean(axis=0), size, axis=0)) ** 2).sum(axis=1)
    first, last = (round((hz + way * reach_hz) * size / rate) for way in (-1, 1))
    top = first + powers[first:last].argmax()
    left, middle, right = powers[top - 1 : top + 2]
    peak = top + (right - left) / (2 * (2 * middle - left - right))
    width = half_width(powers[top:]) + half_width(powers[top::-1])
    return peak * rate / size, np.pi * width * rate / size


def half_width(powers):
    """In bins, from the first of them."""
    k = np.argmax(powers < powers[0] / 2)
    return k - (powers[0] / 2 - powers[k]) / (powers[k - 1] - powers[k])


def resonator_row(make, records):
    rows, right = [], 0
    for seed in range(records):
        samples, rate, truth = make(np.random.default_rng(seed))
        modes = [mode for mode in fit_modes(samples, rate, series="none").modes if mode.reliable]
        right += len(modes) == len(truth)
        if len(modes) != len(truth):
            continue
        for mode, (hz, decay, _) in zip(modes, truth, strict=True):
            reach_hz = min(abs(hz - other) for other in [0, *(o[0] for o in truth)] if other != hz)
            peak_hz, width = fft_peak(samples, rate, hz, min(reach_hz / 2, hz / 20))
            errors = np.array([mode.decay_rate - decay, mode.frequency_hz - hz])
            rival = np.array([width - decay, peak_hz - hz])
            sds = [mode.decay_rate_sd, mode.frequency_sd_hz]
            rows.append([*(errors / [decay, hz]), *(rival / [decay, hz]), *(errors / sds)])
    rate, hz, rival_rate, rival_hz, rate_z, hz_z = np.transpose(rows)
    return (
        f"{right / records:.0%} | {rms(rate):.2%} | {rms(rival_rate):.1%} | {rms(hz):.1e} | "
        f"{rms(rival_hz):.1e} | {covered(rate_z)}, {covered(hz_z)}"
    )


def lines(result):
    """Straight lines through the log amplitude, from the fit's own start. They end 6, 12, 20 and
    30 dB above the floor, and the best of the four is reported."""
    t, start = result.times_s, result.start_s
    ringing = result.mode.amplitude * np.exp(-DECAY_RATE * (t - start))
    for above in (2, 4, 10, 30):
        used = (t >= start) & ((ringing > above * (result.floor or 0)) | (t < start + 1))
        yield -np.polyfit(t[used], np.log(result.amplitudes[used]), 1)[0] / DECAY_RATE - 1


def envelope_row(make, records):
    errors, deviations, rivals = [], [], []
    for seed in range(records):
        samples, scale = make(np.random.default_rng(seed))
        result = fit_envelope(samples, ENVELOPE_RATE, scale=scale)
        if result.mode.reliable:
            errors.append(result.mode.decay_rate / DECAY_RATE - 1)
            deviations.append(errors[-1] * DECAY_RATE / result.mode.decay_rate_sd)
            rivals.append(list(lines(result)))
    return (
        f"{len(errors) / records:.0%} | {rms(errors):.3%} | "
        f"{min(map(rms, np.transpose(rivals))):.3%} | {covered(deviations)} | "
        f"{np.abs(deviations).max():.1f}"
    )


if __name__ == "__main__":
    resonators, envelopes = map(int, sys.argv[1:3]) if len(sys.argv) > 2 else (40, 100)
    print("| record | right count | rate error | FFT | frequency error | FFT | covered |")
    for name, make in RESONATORS.items() if resonators else ():
        print(f"| {name} | {resonator_row(make, resonators)} |", flush=True)
    print("| envelope | reliable | error | best line | covered | worst |")
    for name, make in ENVELOPES.items() if envelopes else ():
        print(f"| {name} | {envelope_row(make, envelopes)} |", flush=True)

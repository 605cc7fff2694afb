"""Planted damping laws, in a swing and in its envelope: `python benchmarks/laws.py [RECORDS]`.

The rival is a straight line through the log of the amplitude, which knows only the viscous term.
"""

import sys

import common  # noqa: F401
import numpy as np

from analysis import fit_envelope, fit_modes
from tests.swings import LAWS, TERMS, swing

RATE, SECONDS, NOISE = 20.0, 100.0, 0.002
TIMES_S = np.arange(round(RATE * SECONDS)) / RATE


def of_swing(glide):
    def fit(law, rng):
        samples = swing(law, rng, rate=RATE, seconds=SECONDS, noise=NOISE, glide=glide)
        return max(fit_modes(samples, RATE, series="none").modes, key=lambda mode: mode.amplitude)

    return fit


def of_envelope(law, rng):
    noise = NOISE * rng.standard_normal((len(TIMES_S), 2)) @ [1, 1j]
    return fit_envelope(np.abs(law.amplitudes(TIMES_S) + noise), RATE).mode


def row(law, fit, records):
    """The share with just the planted terms, their largest rms error, and the share covered."""
    truth = {"decay_rate": law.viscous, **law.terms()}
    errors, deviations = [], []
    for seed in range(records):
        mode = fit(law, np.random.default_rng(seed))
        found = {name for name in TERMS.values() if getattr(mode, name) is not None}
        if mode.reliable and found == law.terms().keys():
            misses = {name: getattr(mode, name) - value for name, value in truth.items()}
            errors.append([miss / truth[name] for name, miss in misses.items()])
            deviations += [miss / getattr(mode, f"{name}_sd") for name, miss in misses.items()]
    worst = np.sqrt(np.mean(np.square(errors), axis=0)).max()
    return f"{len(errors) / records:.0%}, {worst:.2%}, {np.mean(np.abs(deviations) < 1.96):.0%}"


def line_error(law):
    amplitudes = law.amplitudes(TIMES_S)
    rings = amplitudes > 10 * NOISE
    return -np.polyfit(TIMES_S[rings], np.log(amplitudes[rings]), 1)[0] / law.viscous - 1


if __name__ == "__main__":
    records = int(sys.argv[1]) if len(sys.argv) > 1 else 40
    fits = (of_swing(0.0), of_swing(-0.04), of_envelope)
    print("| law | a swing | with a glide of 4 % | its envelope | a line's error in γ |")
    print("|---|---|---|---|---|")
    for name, law in LAWS.items():
        cells = " | ".join(row(law, fit, records) for fit in fits)
        print(f"| {name} | {cells} | {abs(line_error(law)):.0%} |", flush=True)

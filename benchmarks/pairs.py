"""The tables on X and Y in docs/envelopes.md: `python benchmarks/pairs.py [records]`."""

import sys

import common  # noqa: F401
import numpy as np

from analysis import FitError, fit_envelope
from tests.pairs import DECAY_RATE, PAIRS, RATE, SINGLES


def modes_of(kind, records):
    """Yield the mode of each record that is not refused."""
    for seed in range(records):
        try:
            yield fit_envelope(kind(np.random.default_rng(seed)), RATE, scale="xy").mode
        except FitError:
            continue


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def pair_row(kind, records):
    """The rate's errors are of every reliable mode, resolved or not; or of each member, if their
    rates differ. The coverage is of those and of every member."""
    modes = list(modes_of(kind, records))
    resolved = [mode for mode in modes if mode.split_hz]
    reliable = [mode for mode in modes if mode.reliable]
    estimates = [(mode, DECAY_RATE) for mode in reliable]
    by_rate = (sorted(mode.polarisations, key=lambda one: one.decay_rate) for mode in resolved)
    truths = (DECAY_RATE, kind.second_rate)
    members = [pair for both in by_rate for pair in zip(both, truths, strict=True)]
    if kind.second_rate != DECAY_RATE:
        estimates = []
    errors = [one.decay_rate / truth - 1 for one, truth in estimates or members]
    estimates += members
    deviations = np.abs([(one.decay_rate - truth) / one.decay_rate_sd for one, truth in estimates])
    split_errors = [mode.split_hz / kind.split_hz - 1 for mode in resolved]
    return (
        f"{len(resolved) / records:.0%} | {len(reliable) / records:.0%} | {rms(errors):.2%} | "
        f"{rms(split_errors):.2%} | {np.mean(deviations < 1.96):.0%} | {deviations.max():.1f}"
    )


if __name__ == "__main__":
    records = int(sys.argv[1]) if sys.argv[1:] else 50
    print("| pair | resolved | reliable | rate error | split error | covered | worst |")
    for name, kind in PAIRS.items():
        print(f"| {name} | {pair_row(kind, records)} |", flush=True)
    print("| single pole | taken for a pair |")
    for name, kind in SINGLES.items():
        count = sum(mode.split_hz is not None for mode in modes_of(kind, records))
        print(f"| {name} | {count} of {records} |", flush=True)

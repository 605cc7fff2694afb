"""The resonator's fit on real struck objects and swings. benchmarks/real.py runs these."""

import contextlib
import time

import numpy as np
from matplotlib.figure import Figure

from analysis import FitError, fit_modes
from tests.real_resonators import against_peaks, differences, nearest_mode, recordings, ruler

NEAR = 0.15  # A rate within this share of the ruler's agrees with it.
SAME_MODE = 0.005  # Two takes show the same mode if its frequencies differ by under this share.


def print_head(headings):
    print(f"| {headings} |\n" + "|---" * (headings.count("|") + 1) + "|")


def timed_fit(samples, rate, series):
    """The fit and its processor time. The string's fit may refuse a record."""
    started, fit = time.process_time(), None
    with contextlib.suppress(FitError):
        fit = fit_modes(samples, rate, series=series)
    return fit, time.process_time() - started


def draw(named_modes, path):
    """One row for each mode: its envelope and the fit, its local rate, and its local frequency."""
    figure = Figure(figsize=(15, 2.2 * len(named_modes)), layout="constrained")
    rows = figure.subplots(len(named_modes), 3, squeeze=False)
    for (name, mode), (envelope, rates, frequencies) in zip(named_modes, rows, strict=True):
        trace = mode.trace
        t, kept = trace.times_s, trace.kept
        envelope.semilogy(t, trace.envelope, color="0.8")
        envelope.semilogy(t[kept], trace.envelope[kept], ".", t[kept], trace.fitted_envelope[kept])
        envelope.set(title=f"{name}: {mode.decay_rate:.4g} ± {mode.decay_rate_sd:.2g} /s")
        points = np.array([list(vars(point).values()) for point in mode.backbone]).reshape(-1, 5)
        amplitudes, hz, sd_hz, local_rates, rate_sds = points.T
        rates.errorbar(amplitudes, local_rates, rate_sds, fmt="o")
        frequencies.errorbar(amplitudes, hz, sd_hz, fmt="o")
        rates.set(xlabel="amplitude", ylabel="decay rate (1/s)")
        frequencies.set(xlabel="amplitude", ylabel="frequency (Hz)")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=80)


def rates_of_takes(takes, hz):
    """One mode's rate in every take by labapp and by the ruler, if it is reliable in all."""
    modes = [nearest_mode(fit, hz) for *_, fit in takes]
    if not all(m and m.reliable and abs(m.frequency_hz / hz - 1) < SAME_MODE for m in modes):
        return None
    by_ruler = [
        ruler(x, rate, m.frequency_hz) for (x, rate, _), m in zip(takes, modes, strict=True)
    ]
    return [mode.decay_rate for mode in modes], by_ruler


def struck(data, plots):
    print_head("file | peaks | reliable | strongest, 1/s | ruler | seconds | over the string's fit")
    groups, main_modes, agree = {}, [], []
    for file in recordings(data, "struck"):
        samples, rate = file.samples()
        fit, seconds = timed_fit(samples, rate, "none")
        cells = "|"
        if file.strongest_hz:
            mode = nearest_mode(fit, file.strongest_hz)
            groups.setdefault(file.group, []).append((file, (samples, rate, fit), mode))
            main_modes.append((file.name, mode))
            agree.append(mode.reliable and abs(mode.decay_rate / file.ruler_rate - 1) < NEAR)
            cells = f"{mode.decay_rate:.3f} ± {mode.decay_rate_sd:.3f} | {file.ruler_rate}"
        print(
            f"| {file.name} | {len(fit.modes)} | {sum(m.reliable for m in fit.modes)} | {cells} | "
            f"{seconds:.2f} | {seconds / timed_fit(samples, rate, 'string')[1]:.1f} |",
            flush=True,
        )
    print(f"\nThe strongest mode is reliable and within {NEAR:.0%} of the ruler in", end=" ")
    print(f"{sum(agree)} of {len(agree)} files.\n")

    strongest = [
        ([mode.decay_rate for *_, mode in group], [file.ruler_rate for file, *_ in group])
        for group in groups.values()
    ]
    every = []
    for group in groups.values():
        takes = [take for _, take, _ in group]
        found = (rates_of_takes(takes, mode.frequency_hz) for mode in takes[0][2].modes)
        every += [rates for rates in found if rates]
    print_head("modes | pairs of takes | median difference | ruler's | mean difference | ruler's")
    for name, rates in (("the strongest", strongest), ("all that are reliable", every)):
        ours, theirs = (differences(method) for method in zip(*rates, strict=True))
        print(
            f"| {name} | {len(ours)} | {np.median(ours):.1%} | {np.median(theirs):.1%} | "
            f"{np.mean(ours):.1%} | {np.mean(theirs):.1%} |"
        )
    if plots:
        draw(main_modes, plots / "struck.png")


def swings(data, plots):
    print_head("record | modes | main damping | points | worst rate | worst frequency | seconds")
    main_modes = []
    for file in recordings(data, "swings"):
        samples, rate = file.samples()
        fit, seconds = timed_fit(samples, rate, "none")
        mode = max(fit.modes, key=lambda mode: mode.amplitude)
        departures = np.abs(against_peaks(mode, samples, rate))
        worst_rate, worst_frequency = departures.max(axis=0)
        main_modes.append((file.name, mode))
        print(
            f"| {file.name} | {len(fit.modes)} | {mode.main_damping} | {len(departures)} | "
            f"{worst_rate:.1%} | {worst_frequency:.2%} | {seconds:.2f} |"
        )
    if plots:
        draw(main_modes, plots / "swings.png")

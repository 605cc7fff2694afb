"""`fit_modes`: check the input, find the modes, fit them, and account for those that are absent."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from analysis.errors import FitError
from analysis.modes import checks
from analysis.modes.inharmonicity import fit_series
from analysis.modes.refine import refine
from analysis.modes.result import MissingMode, Mode, ModeFit
from analysis.modes.series import find_series
from analysis.modes.spectrum import Spectrum, find_peaks


def fit_modes(
    samples: ArrayLike,
    rate: float,
    *,
    fundamental: float | None = None,
    modes: Iterable[int] | int | None = None,
    inharmonicity: float | None = None,
    hum: float | None = None,
    lines: Iterable[float] = (),
    glide: bool = False,
    gain_sd: float = 0.0,
) -> ModeFit:
    """Fit one eigenvalue to each mode of a freely decaying string. No starting values are needed.

    samples: shape (n,) or (n, channels), all channels in one unit.
    rate: samples per second.
    fundamental: mode 1 in Hz, to about 10 %. It numbers a record that holds few modes; a lone
        mode n needs it to better than 1/(2n).
    modes: the numbers to report, or how many from 1. By default, up to the highest found.
    inharmonicity: B, if the string's series has been measured. `fundamental` is then taken to be
        right within 1 %, which fixes the number of any mode up to the 50th.
    hum: steady lines may stand at multiples of this frequency, in Hz.
    lines: further steady lines, in Hz.
    glide: always allow for a pitch glide, even where it is too small to detect.
    gain_sd: the relative uncertainty of the channels' gains and cross-talk, for the error bars.

    Raises FitError if the record cannot be fitted. One with only noise gives no modes.
    """
    if rate is None:
        raise FitError("The sample rate is needed, in Hz.")
    checks.check_frequency("sample rate", rate)
    checks.check_frequency("fundamental", fundamental, rate / 2)
    checks.check_frequency("hum", hum, rate / 2)
    if inharmonicity is not None and not (fundamental and 0 <= inharmonicity < 0.1):
        raise FitError("An inharmonicity must lie from 0 to 0.1, and needs a fundamental.")
    wanted = None if modes is None else checks.mode_numbers(modes)
    data, scale = checks.normalised(samples)
    duration_s = data.shape[1] / rate
    if hum is not None and hum * duration_s < 10:
        raise FitError(f"The record is too short to tell lines {hum:g} Hz apart from the modes.")

    spectrum = Spectrum(data, rate)
    peaks = find_peaks(data, spectrum)
    series = find_series(peaks, fundamental, inharmonicity)
    results: list[Mode | MissingMode] = []
    if series is not None:
        lines_hz = np.union1d(np.arange(hum, rate / 2, hum) if hum else [], list(lines))
        lines_hz = lines_hz[np.diff(lines_hz, prepend=-np.inf) * duration_s > 0.5]
        results = refine(
            data, scale, spectrum, series, peaks, lines_hz=lines_hz, glide=glide, gain_sd=gain_sd
        )
    elif _needs_longer(peaks=[p.frequency_hz for p in peaks], hint=fundamental, seconds=duration_s):
        raise FitError(
            f"The record is too short: {duration_s:.3g} s holds too few periods to show a decay."
        )

    found = {r.mode: r for r in results if isinstance(r, Mode)}
    reasons = {r.mode: r for r in results if isinstance(r, MissingMode)}
    wanted = wanted or list(range(1, max(found, default=0) + 1))
    fundamental_hz, fitted_inharmonicity, strays = fit_series(
        list(found.values()), inharmonicity or 0
    )
    found |= {n: replace(found[n], flags=(*found[n].flags, "off_series")) for n in strays}
    fit = ModeFit(
        rate_hz=float(rate),
        fundamental_hz=fundamental_hz,
        inharmonicity=fitted_inharmonicity,
        modes=tuple(found[n] for n in wanted if n in found),
        missing=tuple(
            reasons.get(n) or _absent(n, series.frequency_hz(n) if series else None, rate)
            for n in wanted
            if n not in found
        ),
    )
    if len(found) == 1 and fundamental is None:
        fit = fit.flagged("lone_peak")
    return fit.flagged("clipped") if checks.is_clipped(data) else fit


def _needs_longer(peaks: list[float], hint: float | None, seconds: float) -> bool:
    """Whether finding nothing may be the fault of the record's length."""
    lowest_hz = hint or min(peaks, default=100.0)  # so short a record may show no peak at all
    return lowest_hz * seconds < 20


def _absent(number: int, expected_hz: float | None, rate: float) -> MissingMode:
    if expected_hz is None:
        return MissingMode(number, "no decaying peak of a string's series stands above the noise")
    if expected_hz > rate / 2:
        return MissingMode(number, f"at {expected_hz:.0f} Hz it is above half the sample rate")
    return MissingMode(number, f"no peak above the noise near {expected_hz:.1f} Hz")
